"""A prior for a signal: a variance for each frequency in each of some overlapping frames.

The frames hold a sequence that is sampled above the Nyquist rate, and the signal is what of it lies
in the band. A sudden change then rings at the band's edge, as a real one does, wherever it falls.
"""

from __future__ import annotations

import functools

import numpy as np

from ..signal import Array

# Samples for each Nyquist interval, and in a frame. Frames of 16 intervals did best on a chirp and
# on an ECG; each begins a quarter after the last.
RATE, _WIDTH = 1.25, 20
_HOP = _WIDTH // 4
_WINDOW = np.sin(np.pi * (np.arange(_WIDTH) + 0.5) / _WIDTH) ** 2 / np.sqrt(1.5)
_FREQUENCIES = np.linspace(0, np.pi, _WIDTH + 1)
_IN_BAND = slice(round(_WIDTH / RATE))
_SHARES = np.r_[0.5, np.ones(_WIDTH - 1), 0.5] / _WIDTH
_WAVES = _WINDOW[:, None] * np.exp(1j * np.outer(np.arange(_WIDTH), _FREQUENCIES)) * _SHARES**0.5
# For each frequency, the covariance within a frame of unit variance there.
_ATOMS = np.einsum("af,bf->fab", _WAVES, _WAVES.conj()).real.reshape(_FREQUENCIES.size, -1)


class Frames:
    """Overlapping frames over `count` samples. Variances of 1 are white noise of unit power."""

    def __init__(self, count: int) -> None:
        self._size = count + 2 * _WIDTH
        self._rows = np.arange(_HOP, count + _WIDTH, _HOP)[:, None] + np.arange(_WIDTH)
        pairs = self._rows[:, :, None] * self._size + self._rows[:, None, :]
        self._pairs = pairs.reshape(len(pairs), -1)
        self.shape = len(pairs), _FREQUENCIES.size
        self._inner = slice(_WIDTH, -_WIDTH)

    def covariance(self, variances: Array) -> Array:
        summed = np.bincount(self._pairs.ravel(), (variances @ _ATOMS).ravel(), self._size**2)
        return summed.reshape(self._size, -1)[self._inner, self._inner].astype(float)

    def power(self, sequence: Array) -> Array:
        """Give the sequence's power in each frame and frequency."""
        padded = np.zeros(self._size)
        padded[self._inner] = sequence
        return np.abs(padded[self._rows] @ _WAVES) ** 2

    def expected_power(self, covariance: Array) -> Array:
        """Give the mean of `power` for sequences of this covariance."""
        padded = np.zeros((self._size, self._size))
        padded[self._inner, self._inner] = covariance
        return np.maximum(padded.ravel()[self._pairs] @ _ATOMS.T, 0.0)

    def in_band(self, covariance: Array) -> Array:
        """Give the expected power within the band, scaled to be 1 for white noise."""
        return self.within_the_band(
            self.expected_power(covariance) / _ATOMS[:, :: _WIDTH + 1].sum(axis=1)
        )

    @staticmethod
    def within_the_band(cells: Array) -> Array:
        """Keep those columns of a table of frames and frequencies that lie within the band."""
        return cells[:, _IN_BAND]


@functools.lru_cache(maxsize=16)
def frames(count: int) -> Frames:
    return Frames(count)


@functools.lru_cache(maxsize=64)
def blur(count: int, width: float) -> Array:
    """Make a matrix that pools neighbours, under a bell whose standard deviation is `width`."""
    apart = np.subtract.outer(np.arange(count), np.arange(count)) / width
    return np.exp(-0.5 * apart**2) * (np.abs(apart) < 3.5)
