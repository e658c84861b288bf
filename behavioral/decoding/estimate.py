"""A decoded signal that knows its own error; and what a receiver knows of its events' errors."""

from __future__ import annotations

import copy
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..metrics import decibels
from ..signal import Array, Signal

# Beyond this a figure would only say that the signal is not known.
_UNSUPPORTED_DB = -10.0


class Errors(NamedTuple):
    """RMS errors that are known in advance. Whatever else there is, a decoder estimates."""

    # Of each time stamp, in seconds; it is shared by the two intervals that it bounds.
    stamp: float = 0.0
    # Of each reading, in its own units.
    reading: float = 0.0
    # What a calibration left of the integrals, as a share of them: a first guess, not a floor.
    misfit: float = 0.0
    # The same on the input that taught a learned law, in the integrals' own units.
    integral: float = 0.0
    # What leaves no trace in the events, such as a wrong gain, as a share of the signal.
    unseen: float = 0.0

    @property
    def are_known(self) -> bool:
        """Whether anything is known of the errors that the events show."""
        return bool(self.stamp or self.reading or self.misfit)


class Fault(NamedTuple):
    time: float
    # "lost" or "false" for a pulse, and "reading" for one that no signal gives.
    kind: str
    mended: bool


class Estimate(Signal):
    """From the events alone. A wrong gain or offset leaves no trace in them, so is not in it."""

    def __init__(
        self, signal: Signal, time: Array, variance: Array, covered: tuple[float, float]
    ) -> None:
        super().__init__(*signal._table(), signal.bandwidth, (signal.start, signal.stop))
        self._time, self._variance = time, variance
        # The share of the blocks in which a firing law moved it.
        self.law_share = 0.0
        self.faults: list[Fault] = []
        inside = (time > covered[0] - 1e-9 * self._piece) & (time < covered[1] + 1e-9 * self._piece)
        at = time[inside]
        error, energy = (float(np.trapezoid(x, at)) for x in (variance[inside], signal(at) ** 2))
        error = decibels(error, energy) if energy > 0 else 0.0
        # Of the covered NMSE; None where the events cannot support a figure.
        self.nmse_predicted_db = error if error < _UNSUPPORTED_DB else None

    def windowed(self, start: float, stop: float) -> Estimate:
        """The same estimate, with its errors, over another stretch of its support."""
        other, plain = copy.copy(self), super().windowed(start, stop)
        other.start, other.stop = plain.start, plain.stop
        vars(other).pop("peak", None)  # it was that of the old window
        return other

    def sigma(self, time: ArrayLike) -> Array:
        """The standard deviation of its error."""
        return np.sqrt(np.interp(np.asarray(time, float), self._time, self._variance))
