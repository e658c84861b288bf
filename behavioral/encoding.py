"""The ideal encoder, in continuous time."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from . import _firing
from .errors import LimitError, ParameterError, PileUpError
from .events import Events
from .laws import Encoder, Law
from .signal import Array, Signal

MAX_FIRINGS = 5_000_000
# Even, so that an alternating law begins each batch as it began the first.
_BATCH = 8192
# An interval this far below the Nyquist interval means that firings are converging.
_PILE_UP = 1e-7


class IntegratorStates(NamedTuple):
    """When the encoder fires, and what its integrators hold at that instant."""

    stop: Array
    energy: Array
    slope_energy: Array
    charge: Array


def encode(signal: Signal, encoder: Encoder, *, max_firings: int = MAX_FIRINGS) -> Events:
    """Run the ideal encoder across the signal's window. Firing times are roots, not grid points."""
    law = encoder.law
    _check_drive(signal, law)
    expected = signal.duration / max(steady_interval(encoder, signal.peak), 1e-300)
    # Only a slow mode or a signal near zero makes the steady estimate too high.
    if expected > 2 * max_firings and (law.shift > signal.peak or not law.adaptive):
        raise _too_many(f"about {expected:.2g} times", max_firings)
    shortest = _PILE_UP * min(signal.nyquist_interval, steady_interval(encoder, signal.peak))
    arguments = (signal._table(), _constants(law), mode_changes(signal, law))
    times, total = [np.array([signal.start])], 0
    while True:
        rows, begin = np.empty((_BATCH, 4)), times[-1][-1]
        count = _firing.run_chain(*arguments, begin, signal.stop, shortest, rows)
        times.append(rows[:count, _firing.STOP].copy())
        total += count
        if count and np.diff(times[-1], prepend=begin)[-1] < shortest:
            raise PileUpError(
                f"firings pile up at t = {times[-1][-1]:.6g} s, where signal + shift is zero and "
                "the bias grows without bound. Set a shift above the signal's peak, or set "
                "gamma1 and gamma2 above 0."
            )
        if total > max_firings:
            raise _too_many(f"over {max_firings} times by t = {times[-1][-1]:.4g} s", max_firings)
        if count < _BATCH:
            edges = np.concatenate(times)
            return Events(edges[:-1], edges[1:], signal.integral(edges[:-1], edges[1:]))


def fire_from(
    signal: Signal, encoder: Encoder, starts: ArrayLike, signs: Array | None = None
) -> IntegratorStates:
    """The ideal encoder's first firing after a reset at each of `starts`.

    One that would fall beyond the signal's support is given at the end of the support.
    An alternating law takes them as the starts of its intervals in turn, unless `signs`
    says how the input enters each.
    """
    law, begins = encoder.law, np.array(starts, dtype=float, ndmin=1)
    rows = np.empty((begins.size, 4))
    changes = mode_changes(signal, law)
    signs = law.signs(begins.size) if signs is None else signs
    _firing.run_each(
        signal._table(), _constants(law), changes, signs, begins, signal.support[1], rows
    )
    return IntegratorStates(*rows.T)


def steady_interval(encoder: Encoder, value: float, mode: int = -1) -> float:
    """The interval for a constant input, from the closed form; by default in the last mode.

    Of an alternating law it is the first interval; -`value` gives the second.
    """
    law = encoder.law
    alpha, beta, power = law.alpha[mode], law.beta[mode], (value + law.shift) ** 2
    if law.adaptive and power == 0 and 0 in (law.gamma1, law.gamma2):
        return 0.0 if law.gamma1 == 0 else math.inf

    def excess(log_time: float) -> float:
        time = math.exp(log_time)
        root = math.sqrt(alpha * power * time + law.gamma1**2)
        charge = (value + law.steady_drive + 2 / (math.pi * (root + law.gamma1))) * time
        return charge * math.sqrt(beta * power * time + law.gamma2**2) - 1

    if excess(60) < 0:
        return math.inf
    if excess(-150) > 0:
        return 0.0
    # Bisection to rounding error takes microseconds, and importing SciPy's solvers 0.1 s.
    low, high = -150.0, 60.0
    for _ in range(62):
        middle = (low + high) / 2
        low, high = (low, middle) if excess(middle) > 0 else (middle, high)
    return math.exp(low)


def mode_changes(signal: Signal, law: Law) -> Array:
    """The instants at which a two-level law changes mode, starting from the active one."""
    if len(law.alpha) == 1:
        return np.empty(0)
    low, high = signal.support
    time = signal.windowed(low, high).grid(32)

    def activity(t: Array) -> Array:
        return signal(t) * signal.slope(t)

    on_grid = activity(time)
    found = [np.array([-np.inf] if abs(on_grid[0]) <= law.activity else [])]
    # Each sign on its own, since the dip at a zero of f·f' is far narrower than any grid.
    for level in (law.activity, -law.activity):
        above = on_grid > level
        cell = np.flatnonzero(above[1:] != above[:-1])
        left, right = time[cell], time[cell + 1]
        for _ in range(48):
            middle = (left + right) / 2
            same = (activity(middle) > level) == above[cell]
            left, right = np.where(same, middle, left), np.where(same, right, middle)
        found.append(right)
    return np.sort(np.concatenate(found))


def _constants(law: Law) -> _firing.Constants:
    return _firing.Constants(
        (float(law.alpha[0]), float(law.alpha[-1])),
        (float(law.beta[0]), float(law.beta[-1])),
        float(law.shift),
        float(law.base_bias),
        float(law.gamma1) ** 2,
        float(law.gamma2) ** 2,
        float(law.slope_weight),
        bool(law.latched),
        -1.0 if law.alternating else 1.0,
    )


def _check_drive(signal: Signal, law: Law) -> None:
    if signal.peak > law.steady_drive * (1 + 1e-9):
        name = "bound" if law.adaptive else "bias"
        raise ParameterError(
            f"the signal reaches {signal.peak:.4g}, above the encoder's {name}, so the integrator "
            f"could run backwards. Scale the signal down or raise the {name}."
        )


def _too_many(how_often: str, limit: int) -> LimitError:
    return LimitError(
        f"the encoder would fire {how_often}, and the limit is {limit}. Check the size of beta "
        "(or of the threshold) against the bandwidth, or raise limits.max_firings."
    )
