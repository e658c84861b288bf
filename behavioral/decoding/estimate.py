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
    """The RMS errors of events that are known in advance. A decoder estimates any others.

    Args:
        stamp: The error of each time stamp, in seconds. The two intervals beside it share it.
        reading: The error of each reading, in the reading's own unit.
        misfit: What a calibration left wrong in the integrals, as a share of them. It is a first
            guess, not a floor.
        integral: What a learned law left wrong on the input that taught it, in the integrals' unit.
        unseen: What leaves no trace in the events, such as a wrong gain, as a share of the signal.

    Example:
        >>> from behavioral import Errors
        >>> timer = Errors(stamp=1e-6 / 12**0.5)  # the rounding of a 1 MHz timer
        >>> timer.are_known, Errors().are_known
        (True, False)
    """

    stamp: float = 0.0
    reading: float = 0.0
    misfit: float = 0.0
    integral: float = 0.0
    unseen: float = 0.0

    @property
    def are_known(self) -> bool:
        """Whether anything is known of the errors that the events show."""
        return bool(self.stamp or self.reading or self.misfit)


class Fault(NamedTuple):
    """A bad event that a decoder found, at `time` seconds."""

    time: float
    # "lost" or "false" for a pulse, and "reading" for one that no signal gives.
    kind: str
    mended: bool


class Estimate(Signal):
    """A decoded signal that knows its own error. `decode` makes it.

    The error is judged from the events alone, so it leaves out a wrong gain or offset.

    Args:
        signal: The reconstruction.
        time: The instants at which the error is known, in seconds.
        variance: The variance of the error at each of them.
        covered: The first start and the last stop of the events, in seconds.

    Attributes:
        nmse_predicted_db: The expected NMSE over `covered`, or None if the events support none.
        faults: The bad events that were found, each with its `time`, `kind` and if it was `mended`.

    Example:
        >>> import numpy as np
        >>> import behavioral as tem
        >>> signal = tem.signals.tone(23, 100, 0.5)
        >>> exact = tem.encode(signal, tem.Conventional(2, 0.004))
        >>> noise = np.random.default_rng(0).normal(0, 1e-6, len(exact))
        >>> estimate = tem.decode(exact.with_values(exact.value + noise), 100)
        >>> abs(estimate.nmse_predicted_db - tem.nmse_db(signal, estimate, over=exact)) < 3
        True
    """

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
        self.nmse_predicted_db = error if error < _UNSUPPORTED_DB else None

    def windowed(self, start: float, stop: float) -> Estimate:
        """Give the same estimate, with its errors, observed from `start` to `stop` (s)."""
        other, plain = copy.copy(self), super().windowed(start, stop)
        other.start, other.stop = plain.start, plain.stop
        vars(other).pop("peak", None)  # it was that of the old window
        return other

    def sigma(self, time: ArrayLike) -> Array:
        """Give the standard deviation of the error at each `time` (s), in the signal's unit."""
        return np.sqrt(np.interp(np.asarray(time, float), self._time, self._variance))
