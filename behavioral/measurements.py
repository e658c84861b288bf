"""What a decoder is given: linear facts about a signal, whichever encoder found them."""

from __future__ import annotations

from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from .errors import ParameterError
from .signal import Array, Signal


class Measurements:
    """Each `value` is the signal's integral from `start` to `stop`, or where those are equal, its
    value at that instant. With a `leak` (1/s) an integral is weighted by exp(-leak·(stop - t)).

    `covariance` is that of the values' errors, to a common factor: a row of variances, then a row
    for each further neighbour. Without it the errors are taken to be alike and independent.
    """

    def __init__(
        self,
        start: ArrayLike,
        stop: ArrayLike,
        value: ArrayLike,
        leak: float = 0.0,
        covariance: ArrayLike | None = None,
    ) -> None:
        self.start, self.stop, self.value = (_fixed(row) for row in (start, stop, value))
        self.leak = float(leak)
        self.covariance = None if covariance is None else np.atleast_2d(_fixed(covariance))
        if self.start.ndim != 1 or not self.start.shape == self.stop.shape == self.value.shape:
            raise ParameterError("start, stop and integral must be rows of the same length")
        if self.covariance is not None and self.covariance.shape[1] != len(self):
            raise ParameterError("the covariance needs a column for each measurement")
        finite = np.isfinite(self.start) & np.isfinite(self.stop) & np.isfinite(self.value)
        self._refuse(~finite, "holds a value that is not a finite number")
        self._refuse(self._too_short(), "does not stop after it starts")
        self._refuse(
            np.diff(self.start, prepend=-np.inf) <= 0, "does not start after the one before"
        )

    def _too_short(self) -> ArrayLike:
        return self.stop < self.start

    @staticmethod
    def _refuse(wrong: ArrayLike, complaint: str) -> None:
        if (rows := np.flatnonzero(wrong)).size:
            raise ParameterError(f"event {rows[0] + 1} {complaint}")

    @property
    def intervals(self) -> Array:
        return self.stop - self.start

    @property
    def weights(self) -> Array:
        """What each would be for a signal that is 1 throughout."""
        lengths = self.intervals
        gathered = -np.expm1(-self.leak * lengths) / self.leak if self.leak else lengths
        return np.where(lengths > 0, gathered, 1.0)

    @property
    def means(self) -> Array:
        """The input's level in each."""
        return self.value / self.weights

    def on(self, signal: Signal) -> Array:
        """What each would be for this signal."""
        integrals = signal.integral(self.start, self.stop, self.leak)
        lengths = self.intervals
        return integrals if lengths.all() else np.where(lengths > 0, integrals, signal(self.stop))

    def with_values(self, values: ArrayLike) -> Self:
        return self._like(self.start, self.stop, values, self.covariance)

    def delayed(self, seconds: float) -> Self:
        return self._like(self.start + seconds, self.stop + seconds, self.value, self.covariance)

    def _like(self, start: Array, stop: Array, value: ArrayLike, covariance: Array | None) -> Self:
        return type(self)(start, stop, value, self.leak, covariance)

    def in_units(self, rate: float, origin: float) -> Measurements:
        """With time counted from `origin` in steps of 1/`rate`, and a mean variance of 1."""
        gain, covariance = np.where(self.intervals > 0, rate, 1.0), self.covariance
        if covariance is not None:
            covariance = np.array([c * gain * np.roll(gain, -k) for k, c in enumerate(covariance)])
            covariance /= covariance[0].mean()
        start, stop = (self.start - origin) * rate, (self.stop - origin) * rate
        return Measurements(start, stop, self.value * gain, self.leak / rate, covariance)

    def __len__(self) -> int:
        return self.start.size

    def __getitem__(self, rows: slice) -> Self:
        covariance = None if self.covariance is None else self.covariance[:, rows]
        return self._like(self.start[rows], self.stop[rows], self.value[rows], covariance)

    def __repr__(self) -> str:
        span = f", {self.start[0]:g} s to {self.stop[-1]:g} s" if len(self) else ""
        return f"{type(self).__name__}({len(self)} firings{span})"


class Events(Measurements):
    """One (start, stop, integral) for each firing: the integral of the input from start to stop.

    Start and stop are separate because a real reset takes time. Times are in seconds.
    """

    def __init__(
        self,
        start: ArrayLike,
        stop: ArrayLike,
        integral: ArrayLike,
        leak: float = 0.0,
        covariance: ArrayLike | None = None,
    ) -> None:
        super().__init__(start, stop, integral, leak, covariance)

    def _too_short(self) -> ArrayLike:
        return self.stop <= self.start

    @property
    def integral(self) -> Array:
        return self.value

    def with_integral(self, integral: ArrayLike) -> Events:
        return self.with_values(integral)


def _fixed(values: ArrayLike) -> Array:
    array = np.array(values, dtype=float)
    array.flags.writeable = False
    return array
