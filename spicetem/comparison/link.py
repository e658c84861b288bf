"""The timer and the ADC, as the whole numbers that they send, and events from those numbers."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from behavioral.encoders.base import Encoder
from behavioral.measurements import Measurements
from behavioral.prediction import Codes


@dataclass(frozen=True)
class Link:
    """Both round to the nearest code, so that a quiet input gives a steady one."""

    # The timer's period; None where the times are a clock's.
    tick: float | None
    # The ADC's step, as a measurement of the input; None where there is no ADC.
    step: float | None

    def codes(self, events: Measurements, encoder: Encoder) -> Codes:
        """A row for each event. The timer runs on, so its errors do not add up."""
        columns = []
        if self.tick:
            stamps = np.rint((events.stop - Timing.of(events).origin) / self.tick)
            columns.append(np.diff(stamps, prepend=0))
        if self.step:
            columns.append(np.rint(events.value / self.step))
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
        return encoder.measure(start, stop, self.step * codes[:, -1] if self.step else None)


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
