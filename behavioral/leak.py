"""The leak and the true bounds of an interval, from the firings that a known input caused."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .measurements import Events
from .signal import Array, Signal

# In usual intervals: the fastest leak, and how far a firing may lag behind its cause.
_MOST_LEAK, _MOST_DELAY = 8.0, 0.3
# Lost in an interval: less than the solver resolves.
_NO_LEAK = 1e-6
# A hidden refractory time is at most this share of the shortest interval on the line.
_MOST_HIDDEN = 0.9


class LeakyLaw(NamedTuple):
    """∫ (f + bias)·exp(-leak·(stop - t)) = threshold, between the shifted start and stop."""

    threshold: float
    bias: float
    leak: float
    start_shift: float
    stop_shift: float
    # What it leaves of the integrals, as a share of their RMS.
    error: float

    def over(self, events: Events) -> Events:
        """Give the same firings with this law's bounds, leak and integrals."""
        bounds = events.start + self.start_shift, events.stop + self.stop_shift
        bare = Events(*bounds, events.value, self.leak)
        return bare.with_values(self.threshold - self.bias * bare.weights)


def fit_leaky_law(
    known: Signal, events: Events, leaks: bool = True, whiten: Callable[[Array], Array] = np.asarray
) -> LeakyLaw:
    """Fit a threshold, a bias, any leak and the edges' shifts to a `known` input's events."""
    from scipy.optimize import least_squares  # slow to import

    usual = float(np.median(events.intervals))
    room = events.intervals.min() / usual

    def solved(point: Array) -> tuple[LeakyLaw, Array]:
        hidden, delay, leak = point[0] * usual, point[1] * usual, leaks * point[2] / usual
        bare = LeakyLaw(0.0, 0.0, leak, hidden - delay, -delay, 0.0).over(events)
        true = whiten(bare.on(known))
        columns = whiten(np.column_stack([np.full(len(events), usual), -bare.weights]))
        terms = np.linalg.lstsq(columns, true)[0]
        # The error is taken as a share, or a faster leak would always seem to fit better.
        left = (true - columns @ terms) / np.linalg.norm(true)
        error = float(np.linalg.norm(left))
        return LeakyLaw(terms[0] * usual, terms[1], leak, hidden - delay, -delay, error), left

    gaps = float(np.min(events.start[1:] - events.stop[:-1])) / usual
    limits = (
        [-max(gaps, 0.0) - 1e-9, -_MOST_DELAY, 0.0],
        [_MOST_HIDDEN * room, _MOST_DELAY, _MOST_LEAK],
    )
    fits = [
        least_squares(lambda x: solved(x)[1], [share * room, 0.0, 0.05], bounds=limits, gtol=1e-14)
        for share in (0.0, 0.5)
    ]
    best = min(fits, key=lambda fit: fit.cost).x
    return solved(best * [1, 1, best[2] > _NO_LEAK])[0]
