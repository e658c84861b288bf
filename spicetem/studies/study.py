"""The table that every study returns."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar

import pandas as pd

from behavioral import LimitError, TemError

from ..design import Design
from ..runs.result import FIGURE_NAMES, check_figure
from ..runs.running import versions
from ..runs.unmeasured import why_not_measured
from ..support.errors import DesignError
from .calibrating import Calibrate, calibration_flag, calibration_remark
from .runner import Runner
from .values import Changes

# Columns that only the summary reads; they go when the table becomes a study.
_CONVERTER, _UNMEASURED = "_converter", "_unmeasured"
# For these, unlike errors, power and firings, more is better.
_MORE_IS_BETTER = ("sndr_db", "enob", "sfdr_db", "local_condition_min")


@dataclass
class About:
    kind: str
    design: Design
    # The columns that tell the points apart, and the figure that the study is about.
    keys: list[str]
    figure: str
    # What to change in `design` for each row.
    changes: list[Changes]
    # The arguments of the command that repeats the study.
    command: str
    summary: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    findings: dict[str, Any] = field(default_factory=dict)
    versions: dict[str, str] = field(default_factory=versions)
    # Set where the verdict is the study's own, not that of every row.
    verdict: bool | None = None


class StudyTable(pd.DataFrame):
    """The data of a `Study`, without its plots, pages and files."""

    _metadata: ClassVar[list[str]] = ["_about"]
    _about: About

    @property
    def summary(self) -> list[str]:
        """The study's conclusions, in sentences."""
        return self._about.summary

    @property
    def findings(self) -> dict[str, Any]:
        """The same as values, such as `yield` or `limit`."""
        return self._about.findings

    @property
    def passed(self) -> bool:
        """Whether the specs are met: by every point, or by the answer of a search."""
        if self._about.verdict is not None:
            return self._about.verdict
        return bool(self["meets_specs"].all()) if "meets_specs" in self else True

    def design_at(self, row: int) -> Design:
        """The design of one row, by its index, to run or save on its own."""
        return self._about.design.replace(
            self._about.changes[row] | {"tolerances": None, "corners": None}
        )

    def worst(self, figure: str | None = None) -> Design:
        """The design of the point with the worst `figure`, preferring one that misses a spec."""
        figure = figure or self._about.figure
        if figure not in self:
            raise DesignError(f"no point of this study has the figure {figure}.")
        rows = self[self[figure].notna()]
        if "meets_specs" in rows and not rows["meets_specs"].all():
            rows = rows[~rows["meets_specs"]]
        sign = -1 if more_is_better(self._about.design, figure) else 1
        return self.design_at(int((sign * rows[figure]).idxmax()))


def more_is_better(design: Design, figure: str) -> bool:
    spec = design.specs.get(figure)
    return spec.max is None if spec else figure.endswith(_MORE_IS_BETTER)


def check_size(design: Design, points: int) -> None:
    if points > design.limits.max_study_points:
        raise LimitError(
            f"the study has {points} points, and the limit is {design.limits.max_study_points}. "
            "Use fewer, or raise limits.max_study_points."
        )


def main_figure(design: Design, figure: str | None, circuit: bool = True) -> str:
    figure = (
        figure
        or next(iter(design.specs), None)
        or f"{'circuit' if circuit else 'ideal'}.nmse_covered_db"
    )
    check_figure(figure, "figure")
    return figure


def tabulate(
    design: Design,
    changes: Sequence[Changes],
    labels: Sequence[Mapping[str, Any]],
    runner: Runner | None,
    circuit: bool = True,
    label: str = "points",
) -> pd.DataFrame:
    """Run `design` with each set of changes. `labels` are the first columns of its row."""
    check_size(design, len(changes))
    designs: list[Design | TemError] = []
    for change in changes:
        try:
            designs.append(design.replace(change))
        except TemError as error:
            designs.append(error)
    rows = (runner or Runner())._rows(designs, circuit, label)
    figures = [name for name in FIGURE_NAMES if any(name in row["figures"] for row in rows)]
    records = []
    for names, row, point in zip(labels, rows, designs, strict=True):
        record = dict(names) | {name: row["figures"].get(name, float("nan")) for name in figures}
        if design.specs:
            record["meets_specs"] = all(
                spec.met_by(row["figures"].get(name)) for name, spec in design.specs.items()
            )
        warnings = row.get("warnings", [])
        unmeasured = [
            f"The spec on {name} fails, since it is not measured: "
            f"{why_not_measured(name, point, row['figures'], warnings)}."
            for name in design.specs
            if isinstance(point, Design) and row["figures"] and name not in row["figures"]
        ]
        notes = {
            "warnings": " ".join([*warnings, *unmeasured]),
            _UNMEASURED: unmeasured,
            "error": row.get("error", ""),
            "deck": row.get("deck", ""),
            _CONVERTER: row.get("converter"),
        }
        records.append(record | notes)
    table = pd.DataFrame(records)
    table.attrs["ngspice"] = next((row["ngspice"] for row in rows if "ngspice" in row), None)
    return table


def remark_on_rebuilding(table: pd.DataFrame, about: About) -> None:
    """Say so if the signal, which a user takes for the input alone, also changed the converter."""
    of_signal = [key for key in about.keys if key.startswith("signal.")]
    others = [table[key].astype(str) for key in about.keys if key not in of_signal]
    converters = table[_CONVERTER]
    most = (
        converters.groupby(others, dropna=False).nunique().max() if others else converters.nunique()
    )
    if of_signal and most > 1:
        about.summary.append(
            f"Changing {', '.join(of_signal)} makes a new converter for each point, since the "
            "band, the encoder's defaults and the scaling follow the signal. To keep one, give "
            "--keep-hardware (keep_hardware=True), with a signal.bandwidth that holds every point."
        )


def make_study(table: pd.DataFrame, about: About, calibrate: Calibrate = None) -> StudyTable:
    if "meets_specs" in table and about.kind in ("sweep", "corners"):
        about.summary.insert(
            0, f"{table['meets_specs'].sum()} of {len(table)} points meet the specs."
        )
    about.summary += dict.fromkeys(reason for row in table[_UNMEASURED] for reason in row)
    if (
        about.figure in FIGURE_NAMES
        and about.figure not in (*table, *about.design.specs)
        and (table["error"] == "").any()
    ):
        reason = why_not_measured(about.figure, about.design, table.columns, table["warnings"])
        about.summary.append(f"{about.figure} is not measured: {reason}.")
    if "calibrated.firings" in table:
        about.summary.append(calibration_remark(about.design, calibrate, about.kind))
    elif "circuit.firings" in table:
        about.summary.append("No point was calibrated.")
    _count_remarks(table, about)
    about.command += calibration_flag(calibrate)
    if simulator := table.attrs.get("ngspice"):
        about.versions["ngspice"] = simulator
    study = StudyTable(table.drop(columns=[_CONVERTER, _UNMEASURED]).reset_index(drop=True))
    study._about = about
    return study


def _count_remarks(table: pd.DataFrame, about: About) -> None:
    for column, what in (("error", "failed"), ("warnings", "have warnings")):
        texts = table[column][table[column] != ""]
        if len(texts):
            count = f"{len(texts)} of {len(table)} points {what}"
            about.summary.append(f"{count}; the column {column} has each.")
            about.warnings.append(f"{count}. The first: {texts.iloc[0]}")
