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
    """Energy of the difference over energy of the reference, in dB."""
    exact = np.asarray(reference, dtype=float)
    return decibels(float(np.sum((np.asarray(estimate) - exact) ** 2)), float(np.sum(exact**2)))


def nmse_db(signal: Signal, estimate: Signal, over: Measurements | None = None) -> float:
    """Normalised mean squared error over the window, or from first start to last stop of `over`."""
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
    """Each interval relative to the ideal encoder's from the same start, less 1."""
    ideal = encoder.fire_from(signal, events.start) - events.start
    return events.intervals / np.maximum(ideal, 1e-12 * events.intervals) - 1
