"""The asynchronous sigma-delta modulator: an integrator and a Schmitt trigger, with no reset."""

from __future__ import annotations

from behavioral import Asdm
from behavioral.laws import Law
from behavioral.signal import Array

from ...design.chain import EncoderKeys
from ...design.circuit import Circuit
from ...support.errors import DesignError
from ..scale import Scale
from ..sizing import Brief
from .board import Board
from .unit import EncoderUnit

_NO_CIRCUIT = "encoder.kind: the ASDM is an ideal encoder only. Run it without the circuit."


class AsdmUnit(EncoderUnit):
    kind = "asdm"
    keys = ("bias", "threshold")

    def defaults(self, keys: EncoderKeys, bandwidth: float) -> dict[str, float]:
        bias = keys.bias or 1.3 * keys.bound
        return {"bias": bias, "threshold": (bias - keys.bound) / (4 * bandwidth)}

    def model(self, keys: EncoderKeys) -> Asdm:
        assert keys.bias and keys.threshold
        return Asdm(keys.bias, keys.threshold)

    def blocks(self, circuit: Circuit) -> list[str]:
        return ["summer", "main_integrator", "comparator"]

    def size(self, scale: Scale, brief: Brief) -> Scale:
        raise DesignError(_NO_CIRCUIT)

    def wire(self, board: Board) -> None:
        raise DesignError(_NO_CIRCUIT)

    def integrals(self, law: Law, circuit: Circuit, reading: Array, intervals: Array) -> Array:
        return law.fixed_integral(intervals)
