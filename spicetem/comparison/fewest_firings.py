"""The settings with which one encoder fires least, as a study of whole runs."""

from __future__ import annotations

import math

import pandas as pd

from ..runs.inputs import DesignLike, prepare
from ..runs.results.result import as_design
from ..studies.searches import Trials, start_times
from ..studies.study import About, StudyTable, keys_unused_by, make_study
from ..studies.values import Changes
from ..studies.workers.runner import Runner
from ..support.errors import DesignError
from .converters import TUNABLE, Input

_ALPHAS = (0.1, 0.25, 0.5, 0.85)
_SHIFTS = (1.5, 3.0, 6.0)
# Quiet firing rates that tuning searches, as multiples of the Nyquist rate.
_RATES = (0.125, 4.0)
_CONFIRMATIONS = 6


def tune(
    design: DesignLike, nmse_db: float, *, starts: int = 3, runner: Runner | None = None
) -> StudyTable:
    """Find α, β and shift with the fewest firings at a covered NMSE of `nmse_db` or better.

    The search runs on the ideal encoder, from `starts` start times. The winner is confirmed in the
    circuit, and made to fire more often until it passes there. `findings` has its keys.
    With `signal.starts`, both are judged by `nmse_worst_db` instead.
    """
    unused = keys_unused_by("tune", design := as_design(design))
    design = design.replace({"specs": None})
    if design.encoder.kind not in TUNABLE:
        raise DesignError(f'tuning is for encoder.kind = "{"/".join(TUNABLE)}".')
    family = TUNABLE[design.encoder.kind](design.encoder.cancel_shift)
    nyquist, encoder = 2 * prepare(design).signal.bandwidth, design.encoder
    score = "nmse_worst_db" if design.signal.starts else "nmse_covered_db"
    offsets = start_times(design, 1 if design.signal.starts else starts)
    trials = Trials(design, runner)

    def keys(alpha: float, shift: float, rate: float) -> Changes:
        point, given = {"alpha": alpha, "shift": shift / encoder.bound}, Input(encoder.bound, 1.0)
        found = family.keys(point, rate * nyquist, given) | {"shift": shift}
        found["beta"] = float(f"{found['beta']:.4g}")
        return {f"encoder.{name}": found[name] for name in ("alpha", "beta", "shift")}

    def reaches(table: pd.DataFrame, figure: str) -> bool:
        return figure in table and bool((table[figure] <= nmse_db).all())

    brackets = {
        (alpha, shift * encoder.bound): list(_RATES) for alpha in _ALPHAS for shift in _SHIFTS
    }
    found: list[tuple[float, float, float, float]] = []
    for _ in range(8):
        rates = {pair: math.sqrt(math.prod(bracket)) for pair, bracket in brackets.items()}
        tables = trials.run(
            [keys(*pair, rate) for pair, rate in rates.items()], offsets, circuit=False
        )
        for (pair, rate), table in zip(rates.items(), tables, strict=True):
            passes = reaches(table, f"ideal.{score}")
            brackets[pair][passes] = rate
            found += [(table["ideal.firings"].mean(), *pair, rate)] if passes else []
    about = About(
        "tuning",
        design,
        list(keys(0.5, 1, 1)),
        f"ideal.{score}",
        trials.changes,
        f"tune design.toml --nmse {nmse_db:g} --starts {starts}",
        verdict=False,
    )
    about.findings["target_db"] = nmse_db
    for attempt in range(_CONFIRMATIONS if found else 0):
        _, alpha, shift, rate = min(found)
        chosen = keys(alpha, shift, rate * 1.02 ** (2**attempt - 1))
        (table,) = trials.run([chosen], [{}])
        figure = f"{'calibrated' if 'calibrated.firings' in table else 'circuit'}.{score}"
        if reaches(table, figure):
            about.verdict, firings = True, int(table["circuit.firings"].iloc[0])
            about.findings |= chosen | {"firings": firings, "row": int(table.index[0])}
            about.summary.append(
                f"alpha = {alpha:g}, beta = {chosen['encoder.beta']:g}, shift = {shift:g}: the "
                "circuit fires "
                f"{firings} times and reaches {table[figure].iloc[0]:.1f} dB."
            )
            break
    else:
        where = "The ideal encoder does, but the circuit" if found else "The ideal encoder"
        about.summary.append(f"{where} does not reach {nmse_db:g} dB at the rates tried.")
    return make_study(trials.table(), about, unused)
