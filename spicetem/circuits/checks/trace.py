"""One transient's waveforms, cut into intervals, for the checks of each block."""

from __future__ import annotations

from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from behavioral.signal import Array

from ...spice.ngspice import Waveforms
from ..lines import PULSE, Lines

Rows = NDArray[np.intp]
# Early in an interval the generators are meant to be at their limits, and amplifiers recovering.
_SHARES = np.linspace(0.4, 0.97, 6)
# How long before its end a reset or an interval is looked at, as shares of it.
_END_OF_RESET, _END_OF_INTERVAL = np.array([0.0, 0.02, 0.05, 0.1]), np.array([2e-4, 4e-4])


class Trace:
    """The waveforms of one transient, with the `start` and the `stop` of each interval.

    In a loop that stalled, the last interval has no firing.
    """

    def __init__(
        self, waveforms: Waveforms, start: Array, stop: Array, firings: int, lines: Lines = PULSE
    ) -> None:
        self.waveforms, self.time, self._lines = waveforms, waveforms.time, lines
        self.start, self.stop, self.firings = start, stop, firings
        # Simulated points, a row for each interval: nothing is interpolated.
        self.late = self.before(start[:, None] + (stop - start)[:, None] * _SHARES)

    def __getitem__(self, node: str) -> Array:
        return np.zeros(self.time.size) if node == "0" else self.waveforms[node]

    def before(self, time: Array) -> Rows:
        return np.maximum(np.searchsorted(self.time, time) - 1, 0)

    def at(self, node: str, time: Array) -> Array:
        return np.interp(time, self.time, self[node])

    def left_by_reset(self, node: str, width: float) -> Array:
        """Give what a node holds as each interval starts, after a reset of this `width`.

        A switch that opens can kick the node for an instant, and a charge that stays is there at
        every instant. So this is the value nearest to zero of a few that end the reset.
        """
        values = self[node][self.before(self.start[:, None] - width * _END_OF_RESET)]
        nearest = np.abs(values).argmin(axis=1)
        return values[np.arange(nearest.size), nearest]

    def at_firings(self, node: str) -> Array:
        """Give what a node has reached at each firing, without the kick of a switch that closes."""
        stop = self.stop[: self.firings]
        earlier = stop[:, None] - (stop - self.start[: self.firings])[:, None] * _END_OF_INTERVAL
        values = np.column_stack([self[node][self.before(stop)], self.at(node, earlier)])
        return np.median(values, axis=1)

    def primitive(self, node: str) -> Array:
        value = self[node]
        return np.concatenate([[0.0], np.cumsum((value[1:] + value[:-1]) * self._half_steps)])

    def mean(self, value: Array) -> float:
        """Average a waveform over the intervals and the resets between them."""
        first = int(self.before(self.start[0]))
        halves = self._half_steps[first:]
        return float((value[first + 1 :] + value[first:-1]) @ halves / (2 * halves.sum()))

    @cached_property
    def _half_steps(self) -> Array:
        return np.diff(self.time) / 2

    @cached_property
    def trips(self) -> Array:
        """When the comparator's output rises, once the circuit is running."""
        rises = self.waveforms.crossings("trip", True)
        return rises[rises > self.start[0]]

    @cached_property
    def releases(self) -> Array:
        """The end of the reset that follows each firing."""
        starts = self._lines.starts(self.waveforms)
        after = np.searchsorted(starts, self.stop[: self.firings])
        return np.append(starts, self.time[-1])[after]

    def readings(self, hold_time: float | None) -> Array:
        return reading_times(self.stop[: self.firings], self.releases, hold_time)


def reading_times(stop: Array, releases: Array, hold_time: float | None) -> Array:
    """Give the times at which the ADC reads the hold."""
    return stop + (hold_time or 0.8 * (releases - stop))
