"""From a recording to a signal that an encoder can take."""

from __future__ import annotations

import numpy as np
from scipy import fft

from behavioral import Signal
from behavioral.signal import Array

from ...support.diagnostics import Diagnostics
from ...support.errors import FileError
from ...support.quantities import format_quantity
from .recording import Recording

_MUCH_REMOVED = 0.1


def energy_below(recording: Recording) -> tuple[Array, Array]:
    """Give frequencies, and the share of the energy (the mean aside) at or below each."""
    if np.ptp(recording.samples) == 0:
        raise FileError(
            f"{recording.channel} is constant at {recording.samples[0]:g}, so nothing is left "
            "once its mean is removed. Choose another signal.channel or stretch."
        )
    centred = recording.samples - recording.samples.mean()
    energy = np.cumsum(fft.dct(centred / np.abs(centred).max()) ** 2)
    return np.arange(energy.size) / (2 * recording.duration), energy / energy[-1]


def condition(
    recording: Recording, bandwidth: float, peak: float
) -> tuple[Signal, float, Diagnostics]:
    """Remove the mean of `recording`, limit it to `bandwidth`, and scale it to `peak`.

    Returns that signal, the size of one unit of it in the recording's own, and any warnings.
    """
    rate, limit = recording.sample_rate, format_quantity(bandwidth, "Hz", 6)
    if bandwidth > rate / 2 * (1 + 1e-9):
        raise FileError(
            f"signal.bandwidth, {limit}, is above half the recording's sample rate of "
            f"{format_quantity(rate, 'S/s', 6)}. Lower it; or give signal.time_unit, if the "
            "file's times are not in seconds."
        )
    frequency, share = energy_below(recording)
    kept = float(share[frequency <= bandwidth * (1 + 1e-12)][-1])
    if kept < 1e-12:
        raise FileError(f"{recording.channel} holds nothing below {limit}. Raise signal.bandwidth.")
    mean = float(recording.samples.mean())
    signal = Signal.from_samples(recording.samples - mean, rate, bandwidth, recording.start)
    diagnostics = Diagnostics(recording.diagnostics)
    if 1 - kept > _MUCH_REMOVED:
        diagnostics.warn(
            "band-removes-much",
            f"The band limit removed {1 - kept:.0%} of the recording's energy. "
            "Errors are relative to what is left.",
        )
    return signal.normalised(peak), signal.peak / abs(peak), diagnostics


def what_was_read(recording: Recording, bandwidth: float) -> str:
    """Say, for a report, how `recording` became a signal of that `bandwidth`."""
    rate = format_quantity(recording.sample_rate, "S/s", 6)
    made = f", made from {recording.uneven_points} uneven ones" if recording.uneven_points else ""
    mean = f"{recording.samples.mean():.4g} {recording.unit}".strip()
    return (
        f"The channel {recording.channel} has {recording.samples.size} samples at {rate}{made}, "
        f"from {recording.start:g} s. The wanted signal is its part below "
        f"{format_quantity(bandwidth, 'Hz', 6)}, less its mean of {mean}."
    )


def occupied_bandwidth(recording: Recording, share: float) -> float:
    frequency, below = energy_below(recording)
    return float(frequency[min(int(np.searchsorted(below, share)), frequency.size - 1)])
