"""Finding lost and false pulses, and mending them or leaving them out.

Above the Nyquist rate no signal in the band explains a bad pulse. Where least squares leaves a
large miss, each nearby edit is tried, and one is taken if it explains nearly all of that miss.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..basis import Basis
from ..encoders.base import Encoder
from ..errors import ParameterError
from ..measurements import Measurements
from ..signal import MARGIN, Array, Signal
from . import linear
from .blocks import stitch
from .estimate import Fault

# Events for each Nyquist interval: fewer have too little to spare, and more a wrong time base.
_DENSITIES = (1.15, 100.0)
_RIDGE = 1e-7
# A miss stands out above this share of the input's level, and this multiple of the median miss.
_LARGE, _STANDS_OUT = 2e-3, 8.0
# In Nyquist intervals: how far from a miss its cause may be, and how far an edit is checked.
_NEAR, _SEEN = 3.0, 14.0
_MOST_SEEN = 90
# Events beyond the signal's own freedom, without which any edit would seem to explain all.
_SPARE = 6
# The right edit leaves at most this share of the miss's energy.
_LEFT = 0.03
_MOST_PASSES = 12
# Over its neighbours': an interval that holds two, and two that share one. A steep input shortens
# an interval of a law with readings by about a third.
_DOUBLE, _PAIR, _HALF = 1.55, 1.25, 0.55


class _Edit(NamedTuple):
    """A repair, which replaces `old` intervals by `new` ones from `row` on."""

    row: int
    old: int
    new: int


def mend(
    events: Measurements, encoder: Encoder | None, bandwidth: float, has_values: bool = True
) -> tuple[Measurements, list[Fault]]:
    """Give the events without the harm of lost and false pulses, and the faults that were found.

    If the `encoder`'s times give its measurements, pulses are put back or taken out. Otherwise the
    bad events are left out. Without `has_values`, only the times are looked at.
    """
    faults = _gaps(events)
    if encoder and encoder.times_add and encoder.is_continuous and encoder.energy_shift:
        events, found = _mend_by_length(events, has_values)
        faults += found
    timed = encoder if encoder and not encoder.needs_readings else None
    tried: list[float] = []
    for _ in range(_MOST_PASSES if has_values else 0):
        before = len(faults)
        for time in _misses(events, bandwidth):
            if any(abs(time - other) < _NEAR / bandwidth for other in tried):
                continue
            if not (mended := _Site(events, timed, bandwidth, time).mended()):
                tried.append(time)
                continue
            events, fault = mended
            faults.append(fault)
            if timed and not timed.is_continuous:  # all that follows has changed
                break
        if len(faults) == before:
            break
    return events, sorted(faults)


def _without(events: Measurements, rows: Any) -> Measurements:
    start, stop, value = (np.delete(x, rows) for x in (events.start, events.stop, events.value))
    return type(events)(start, stop, value, events.leak)


def _gaps(events: Measurements) -> list[Fault]:
    """Report rows that are missing from a table. They need no mending, as the rest are right."""
    if len(events) < 4 or not events.intervals.all():
        return []
    gaps, lengths = events.start[1:] - events.stop[:-1], events.intervals
    long = gaps - np.median(gaps) > 0.4 * np.minimum(lengths[1:], lengths[:-1]) + np.median(gaps)
    if long.mean() > 0.2:  # so many are the table's own way
        return []
    return [Fault(float(time), "lost", False) for time in events.start[1:][long]]


def _mend_by_length(events: Measurements, has_values: bool) -> tuple[Measurements, list[Fault]]:
    """Mend by the intervals' lengths, which a shift makes much alike whatever the input."""
    if len(events) < 8:
        return events, []
    lengths = events.intervals
    padded = np.pad(lengths, 2, "reflect")
    lost = np.flatnonzero(
        lengths > _DOUBLE * np.median([padded[k:][: lengths.size] for k in (0, 1, 3, 4)], axis=0)
    )
    lost = lost[lengths[lost] > 1.3 * np.maximum(padded[lost + 1], padded[lost + 3])]
    pairs, around = lengths[:-1] + lengths[1:], (padded[1:-4] + padded[4:-1]) / 2
    split = (pairs < _PAIR * around) & (np.minimum(lengths[:-1], lengths[1:]) < _HALF * around)
    # A sliver pairs with either neighbour, and belongs to the one that is short of it.
    miss = np.pad(np.where(split, np.abs(pairs / around - 1), np.inf), 1, constant_values=np.inf)
    false = np.flatnonzero(split & (miss[1:-1] <= miss[:-2]) & (miss[1:-1] < miss[2:]))
    if lost.size + false.size > len(events) / 10:  # so many are the law's own doing
        return events, []
    faults = [Fault(float(events.start[k] + lengths[k] / 2), "lost", False) for k in lost]
    faults += [Fault(float(events.stop[k]), "false", not has_values) for k in false]
    if not faults:
        return events, []
    stop = events.stop.copy()
    stop[false] = events.stop[false + 1]
    joined = type(events)(events.start, stop, events.value, events.leak)
    return _without(
        joined, np.concatenate([lost, false + 1, false[: false.size * has_values]])
    ), faults


def _misses(events: Measurements, bandwidth: float) -> list[float]:
    """Find the time of each peak in what least squares leaves unexplained."""
    window = float(events.start[0]), float(events.stop.max())
    if (
        len(events) < 16
        or not _DENSITIES[0] < len(events) / (2 * bandwidth * np.ptp(window)) < _DENSITIES[1]
    ):
        return []
    scaled = events.in_units(2 * bandwidth, window[0])
    fit = stitch(scaled, lambda b, e: linear.least_squares(b, e, _RIDGE), bandwidth, window, 48, 12)
    usual = float(np.median(events.weights))
    misses = np.abs(events.on(fit) - events.value) / usual
    level = float(np.percentile(np.abs(events.means), 95))
    peaks: list[float] = []
    large = np.flatnonzero(misses > max(_LARGE * level, _STANDS_OUT * np.percentile(misses, 40)))
    for row in large[np.argsort(-misses[large])][:4000]:
        if all(abs(events.stop[row] - peak) > _SEEN / 2 / bandwidth for peak in peaks):
            peaks.append(float(events.stop[row]))
    return sorted(peaks)


@dataclass(frozen=True)
class _Site:
    """The events round one suspect instant, on which repairs are tried."""

    events: Measurements
    # The encoder, but only if its times give its measurements.
    encoder: Encoder | None
    bandwidth: float
    time: float

    def _rows(self, reach: float, most: int) -> range:
        ends = self.time + np.array([-reach, reach]) / (2 * self.bandwidth)
        first, last = np.searchsorted(self.events.stop, ends)
        middle = int(np.searchsorted(self.events.stop, self.time))
        return range(
            max(first, middle - most // 2), min(last + 1, middle + most // 2, len(self.events))
        )

    def mended(self) -> tuple[Measurements, Fault] | None:
        """Make the repair that best explains the miss here, or give None if none does."""
        seen = self._rows(_SEEN, _MOST_SEEN)
        part = self.events[seen.start : seen.stop]
        if len(part) < 2 * self.bandwidth * (part.stop[-1] - part.start[0]) + _SPARE:
            return None
        before, costs = self._unexplained(part)[0], {}
        for edit in self._edits(seen):
            try:
                costs[edit] = self._tried(edit, seen)
            except ParameterError:  # no room for another pulse
                continue
        if not costs:
            return None
        # Among edits that do about as well, choose the one that gives up least.
        least = min(costs.values())
        fair = [edit for edit, cost in costs.items() if cost <= 3 * least + 1e-6 * before]
        edit = min(fair, key=lambda edit: (self._given_up(edit), costs[edit]))
        if costs[edit] > _LEFT * before:
            return None
        events, row = self.events, edit.row
        if not self.encoder:
            fault = Fault(float(events.stop[row]), "reading", False)
            return _without(events, list(range(row, row + edit.old))), fault
        stamps = self._lost_stamps(edit, seen) if edit.new > 1 else np.empty(0)
        # Leaving an interval out explains any miss in it; a pulse there must do so too.
        try:
            if self._unexplained(self._edited(edit, stamps, seen))[0] > _LEFT * before:
                return None
        except ParameterError:
            return None
        fault = Fault(
            *((float(stamps[0]), "lost") if stamps.size else (float(events.stop[row]), "false")),
            True,
        )
        return self._edited(edit, stamps, range(len(events))), fault

    def _given_up(self, edit: _Edit) -> int:
        return edit.old if not self.encoder else int(edit.new > 1)

    def _edits(self, seen: range) -> Iterator[_Edit]:
        counts = [(1, 0), (2, 0)]
        if self.encoder:
            # Where the line turns round, a pulse is two edges.
            counts = [(1, 2), (2, 1), *[(1, 3), (3, 1)] * (self.encoder.cycle.length == 2)]
        for row in self._rows(_NEAR, 16):
            yield from (
                _Edit(row, *each) for each in counts if seen.start <= row <= seen.stop - each[0]
            )

    def _edited(self, edit: _Edit, stamps: Array, rows: range) -> Measurements:
        """Measure these rows again, with new `stamps` inside the edit's intervals."""
        assert self.encoder
        events, (row, old, _) = self.events, edit
        # A law that remembers must be followed from the beginning.
        first = (
            rows.start - rows.start % self.encoder.cycle.length if self.encoder.is_continuous else 0
        )
        dead_time = float(
            np.median(
                events.start[rows.start + 1 : rows.stop] - events.stop[rows.start : rows.stop - 1]
            )
        )
        start = [
            events.start[first : row + 1],
            stamps + dead_time,
            events.start[row + old : rows.stop],
        ]
        stop = [events.stop[first:row], stamps, events.stop[row + old - 1 : rows.stop]]
        return self.encoder.measure(np.concatenate(start), np.concatenate(stop))[
            rows.start - first :
        ]

    def _evenly(self, edit: _Edit) -> Array:
        ends = self.events.start[edit.row], self.events.stop[edit.row]
        return np.linspace(*ends, edit.new + 1)[1:-1]

    def _without_lost(self, edit: _Edit, seen: range) -> Measurements:
        """Give the edited events without the intervals whose new stamps are not yet known."""
        at = edit.row - seen.start
        if not self.encoder:
            return _without(self.events[seen.start : seen.stop], list(range(at, at + edit.old)))
        edited = self._edited(edit, self._evenly(edit), seen)
        return _without(edited, list(range(at, at + edit.new)) * (edit.new > 1))

    def _tried(self, edit: _Edit, seen: range) -> float:
        if edit.new > 1 and self.encoder and not self.encoder.is_continuous:
            return self._unexplained(self._edited(edit, self._lost_stamps(edit, seen), seen))[0]
        return self._unexplained(self._without_lost(edit, seen))[0]

    def _lost_stamps(self, edit: _Edit, seen: range) -> Array:
        """Search for the times at which the lost pulses were."""
        from scipy.optimize import minimize, minimize_scalar  # slow to import

        assert self.encoder
        start, stop = self.events.start[edit.row], self.events.stop[edit.row]

        def left(shares: Any) -> float:
            try:
                stamps = start + np.atleast_1d(shares) * (stop - start)
                return self._unexplained(self._edited(edit, stamps, seen))[0]
            except ParameterError:  # they are out of order
                return 1e300

        if edit.new == 2:
            shares = np.linspace(0.04, 0.96, 12)
            near = shares[np.argmin([left(share) for share in shares])]
            bounds = max(near - 0.085, 0.002), min(near + 0.085, 0.998)
            best = minimize_scalar(left, bounds=bounds, method="bounded", options={"xatol": 1e-9})
            # A law that follows its timer is repeated only from a stamp that the timer could give.
            clock, early = getattr(self.encoder, "clock", None), (1 - best.x) * (stop - start)
            return np.array([stop - (round(early * clock) / clock if clock else early)])
        signal, signs = (
            self._unexplained(self._without_lost(edit, seen))[1](),
            self.encoder.cycle.signs(edit.row + 2),
        )
        first = self.encoder.fire_from(signal, np.array([start]), signs[-2:-1])
        stamps = np.append(first, self.encoder.fire_from(signal, first, signs[-1:]))
        shares = ((stamps if stamps[1] < stop else self._evenly(edit)) - start) / (stop - start)
        options = {"xatol": 1e-7, "fatol": np.inf, "maxfev": 150}
        return start + minimize(left, shares, method="Nelder-Mead", options=options).x * (
            stop - start
        )

    def _unexplained(self, part: Measurements) -> tuple[float, Callable[[], Signal]]:
        """Give the energy that no signal in the band explains, and a way to make the nearest."""
        scaled = part.in_units(2 * self.bandwidth, part.start[0])
        basis = Basis(0.0, scaled.stop[-1])
        coefficients = linear.least_squares(basis, scaled, _RIDGE)
        left = basis.measured(scaled) @ coefficients - scaled.value

        def signal() -> Signal:
            pieces = np.arange(-MARGIN, np.ceil(scaled.stop[-1]) + MARGIN)
            table = basis.tabulate(coefficients, pieces)
            return Signal._from_nodes(table, self.bandwidth, part.start[0], part.stop[-1])

        return float(left @ left), signal
