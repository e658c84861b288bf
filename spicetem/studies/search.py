"""The search algorithms behind `size`, `tune` and `compare`.

They know nothing of designs or circuits. Each is handed a function that tries a value or a move.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TypeVar

Name = TypeVar("Name")
Best = TypeVar("Best")
# The settings that move together, each with its share of a stride.
Move = Mapping[str, float]
# How near its limit `coarsest` brings the error.
NEAR_DB = 0.4


@dataclass
class Bracket:
    """A limit lies between a value that passes and one that fails."""

    good: float
    bad: float

    def geometric_middle(self) -> list[float]:
        return [math.sqrt(self.good * self.bad)]


def narrow(
    brackets: Mapping[Name, Bracket],
    probes: Callable[[Bracket], list[float]],
    passes: Callable[[list[tuple[Name, float]]], list[bool]],
    rounds: int | None = None,
) -> None:
    """Narrow several brackets side by side, in place.

    Args:
        brackets: The brackets, by name.
        probes: Gives the next values to try in a bracket, in order from its good end, or none
            if it is narrow enough.
        passes: Tries all of a round's probes at once, and says whether each passed.
        rounds: The most rounds. By default it goes on until no probe is left.
    """
    for _ in itertools.islice(itertools.count(), rounds):
        tried = [(name, value) for name, each in brackets.items() for value in probes(each)]
        if not tried:
            return
        failed: set[Name] = set()
        for (name, value), passed in zip(tried, passes(tried), strict=True):
            if name in failed:  # a pass beyond a failure is luck
                continue
            if passed:
                brackets[name].good = value
            else:
                brackets[name].bad = value
                failed.add(name)


def compass_search(
    best: Best,
    moves: Sequence[Move],
    strides: Iterable[float],
    improved: Callable[[Best, Move, float], Best | None],
    may_go_on: Callable[[], bool],
    *,
    always_both_ways: bool = False,
) -> Iterator[Best]:
    """Repeat each move for as long as it improves on `best`, until none does.

    Args:
        best: Where to start.
        moves: The moves to try, in order.
        strides: The lengths of a move. The whole search is made with each in turn.
        improved: Makes a move by a signed stride. It gives None unless the outcome is better.
        may_go_on: Is asked before each pass over the moves, to limit the effort.
        always_both_ways: Whether to try a move backwards even after it helped forwards.

    Yields:
        The best so far, after each direction, so that a caller can stop early.
    """
    for stride in strides:
        before = None
        while best is not before and may_go_on():
            before = best
            for move in moves:
                for size in (stride, -stride):
                    start = best
                    while (better := improved(best, move, size)) is not None:
                        best = better
                    yield best
                    if best is not start and not always_both_ways:
                        break


def coarsest(
    error: Callable[[float], float], limit_db: float, rounding: float, tries: int
) -> float | None:
    """Find about the coarsest rounding whose `error`, in dB, is within `limit_db`.

    It starts at `rounding`, and calls `error` at most `tries` times. It gives None if a floor of
    the error lies above the limit.
    """
    good: tuple[float, float] | None = None
    bad: tuple[float, float] | None = None
    aim = limit_db - NEAR_DB / 2
    for _ in range(tries):
        now = error(rounding)
        if now <= limit_db:
            repeated, good = bool(good), (rounding, now)
            if now >= limit_db - NEAR_DB:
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
