"""Figures of merit for a reconstruction and for a train of events."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

from .encoders.base import Encoder
from .errors import ParameterError
from .measurements import Measurements
from .signal import Array, Signal

# Rounding error: the floor keeps a perfect result a finite number, which JSON can hold.
_FLOOR_DB = -320.0
CHUNK = 1 << 18


def decibels(error_energy: float, energy: float) -> float:
    if energy <= 0:
        raise ParameterError("the reference is zero throughout, so a relative error has no meaning")
    return 10 * math.log10(max(error_energy / energy, 10 ** (_FLOOR_DB / 10)))


def error_db(reference: ArrayLike, estimate: ArrayLike) -> float:
    """Give the energy of the difference over the energy of the reference, in dB."""
    exact = np.asarray(reference, dtype=float)
    return decibels(float(np.sum((np.asarray(estimate) - exact) ** 2)), float(np.sum(exact**2)))


def nmse_db(signal: Signal, estimate: Signal, over: Measurements | None = None) -> float:
    """Score a reconstruction by its normalised mean squared error.

    Args:
        signal: The true signal.
        estimate: The reconstruction.
        over: Events whose first start and last stop bound the stretch that is scored. By default
            it is the true signal's whole window.

    Returns:
        The energy of the error over that of the signal, in dB.

    Example:
        >>> from behavioral import nmse_db, signals
        >>> tone = signals.tone(10, 50, 1)
        >>> round(nmse_db(tone, tone.scaled(1.01)), 6)  # a gain error of 1%
        -40.0
    """
    if over is not None:
        signal = signal.windowed(over.start[0], over.stop[-1])
    time = signal.grid(16)
    error = energy = 0.0
    for first in range(0, time.size, CHUNK):
        part = time[first : first + CHUNK]
        exact = signal(part)
        error += float(np.sum((estimate(part) - exact) ** 2))
        energy += float(np.sum(exact**2))
    return decibels(error, energy)


def interval_errors(signal: Signal, encoder: Encoder, events: Measurements) -> Array:
    """Compare each interval with the one that the ideal encoder makes from the same start.

    Args:
        signal: The true input.
        encoder: The ideal encoder.
        events: The firings to judge, such as a circuit's.

    Returns:
        The relative error of each interval's length: 0.01 is 1% too long.

    Example:
        >>> import behavioral as tem
        >>> signal = tem.signals.constant(0, 50, 0.035)
        >>> late = tem.encode(signal, tem.Conventional(bias=1, threshold=0.0101))
        >>> tem.interval_errors(signal, tem.Conventional(1, 0.01), late).round(6).tolist()
        [0.01, 0.01, 0.01]
    """
    ideal = encoder.fire_from(signal, events.start) - events.start
    return events.intervals / np.maximum(ideal, 1e-12 * events.intervals) - 1
