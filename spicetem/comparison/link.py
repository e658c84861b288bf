"""The timer and the ADC, as the whole numbers that they send, and events from those numbers."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from behavioral.encoders.base import Encoder
from behavioral.measurements import Measurements
from behavioral.prediction import Codes
from behavioral.signal import Array


@dataclass(frozen=True)
class Link:
    """An ADC with a code at zero gives a quiet input a steady code, which costs little."""

    # The timer's period; None where the times are a clock's.
    tick: float | None
    # The ADC's step, as a measurement of the input; None where there is no ADC.
    step: float | None
    # Where they are set or limited, the ADC's bits; and whether it has a code at zero.
    bits: int | None = None
    zero_code: bool = True
    # Whether the timer runs free, as a circuit's does, or starts with the converter.
    free: bool = False
    # What the ADC reads with the input, for each second. Its range then begins at zero.
    bias: float = 0.0

    def timing(self, events: Measurements) -> Timing:
        timing = Timing.of(events)
        if not (self.free and self.tick):
            return timing
        return replace(timing, origin=(math.floor(timing.origin / self.tick) + 0.5) * self.tick)

    def codes(self, events: Measurements, encoder: Encoder) -> Codes:
        """A row for each event. The timer runs on, so its errors do not add up."""
        columns = []
        if self.tick:
            stamps = np.rint((events.stop - self.timing(events).origin) / self.tick)
            columns.append(np.diff(stamps, prepend=0))
        if self.step:
            top = 2 ** (self.bits - 1) if self.bits else math.inf
            levels = np.floor(self.read(events) / self.step + 0.5 - self._middle)
            levels = (
                np.clip(levels, 0, 2 * top - 1) if self.bias else np.clip(levels, -top, top - 1)
            )
            columns.append(levels - self._of_the_bias(columns[0] if columns else levels))
        if encoder.sends_symbols:
            columns.append(encoder.to_symbols(events.value))
        return np.column_stack(columns).astype(np.int64)

    def events(self, codes: Codes, timing: Timing, encoder: Encoder) -> Measurements:
        if self.tick:
            stop = timing.origin + self.tick * np.cumsum(codes[:, 0])
            start = np.append(timing.origin, stop[:-1] + timing.dead_time)
        else:
            start = stop = timing.origin + timing.period * np.arange(1, len(codes) + 1)
        if encoder.sends_symbols:
            return encoder.measure(
                start, stop, encoder.from_symbols(1.0 * codes[:, -1], timing.first)
            )
        if not self.step:
            return encoder.measure(start, stop, None)
        readings = self.step * (codes[:, -1] + self._of_the_bias(codes[:, 0]) + self._middle)
        return encoder.measure(start, stop, readings - self.bias * (stop - start))

    def read(self, events: Measurements) -> Array:
        """What the ADC is given."""
        return events.value + self.bias * events.intervals

    def _of_the_bias(self, ticks: Array | Codes) -> Array:
        """The whole steps that both ends can tell from the timer, and so need not be sent."""
        return np.rint(self.bias * ticks * (self.tick or 0.0) / (self.step or 1.0))

    @property
    def _middle(self) -> float:
        return 0.0 if self.zero_code else 0.5


@dataclass(frozen=True)
class Timing:
    """What a receiver knows without being sent it: when it began, and constants of the hardware."""

    origin: float
    dead_time: float
    # Of a clock.
    period: float
    # The first reading, from which symbols count.
    first: float

    @classmethod
    def of(cls, events: Measurements) -> Timing:
        resets = events.start[1:] - events.stop[:-1]
        period = (events.start[-1] - events.start[0]) / (len(events) - 1)
        # A first sample follows nothing, so it is given a usual interval.
        origin = events.start[0] - (0.0 if events.intervals[0] else period)
        return cls(*map(float, (origin, np.median(resets), period, events.value[0])))
