"""Finding the settings with which a converter meets a target at the least cost.

A compass search moves one setting at a time. Decoding is the slow step, so a neighbour is first
given the rounding at which it would just be cheaper, and is dropped if it then misses the target.
"""

from __future__ import annotations

import contextlib
import itertools
import math
from collections.abc import Callable, Iterable
from typing import Literal, NamedTuple

import numpy as np

from behavioral import TemError

from ...runs.results.own_figures import OwnFigureError
from .bounds import RATES
from .candidate import Candidate
from .coding import QUICK
from .converters import Point
from .settings import Space
from .stretches import Stretch

Cost = Literal["bits", "events"]
# When events are the cost, this many bits count as one, so that ties go to the fewer bits.
_BITS_FOR_AN_EVENT = 200
# What a clock of twice its limit adds to the cost, while the limit is soft.
_FOR_AN_OCTAVE = 0.3
_WORTH_A_MOVE = 0.994
# How near the target the rounding is brought, in dB.
_NEAR = 0.4
# The share of the first rounding that leaves only what is bounded; and the decodes to spend so.
_FINEST, _TO_REACH = 0.03, 400
# A ladder of rates that reaches down to under a half.
_RUNG, _RUNGS = 1.025, 36


class Found(NamedTuple):
    space: Space
    point: Point
    candidate: Candidate
    rounding: float
    cost: float


class Judge:
    """Holds candidates to `limit_db` on all of the `stretches`, from each of the `starts`."""

    def __init__(
        self, stretches: list[Stretch], limit_db: float, starts: list[int], cost_of: Cost
    ) -> None:
        self.stretches, self.limit_db, self.cost_of = stretches, limit_db, cost_of
        self.decodes = 0
        # The least error that was seen, and the last reason for having none, to explain a failure.
        self.closest_db, self.trouble = math.inf, ""
        self._cases = list(itertools.product(stretches, starts))
        # The longest stands for any that are parts of it.
        self._costed = max(stretches, key=lambda stretch: stretch.signal.duration)
        self._tried: set[tuple[object, ...]] = set()

    def error(self, candidate: Candidate, rounding: float, limit_db: float | None = None) -> float:
        """The worst case, or the first that misses, which is then tried first next time."""
        worst = -math.inf
        for index, (stretch, start) in enumerate(self._cases):
            self.decodes += 1
            worst = max(worst, candidate.error_db(stretch, rounding, start))
            if worst > (self.limit_db if limit_db is None else limit_db):
                self._cases.insert(0, self._cases.pop(index))
                break
        self.closest_db = min(self.closest_db, worst)
        return worst

    def focused(self, found: Found, count: int) -> Judge:
        """One that decodes only the cases in which `found` does worst."""
        judge = Judge(self.stretches, self.limit_db, [], self.cost_of)
        judge._cases = sorted(
            self._cases,
            key=lambda case: -found.candidate.error_db(case[0], found.rounding, case[1]),
        )[:count]
        return judge

    def cost(self, candidate: Candidate, rounding: float) -> float:
        sent = candidate.sent(self._costed, rounding, QUICK)
        bits, events = 8 * len(sent.stream), sent.events
        counts = np.array([events, sent.numbers, bits]) / self._costed.signal.duration
        cost = bits if self.cost_of == "bits" else events + bits / _BITS_FOR_AN_EVENT
        cost *= 1 + _FOR_AN_OCTAVE * candidate.bounds.octaves_over(candidate.link(rounding).tick)
        return cost * candidate.bounds.penalty(dict(zip(RATES, map(float, counts), strict=True)))

    def coarsest(self, candidate: Candidate, rounding: float, tries: int = 9) -> float | None:
        return coarsest(lambda each: self.error(candidate, each), self.limit_db, rounding, tries)

    def solved(self, space: Space, point: Point, rounding: float) -> Found | None:
        """The point with its coarsest rounding, if any meets the limit."""
        try:
            candidate = space.candidate(point)
            found = self.coarsest(candidate, rounding)
            return (
                Found(space, point, candidate, found, self.cost(candidate, found))
                if found
                else None
            )
        except OwnFigureError:
            raise
        except TemError as error:
            self.trouble = str(error)
            return None

    def cheaper(self, point: Point, best: Found) -> Found | None:
        if point == best.point or (key := (id(best.space), *point.values())) in self._tried:
            return None
        self._tried.add(key)
        try:
            candidate = best.space.candidate(point)
            rounding = self._breaking_even(candidate, best)
            if not rounding or (error := self.error(candidate, rounding)) > self.limit_db:
                return None
            if error < self.limit_db - _NEAR:
                guess = rounding * 10 ** (min(self.limit_db - _NEAR / 2 - error, 18) / 20)
                rounding = max(self.coarsest(candidate, guess, 3) or 0.0, rounding)
            return Found(best.space, point, candidate, rounding, self.cost(candidate, rounding))
        except TemError:
            return None

    def _breaking_even(self, candidate: Candidate, best: Found) -> float | None:
        """About the finest rounding, near the best one's, at which it costs less than that."""
        goal, rounding, found = _WORTH_A_MOVE * best.cost, best.rounding, None
        symbols = candidate.codes(self._costed, rounding).size
        per_octave = symbols / (1 if self.cost_of == "bits" else _BITS_FOR_AN_EVENT)
        for _ in range(5):
            excess = self.cost(candidate, rounding) - goal
            over = candidate.bounds.octaves_over(candidate.link(rounding).tick) > 0
            slope = per_octave + over * _FOR_AN_OCTAVE * goal
            if excess <= 0:
                found = rounding
                if excess > -0.004 * goal or rounding <= best.rounding / 8:
                    break
            rounding = max(
                rounding * 2 ** min((excess + 0.002 * goal) / slope, 5), best.rounding / 8
            )
            if rounding > 16 * best.rounding or (found and rounding >= found):
                break
        return found


def coarsest(
    error: Callable[[float], float], limit_db: float, rounding: float, tries: int
) -> float | None:
    """About the coarsest rounding whose `error` is within the limit; None if a floor is above."""
    good: tuple[float, float] | None = None
    bad: tuple[float, float] | None = None
    aim = limit_db - _NEAR / 2
    for _ in range(tries):
        now = error(rounding)
        if now <= limit_db:
            repeated, good = bool(good), (rounding, now)
            if now >= limit_db - _NEAR:
                break
        else:
            # Far finer, and hardly better.
            if bad and not good and rounding < bad[0] / 3 and bad[1] - 1.5 < now < math.inf:
                return None
            repeated, bad = bool(bad), (rounding, now)
        if good and bad:
            if bad[0] < 1.02 * good[0]:
                break
            share = (aim - good[1]) / (bad[1] - good[1])
            rounding = good[0] * (bad[0] / good[0]) ** min(max(share, 0.15), 0.85)
        elif good:
            # A second step the same way is a long one, since a floor is hiding the slope.
            rounding *= 10 ** (min(max(aim - now, 12 if repeated else 0), 18) / 20)
        else:
            rounding *= 10 ** (max(min(1.5 * (aim - now) - 0.5, -10 if repeated else 0), -24) / 20)
    return good[0] if good else None


def feasible(
    judge: Judge, space: Space, point: Point, rounding: float, stride: float, most: float = math.inf
) -> Found | None:
    """The first point that meets the limit, as it fires more often and keeps more of the band."""
    while not (found := judge.solved(space, point, rounding)):
        denser = space.moved(point, "density", stride)
        if not point["density"] < denser["density"] <= most:
            return None
        point = space.moved(denser, "band", stride / 2) if "band" in denser else denser
        if "ridge" in point and space.terms.bounds.on_errors:  # it was set for the target alone
            point = space.moved(point, "ridge", -stride / 2)
        stride *= 1.5
    return found


def most_accurate(judge: Judge, space: Space, point: Point, rounding: float) -> Found | None:
    """Where the timer or the ADC is bounded, firing more often is no sure way to the limit."""

    def error(point: Point, least: float) -> float:
        with contextlib.suppress(TemError):
            return judge.error(
                space.candidate(point), rounding * _FINEST, max(least, judge.limit_db)
            )
        return math.inf

    least, last = error(point, math.inf), judge.decodes + _TO_REACH
    for stride in (1, 2, 0.5, 0.25):
        before = None
        while point is not before and judge.decodes < last:
            before = point
            for move, size in itertools.product(_moves(list(space.axes)), (stride, -stride)):
                while (other := _moved(space, point, move, size)) != point and (
                    now := error(other, least)
                ) < least:
                    point, least = other, now
                if least <= judge.limit_db and (found := judge.solved(space, point, rounding)):
                    return found
    return None


def descend(
    judge: Judge, best: Found, names: Iterable[str], strides: Iterable[float], decodes: int
) -> Found:
    """Move the settings in `names` while that saves, for at most about `decodes` decodes."""
    last, moves = judge.decodes + decodes, _moves([n for n in names if n in best.space.axes])
    for stride in strides:
        before = None
        while best is not before and judge.decodes < last:
            before = best
            for move in moves:
                for size in (stride, -stride):
                    start = best
                    while judge.decodes < last and (
                        found := judge.cheaper(_moved(best.space, best.point, move, size), best)
                    ):
                        best = found
                    if best is not start:
                        break
    return best


def scanned(judge: Judge, best: Found) -> Found:
    """The cheapest on a ladder of rates, which is the same whichever search led here."""
    top = math.floor(math.log(1.1 * best.point["density"], _RUNG))
    for rung in range(top - _RUNGS, top + 1):
        best = judge.cheaper({**best.point, "density": _RUNG**rung}, best) or best
    return best


def _moves(names: list[str]) -> list[dict[str, float]]:
    """Each setting alone, downwards first; and the band at a steady rate, or against the rate."""
    moves = [{name: -1.0} for name in names]
    if "band" in names:
        moves += [{"band": -1.0, "density": 0.84}, {"band": 1.0, "density": -1.7}]
    return moves


def _moved(space: Space, point: Point, move: dict[str, float], size: float) -> Point:
    for name, share in move.items():
        point = space.moved(point, name, share * size)
    return point
