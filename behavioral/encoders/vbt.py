"""The encoders whose bias and threshold follow the input's energy."""

from __future__ import annotations

import math
from abc import abstractmethod
from dataclasses import dataclass, replace

import numpy as np

from ..errors import ParameterError
from ..measurements import Events
from ..signal import Array, Signal
from .base import require_positive
from .equation import Law
from .integrating import IntegrateAndFire


class Steered(IntegrateAndFire):
    """The base of the encoders whose bias and threshold follow the input's energy."""

    needs_readings = times_add = True
    _range = "bound"

    @property
    @abstractmethod
    def modes(self) -> tuple[Vbt, ...]:
        """The settings of each mode, which differ only in α and β."""

    @property
    def law(self) -> Law:
        one, other = self.modes[0], self.modes[-1]
        alpha, beta = (float(one.alpha), float(other.alpha)), (float(one.beta), float(other.beta))
        base, level = one.bound - one.shift * one.cancel_shift, max(one.shift, one.bound)
        rest = map(float, (one.shift, base, one.gamma1**2, one.gamma2**2, 1, level))
        return Law._make([alpha, beta, *rest, True])

    def measure(self, start: Array, stop: Array, reading: Array | None = None) -> Events:
        return Events(start, stop, 0 * stop if reading is None else reading)

    def is_regular_within(self, peak: float) -> bool:
        return self.energy_shift > peak

    @property
    def largest_input(self) -> float:
        """The input beyond which the integrator would run backwards, or the energy vanish."""
        return min(self.drive, self.energy_shift or math.inf)

    @property
    def energy_shift(self) -> float:
        return self.modes[0].shift


@dataclass(frozen=True)
class Vbt(Steered):
    """The encoder with a variable bias and a variable threshold.

    With e = ∫ (f + shift)² and d = ∫ f'², both from the interval's start, it fires when
    ∫ (f + shift + base bias + 1/(π√(α·e + γ1²))) reaches 1/√(d + β·e + γ2²).

    Args:
        alpha: α, between 0 and 1. A smaller one raises the bias, so that it fires sooner.
        beta: β, in 1/s². A larger one lowers the threshold, so that it fires sooner.
        shift: The constant that is added to the input f. With 0 it is the unshifted encoder.
        cancel_shift: Whether the base bias is `bound - shift`, in place of `bound`.
        gamma1: γ1, the floor under the bias's root. Above 0 it regularises the encoder.
        gamma2: γ2, the floor under the threshold's root.
        bound: The input's largest magnitude.

    Example:
        >>> import behavioral as tem
        >>> len(tem.encode(tem.signals.chirp(), tem.Vbt(alpha=0.5, beta=5600, shift=4.2)))
        170
    """

    alpha: float
    beta: float
    shift: float = 0.0
    cancel_shift: bool = False
    gamma1: float = 0.0
    gamma2: float = 0.0
    bound: float = 1.0

    def __post_init__(self) -> None:
        require_positive(below=1, alpha=self.alpha)
        require_positive(beta=self.beta, bound=self.bound)
        for name in ("shift", "gamma1", "gamma2"):
            if not 0 <= getattr(self, name) < math.inf:
                raise ParameterError(f"{name} must be 0 or more, not {getattr(self, name):g}")

    @property
    def modes(self) -> tuple[Vbt, ...]:
        return (self,)


@dataclass(frozen=True)
class TwoLevel(Steered):
    """A `Vbt` with a second setting of α and β, for where the input is quiet.

    Args:
        active: The encoder that it is where |f·f'| exceeds `delta`.
        quiet_alpha: α everywhere else.
        quiet_beta: β everywhere else, in 1/s².
        delta: The level of |f·f'| that divides the modes, in the input's unit squared per second.
        latched: Whether the mode is chosen at each firing. If not, it follows the input at once.

    Example:
        >>> import behavioral as tem
        >>> active, silence = tem.Vbt(0.5, 5600, shift=4.2), tem.signals.constant(0, 100, 1)
        >>> both = tem.TwoLevel(active, quiet_alpha=0.9, quiet_beta=25, delta=6e-6)
        >>> len(tem.encode(silence, active)), len(tem.encode(silence, both))
        (186, 25)
    """

    active: Vbt
    quiet_alpha: float
    quiet_beta: float
    delta: float
    latched: bool = True

    is_continuous = False
    why_not_learnable = "a known input does not show its second mode"

    def __post_init__(self) -> None:
        require_positive(below=1, quiet_alpha=self.quiet_alpha)
        require_positive(quiet_beta=self.quiet_beta, delta=self.delta)

    @property
    def modes(self) -> tuple[Vbt, ...]:
        return self.active, replace(self.active, alpha=self.quiet_alpha, beta=self.quiet_beta)

    @property
    def law(self) -> Law:
        return super().law._replace(latched=bool(self.latched))

    def busy_interval(self, value: float) -> float:
        return self.active.steady_interval(value)

    def _mode_changes(self, signal: Signal) -> Array:
        low, high = signal.support
        time = signal.windowed(low, high).grid(32)

        def activity(t: Array) -> Array:
            return signal(t) * signal.slope(t)

        on_grid = activity(time)
        found = [np.array([-np.inf] if abs(on_grid[0]) <= self.delta else [])]
        # Each sign on its own, since the dip at a zero of f·f' is far narrower than any grid.
        for level in (self.delta, -self.delta):
            above = on_grid > level
            cell = np.flatnonzero(above[1:] != above[:-1])
            left, right = time[cell], time[cell + 1]
            for _ in range(48):
                middle = (left + right) / 2
                same = (activity(middle) > level) == above[cell]
                left, right = np.where(same, middle, left), np.where(same, right, middle)
            found.append(right)
        return np.sort(np.concatenate(found))
