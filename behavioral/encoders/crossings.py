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
# Looks in each Nyquist interval. A signal in the band turns about once in one.
_STEPS, _POINTS = 8, 32
_HALVINGS = 52


def integrate_to(
    signal: Signal, start: float, threshold: float, bias: float = 0.0, leak: float = 0.0
) -> float:
    """Find when an integrator, v' = f + bias - leak·v, first rises from 0 to a threshold.

    Args:
        signal: The input f.
        start: When v is 0, in seconds.
        threshold: The level of v to reach, in the signal's unit times seconds.
        bias: A constant that is added to the input.
        leak: The rate at which v decays, in 1/s.

    Returns:
        The instant in seconds, or infinity if the signal ends first.

    Example:
        >>> from behavioral import integrate_to, signals
        >>> round(integrate_to(signals.constant(0.5, 50, 1), 0, threshold=0.1, bias=1.5), 9)
        0.05
    """
    span, rates = signal.support[1] - start, (float(bias), float(leak))
    levels = -math.inf, float(threshold)
    return start + _time_to_reach(signal._table(), float(start), span, levels, True, rates)


def leave_band(signal: Signal, start: float, low: float, high: float) -> float:
    """Find when a signal first reaches either of two levels.

    Args:
        signal: The input, which lies between the levels at `start`.
        start: When the search begins, in seconds.
        low: The lower level.
        high: The upper level.

    Returns:
        The instant in seconds, or infinity if the signal ends first.

    Example:
        >>> from behavioral import leave_band, signals
        >>> round(leave_band(signals.tone(1, 50, 1), 0, low=-0.5, high=0.5), 6)  # sin 30° = 0.5
        0.083333
    """
    span, levels = signal.support[1] - start, (float(low), float(high))
    return start + _time_to_reach(signal._table(), float(start), span, levels, False, (0.0, 0.0))


def first_rise(signal: Signal, start: float, excess: Callable[[Array], Array]) -> float:
    """Find when any function of time first rises to 0.

    It is looked at 32 times in each Nyquist interval, so a briefer touch may be missed.

    Args:
        signal: The input, which sets the step and the end of the search.
        start: When the search begins, in seconds.
        excess: Gives, for an array of times, values that are negative before the firing.

    Returns:
        The instant in seconds, or infinity if the signal ends first.

    Example:
        >>> from behavioral import first_rise, signals
        >>> signal = signals.constant(2, 50, 1)
        >>> round(first_rise(signal, 0, lambda time: signal.integral(0, time) - 0.123), 9)
        0.0615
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
def _watched(
    table: Table,
    start: float,
    known: tuple[float, float],
    time: float,
    integrates: bool,
    rates: tuple[float, float],
) -> tuple[float, float]:
    """Give the watched quantity and its slope, `time` after `start`.

    It is the integrator's state if `integrates`, and otherwise the signal. `known` is an earlier
    time with the value there, and `rates` are the bias and the leak.
    """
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
def _time_to_reach(
    table: Table,
    start: float,
    span: float,
    levels: tuple[float, float],
    integrates: bool,
    rates: tuple[float, float],
) -> float:
    """Give the time that it takes to reach either level, or infinity if that exceeds `span`."""
    step, low = min(table[2] / _STEPS, 1 / rates[1]), 0.0
    value, slope = _watched(table, start, (0.0, 0.0), 0.0, integrates, rates)
    while low < span:
        known, high = (low, value), min(low + step, span)
        value, after = _watched(table, start, known, high, integrates, rates)
        if slope * after < 0:  # go only as far as the turn, which may just pass a level
            left = low
            for _ in range(_HALVINGS):
                middle = (left + high) / 2
                same = _watched(table, start, known, middle, integrates, rates)[1] * slope > 0
                left, high = (middle, high) if same else (left, middle)
            value = _watched(table, start, known, high, integrates, rates)[0]
        if not levels[0] < value < levels[1]:
            level, side = (levels[1], 1.0) if value >= levels[1] else (levels[0], -1.0)
            for _ in range(_HALVINGS):
                middle = (low + high) / 2
                past = (
                    side * (_watched(table, start, known, middle, integrates, rates)[0] - level)
                    >= 0
                )
                low, high = (low, middle) if past else (middle, high)
            return high
        low, slope = high, after
    return math.inf
