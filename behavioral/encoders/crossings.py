"""Finding the instant of a firing exactly: three ways for a firing law to use."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np
from numpy.polynomial import legendre

from .._compiling import compiled
from ..signal import Array, Signal
from ._firing import Table, _value_and_slope

_NODES, _WEIGHTS = legendre.leggauss(8)
# In each Nyquist interval. A signal in the band turns about once in one.
_STEPS, _POINTS = 8, 32
_HALVINGS = 52


def integrate_to(
    signal: Signal, start: float, threshold: float, bias: float = 0.0, leak: float = 0.0
) -> float:
    """When v first reaches `threshold`, where v' = f + bias - leak·v from 0 at `start`."""
    span, rates = signal.support[1] - start, (float(bias), float(leak))
    levels = -math.inf, float(threshold)
    return start + _reach(signal._table(), float(start), span, levels, True, rates)


def leave_band(signal: Signal, start: float, low: float, high: float) -> float:
    """When the signal, from between them at `start`, first reaches `low` or `high`."""
    span, levels = signal.support[1] - start, (float(low), float(high))
    return start + _reach(signal._table(), float(start), span, levels, False, (0.0, 0.0))


def first_rise(signal: Signal, start: float, excess: Callable[[Array], Array]) -> float:
    """When `excess`, a function of an array of times, first reaches 0 after `start`.

    It is looked at 32 times in each Nyquist interval, so a briefer touch may be missed.
    """
    from scipy.optimize import brentq  # slow to import

    low, end = start, signal.support[1]
    while low < end:
        time = np.linspace(low, min(low + signal.nyquist_interval, end), _POINTS + 1)
        if (risen := np.flatnonzero(excess(time[1:]) >= 0)).size:
            left, right = time[risen[0]], time[risen[0] + 1]
            # At the start itself an energy is 0, and a law may divide by it.
            left += 1e-9 * (right - left) * (left == start)
            if excess(np.array([left]))[0] >= 0:
                return float(left)
            tolerance = 1e-15 * signal.nyquist_interval
            return float(brentq(lambda t: excess(np.array([t]))[0], left, right, xtol=tolerance))
        low = time[-1]
    return math.inf


@compiled()
def _at(
    table: Table,
    start: float,
    known: tuple[float, float],
    time: float,
    integrates: bool,
    rates: tuple[float, float],
) -> tuple[float, float]:
    """What is watched and its slope, `time` after `start`. `known` is an earlier time and value."""
    value, slope = _value_and_slope(table, start, time)
    if not integrates:
        return value, slope
    (bias, leak), half = rates, (time - known[0]) / 2
    total = known[1] * math.exp(-2 * leak * half)
    for i in range(_NODES.size):
        ago = half * (1 - _NODES[i])
        drive = _value_and_slope(table, start, time - ago)[0] + bias
        total += half * _WEIGHTS[i] * drive * math.exp(-leak * ago)
    return total, value + bias - leak * total


@compiled(error_model="numpy")
def _reach(
    table: Table,
    start: float,
    span: float,
    levels: tuple[float, float],
    integrates: bool,
    rates: tuple[float, float],
) -> float:
    """The time that it takes to reach either level; infinite if that is more than `span`."""
    step, low = min(table[2] / _STEPS, 1 / rates[1]), 0.0
    value, slope = _at(table, start, (0.0, 0.0), 0.0, integrates, rates)
    while low < span:
        known, high = (low, value), min(low + step, span)
        value, after = _at(table, start, known, high, integrates, rates)
        if slope * after < 0:  # go only as far as the turn, which may just pass a level
            left = low
            for _ in range(_HALVINGS):
                middle = (left + high) / 2
                same = _at(table, start, known, middle, integrates, rates)[1] * slope > 0
                left, high = (middle, high) if same else (left, middle)
            value = _at(table, start, known, high, integrates, rates)[0]
        if not levels[0] < value < levels[1]:
            level, side = (levels[1], 1.0) if value >= levels[1] else (levels[0], -1.0)
            for _ in range(_HALVINGS):
                middle = (low + high) / 2
                past = side * (_at(table, start, known, middle, integrates, rates)[0] - level) >= 0
                low, high = (low, middle) if past else (middle, high)
            return high
        low, slope = high, after
    return math.inf
