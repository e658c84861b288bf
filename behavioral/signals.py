"""Test signals. The chirp and the sum of sincs follow the paper; the others are ours.

Example:
    >>> from behavioral import signals
    >>> signals.chirp()
    Signal(100 Hz, -0.45 s to 0.45 s)
"""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from .errors import ParameterError
from .signal import Array, Signal

__all__ = [
    "chirp",
    "constant",
    "four_regions",
    "guided_wave",
    "quiet_pulse",
    "sum_of_sincs",
    "tone",
]

_WINDOW = (-0.45, 0.45)


def _sincs(time: Array, bandwidth: float, centres: ArrayLike, weights: ArrayLike) -> Array:
    return np.sinc(2 * bandwidth * np.subtract.outer(time, centres)) @ np.asarray(weights)


def chirp() -> Signal:
    """Give the paper's chirp, a sum of 130 sincs with a peak of 1.

    Example:
        >>> from behavioral import signals
        >>> signals.chirp()
        Signal(100 Hz, -0.45 s to 0.45 s)
    """
    m = np.arange(1, 131)
    weights = np.sin(2 * np.pi * 0.005 * m) * np.sin(2 * np.pi * 0.081 * m**2.1 / 260)
    return Signal.from_function(
        lambda t: _sincs(t, 100, (m - 65) / 200, weights), 100, *_WINDOW
    ).normalised()


def sum_of_sincs(seed: int = 0) -> Signal:
    """Give the paper's random signal: a 50 Hz burst between two equal 20 Hz bursts.

    Args:
        seed: Chooses the random weights of the sincs.

    Returns:
        A signal with a peak of 1.

    Example:
        >>> from behavioral import signals
        >>> signals.sum_of_sincs(seed=3)
        Signal(50 Hz, -0.45 s to 0.45 s)
    """
    random = np.random.default_rng(seed)
    fast, slow = random.uniform(-0.5, 0.5, 101), random.uniform(-0.5, 0.5, 201)
    fast_at, slow_at = np.arange(-50, 51) * 0.6e-3, np.arange(-100, 101) * 0.4e-3

    def value(t: Array) -> Array:
        sides = _sincs(t - 0.15, 20, slow_at, slow) + _sincs(t + 0.15, 20, slow_at, slow)
        return _sincs(t, 50, fast_at, fast) + sides

    return Signal.from_function(value, 50, *_WINDOW).normalised()


def four_regions() -> Signal:
    """Give four bursts: large and fast, small and fast, large and slow, and small and slow.

    Example:
        >>> from behavioral import signals
        >>> signals.four_regions()([-0.3, -0.1, 0.1, 0.3]).round(2).tolist()
        [1.0, 0.25, 1.0, 0.25]
    """
    bursts = [(-0.3, 1.0, 32.0), (-0.1, 0.25, 32.0), (0.1, 1.0, 8.0), (0.3, 0.25, 8.0)]

    def value(t: Array) -> Array:
        # The envelope's spectrum ends at 4 x 3.5 Hz, so each burst stays below 46 Hz.
        parts = [
            size * np.sinc(7 * (t - at)) ** 4 * np.cos(2 * np.pi * frequency * (t - at))
            for at, size, frequency in bursts
        ]
        return np.sum(parts, axis=0)

    return Signal.from_function(value, 50, *_WINDOW).normalised()


def quiet_pulse() -> Signal:
    """Give one pulse on a faint ripple. An unshifted encoder fires most where it is quiet.

    The ripple nears zero but never reaches it, since firings would pile up there.

    Example:
        >>> from behavioral import signals
        >>> signals.quiet_pulse()([0, 0.4]).round(2).tolist()
        [1.0, 0.02]
    """
    return Signal.from_function(
        lambda t: np.sinc(25 * t) ** 4 + 0.01 * (1 + 0.9 * np.cos(2 * np.pi * 40 * t)), 50, *_WINDOW
    ).normalised()


def guided_wave() -> Signal:
    """Give a 70 kHz burst and two echoes, spread by a plate's dispersion, with a peak of 1.

    Example:
        >>> from behavioral import signals
        >>> signals.guided_wave()
        Signal(120000 Hz, 0 s to 0.002 s)
    """
    bandwidth, centre, period = 120e3, 70e3, 8e-3
    frequency = np.arange(int(bandwidth * period) + 1) / period
    burst = np.cos(np.pi / 2 * np.clip((frequency - centre) / 35e3, -1, 1)) ** 2
    # A bending wave has k ∝ √f; this one's group velocity is 2500 m/s at the centre.
    wavenumber = 4 * np.pi * np.sqrt(frequency * centre) / 2500
    paths = [(0.8, 1.0), (2.0, 0.5), (3.4, 0.3)]
    echoes = [size * np.exp(-1j * wavenumber * metres) for metres, size in paths]
    lines = burst * np.sum(echoes, axis=0)
    return Signal.from_spectrum(lines, period, 0, bandwidth, 0, 2e-3).normalised()


def tone(
    frequency: float,
    bandwidth: float,
    duration: float,
    amplitude: float = 1.0,
    *,
    start: float = 0.0,
) -> Signal:
    """Give the sine wave amplitude·sin(2π·frequency·t).

    Args:
        frequency: In Hz, at most the bandwidth.
        bandwidth: The band limit that the signal declares, in Hz.
        duration: The length of the window, in seconds.
        amplitude: The peak value.
        start: The start of the window, in seconds.

    Example:
        >>> from behavioral import signals
        >>> print(f"{signals.tone(10, 50, 1, amplitude=0.5)(0.025):.6f}")
        0.500000
    """
    if not 0 < frequency <= bandwidth:
        raise ParameterError(
            f"a tone at {frequency:g} Hz must lie above 0 and within the bandwidth, "
            f"{bandwidth:g} Hz"
        )
    return Signal.from_function(
        lambda t: amplitude * np.sin(2 * np.pi * frequency * t), bandwidth, start, start + duration
    )


def constant(value: float, bandwidth: float, duration: float, *, start: float = 0.0) -> Signal:
    """Give a steady input, for which the firing laws have closed forms.

    Args:
        value: The level of the input.
        bandwidth: The band limit that the signal declares, in Hz.
        duration: The length of the window, in seconds.
        start: The start of the window, in seconds.

    Example:
        >>> from behavioral import signals
        >>> print(f"{signals.constant(0.25, 50, 1)(0.7):.6f}")
        0.250000
    """
    return Signal.from_function(
        lambda t: np.full_like(t, value), bandwidth, start, start + duration
    )
