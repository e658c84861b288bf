"""The sections that studies read: tolerances and specs."""

from __future__ import annotations

from typing import Literal, Self

from pydantic import model_validator

from .section import KeyProblem, Section, setting


class Tolerance(Section):
    """How one key varies about its value in the design (0 if it has none)."""

    distribution: Literal["normal", "uniform", "log-normal"] = setting("Its shape.", "normal")
    sigma: float | None = setting(
        "Standard deviation, in the key's unit; log-normal: of the natural logarithm.",
        unit="",
        gt=0,
    )
    spread: float | None = setting("Uniform: the largest departure either way.", unit="", gt=0)
    relative: bool = setting("`sigma` or `spread` is a share of the key's value.", False)
    shared: bool = setting("One draw for all instances, not one for each.", False)

    @model_validator(mode="after")
    def _check(self) -> Self:
        needed, other = (
            ("spread", "sigma") if self.distribution == "uniform" else ("sigma", "spread")
        )
        if getattr(self, needed) is None or getattr(self, other) is not None:
            raise KeyProblem(needed, f"a {self.distribution} tolerance takes {needed} alone.")
        return self


class Spec(Section):
    """Limits on one figure of a result."""

    min: float | None = setting("The figure must be at least this.", unit="")
    max: float | None = setting("The figure must be at most this.", unit="")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.min is None and self.max is None:
            raise KeyProblem("max", "a spec needs min, max or both.")
        if self.min is not None and self.max is not None and self.min > self.max:
            raise KeyProblem("min", "is above max, so nothing could pass.")
        return self

    def met_by(self, value: float | None) -> bool:
        if value is None:
            return False
        return (self.min is None or value >= self.min) and (self.max is None or value <= self.max)

    def __str__(self) -> str:
        limits = [(">=", self.min), ("<=", self.max)]
        return ", ".join(f"{sign} {limit:g}" for sign, limit in limits if limit is not None)
