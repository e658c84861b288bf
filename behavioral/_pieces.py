"""Evaluating piecewise polynomials.

Each piece has length 1, and a column of coefficients with the highest power first.
"""

from __future__ import annotations

import functools
import math

import numpy as np
from numpy.typing import NDArray

from ._compiling import compiled


@compiled()
def _fill(powers: NDArray, position: NDArray, factors: NDArray, out: NDArray) -> None:
    terms, pieces = factors.size, powers.shape[1]
    for i in range(position.size):
        # The end pieces carry on outwards, and NaN falls in the first.
        index = int(min(position[i], pieces - 1)) if position[i] > 0 else 0
        x, power, total = position[i] - index, 1.0, 0.0
        for k in range(terms - 1, -1, -1):
            total += powers[k, index] * power * factors[k]
            power *= x
        out[i] = total


@functools.cache
def _factors(terms: int, order: int) -> NDArray:
    """What differentiating `order` times brings down, for each power that is left."""
    return np.array([math.perm(n, order) for n in range(terms - 1, order - 1, -1)], dtype=float)


def evaluate(powers: NDArray, position: NDArray, order: int = 0) -> NDArray:
    """Give the value at `position`, or the derivative of this `order`."""
    out = np.empty(np.shape(position))
    _fill(powers, np.ravel(position), _factors(len(powers), order), out.reshape(-1))
    return out


def primitive(powers: NDArray) -> NDArray:
    """Give the pieces of the integral from position 0."""
    raised = powers / np.arange(len(powers), 0.0, -1)[:, None]
    ends = np.cumsum(raised[::-1].T)[len(powers) - 1 :: len(powers)]
    return np.vstack([raised, np.append(0.0, ends[:-1])])
