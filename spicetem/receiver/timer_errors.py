"""Fitting a correction to integrals whose errors are mostly the timer's.

A stamp ends one interval and starts the next, so what it adds to one integral it takes from the
other. Taken as independent, such errors hide a gain that their sum shows plainly. They also stand
in the lengths and integrals that a correction is made of, which a plain fit would shrink to be rid
of them.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from behavioral import Events, Signal
from behavioral.signal import Array

from .known_input import KnownInput
from .nominal import Nominal

# Takes a column, or a matrix of them, to one whose errors are independent and alike.
Whiten = Callable[[Array], Array]
# The other errors' variance, over the timer's.
_FLOORS = (1e-3, 1e-2, 0.1, 1.0)
# Below this share of what a fit leaves, the timer's errors need no care of their own.
_MATTERS = 0.3


class Weighing(NamedTuple):
    """The events as they would be without the timer's errors, and the weights of the true ones."""

    steady: Events
    whiten: Whiten = np.asarray


def weighings(
    nominal: Nominal, known_input: KnownInput, parts: list[Events], stamp_variance: float
) -> list[Weighing]:
    """Give a `Weighing` for each part of a run. The first shows how much error is the timer's."""
    if not stamp_variance:
        return list(map(Weighing, parts))
    known = known_input.tones
    events, bands = parts[0], [stamp_variance * _covariance(nominal, known, p) for p in parts]
    drawn = nominal.encoder.fire_from(known, events.start) - events.start
    ends = known(np.array([events.start, events.start + drawn]))
    shapes = np.column_stack([np.ones(drawn.size), drawn, drawn**2, *(ends * drawn)])
    shapes = np.hstack([shapes, nominal.encoder.cycle.signs(drawn.size)[:, None] * shapes])
    lengths = _fitted(shapes, events.intervals)
    if np.any(lengths <= 0):
        return list(map(Weighing, parts))
    error = events.on(known) - events.integral
    shapes = np.column_stack(
        [shapes, known.integral(events.start, events.start + lengths, events.leak)]
    )
    if bands[0][0].mean() < _MATTERS * np.mean((error - _fitted(shapes, error)) ** 2):
        return list(map(Weighing, parts))

    def cost(floor: float) -> float:
        whiten, log_determinant = _whitener(bands[0], floor)
        left = whiten(error) - _fitted(whiten(shapes), whiten(error))
        return error.size / 2 * float(np.log(left @ left + 1e-300)) + log_determinant

    floor = min(_FLOORS, key=cost)
    steady = [
        Events(events.start, events.start + lengths, _fitted(shapes, events.integral), events.leak)
    ]
    return [
        Weighing(part, _whitener(each, floor)[0])
        for part, each in zip(steady + parts[1:], bands, strict=True)
    ]


def _covariance(nominal: Nominal, known: Signal, events: Events) -> Array:
    """Give each integral's error variance, and its covariance with the next, for unit jitter."""
    drive = nominal.timed_bias
    first, last = known(
        np.array([events.start, events.stop])
    ) + drive * nominal.encoder.cycle.signs(len(events))
    return np.array([first**2 + last**2, -last * np.roll(first, -1)])


def _whitener(bands: Array, floor: float) -> tuple[Whiten, float]:
    """Give a function that makes such errors independent, and the log determinant of its factor."""
    from scipy import linalg  # slow to import, and most runs have no timer

    factor = linalg.cholesky_banded(bands / bands[0].mean() + [[floor], [0.0]], lower=True)
    return lambda x: linalg.solve_banded((1, 0), factor, x), float(np.log(factor[0]).sum())


def _fitted(columns: Array, values: Array) -> Array:
    columns = columns / (np.linalg.norm(columns, axis=0) + 1e-300)
    return columns @ np.linalg.lstsq(columns, values, rcond=1e-9)[0]
