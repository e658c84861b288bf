"""Repeatable noise, drawn here because ngspice's own white noise ignores its seed."""

from __future__ import annotations

import numpy as np
from scipy import fft

from behavioral.signal import Array

STEPS_PER_INTERVAL = 32
BOLTZMANN = 1.380649e-23


def white_and_flicker(
    random: np.random.Generator, time: Array, density: float, corner: float
) -> Array:
    """Samples with the one-sided power density density²·(1 + corner/f)."""
    step = time[1] - time[0]
    white = random.standard_normal(time.size) * density / np.sqrt(2 * step)
    if not corner:
        return white
    frequency = fft.rfftfreq(time.size, step)
    frequency[0] = frequency[1]
    return fft.irfft(fft.rfft(white) * np.sqrt(1 + corner / frequency), time.size)


def independent_at(random: np.random.Generator, time: Array, spacing: float, rms: float) -> Array:
    """Smooth noise whose values `spacing` or more apart are all but independent."""
    frequency = fft.rfftfreq(time.size, time[1] - time[0])
    # A Gaussian spectrum; the correlation at one spacing is exp(-π²/2), under 1%.
    shape = np.exp(-((frequency * spacing) ** 2))
    power = (2 * np.sum(shape**2) - 1) / time.size
    white = random.standard_normal(time.size)
    return fft.irfft(fft.rfft(white) * shape, time.size) * rms / np.sqrt(power)
