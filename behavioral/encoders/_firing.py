"""The compiled search for firing times.

The bias is singular as 1/√(t - start), so each interval is integrated in u = √(t - start), where
every integrand is smooth. Gauss-Legendre panels shrink until their Legendre series have converged,
and the firing is a root of those series.
"""

from __future__ import annotations

import math

import numpy as np

from .._compiling import compiled
from ..signal import Array
from .equation import Law, Quadrature, energies, integrands, inverse_bias

_ORDER = 16
_TOLERANCE = 1e-10
_RULE = Quadrature(_ORDER)
_NODES, _TO_SERIES, _TO_PRIMITIVE = _RULE.nodes, _RULE.to_series, _RULE.to_primitive
_CHECKPOINTS = np.append(_NODES, 1.0)
_RUNNING = _RULE.running(_CHECKPOINTS)

# A result row has the stop time, and then the three integrators at that instant.
STOP = 0

Table = tuple[Array, float, float]


# Only fused multiply-adds: full fast math may regroup the sum for `position`.
@compiled(fastmath={"contract"})
def _value_and_slope(table: Table, start: float, elapsed: float) -> tuple[float, float]:
    powers, origin, piece = table
    # Late in a record, start + elapsed would round each node apart, and no panel would converge.
    first = math.floor((start - origin) / piece)
    position = ((start - origin) / piece - first) + elapsed / piece
    index = min(max(first + int(position), 0), powers.shape[1] - 1)
    x = position - (index - first)
    value, slope = powers[0, index], 0.0
    for k in range(1, powers.shape[0]):
        slope = slope * x + value
        value = value * x + powers[k, index]
    return value, slope / piece


@compiled(fastmath=True)
def _dot(matrix: Array, row: int, vectors: Array, column: int) -> float:
    total = 0.0
    for k in range(_ORDER):
        total += matrix[row, k] * vectors[column, k]
    return total


@compiled()
def _series_at(series: Array, x: float, out: Array) -> None:
    before, current = 1.0, x
    for j in range(3):
        out[j] = series[j, 0] + series[j, 1] * x
    for k in range(1, _ORDER):
        before, current = current, ((2 * k + 1) * x * current - k * before) / (k + 1)
        for j in range(3):
            out[j] += series[j, k + 1] * current


@compiled()
def _excess(state: Array, beta: float, law: Law) -> float:
    """Give the main integrator over the threshold, less 1. This is finite at any threshold."""
    return state[2] * math.sqrt(max(energies(law, beta, state[0], state[1]), 0.0)) - 1


@compiled(error_model="numpy")
def _fill_panel(
    table: Table,
    law: Law,
    alpha: float,
    sign: float,
    start: float,
    low: float,
    half: float,
    state: Array,
    rates: Array,
) -> bool:
    """Put the three integrands at the panel's nodes in `rates`; True if the panel resolves them."""
    for i in range(_ORDER):
        u = low + half * (_NODES[i] + 1)
        value, slope = _value_and_slope(table, start, u * u)
        weight = 2 * u * half
        for j, rate in enumerate(integrands(law, value, slope, sign)):
            rates[j, i] = rate * weight
    for i in range(_ORDER):
        energy = max(state[0] + _dot(_RUNNING, i, rates, 0), 0.0)
        weight = 2 * (low + half * (_NODES[i] + 1)) * half
        rates[2, i] += weight / inverse_bias(law, alpha, energy)
    for j in (0, 2):
        tail = abs(_dot(_TO_SERIES, _ORDER - 1, rates, j))
        tail += abs(_dot(_TO_SERIES, _ORDER - 2, rates, j))
        if not tail <= _TOLERANCE * (abs(state[j]) + abs(_dot(_TO_SERIES, 0, rates, j))) < np.inf:
            return False
    return True


@compiled(error_model="numpy")
def _root(series: Array, low: float, high: float, beta: float, law: Law, state: Array) -> float:
    """Find where the excess crosses 0 (Illinois method), and leave the integrators in `state`."""
    _series_at(series, low, state)
    below = _excess(state, beta, law)
    _series_at(series, high, state)
    above = _excess(state, beta, law)
    x, side = high, 0
    for _ in range(60):
        if above <= below:
            break
        x = (low * above - high * below) / (above - below)
        _series_at(series, x, state)
        excess = _excess(state, beta, law)
        if abs(excess) < 1e-15 or high - low < 1e-15:
            break
        if excess > 0:
            high, above = x, excess
            below *= 0.5 if side > 0 else 1.0
            side = 1
        else:
            low, below = x, excess
            above *= 0.5 if side < 0 else 1.0
            side = -1
    return x


@compiled(error_model="numpy")
def _fire(
    table: Table,
    law: Law,
    changes: Array,
    sign: float,
    start: float,
    end: float,
    guess: float,
    row: Array,
) -> bool:
    """Fill `row` for the interval that begins at `start`; False if it lasts beyond `end`."""
    rates, series = np.empty((3, _ORDER)), np.empty((3, _ORDER + 1))
    state, trial = row[1:], np.empty(3)
    state[:] = 0.0
    row[STOP] = end
    if start >= end:
        return False
    # An odd number of mode changes so far means the quiet mode.
    passed = int(np.searchsorted(changes, start, side="right"))
    piece = table[2]
    low, width, last = 0.0, math.sqrt(1.2 * guess), math.sqrt(end - start)
    while low < last:
        alpha, beta = law.alpha[passed % 2], law.beta[passed % 2]
        if _excess(state, beta, law) >= 0:  # a mode change dropped the threshold
            row[STOP] = start + low * low
            return True
        change = math.inf
        if not law.latched and passed < changes.size:
            change = math.sqrt(changes[passed] - start)
        high = min(low + width, math.sqrt(low * low + 1.5 * piece), last, change)
        half = (high - low) / 2
        resolved = _fill_panel(table, law, alpha, sign, start, low, half, state, rates)
        if not resolved and half * half > 1e-18 * piece:
            width = half
            continue
        if not resolved and not np.isfinite(rates[2]).all():  # no energy, so infinite bias
            row[STOP] = start + low * low
            return True
        for i in range(_ORDER + 1):
            for j in range(3):
                trial[j] = state[j] + _dot(_RUNNING, i, rates, j)
            if _excess(trial, beta, law) >= 0:
                for j in range(3):
                    for k in range(_ORDER + 1):
                        series[j, k] = _dot(_TO_PRIMITIVE, k, rates, j)
                    series[j, 0] += state[j]
                left = _CHECKPOINTS[i - 1] if i else -1.0
                x = _root(series, left, _CHECKPOINTS[i], beta, law, state)
                row[STOP] = start + (low + half * (x + 1)) ** 2
                return True
        state[:] = trial
        if high == change:
            passed += 1
        else:
            width = 4 * half
        low = high
    return False


@compiled()
def run_chain(
    table: Table,
    law: Law,
    changes: Array,
    signs: Array,
    start: float,
    end: float,
    shortest: float,
    rows: Array,
) -> int:
    """Fire again and again from `start`, until `end`, a full `rows` or too short an interval."""
    guess = table[2]
    for count in range(rows.shape[0]):
        if not _fire(table, law, changes, signs[count], start, end, guess, rows[count]):
            return count
        guess, start = rows[count, STOP] - start, rows[count, STOP]
        if guess < shortest:
            return count + 1
    return rows.shape[0]


@compiled()
def run_each(
    table: Table,
    law: Law,
    changes: Array,
    signs: Array,
    starts: Array,
    end: float,
    rows: Array,
) -> None:
    """Fire once from each of `starts`."""
    for k in range(starts.size):
        _fire(table, law, changes, signs[k], starts[k], end, table[2], rows[k])
