"""The section that chooses the reconstruction."""

from __future__ import annotations

from typing import Literal, Self

from pydantic import model_validator

from .section import KeyProblem, Section, setting


class Decoder(Section):
    """The reconstruction, the same for the ideal encoder and the circuit."""

    kind: Literal["auto", "least-squares", "iterative", "consistent", "adaptive"] = setting(
        "`auto` adds the signal's spectrum and the firing law to least squares where they gain, "
        "and predicts its own error. `iterative` is the paper's; `consistent` fits the firing law; "
        "`adaptive` also filters noise by the signal's spectrum.",
        "auto",
    )
    iterations: int = setting("Steps of the iterative decoder.", 1000, "", ge=0, le=10**6)
    regularisation: float | None = setting(
        "Noise-to-signal power ratio to assume; `auto` is then least squares. Default: estimated "
        "from the events.",
        unit="",
        gt=0,
    )
    times_only: bool = setting("Auto, consistent: use firing times alone, with no ADC.", False)
    use_law: bool = setting("Auto, adaptive: fit the firing law too, where it says more.", True)
    bandwidth: float | None = setting(
        "Reconstruct only this much of the band, to fire less often. A learned law takes all.",
        unit="Hz",
        gt=0,
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.times_only and self.kind not in ("auto", "consistent"):
            raise KeyProblem("times_only", 'needs decoder.kind = "auto" or "consistent".')
        return self
