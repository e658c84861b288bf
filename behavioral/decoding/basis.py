"""Sinusoids that span every band-limited signal on a stretch of time.

Time is counted in Nyquist intervals here, so the band ends at π rad. The frequencies are the nodes
of a Gauss-Legendre rule for the sinc kernel's spectrum. Unit white coefficients therefore give
white band-limited noise of unit power, exactly, with no periodic wrap and no truncated tails.
"""

from __future__ import annotations

import functools
import math

import numpy as np
from numpy.typing import NDArray
from scipy.special import roots_legendre

from ..signal import NODES, Array


@functools.lru_cache(maxsize=16)
def _rule(count: int) -> tuple[Array, Array]:
    nodes, weights = roots_legendre(2 * count)
    return np.pi * nodes[count:], np.sqrt(weights[count:])


class Basis:
    """A cosine and a sine at each frequency, for the stretch from `low` to `high`."""

    def __init__(self, low: float, high: float) -> None:
        half_phase = np.pi * (high - low) / 2
        count = math.ceil((half_phase + 8 * half_phase ** (1 / 3) + 4) / 16) * 8
        self.frequency, self._size = _rule(count)
        self._centre = (low + high) / 2

    def __len__(self) -> int:
        return 2 * self.frequency.size

    def phasors(self, time: Array) -> NDArray[np.complex128]:
        """Viewed as floats, its last axis holds the basis functions at `time`."""
        phase = np.multiply.outer(time - self._centre, self.frequency)
        result = np.empty(phase.shape, complex)
        np.cos(phase, out=result.real)
        np.sin(phase, out=result.imag)
        result *= self._size
        return result

    def values(self, time: Array) -> Array:
        return self.phasors(time).view(float)

    def integrals(self, start: Array, stop: Array) -> Array:
        """A row for each interval."""
        result = self.phasors((start + stop) / 2)
        result *= np.sin(np.multiply.outer((stop - start) / 2, self.frequency)) * (
            2 / self.frequency
        )
        return result.view(float)

    def tabulate(self, coefficients: Array, pieces: Array) -> Array:
        """The signal in the unit pieces that begin at `pieces`; a row for each node."""
        amplitudes = np.ascontiguousarray(coefficients).view(complex).conj()
        within = np.exp(1j * np.multiply.outer(NODES, self.frequency)) * amplitudes
        return (within @ self.phasors(pieces).T).real
