"""What an encoder hands to a decoder."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from .errors import ParameterError
from .signal import Array


class Events:
    """One (start, stop, integral) for each firing: the integral of the input from start to stop.

    Start and stop are separate because a real reset takes time. Times are in seconds.
    """

    def __init__(self, start: ArrayLike, stop: ArrayLike, integral: ArrayLike) -> None:
        self.start: Array = np.array(start, dtype=float)
        self.stop: Array = np.array(stop, dtype=float)
        self.integral: Array = np.array(integral, dtype=float)
        if self.start.ndim != 1 or not self.start.shape == self.stop.shape == self.integral.shape:
            raise ParameterError("start, stop and integral must be rows of the same length")
        finite = np.isfinite(self.start) & np.isfinite(self.stop) & np.isfinite(self.integral)
        _refuse(~finite, "holds a value that is not a finite number")
        _refuse(self.stop <= self.start, "does not stop after it starts")
        _refuse(np.diff(self.start, prepend=-np.inf) <= 0, "does not start after the one before")
        for column in (self.start, self.stop, self.integral):
            column.flags.writeable = False

    @property
    def intervals(self) -> Array:
        return self.stop - self.start

    def with_integral(self, integral: ArrayLike) -> Events:
        return Events(self.start, self.stop, integral)

    def __len__(self) -> int:
        return self.start.size

    def __getitem__(self, rows: slice) -> Events:
        return Events(self.start[rows], self.stop[rows], self.integral[rows])

    def __repr__(self) -> str:
        span = f", {self.start[0]:g} s to {self.stop[-1]:g} s" if len(self) else ""
        return f"Events({len(self)} firings{span})"


def _refuse(wrong: ArrayLike, complaint: str) -> None:
    rows = np.flatnonzero(wrong)
    if rows.size:
        raise ParameterError(f"event {rows[0] + 1} {complaint}")
