"""The spectrum of a decoded signal, and a converter's SNDR, ENOB, SFDR and THD on a tone."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy import fft

from .errors import ParameterError
from .metrics import decibels
from .signal import Array, Signal

_HARMONICS = 9
_KAISER_BETA = 14.0


class ToneFigures(NamedTuple):
    """What `tone_figures` gives."""

    sndr_db: float
    enob: float
    sfdr_db: float
    # None if no harmonic falls within the band.
    thd_db: float | None


def tone_figures(estimate: Signal, frequency: float, full_scale: float = 1.0) -> ToneFigures:
    """Measure a decoded tone by fitting sines, so that the record need not hold whole periods.

    The outer tenth at each end is left out, where a reconstruction has events on one side only.

    Args:
        estimate: The decoded signal, at least 2.5 periods long.
        frequency: The tone's frequency, in Hz.
        full_scale: The amplitude of a full-scale tone, to which ENOB is referred.

    Returns:
        `sndr_db`, `enob`, `sfdr_db` and `thd_db`. The last is None if no harmonic is in the band.

    Example:
        >>> import numpy as np
        >>> from behavioral import Signal, tone_figures
        >>> def distorted(t):
        ...     return np.sin(2 * np.pi * 10 * t) + 0.001 * np.sin(2 * np.pi * 30 * t)
        >>> figures = tone_figures(Signal.from_function(distorted, 50, 0, 1), frequency=10)
        >>> print(f"{figures.thd_db:.1f} dB, {figures.enob:.2f} bits")
        -60.0 dB, 9.67 bits
    """
    time = _middle(estimate)
    if (time[-1] - time[0]) * frequency < 2:
        raise ParameterError("tone figures need at least 2.5 periods; lengthen the signal")
    value = estimate(time)
    orders = np.arange(1, min(int(estimate.bandwidth / frequency), _HARMONICS) + 1)
    phase = 2 * np.pi * frequency * np.outer(time - time[0], orders)
    columns = np.column_stack([np.ones(time.size), np.cos(phase), np.sin(phase)])
    # Tapered, so that a spur does not leak into a harmonic.
    taper = np.sin(np.linspace(0, np.pi, time.size))
    fit = np.linalg.lstsq(columns * taper[:, None], value * taper)[0]
    powers = (fit[1 : orders.size + 1] ** 2 + fit[orders.size + 1 :] ** 2) / 2
    rest, carrier = value - columns @ fit, float(powers[0])
    error = float(np.mean(rest**2) + powers[1:].sum())
    spur = max(float(_line_powers(rest).max()), float(powers[1:].max(initial=0)))
    return ToneFigures(
        -decibels(error, carrier),
        -decibels(12 * error, 4 * full_scale**2) / (20 * math.log10(2)),
        -decibels(spur, carrier),
        decibels(float(powers[1:].sum()), carrier) if orders.size > 1 else None,
    )


def spectrum(signal: Signal, full_scale: float = 1.0) -> tuple[Array, Array]:
    """Give frequencies within the band, and the level at each in dB from a full-scale tone."""
    time = _middle(signal)
    frequency = fft.rfftfreq(4 * time.size, time[1] - time[0])
    level = 10 * np.log10(_line_powers(signal(time)) / (full_scale**2 / 2) + 1e-32)
    return frequency[frequency <= signal.bandwidth], level[frequency <= signal.bandwidth]


def _middle(signal: Signal) -> Array:
    trim = signal.duration / 10
    return signal.windowed(signal.start + trim, signal.stop - trim).grid(4)


def _line_powers(value: Array) -> Array:
    window = np.kaiser(value.size, _KAISER_BETA)
    return 2 * np.abs(fft.rfft(value * window, 4 * value.size) / window.sum()) ** 2
