"""Studies as HTML: a whole page in one file, and a summary for notebooks."""

from __future__ import annotations

from functools import partial
from typing import Any

from ..studies.study import StudyTable
from .comparison import COST_LABELS, comparison_rows, cost_curves
from .pages import embedded, template
from .style import render
from .text import value_text

_MOST_ROWS = 60
_USUAL_FIGURES = (
    "circuit.firings",
    "circuit.nmse_covered_db",
    "circuit.measurement_error_db",
    "circuit.interval_error_max",
    "calibrated.measurement_error_db",
)


def study_rows(study: StudyTable, most: int = _MOST_ROWS) -> list[list[str]]:
    """The columns that matter most, as text."""
    about = study._about
    if about.kind == "comparison":
        return comparison_rows(study)
    usual = (
        _USUAL_FIGURES if "circuit.firings" in study else ("ideal.firings", "ideal.nmse_covered_db")
    )
    keys = about.keys[:1] if about.kind == "montecarlo" else about.keys
    columns = [
        c for c in dict.fromkeys([*keys, about.figure, *about.design.specs, *usual]) if c in study
    ]
    # Tuning tries hundreds of ideal points; those that it took to the circuit are the ones to see.
    shown = (
        study[study["circuit.firings"].notna()]
        if about.kind == "tuning" and "circuit.firings" in study
        else study
    )
    shown = shown.sort_values(keys) if about.kind == "sizing" else shown
    rows = [[*columns, ""]]
    for record in shown[:most].to_dict("records"):
        state = (
            "error"
            if record["error"]
            else {True: "pass", False: "FAIL", None: ""}[record.get("meets_specs")]
        )
        if record["warnings"]:
            state = f"{state}, warns" if state else "warns"
        rows.append([*(value_text(name, record[name]) for name in columns), state])
    return rows + (
        [[f"and {len(shown) - most} more", *[""] * len(columns)]] if len(shown) > most else []
    )


def _study_facts(study: StudyTable, most: int) -> dict[str, Any]:
    about = study._about
    judged = bool(about.design.specs) or about.kind in ("sizing", "tuning")
    return {
        "passed": study.passed if judged else None,
        "summary": about.summary,
        "warnings": about.warnings,
        "rows": comparison_rows(study, True)
        if about.kind == "comparison"
        else study_rows(study, most),
    }


def study_summary(study: StudyTable) -> str:
    return template("summary").render(_study_facts(study, 12))


def study_page(study: StudyTable, plot: bytes | None) -> str:
    about = study._about
    name = {"montecarlo": "Monte Carlo", "budget": "Error budget"}.get(
        about.kind, about.kind.capitalize()
    )
    facts = _study_facts(study, _MOST_ROWS)
    tables = {"Points": facts.pop("rows")}
    for title, column, heading in (
        ("Failed points", "error", "reason"),
        ("Points with warnings", "warnings", "warnings"),
    ):
        if rows := [[str(row), text] for row, text in study[column].items() if text]:
            tables[title] = [["row", heading], *rows[:_MOST_ROWS]]
    plots = [(about.figure, plot)] if plot else []
    if plot and about.kind == "comparison":
        others = [name for name in COST_LABELS if name in study and name != about.figure]
        plots += [(name, render(partial(cost_curves, study, name), (8, 4.2))) for name in others]
        plots = [(COST_LABELS[name], image) for name, image in plots]
    return template("page").render(
        facts,
        title=f"{name}: {about.design.title}" if about.design.title else name,
        plots=[(name, embedded(image)) for name, image in plots],
        tables=tables,
        repeat=f"Save this as design.toml and run: spicetem {about.command}",
        design=about.design.to_toml(),
        versions=about.versions,
    )
