"""From a tuned ideal encoder to a circuit that meets the same target."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Iterator

from behavioral import TemError

from ...runs.inputs import Inputs
from ...runs.results.own_figures import OwnFigureError
from ...runs.transients.engine import Engine
from ...support.errors import SetupError
from .circuits import CircuitSource
from .judging import Found, Judge
from .tuning import Goal, OutOfReach, tune

# A circuit that costs no more than this multiple of the ideal encoder ends the search.
_GOOD_ENOUGH = 1.2
# What later builds leave for the circuit's own errors, in dB, and in strides of the rate.
_ROOM_DB, _DENSER = 6.0, (1.0, 9.0)
# A circuit fires a few percent less than its law, and near the Nyquist rate that costs decibels.
_NEAR_MISS_DB, _FOR_LATE_FIRINGS = 10.0, 0.6


def as_circuit(
    goal: Goal, found: Found, inputs: Inputs, engine: Engine, both: bool = False
) -> Found:
    """Build up to four circuits and give the cheapest. With `both`, the unseen part counts too."""
    judge = goal.judge(both)
    enough, best = _GOOD_ENOUGH * judge.cost(found.candidate, found.rounding), None
    for plan, is_last in _plans(goal, found, judge):
        try:
            candidate = plan.candidate
            if not isinstance(candidate.source, CircuitSource):
                source = CircuitSource(inputs, candidate, engine)
                candidate = dataclasses.replace(candidate, source=source)
            if not (rounding := judge.coarsest(candidate, plan.rounding)):
                continue
            cost = judge.cost(candidate, rounding)
        except (SetupError, OwnFigureError):
            raise
        except TemError as error:
            judge.trouble = error.args[0]
            continue
        if not best or cost < best.cost:
            best = plan._replace(candidate=candidate, rounding=rounding, cost=cost)
        if cost <= enough or is_last:
            break
    if best:
        return best
    if judge.limit_db < judge.closest_db < math.inf:
        raise OutOfReach(
            "Its ideal encoder meets the target, but errors hold the best of its circuits to "
            f"{judge.closest_db:.1f} dB.",
            judge.closest_db,
        )
    raise OutOfReach(f"Its circuit does not work: {judge.trouble or 'it cannot be decoded.'}")


def denser(found: Found, strides: float) -> Found:
    """Give the same settings, firing more often by that many of the search's strides."""
    point = found.space.moved(found.point, "density", strides)
    return found._replace(point=point, candidate=found.space.candidate(point))


def _plans(goal: Goal, found: Found, judge: Judge) -> Iterator[tuple[Found, bool]]:
    """List the settings to build: the ideal encoder's best, then those that suit circuits."""
    yield found, False
    if judge.closest_db < judge.limit_db + _NEAR_MISS_DB:
        yield denser(found, _FOR_LATE_FIRINGS), False
    careful = dataclasses.replace(
        goal, target_db=goal.target_db - _ROOM_DB, families=(goal.families[0].proven(),)
    )
    try:
        proven = tune(careful).found
    except OutOfReach:
        proven = found
    for strides in _DENSER:
        yield denser(proven, strides), True
