"""A row's errors, from a run of its own design file.

Only that run calibrates through the real timer and ADC, and on a short signal the luck of their
rounding moves even an ideal circuit by a decibel or two.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from behavioral import TemError

from ..runs.inputs import Inputs, prepare
from ..runs.results.own_figures import OwnFigureError
from ..runs.results.result import Run
from ..runs.running import run_circuit
from ..runs.transients.engine import Engine
from ..support.diagnostics import Diagnostics
from .designs import row_changes
from .search import Found
from .tuning import Goal, OutOfReach

_FINER = (1.0, 0.95, 0.85, 0.7, 0.5, 0.3)
# An ideal circuit that is this much better than the worst start time was lucky, in dB.
_LUCKY = 0.7
# An ideal circuit that needs finer codes than this is at its solver's floor.
_FINEST_IF_IDEAL = 0.7


class Check(NamedTuple):
    found: Found
    start: int
    errors: dict[str, float]
    # The worst NMSE of the encoder or the model that was tuned.
    tuned_db: float
    # In dB, by which the run misses the target or a limit on an error.
    miss: float = -math.inf
    result: Run | None = None


def checked(
    goal: Goal, found: Found, inputs: Inputs, engine: Engine, built: bool, said: Diagnostics
) -> Check:
    worst, *others = _by_start(goal, found)
    if built:
        return _run(goal, worst, inputs, engine, built)
    if not goal.converter.has_circuit:
        if found.candidate.link(found.rounding).step and not goal.converter.model:
            said.warn(
                "design-differs", "With no circuit a law runs with no ADC, so its file does better."
            )
        return worst
    try:
        runs = []
        for each in (worst, *others):
            runs.append(_run(goal, each, inputs, engine, built))
            if runs[-1].errors["nmse_covered_db"] > worst.tuned_db - _LUCKY:
                break
        if (run := max(runs, key=lambda each: each.errors["nmse_covered_db"])).miss <= 0:
            return run
        cause = f"gives {run.errors['nmse_covered_db']:.1f} dB in ngspice"
    except OwnFigureError:
        raise
    except TemError as error:
        cause = f"does not run: {str(error).rstrip('.')}"
    said.warn("design-differs", f"The row is the ideal encoder's, and its design file {cause}.")
    return worst


def _by_start(goal: Goal, found: Found) -> list[Check]:
    """The worst NMSE first."""
    candidate, whole = found.candidate, goal.parts.whole
    decoded = candidate.each_start(whole, found.rounding)
    figures = [candidate.figures(whole, each) for each in decoded if each]
    if len(figures) < len(decoded):
        raise OutOfReach("No setting works: its events cannot be decoded.")
    worst = max(each["nmse_covered_db"] for each in figures)
    checks = [Check(found, start, errors, worst) for start, errors in enumerate(figures)]
    return sorted(checks, key=lambda each: -each.errors["nmse_covered_db"])


def _run(goal: Goal, check: Check, inputs: Inputs, engine: Engine, built: bool) -> Check:
    """A near miss gets finer codes, which need no new transient."""
    engine, found, tries = engine.remembering(), check.found, list[Check]()
    candidate = found.candidate
    for rounding in (x * found.rounding for x in _FINER if built or x >= _FINEST_IF_IDEAL):
        if tries and candidate.link(rounding) == candidate.link(tries[-1].found.rounding):
            continue  # the timer and the ADC are at their bounds
        changes = row_changes(inputs, candidate, goal.parts.whole, rounding, check.start, built)
        result = run_circuit(prepare(inputs.design.replace(changes or {})), engine)
        figures = list(result.outcomes.values())[-1].figures()
        miss = max(figures["nmse_covered_db"] - goal.target_db, candidate.bounds.excess_db(figures))
        errors = {name: figures.get(name, math.nan) for name in check.errors}
        tries.append(
            Check(
                found._replace(rounding=rounding), check.start, errors, check.tuned_db, miss, result
            )
        )
        if miss <= 0:
            break
    return min(tries, key=lambda each: each.miss)
