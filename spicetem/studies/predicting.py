"""Monte Carlo on the fitted engine: a fit for each varied key, and a few draws rerun in ngspice."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from pydantic import TypeAdapter

from ..circuits.bench.fitted import CircuitModel
from ..circuits.bench.sensitivities import Sensitivities
from ..design import Design
from ..runs.results.result import format_figure
from ..support.diagnostics import Diagnostics
from ..support.errors import SimulationError
from .study import About, more_is_better
from .tabulating import FAULTS, tabulate
from .values import Changes
from .workers.runner import Runner
from .workers.task import FitModel, diagnostics_of

# A key's effect has few terms, so a shorter known input shows it.
_INTERVALS_FOR_A_KEY = 120
_RANDOM_CHECKS = 3
_ERRORS = ("circuit.measurement_error_db", "calibrated.measurement_error_db")
_AGREEMENT_DB = 3.0


def fit_sensitivities(
    nominal: Design,
    centres: Mapping[str, float],
    draws: Sequence[Changes],
    runner: Runner,
    diagnostics: Diagnostics,
) -> Sensitivities:
    """Fit how the model depends on each key, at its furthest draw, where noise hides least."""

    def models(points: Mapping[str, Changes], job: FitModel) -> list[CircuitModel]:
        rows = runner._rows([nominal.replace(p) for p in points.values()], True, "fitting", job)
        for where, row in zip(points, rows, strict=True):
            if "error" in row:
                raise SimulationError(
                    f"the circuit cannot be fitted {where}: {row['error']}", row.get("deck") or None
                )
            if not diagnostics:
                diagnostics.adopt(diagnostics_of(row), f"On the known input, {where}: ")
        return [TypeAdapter(CircuitModel).validate_python(row["model"]) for row in rows]

    tried = {
        key: max((draw[key] for draw in draws), key=lambda value: abs(value - centre))
        for key, centre in centres.items()
        if key.startswith(("circuit.", "encoder.")) and any(draw[key] != centre for draw in draws)
    }
    (base,) = models({"at the nominal values": {}}, FitModel())
    shorter = {
        "calibration.law_intervals": min(nominal.calibration.law_intervals, _INTERVALS_FOR_A_KEY)
    }
    others = models(
        {f"at {k} = {v:.3g}": shorter | {k: v} for k, v in tried.items()}, FitModel(base)
    )
    return Sensitivities(
        base, {k: (centres[k], tried[k], model) for k, model in zip(tried, others, strict=True)}
    )


def confirm(table: pd.DataFrame, about: About, seed: int, runner: Runner) -> None:
    """Rerun the worst draw and a few random ones in ngspice, and fail if they do not agree."""
    if about.figure not in table:
        return
    figure = table[about.figure].dropna()
    worst = int(figure.idxmin() if more_is_better(about.design, about.figure) else figure.idxmax())
    rest = np.random.default_rng(seed).permutation(figure.index.drop(worst))
    runs = [worst, *map(int, rest[:_RANDOM_CHECKS])]
    changes = [about.changes[run] | {"circuit.engine": "ngspice"} for run in runs]
    judged = tabulate(
        about.design, changes, [{"run": run} for run in runs], runner, True, "ngspice"
    )
    table.attrs["ngspice"] = judged.attrs["ngspice"]
    names = [
        name for name in dict.fromkeys([about.figure, *_ERRORS]) if name in table and name in judged
    ]
    about.findings["confirmation"] = [
        {"run": run, "figure": name, "fitted": float(table.loc[run, name]), "ngspice": float(value)}
        for name in names
        for run, value in zip(runs, judged[name], strict=True)
        if pd.notna(value)
    ]
    gaps = {
        name: float(np.nanmax(np.abs(judged[name] - table.loc[runs, name].to_numpy())))
        for name in names
    }
    within = ", ".join(f"{name} within {format_figure(name, gap)}" for name, gap in gaps.items())
    about.summary.append(
        f"The worst draw (run {worst}) and {len(runs) - 1} random ones were rerun in ngspice: "
        f"{within or 'none ran'}."
    )
    against = [
        f"in ngspice, run {run} fails: {text}"
        for column in ("error", FAULTS)
        for run, text in zip(runs, judged[column], strict=True)
        if text and table.loc[run, "meets_specs"]
    ]
    if any(gaps.get(name, 0) > _AGREEMENT_DB for name in _ERRORS):
        against.append("they differ by more than 3 dB.")
    if against:
        about.verdict = False
        about.diagnostics.fail(
            "fit-disagrees",
            f"ngspice does not confirm the fitted engine, so the yield does not hold: {against[0]} "
            "The tolerances may be too wide for a first-order model. Use "
            'circuit.engine = "ngspice".',
        )
