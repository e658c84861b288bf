"""Compiled code for a learned law: what the signal does in an interval, and when the law is met.

An interval is sampled in v = √(t - start + lead), where the bias is smooth, as in the encoder.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.polynomial import legendre
from numpy.typing import NDArray

from .._compiling import compiled
from ..signal import Array
from ._firing import Table, _value_and_slope
from .equation import Law, Quadrature, energies, integrands, inverse_bias

ORDER = 14
RULE = Quadrature(ORDER)
_NODES, _WEIGHTS, RUNNING = RULE.nodes, RULE.weights, RULE.running(RULE.nodes)
_ENDS = legendre.legvander(np.array([-1.0, 1.0]), ORDER - 1) @ RULE.to_series
# The input's first Legendre moments, its slope at each end, the slope's share of the threshold,
# and the means of the slope's third and fourth powers: each 1 or so at full scale.
TRAITS = ("mean", "tilt", "bow", "twist", "first", "last", "share", "cube", "fourth")
_COUNT = len(TRAITS)

# The law, then full scale for the input and for its slope.
Drawn = tuple[Law, float, float]
# The power of each trait in each term, and the terms' weights.
Terms = tuple[NDArray[np.int64], Array]


@compiled(error_model="numpy")
def _place(law: Law, length: float, times: Array, steps: Array) -> None:
    lead = min(law.bias_floor / (law.alpha[0] * law.level**2), 1e6 * length)
    low = math.sqrt(lead)
    half = length / (math.sqrt(lead + length) + low) / 2
    for i in range(ORDER):
        rise = half * (_NODES[i] + 1)
        times[i], steps[i] = rise * (rise + 2 * low), 2 * (low + rise) * half


@compiled(error_model="numpy")
def _describe(drawn: Drawn, length: float, at: Array, traits: Array) -> float:
    """Fill `traits`, and give log(charge / threshold). `at` has times, steps, values and slopes."""
    law, bound, steepest = drawn
    traits[:] = 0.0
    charge = energy = slope_energy = 0.0
    for i in range(ORDER):
        weight, value, slope = at[1, i] * _WEIGHTS[i], at[2, i], at[3, i]
        running = 0.0
        for k in range(ORDER):
            running += RUNNING[i, k] * at[1, k] * integrands(law, at[2, k], 0.0, 1.0)[0]
        power, slope_power, drive = integrands(law, value, slope, 1.0)
        charge += weight * (drive + 1 / inverse_bias(law, law.alpha[0], max(running, 1e-100)))
        energy += weight * power
        slope_energy += weight * slope_power
        x, part, speed = 2 * at[0, i] / length - 1, weight / length, slope / steepest
        level = part * value / bound
        traits[0] += level
        traits[1] += level * 3 * x
        traits[2] += level * 2.5 * (3 * x * x - 1)
        traits[3] += level * 3.5 * x * (5 * x * x - 3)
        traits[4] += _ENDS[0, i] * speed
        traits[5] += _ENDS[1, i] * speed
        traits[7] += part * speed**3
        traits[8] += part * speed**4
    both = energies(law, law.beta[0], energy, slope_energy) + 1e-100
    traits[6] = law.slope_weight * slope_energy / both
    return math.log(max(charge, 1e-100)) + math.log(both) / 2


@compiled(error_model="numpy")
def _misfit(drawn: Drawn, terms: Terms, length: float, at: Array, traits: Array) -> float:
    """Give how far the interval is from keeping the learned law."""
    left, (powers, weights) = _describe(drawn, length, at, traits), terms
    for term in range(weights.size):
        product = weights[term]
        for j in range(_COUNT):
            for _ in range(powers[term, j]):
                product *= traits[j]
        left -= product
    return left


@compiled()
def _sample(table: Table, drawn: Drawn, start: float, length: float, at: Array) -> None:
    _place(drawn[0], length, at[0], at[1])
    for i in range(ORDER):
        at[2, i], at[3, i] = _value_and_slope(table, start, at[0, i])


@compiled()
def describe_each(table: Table, drawn: Drawn, start: Array, stop: Array) -> tuple[Array, Array]:
    """Give the drawn law's misfit and the signal's traits in each interval."""
    misfits, traits, at = np.empty(start.size), np.empty((start.size, _COUNT)), np.empty((4, ORDER))
    for k in range(start.size):
        _sample(table, drawn, start[k], stop[k] - start[k], at)
        misfits[k] = _describe(drawn, stop[k] - start[k], at, traits[k])
    return misfits, traits


@compiled()
def place_each(law: Law, lengths: Array) -> Array:
    """Give the times and steps of each interval's nodes, with room for values and slopes."""
    at = np.zeros((lengths.size, 4, ORDER))
    for k in range(lengths.size):
        _place(law, lengths[k], at[k, 0], at[k, 1])
    return at


@compiled()
def misfit_each(drawn: Drawn, terms: Terms, lengths: Array, at: Array, slopes: Array) -> Array:
    """Give the misfits. If `slopes` has rows, fill it with their derivatives by the signal."""
    misfits, traits = np.empty(lengths.size), np.empty(_COUNT)
    for k in range(lengths.size):
        misfits[k] = _misfit(drawn, terms, lengths[k], at[k], traits)
        for row in range(2 if slopes.shape[0] else 0):
            nudge = 1e-7 * (drawn[2] if row else drawn[1])
            for i in range(ORDER):
                kept = at[k, 2 + row, i]
                at[k, 2 + row, i] = kept + nudge
                nudged = _misfit(drawn, terms, lengths[k], at[k], traits)
                slopes[k, row, i], at[k, 2 + row, i] = (nudged - misfits[k]) / nudge, kept
    return misfits


@compiled(error_model="numpy")
def _length(
    table: Table, drawn: Drawn, terms: Terms, start: float, guess: float, noise: float
) -> float:
    """Find an interval's length by secant steps on its log, where the misfit is almost linear."""
    at, traits = np.empty((4, ORDER)), np.empty(_COUNT)
    length, gradient, step, before = guess, 1.2, 0.0, 0.0
    for _ in range(40):
        _sample(table, drawn, start, length, at)
        misfit = _misfit(drawn, terms, length, at, traits) - noise
        if step:
            gradient = min(max((misfit - before) / step, 0.1), 10.0)
        before, step = misfit, min(max(-misfit / gradient, -0.3), 0.3)
        length *= math.exp(step)
        if abs(step) < 1e-6:
            return length
    return math.nan


@compiled()
def run_chain(
    table: Table,
    drawn: Drawn,
    terms: Terms,
    window: tuple[float, float],
    guess: float,
    dead_time: float,
    noise: Array,
) -> Array:
    """Fire up to once for each draw of `noise`. The last stop is NaN if none was found."""
    stops, (start, end) = np.empty(noise.size), window
    for count in range(noise.size):
        guess = _length(table, drawn, terms, start, guess, noise[count]) if start < end else guess
        stops[count] = start + guess
        if not stops[count] <= end:
            return stops[: count + math.isnan(guess)]
        start = stops[count] + dead_time
    return stops


@compiled()
def run_each(table: Table, drawn: Drawn, terms: Terms, starts: Array, guess: float) -> Array:
    """Give the length of one interval from each of `starts`, without noise."""
    return np.array([_length(table, drawn, terms, start, guess, 0.0) for start in starts])
