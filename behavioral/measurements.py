"""What a decoder is given: linear facts about a signal, whichever encoder found them."""

from __future__ import annotations

from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from .errors import ParameterError
from .signal import Array, Signal


class Measurements:
    """Integrals or samples of a signal, in order of time.

    Args:
        start: When each integral begins, in seconds. For a sample it equals `stop`.
        stop: When each integral ends or each sample is taken, in seconds.
        value: The signal's integral from start to stop, or its value if those are equal.
        leak: In 1/s. Each integral is weighted by exp(-leak·(stop - t)).
        covariance: That of the values' errors, to a common factor: a row of variances, then a row
            for each further neighbour. Without it the errors are taken to be alike and independent.

    Example:
        >>> from behavioral import Measurements
        >>> samples = Measurements(start=[0, 0.01], stop=[0, 0.01], value=[0.3, 0.4])
        >>> len(samples), samples.means.tolist()
        (2, [0.3, 0.4])
    """

    def __init__(
        self,
        start: ArrayLike,
        stop: ArrayLike,
        value: ArrayLike,
        leak: float = 0.0,
        covariance: ArrayLike | None = None,
    ) -> None:
        self.start, self.stop, self.value = (_read_only(row) for row in (start, stop, value))
        self.leak = float(leak)
        self.covariance = None if covariance is None else np.atleast_2d(_read_only(covariance))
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
        """The value that each measurement would have for a signal that is 1 throughout."""
        lengths = self.intervals
        gathered = -np.expm1(-self.leak * lengths) / self.leak if self.leak else lengths
        return np.where(lengths > 0, gathered, 1.0)

    @property
    def means(self) -> Array:
        """The mean level of the input in each measurement."""
        return self.value / self.weights

    def on(self, signal: Signal) -> Array:
        """Give the values that these measurements would have if they were exact for `signal`.

        Example:
            >>> from behavioral import Events, signals
            >>> events = Events(start=[0, 0.1], stop=[0.1, 0.3], integral=[0, 0])
            >>> events.on(signals.constant(2, 50, 1)).round(9).tolist()
            [0.2, 0.4]
        """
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
        """Rescale them to time from `origin` in steps of 1/`rate`, and a mean variance of 1."""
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
    """The firings of an encoder, each with the integral of the input over its interval.

    Start and stop are separate because a real reset takes time.

    Args:
        start: When each interval begins, in seconds.
        stop: When each interval ends in a firing, in seconds.
        integral: The input's integral over each interval, in its unit times seconds.
        leak: In 1/s. Each integral is weighted by exp(-leak·(stop - t)).
        covariance: That of the integrals' errors, as for `Measurements`.

    Example:
        >>> from behavioral import Events
        >>> events = Events(start=[0, 0.5], stop=[0.5, 0.75], integral=[0.1, 0.1])
        >>> events.intervals.tolist(), events.means.tolist()
        ([0.5, 0.25], [0.2, 0.4])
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


def _read_only(values: ArrayLike) -> Array:
    array = np.array(values, dtype=float)
    array.flags.writeable = False
    return array
