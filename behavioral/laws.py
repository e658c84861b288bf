"""The firing law of each encoder. A new encoder is a class here with a `law` property."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from .errors import ParameterError
from .signal import Array


@dataclass(frozen=True)
class Law:
    """The form that every encoder takes. All integrals restart at each firing.

        e = ∫ (f + shift)²      d = slope_weight · ∫ f'²
        fire when  ∫ (f + shift + base_bias + 1/(π√(α e + γ1²))) = 1/√(d + β e + γ2²)

    `alpha` and `beta` hold a value for each mode. With two modes, the first applies
    where |f·f'| > `activity`, judged at each firing if `latched`.

    An `alternating` law takes -f in place of f in every second interval, but not in the first.
    """

    alpha: tuple[float, ...]
    beta: tuple[float, ...]
    shift: float
    base_bias: float
    gamma1: float
    gamma2: float
    slope_weight: float = 1.0
    activity: float = 0.0
    latched: bool = True
    alternating: bool = False

    @property
    def adaptive(self) -> bool:
        return self.slope_weight > 0

    @property
    def steady_drive(self) -> float:
        """What the main integrator gets beside the input and the variable bias."""
        return self.shift + self.base_bias

    def signs(self, count: int) -> Array:
        """The sign with which f enters each of the first `count` intervals."""
        return 1.0 - 2.0 * self.alternating * (np.arange(count) % 2)

    def cycle_from(self, index: int) -> int:
        """The first interval, from `index` on, that takes f with the sign that the first does."""
        return index + self.alternating * (index % 2)

    def fixed_integral(self, intervals: Array) -> Array:
        """The input's integrals from timing alone, for a law that is not adaptive.

        An alternating law needs every interval in turn, from the first or any even one.
        """
        integrals = 1 / self.gamma2 - self.steady_drive * intervals
        return self.signs(len(intervals)) * integrals if self.alternating else integrals


class Encoder(Protocol):
    @property
    def law(self) -> Law: ...


@dataclass(frozen=True)
class Conventional:
    """Fire when ∫ (f + bias) reaches `threshold`."""

    bias: float
    threshold: float

    def __post_init__(self) -> None:
        _positive(bias=self.bias, threshold=self.threshold)

    @property
    def law(self) -> Law:
        return Law((0.0,), (0.0,), 0.0, self.bias, math.inf, 1 / self.threshold, slope_weight=0.0)


@dataclass(frozen=True)
class Asdm:
    """The asynchronous sigma-delta modulator: ∫ (f ± bias) turns round at ±`threshold`.

    It starts at -`threshold` and rises, so interval k has ∫ f = (-1)^k·(2·threshold - bias·T).
    """

    bias: float
    threshold: float

    def __post_init__(self) -> None:
        _positive(bias=self.bias, threshold=self.threshold)

    @property
    def law(self) -> Law:
        # From one turn to the next it is a conventional encoder, of f and -f by turns.
        return replace(Conventional(self.bias, 2 * self.threshold).law, alternating=True)


@dataclass(frozen=True)
class Vbt:
    """Variable bias and threshold, for |f| <= `bound`.

    With `shift` 0 it is the unshifted encoder, and with the gammas above 0 the regularised one.
    The base bias is `bound`, or `bound - shift` with `cancel_shift`.
    """

    alpha: float
    beta: float
    shift: float = 0.0
    cancel_shift: bool = False
    gamma1: float = 0.0
    gamma2: float = 0.0
    bound: float = 1.0

    def __post_init__(self) -> None:
        _fraction(alpha=self.alpha)
        _positive(beta=self.beta, bound=self.bound)
        for name in ("shift", "gamma1", "gamma2"):
            if not 0 <= getattr(self, name) < math.inf:
                raise ParameterError(f"{name} must be 0 or more, not {getattr(self, name):g}")

    @property
    def law(self) -> Law:
        base = self.bound - self.shift if self.cancel_shift else self.bound
        return Law((self.alpha,), (self.beta,), self.shift, base, self.gamma1, self.gamma2)


@dataclass(frozen=True)
class TwoLevel:
    """`active` where |f·f'| > `delta`; elsewhere the same with `quiet_alpha` and `quiet_beta`.

    The mode is chosen at each firing if `latched`, and otherwise follows the signal at once.
    """

    active: Vbt
    quiet_alpha: float
    quiet_beta: float
    delta: float
    latched: bool = True

    def __post_init__(self) -> None:
        _fraction(quiet_alpha=self.quiet_alpha)
        _positive(quiet_beta=self.quiet_beta, delta=self.delta)

    @property
    def law(self) -> Law:
        one = self.active.law
        return Law(
            (*one.alpha, self.quiet_alpha),
            (*one.beta, self.quiet_beta),
            one.shift,
            one.base_bias,
            one.gamma1,
            one.gamma2,
            activity=self.delta,
            latched=self.latched,
        )


def _positive(**values: float) -> None:
    for name, value in values.items():
        if not 0 < value < math.inf:
            raise ParameterError(f"{name} must be above 0, not {value:g}")


def _fraction(**values: float) -> None:
    for name, value in values.items():
        if not 0 < value < 1:
            raise ParameterError(f"{name} must lie between 0 and 1, not {value:g}")
