"""Gain, offset and dead time, fitted on a known input and never on the signal being scored."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from behavioral import Events, Signal

from ..circuit.hardware import Hardware
from ..design.chain import Calibration

# Shares of the bandwidth. The highest is what tells a late start from a late stop.
_TONES = ((0.09, 0.45, 0.3), (0.37, 0.3, 1.7), (0.83, 0.2, 4.1))


@dataclass(frozen=True)
class Correction:
    """The true integral, between the shifted start and stop, is gain·y + offset·T + pedestal."""

    gain: float = 1.0
    offset: float = 0.0
    pedestal: float = 0.0
    start_shift: float = 0.0
    stop_shift: float = 0.0

    def apply(self, events: Events) -> Events:
        integral = self.gain * events.integral + self.offset * events.intervals + self.pedestal
        return Events(events.start + self.start_shift, events.stop + self.stop_shift, integral)


def known_input(hardware: Hardware, settings: Calibration) -> Signal:
    """Three tones within the bound, for about `calibration.intervals` firings."""
    bound, bandwidth = hardware.bound, hardware.bandwidth

    def value(time: np.ndarray) -> np.ndarray:
        turns = 2 * np.pi * bandwidth * time
        return bound * np.sum(
            [size * np.sin(share * turns + at) for share, size, at in _TONES], axis=0
        )

    duration = max(settings.intervals * hardware.scale.usual, 8 / bandwidth)
    return Signal.from_function(value, bandwidth, 0, duration)


def fit_correction(hardware: Hardware, settings: Calibration, events: Events) -> Correction:
    """From the events of the known input."""
    known = known_input(hardware, settings)
    unit = float(events.intervals.mean())
    start_shift = stop_shift = 0.0
    for _ in range(4):
        start, stop = events.start + start_shift, events.stop + stop_shift
        # Where the integral comes from timing it is a line in T, and has no gain of its own.
        columns = [
            events.integral * hardware.has_adc / unit,
            events.intervals / unit,
            np.ones(len(events)),
        ]
        error = (known.integral(start, stop) - events.integral) / unit
        fit = np.linalg.lstsq(np.column_stack([*columns, known(start), -known(stop)]), error)[0]
        # A shift near a whole interval is no dead time, but a circuit beyond repair.
        reach = min(events.intervals.min() / 3, known.nyquist_interval)
        start_shift = float(np.clip(start_shift + fit[3] * unit, -reach, reach))
        stop_shift = float(np.clip(stop_shift + fit[4] * unit, -reach, reach))
    return Correction(
        1 + float(fit[0]), float(fit[1]), float(fit[2]) * unit, start_shift, stop_shift
    )
