"""What an error is made of: gain, offset and delay, and what those three leave."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from .metrics import CHUNK, decibels
from .signal import Array, Signal

_PASSES = 6
# A delay's curvature is left alone once it is this share of the residual's energy.
_SETTLED = 1e-3
# A term with less than this share of its energy outside the earlier ones cannot be told from them.
_DISTINCT = 1e-9
# In Nyquist intervals. A larger step would leave the range in which the slope tells the delay.
_LONGEST_STEP = 0.5


class ErrorParts(NamedTuple):
    """The estimate is about (1 + gain)·signal(t - delay) + offset.

    A steady signal has no gain or delay of its own, and one that is zero has no decibels.
    """

    rms: float
    peak: float
    offset: float
    gain: float | None
    delay: float | None
    nmse_db: float | None
    residual_db: float | None


def error_parts(signal: Signal, estimate: Signal) -> ErrorParts:
    """Split the error over the signal's window into gain, offset and delay, by least squares."""
    time, delay = signal.grid(16), 0.0
    sums, peak = _inner_products(signal, estimate, time, delay)
    error, energy = float(sums[3, 3]), float(sums[1, 1])
    for _ in range(_PASSES):
        (offset, gain, lag), residual = _fitted(sums)
        step = (lag or 0.0) / (1 + (gain or 0.0) or 1.0)
        delay += signal.nyquist_interval * float(np.clip(step, -_LONGEST_STEP, _LONGEST_STEP))
        turn = math.pi * step
        if turn**2 * (turn**2 / 4 + (gain or 0.0) ** 2) * energy <= _SETTLED * residual:
            break
        sums = _inner_products(signal, estimate, time, delay)[0]
    return ErrorParts(
        math.sqrt(error / time.size),
        peak,
        offset or 0.0,
        gain,
        None if lag is None else delay,
        decibels(error, energy) if energy else None,
        decibels(min(residual, error), energy) if energy else None,
    )


def _inner_products(
    signal: Signal, estimate: Signal, time: Array, delay: float
) -> tuple[Array, float]:
    """Give the inner products of 1, the signal, its fall and the error; and the error's peak."""
    sums, peak = np.zeros((4, 4)), 0.0
    for first in range(0, time.size, CHUNK):
        part = time[first : first + CHUNK]
        then = np.clip(part - delay, *signal.support)
        exact, fall = signal(then), -signal.slope(then) * signal.nyquist_interval
        terms = np.array([np.ones(part.size), exact, fall, estimate(part) - exact])
        sums += terms @ terms.T
        peak = max(peak, float(np.abs(terms[3]).max()))
    return sums, peak


def _fitted(sums: Array) -> tuple[list[float | None], float]:
    """Give the weight of each term that is distinct from those before it, and the energy left."""
    used = [0]
    for term in (1, 2):
        shared = sums[term, used] @ np.linalg.solve(sums[np.ix_(used, used)], sums[used, term])
        if sums[term, term] - shared > _DISTINCT * max(sums[term, term], sums[1, 1]):
            used.append(term)
    weights = np.linalg.solve(sums[np.ix_(used, used)], sums[used, 3])
    found = dict(zip(used, map(float, weights), strict=True))
    return [found.get(term) for term in range(3)], max(sums[3, 3] - weights @ sums[used, 3], 0.0)
