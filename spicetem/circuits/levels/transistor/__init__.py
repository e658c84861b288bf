"""The transistor level. Its linear blocks are the macro ones, round its amplifier and switch."""

from ....design.blocks import Block
from ....design.circuit import Circuit
from ....pdks.processes import rated_voltage
from ...realism import TRANSISTORS
from .. import macro
from ..level import Level
from . import mos, translinear


class _TransistorLevel(Level):
    def rating(self, circuit: Circuit, block: Block) -> float:
        return rated_voltage(circuit.pdk)

    def keys(self, circuit: Circuit) -> list[str]:
        return ["circuit.supply", "circuit.scaling.span", *["circuit.pdk"] * bool(circuit.pdk)]


LEVEL = _TransistorLevel(
    TRANSISTORS,
    {
        **macro.LEVEL.builders,
        "opamp": mos.opamp,
        "reset": mos.switch,
        "comparator": mos.comparator,
        "one_shot": mos.one_shot,
        "hold_gate": mos.hold_gate,
        "reset_guard": mos.reset_guard,
        "sample_hold": mos.sample_hold,
        "squarer": translinear.squarer,
        "bias_generator": translinear.bias_generator,
        "threshold_generator": translinear.threshold_generator,
    },
)
