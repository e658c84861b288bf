"""Finding the settings with which a converter meets a target at the least cost.

A compass search moves one setting at a time. Decoding is the slow step, so a neighbour is first
given the rounding at which it would just be cheaper, and is dropped if it then misses the target.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterable
from typing import Literal, NamedTuple

from behavioral import TemError

from .candidate import Candidate
from .coding import QUICK
from .converters import Point
from .settings import Space
from .stretches import Stretch

Cost = Literal["bits", "events"]
# When events are the cost, this many bits count as one, so that ties go to the fewer bits.
_BITS_FOR_AN_EVENT = 200
_WORTH_A_MOVE = 0.994
# How near the target the rounding is brought, in dB.
_NEAR = 0.4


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
        self._tried: set[tuple[object, ...]] = set()

    def error(self, candidate: Candidate, rounding: float) -> float:
        """The worst case, or the first that misses, which is then tried first next time."""
        worst = -math.inf
        for index, (stretch, start) in enumerate(self._cases):
            self.decodes += 1
            worst = max(worst, candidate.error_db(stretch, rounding, start))
            if worst > self.limit_db:
                self._cases.insert(0, self._cases.pop(index))
                break
        self.closest_db = min(self.closest_db, worst)
        return worst

    def cost(self, candidate: Candidate, rounding: float) -> float:
        sent = [candidate.sent(stretch, rounding, QUICK) for stretch in self.stretches]
        bits, events = sum(8 * len(s.stream) for s in sent), sum(s.events for s in sent)
        return bits if self.cost_of == "bits" else events + bits / _BITS_FOR_AN_EVENT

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
        symbols = sum(candidate.codes(s, rounding).size for s in self.stretches)
        per_octave = symbols / (1 if self.cost_of == "bits" else _BITS_FOR_AN_EVENT)
        for _ in range(5):
            excess = self.cost(candidate, rounding) - goal
            if excess <= 0:
                found = rounding
                if excess > -0.004 * goal or rounding <= best.rounding / 8:
                    break
            rounding = max(
                rounding * 2 ** min((excess + 0.002 * goal) / per_octave, 5), best.rounding / 8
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
        stride *= 1.5
    return found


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
                        found := judge.cheaper(_moved(best, move, size), best)
                    ):
                        best = found
                    if best is not start:
                        break
    return best


def _moves(names: list[str]) -> list[dict[str, float]]:
    """Each setting alone, downwards first; and the band at a steady rate."""
    moves = [{name: -1.0} for name in names]
    return moves + [{"band": -1.0, "density": 0.84}] * ("band" in names)


def _moved(best: Found, move: dict[str, float], size: float) -> Point:
    point = best.point
    for name, share in move.items():
        point = best.space.moved(point, name, share * size)
    return point
