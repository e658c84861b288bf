"""The asynchronous sigma-delta modulator."""

from __future__ import annotations

from collections.abc import Mapping

from behavioral import Asdm

from ...design.chain import EncoderKeys, FixedBiasKeys
from ...design.circuit import Circuit
from .schmitt_loop import SchmittUnit
from .sketch import Box, Comparing, Integrating, SignalPath


class AsdmUnit(SchmittUnit):
    kind, name = "asdm", "the ASDM"
    keys, section = ("bias", "threshold"), FixedBiasKeys

    def defaults(self, keys: EncoderKeys, bandwidth: float) -> dict[str, float]:
        bias = keys.bias or 1.3 * keys.bound
        return {"bias": bias, "threshold": (bias - keys.bound) / (4 * bandwidth)}

    def model(self, keys: EncoderKeys) -> Asdm:
        assert keys.bias and keys.threshold
        return Asdm(keys.bias, keys.threshold)

    def sketch(
        self, keys: EncoderKeys, circuit: Circuit, values: Mapping[str, float]
    ) -> list[SignalPath]:
        summer = Box(f"summer\n−(f ± {keys.bias:g})", "threshold")
        integrator = Integrating("main_integrator", "charge", "init")
        loop = SignalPath("input", [summer, integrator, Comparing("threshold")], "fire")
        return [loop, SignalPath("fire", [Box("one-bit\nDAC")], "threshold")]
