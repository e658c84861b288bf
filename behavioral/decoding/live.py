"""Decoding events as they come, after a fixed delay and in constant memory."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import blas, lapack

from ..basis import Basis
from ..encoders.base import Encoder
from ..errors import ParameterError
from ..measurements import Measurements
from ..signal import Array, Signal
from . import KINDS, decode, linear
from .pulses import mend

# Decodes some events, over a window of time.
Solve = Callable[[Measurements, tuple[float, float]], Signal]

# In Nyquist intervals: the usual delay, and how far back least squares and the others look.
_DELAY, _PAST, _LONG_PAST = 10.0, 14.0, 40.0
# This share of the delay is given out at once. The rest is look-ahead.
_HOP = 0.25
# The other decoders are slow, so each of their results serves for this share of the delay.
_REUSED = 0.5
# With this many events for each Nyquist interval, `auto` has nothing to add to least squares.
_AMPLE = 1.5
# In Nyquist intervals: a pause between two integrals, and one between any two events.
_GAP, _LONGEST = 4.0, 256.0
# The noise is estimated on so many events, each time their count has doubled or grown by this.
_SAMPLE, _RARELY = 160, 20_000
# A miss stands out above this share of the input's level, and this multiple of the usual miss.
_LARGE, _STANDS_OUT = 0.02, 15.0
# In Nyquist intervals: how much must be seen on each side of a miss, to tell which event is bad.
_AROUND = 18.0
_MOST_KEPT = 1000
_NOTHING = np.empty(0), np.empty(0)


class LiveDecoder:
    """`push` it events, in order, and it gives the signal up to `delay` seconds before the last.

    What it gives does not depend on how the events were divided. It gives no values within a pause
    of the events. Where it finds a lost or a false pulse, it waits for about ten more Nyquist
    intervals, leaves the bad events out, and adds the time to `misses`.

    Args:
        bandwidth: The band limit, in Hz.
        delay: In seconds. Default: ten Nyquist intervals.
        kind: The decoder, as for `decode`. `auto` is least squares wherever the events are ample.
        encoder: Gives the firing law, for the decoders that use it.
        regularisation: As for `decode`.
        oversample: The values to give for each Nyquist interval.
        solve: Takes the place of `decode`, wherever least squares is not enough.

    Example:
        >>> import behavioral as tem
        >>> events = tem.encode(tem.signals.tone(23, 100, 0.2), tem.Conventional(2, 0.004))
        >>> time, value = tem.LiveDecoder(100).push(events)
        >>> bool(time[-1] < events.stop[-1] - 0.03)
        True
    """

    def __init__(
        self,
        bandwidth: float,
        delay: float | None = None,
        *,
        kind: str = "auto",
        encoder: Encoder | None = None,
        regularisation: float | None = None,
        oversample: int = 4,
        solve: Solve | None = None,
    ) -> None:
        if kind not in KINDS:
            raise ParameterError(f"there is no decoder {kind!r}; choose from {', '.join(KINDS)}")
        if not (0 < bandwidth < math.inf and oversample >= 1):
            raise ParameterError("the bandwidth and the oversampling must be positive")
        if regularisation is not None and not regularisation > 0:
            raise ParameterError(f"regularisation must be above 0, not {regularisation:g}")
        self.bandwidth, self.delay = bandwidth, _DELAY / (2 * bandwidth) if delay is None else delay
        self._ahead = self.delay * 2 * bandwidth
        if not 1 <= self._ahead <= 200:
            raise ParameterError(
                f"the delay must be 1 to 200 Nyquist intervals, not {self._ahead:g}"
            )

        def plainly(events: Measurements, window: tuple[float, float]) -> Signal:
            return decode(
                events,
                bandwidth,
                window,
                kind=kind,
                encoder=encoder,
                regularisation=regularisation,
                mend_pulses=False,
            )

        self.misses: deque[float] = deque(maxlen=_MOST_KEPT)
        self._solve, self._oversample = solve or plainly, oversample
        # Least squares serves from this many events for each Nyquist interval.
        self._enough = {"least-squares": 0.0, "auto": _AMPLE}.get(kind, math.inf)
        self._past = max(_PAST, self._ahead)
        self._hop = max(int(_HOP * self._ahead * oversample), 1)
        # The kernel depends only on differences of time, so one basis serves every window.
        self._basis = Basis(0.0, self._past + self._ahead)
        self._ridge, self._estimate_at = regularisation or 0.0, math.inf if regularisation else 0
        self._origin, self._done, self._dropped = 0.0, 0, 0
        # The events in hand, in Nyquist intervals from the origin, and their rows of the basis.
        self._events: Measurements | None = None
        self._rows = np.empty((0, len(self._basis)))
        self._usual_miss = self._level = 0.0
        self._examined = -math.inf
        # The last result of `solve`, and the time until which it serves.
        self._solution: tuple[Signal, float] | None = None

    def push(self, events: Measurements) -> tuple[Array, Array]:
        """Take the next events.

        Args:
            events: Any number of events that follow those pushed before.

        Returns:
            The times (s) and the values of the signal that are now settled. Often there are none.
        """
        if len(events):
            self._take(events)
        return self._give(is_last=False)

    def flush(self) -> tuple[Array, Array]:
        """Give the remaining times (s) and values up to the last event, once no more will come."""
        return self._give(is_last=True)

    def _take(self, events: Measurements) -> None:
        """Append new events to those in hand, with their rows of the basis."""
        if (old := self._events) is None:
            self._origin = float(events.start[0])
        new = events.in_units(2 * self.bandwidth, self._origin)
        if not len(new := _only(new, new.intervals < _LONGEST)):
            return
        if old is not None and (new.start[0] <= old.start[-1] or new.leak != old.leak):
            raise ParameterError(
                f"the event at {events.start[0]:g} s does not follow the one before"
            )
        self._rows = np.vstack([self._rows, self._basis.measured(new)])
        if old is not None:
            start, stop = np.append(old.start, new.start), np.append(old.stop, new.stop)
            new = Measurements(start, stop, np.append(old.value, new.value), new.leak)
        self._events = new

    def _give(self, is_last: bool) -> tuple[Array, Array]:
        """Decode every hop that has enough events after it, and give the times and values."""
        step, times, values = 1 / self._oversample, [], []
        while (events := self._events) is not None:
            time = (self._done + np.arange(self._hop)) * step
            if time[0] + self._ahead * (not is_last) > events.stop[-1]:
                break
            row = int(events.stop.searchsorted(time[0]))
            pause = _GAP if events.stop[row] > events.start[row] else _LONGEST
            if events.start[row] - (events.stop[row - 1] if row else time[0]) > pause and (
                time[0] < events.start[row]
            ):
                self._done = math.ceil(events.start[row] / step)
                continue
            if (found := self._solved(time, is_last)) is None:
                break
            known = time <= _end_of_run(events, row, time[-1], pause)
            times.append(time[known])
            values.append(found[known])
            self._done += self._hop
        if not times:
            return _NOTHING
        self._forget(self._done * step)
        return self._origin + np.concatenate(times) / (2 * self.bandwidth), np.concatenate(values)

    def _forget(self, now: float) -> None:
        events = self._events
        assert events is not None
        oldest, next_row = events.start.searchsorted([now - max(_LONG_PAST, self._past), now])
        drop = max(int(min(oldest, next_row - _SAMPLE)), 0)
        self._events, self._rows = events[drop:], self._rows[drop:]
        self._dropped += drop

    def _solved(self, time: Array, is_last: bool) -> Array | None:
        """Give the values at `time`, or None if more events are needed to tell which one is bad."""
        events = self._events
        assert events is not None
        low = int(events.start.searchsorted(time[0] - self._past))
        high = int(events.stop.searchsorted(time[0] + self._ahead, "right"))
        if high <= low:
            return self._by_solve(high, time) if self._enough else np.zeros(time.size)
        if self._dropped + high >= self._estimate_at:
            self._ridge = linear.estimate_ridge(events[max(high - _SAMPLE, 0) : high])
            self._estimate_at = self._dropped + high + min(self._dropped + high, _RARELY)
        matrix, data = self._rows[low:high], events.value[low:high]
        coefficients = _least_squares(matrix, data, self._ridge)
        left = np.abs(data - matrix @ coefficients)
        miss, at = float(left.max()), float(events.stop[low + left.argmax()])
        level, usual = math.sqrt(data @ data / data.size), self._usual_miss
        level = max(0.999 * self._level, level)
        if miss > max(_LARGE * level, _STANDS_OUT * usual) and at > self._examined:
            if not is_last and events.stop[-1] < at + _AROUND:
                return None
            self._examine(at)
            return self._solved(time, is_last)
        self._level = level
        self._usual_miss = usual + 0.05 * (min(miss, 3 * usual) - usual) if usual else miss + 1e-300
        if high - low < self._enough * (events.stop[high - 1] - events.start[low] or 1.0):
            return self._by_solve(high, time)
        return self._basis.values(time) @ coefficients

    def _examine(self, at: float) -> None:
        """Leave out the events near `at` that no signal in the band explains."""
        events = self._events
        assert events is not None
        low, high = events.stop.searchsorted([at - _AROUND, at + _AROUND])
        kept, faults = mend(events[low:high], None, bandwidth=0.5)
        is_kept = np.ones(len(events), bool)
        is_kept[low:high] = np.isin(events.start[low:high], kept.start)
        self._events, self._rows = _only(events, is_kept), self._rows[is_kept]
        found = [fault.time for fault in faults if fault.kind == "reading"]
        # With no usual miss to go by, a large one may be only noise.
        for time in found or [at] * bool(self._usual_miss):
            self.misses.append(self._origin + time / (2 * self.bandwidth))
        self._examined = at + (_AROUND / 3 if found else self._past + self._ahead)
        if found and math.isfinite(self._estimate_at):
            self._estimate_at = 0  # the bad event may have passed for noise

    def _by_solve(self, high: int, time: Array) -> Array:
        events, rate = self._events, 2 * self.bandwidth
        assert events is not None
        if self._solution and time[-1] < self._solution[1]:
            return self._solution[0](time / rate)
        until = time[0] + max(_REUSED * self._ahead, time[-1] - time[0])
        low = min(int(events.start.searchsorted(time[0] - _LONG_PAST)), max(high - 1, 0))
        part = events[low : max(high, low + 1)].in_units(1 / rate, 0.0)
        window = min(part.start[0], time[0] / rate), max(part.stop[-1], (until + 1) / rate)
        self._solution = self._solve(part, window), until
        return self._solution[0](time / rate)


def _end_of_run(events: Measurements, row: int, until: float, pause: float) -> float:
    """Find the last stop before the next pause, looking from `row` to the time `until`."""
    last = min(int(events.stop.searchsorted(until)), len(events) - 1)
    gaps = np.flatnonzero(events.start[row + 1 : last + 1] - events.stop[row:last] > pause)
    return float(events.stop[row + gaps[0] if gaps.size else last])


def _only(events: Measurements, rows: NDArray[np.bool_]) -> Measurements:
    if rows.all():
        return events
    return Measurements(events.start[rows], events.stop[rows], events.value[rows], events.leak)


def _least_squares(matrix: Array, data: Array, ridge: float) -> Array:
    """Solve what `linear.least_squares` does, with fewer calls, since the matrix is small."""
    few = len(matrix) < matrix.shape[1]
    gram = blas.dsyrk(1.0, matrix.T, trans=int(few))
    while True:
        gram.flat[:: len(gram) + 1] += ridge
        factor, failed = lapack.dpotrf(gram, clean=0)
        if not failed:
            break
        ridge *= 10
    first = lapack.dpotrs(factor, data if few else data @ matrix)[0]
    both = first + ridge * lapack.dpotrs(factor, first)[0]
    return both @ matrix if few else both
