"""The asynchronous sigma-delta modulator."""

from __future__ import annotations

from behavioral import Asdm

from ...design.chain import EncoderKeys, FixedBiasKeys
from .schmitt_loop import SchmittUnit


class AsdmUnit(SchmittUnit):
    kind, name = "asdm", "the ASDM"
    keys, section = ("bias", "threshold"), FixedBiasKeys

    def defaults(self, keys: EncoderKeys, bandwidth: float) -> dict[str, float]:
        bias = keys.bias or 1.3 * keys.bound
        return {"bias": bias, "threshold": (bias - keys.bound) / (4 * bandwidth)}

    def model(self, keys: EncoderKeys) -> Asdm:
        assert keys.bias and keys.threshold
        return Asdm(keys.bias, keys.threshold)

    def captions(self, keys: EncoderKeys) -> dict[str, str]:
        return {"summer": f"−(f ± {keys.bias:g})"}
