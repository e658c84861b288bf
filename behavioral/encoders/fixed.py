"""The encoders with a fixed bias and threshold, whose times give the input's integrals."""

from __future__ import annotations

import math
from dataclasses import dataclass

from ..measurements import Events
from ..signal import Array
from .base import require_positive
from .cycles import Alternating
from .equation import Law
from .integrating import IntegrateAndFire


@dataclass(frozen=True)
class _Fixed(IntegrateAndFire):
    bias: float
    threshold: float

    _range = "bias"

    def __post_init__(self) -> None:
        require_positive(bias=self.bias, threshold=self.threshold)

    @property
    def travel(self) -> float:
        """How far the integrator moves in each interval."""
        return self.threshold

    @property
    def law(self) -> Law:
        none, bias = (0.0, 0.0), float(self.bias)
        return Law(none, none, 0.0, bias, math.inf, (1 / self.travel) ** 2, 0.0, bias)

    def measure(self, start: Array, stop: Array, reading: Array | None = None) -> Events:
        signs = self.cycle.signs(len(stop))
        return Events(start, stop, signs * (self.travel - self.bias * (stop - start)))


class Conventional(_Fixed):
    """Fire when ∫ (f + bias) reaches `threshold`."""


class Asdm(_Fixed):
    """The asynchronous sigma-delta modulator: ∫ (f ± bias) turns round at ±`threshold`.

    It starts at -`threshold` and rises, so interval k has ∫ f = (-1)^k·(2·threshold - bias·T).
    """

    cycle = Alternating()
    why_not_learnable = (
        "the model has one law, and its rising and falling intervals each keep their own"
    )

    @property
    def travel(self) -> float:
        return 2 * self.threshold
