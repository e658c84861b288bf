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
    """The base of the encoders whose bias and threshold are constants."""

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
    """The integrate-and-fire encoder, which fires when ∫ (f + bias) reaches a threshold.

    Args:
        bias: The constant that is added to the input f. It must exceed the input's magnitude.
        threshold: In the input's unit times seconds.

    Example:
        >>> import behavioral as tem
        >>> encoder = tem.Conventional(bias=1.5, threshold=0.02)
        >>> tem.encode(tem.signals.constant(0.5, 50, 0.035), encoder).stop.round(9).tolist()
        [0.01, 0.02, 0.03]
    """


class Asdm(_Fixed):
    """The asynchronous sigma-delta modulator: ∫ (f ± bias) turns round at ±`threshold`.

    It starts at -`threshold` and rises, so interval k has ∫ f = (-1)^k·(2·threshold - bias·T).

    Args:
        bias: The size of the feedback. It must exceed the input's magnitude.
        threshold: Half of the integrator's swing, in the input's unit times seconds.

    Example:
        >>> import behavioral as tem
        >>> encoder = tem.Asdm(bias=1.5, threshold=0.01)
        >>> tem.encode(tem.signals.constant(0.5, 50, 0.065), encoder).intervals.round(9).tolist()
        [0.01, 0.02, 0.01, 0.02]
    """

    cycle = Alternating()
    why_not_learnable = (
        "the model has one law, and its rising and falling intervals each keep their own"
    )

    @property
    def travel(self) -> float:
        return 2 * self.threshold
