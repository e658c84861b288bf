"""The section that chooses the reconstruction."""

from __future__ import annotations

from typing import Literal, Self

from pydantic import model_validator

from .section import KeyProblem, Section, setting


class Decoder(Section):
    """The reconstruction, the same for the ideal encoder and the circuit."""

    kind: Literal["least-squares", "iterative", "consistent", "adaptive"] = setting(
        "`iterative` is the paper's; `consistent` also fits the firing law; `adaptive` learns "
        "the signal's spectrum, and predicts its own error.",
        "least-squares",
    )
    iterations: int = setting("Steps of the iterative decoder.", 1000, "", ge=0, le=10**6)
    regularisation: float | None = setting(
        "Noise-to-signal power ratio to assume. Default: estimated from the events.", unit="", gt=0
    )
    times_only: bool = setting("Consistent: use firing times alone, with no ADC.", False)
    use_law: bool = setting("Adaptive: fit the firing law too, where its times say more.", True)
    bandwidth: float | None = setting(
        "Reconstruct only this much of the band, to fire less often. A learned law takes all.",
        unit="Hz",
        gt=0,
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.times_only and self.kind != "consistent":
            raise KeyProblem("times_only", 'needs decoder.kind = "consistent".')
        return self
