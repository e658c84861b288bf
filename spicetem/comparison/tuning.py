"""One converter for one target: search on a short piece, settle on the whole part, then check."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

from behavioral import TemError

from .converters import Converter, Family
from .search import Cost, Found, Judge, descend, feasible
from .settings import Space
from .stretches import Parts, Stretch

# What the tuning keeps in hand for the part that it does not see, in dB.
_MARGIN = 0.7
_SEARCH_STARTS = 3


class _Effort(NamedTuple):
    # The Nyquist intervals that are searched on. A burst of up to `burst` is searched whole,
    # since its silence is where an encoder that adapts can gain.
    intervals: int
    burst: int
    # Decodes: for each family, for the best of them, and on the whole part.
    each: int
    best: int
    whole: int


_LINEAR, _WITH_THE_LAW = _Effort(240, 512, 150, 900, 150), _Effort(128, 192, 25, 160, 10)

_LEARNING = _Effort(216, 216, 0, 110, 12)


class OutOfReach(TemError):
    """No setting meets the target. The message says what came closest."""


@dataclass(frozen=True)
class Goal:
    converter: Converter
    parts: Parts
    target_db: float
    cost: Cost
    bound: float
    starts: int
    families: tuple[Family, ...]
    whole_band: bool = False

    @property
    def limit_db(self) -> float:
        return self.target_db - _MARGIN * bool(self.parts.unseen)

    @property
    def every(self) -> list[int]:
        return list(range(self.starts))

    def judge(self, both: bool = False) -> Judge:
        """Of the tuning part, or of `both`."""
        if both:
            return Judge(self.parts.judged[::-1], self.target_db, self.every, self.cost)
        return Judge([self.parts.tuning], self.limit_db, self.every, self.cost)

    def spaces(self, piece: Stretch) -> list[Space]:
        fixed = piece, self.target_db, self.bound, self.starts, self.whole_band
        return [Space(self.converter, family, *fixed) for family in self.families]


def tune(goal: Goal) -> Found:
    """It does not look at the unseen part."""
    effort = _WITH_THE_LAW if goal.converter.fits_the_law else _LINEAR
    effort = _LEARNING if goal.converter.plain else effort
    signal = goal.parts.tuning.signal
    burst = signal.duration <= effort.burst * signal.nyquist_interval
    whole, piece = goal.judge(), goal.parts.busiest(effort.burst if burst else effort.intervals)
    few = sorted({k * goal.starts // _SEARCH_STARTS for k in range(_SEARCH_STARTS)})
    judge = whole if [piece] == whole.stretches else Judge([piece], whole.limit_db, few, goal.cost)
    found = _from_plain(goal, judge, piece) or _of_each_family(goal, judge, piece, effort.each)
    if not found:
        raise out_of_reach(judge)
    best = min(found, key=lambda each: each.cost)
    best = descend(judge, best, best.space.axes, [2, 1, 0.5, 0.25], effort.best)
    if judge is whole:
        return best
    if not (settled := feasible(whole, best.space, best.point, best.rounding, 0.4)):
        raise out_of_reach(whole)
    return descend(whole, settled, ("density", "band", "ridge"), [1, 0.4], effort.whole)


def _of_each_family(goal: Goal, judge: Judge, piece: Stretch, decodes: int) -> list[Found]:
    rounding, found = 10 ** ((judge.limit_db - 3) / 20), list[Found]()
    for space in goal.spaces(piece):
        most = min((3 * each.point["density"] for each in found), default=math.inf)
        if start := feasible(judge, space, space.first(), rounding, 2, most):
            found.append(descend(judge, start, space.axes, [2], decodes))
    return found


def _from_plain(goal: Goal, judge: Judge, piece: Stretch) -> list[Found]:
    """The adaptive decoder is slow, so its search begins where the converter's own one ends."""
    if not goal.converter.plain:
        return []
    try:
        before = tune(replace(goal, converter=goal.converter.plain))
    except OutOfReach:
        return []
    space = replace(before.space, converter=goal.converter, stretch=piece)
    start = feasible(judge, space, before.point, before.rounding, 0.4)
    if not start:
        return []
    # What it gains most on is a lower rate in the whole band.
    wide = space.moved(start.point, "band", 99) if "band" in start.point else start.point
    wide = {**wide, "density": start.point["density"] * start.point.get("band", 1.0)}
    return [start, *filter(None, [judge.solved(space, wide, start.rounding)])]


def tightened(goal: Goal, found: Found) -> Found:
    """The cheapest nearby setting that meets the target on both parts, after a missed check."""
    both = goal.judge(both=True)
    if not (settled := feasible(both, found.space, found.point, found.rounding, 0.4)):
        raise out_of_reach(both)
    effort = 30 if goal.converter.fits_the_law or goal.converter.plain else _LINEAR.whole
    return descend(both, settled, ("density", "band", "ridge"), [1, 0.4], effort)


def out_of_reach(judge: Judge) -> OutOfReach:
    if math.isinf(judge.closest_db) or judge.closest_db <= judge.limit_db:
        return OutOfReach(f"No setting works: {judge.trouble or 'its events cannot be decoded'}.")
    return OutOfReach(
        f"It gets no nearer than {judge.closest_db:.1f} dB, however often it fires and however "
        "fine its codes are: its decoder sets that floor."
    )
