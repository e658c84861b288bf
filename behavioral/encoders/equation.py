"""The integrate-and-fire equation, for compiled code and for arrays alike.

e = ∫ (f + shift)²      d = ∫ f'²      both from the interval's start
fire when  ∫ (±f + shift + base_bias + 1/(π√(α e + γ1²))) = 1/√(slope_weight·d + β e + γ2²)
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
from numba.extending import register_jitable
from numpy.polynomial import legendre

from ..signal import Array


class Law(NamedTuple):
    """The equation's constants, in the fixed types that compiled code needs."""

    # α and β in each of the two modes.
    alpha: tuple[float, float]
    beta: tuple[float, float]
    shift: float
    base_bias: float
    # γ1² and γ2².
    bias_floor: float
    threshold_floor: float
    slope_weight: float
    # The usual size of f + shift.
    level: float
    # Whether the mode is chosen only at each firing.
    latched: bool = True


@register_jitable
def integrands(law: Law, value: Any, slope: Any, sign: Any) -> tuple[Any, Any, Any]:
    """Give the integrands of e, of d, and of the charge without the variable bias."""
    return (value + law.shift) ** 2, slope * slope, sign * value + law.shift + law.base_bias


@register_jitable
def inverse_bias(law: Law, alpha: Any, energy: Any) -> Any:
    """Give one over the variable bias."""
    return np.pi * np.sqrt(alpha * energy + law.bias_floor)


@register_jitable
def energies(law: Law, beta: Any, energy: Any, slope_energy: Any) -> Any:
    """Give one over the square of the threshold."""
    return law.slope_weight * slope_energy + beta * energy + law.threshold_floor


def steady_interval(law: Law, value: float) -> float:
    """Give the length of an interval on a constant input, in the second mode."""
    power, _, drive = integrands(law, value, 0.0, 1.0)
    if power == 0 and 0 in (law.bias_floor, law.threshold_floor):
        return 0.0 if law.bias_floor == 0 else math.inf
    first = inverse_bias(law, law.alpha[1], 0.0)

    def is_late(log_time: float) -> bool:
        time = math.exp(log_time)
        # The mean of a 1/√ is the harmonic mean of its two ends.
        bias = 2 / (first + inverse_bias(law, law.alpha[1], power * time))
        return (drive + bias) * time * math.sqrt(energies(law, law.beta[1], power * time, 0.0)) > 1

    low, high = -150.0, 60.0
    if is_late(low) or not is_late(high):
        return 0.0 if is_late(low) else math.inf
    # Bisection to rounding error takes microseconds, and importing SciPy's solvers 0.1 s.
    for _ in range(62):
        middle = (low + high) / 2
        low, high = (low, middle) if is_late(middle) else (middle, high)
    return math.exp(low)


class Quadrature:
    """A Gauss-Legendre rule, with matrices that take values at its nodes to other things."""

    def __init__(self, order: int) -> None:
        self.nodes, self.weights = legendre.leggauss(order)
        self.to_series = np.linalg.inv(legendre.legvander(self.nodes, order - 1))
        self.to_primitive = np.ascontiguousarray(legendre.legint(self.to_series, lbnd=-1))

    def running(self, ends: Array) -> Array:
        """Make the matrix that takes values at the nodes to the integrals from -1 to `ends`."""
        return legendre.legvander(ends, self.nodes.size) @ self.to_primitive
