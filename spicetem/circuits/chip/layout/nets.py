"""The chip's devices on nets that have one name throughout, and how near each net may come."""

from __future__ import annotations

from dataclasses import dataclass

from ....spice.netlist import ENCODER, Module, Mosfet, Passive
from ...builder import Builder

RAILS = ("vss", "vdd")
_LOGIC = ("fire", "running", "trip", "waiting", "below", "timer", "zero", "listen")
_QUIET = ("ref", "top", "in", "sensed", "virtual", "pbias", "nbias", "iref", "held", "gate", "foot")
LOGIC, GROUND, SWINGING, SUPPLY, QUIET = range(5)


def zone_of(net: str) -> int:
    """Give a net's place in the order of wires, in which a rail parts each kind from the next."""
    name = net.rpartition(".")[2]
    if name in RAILS:
        return (GROUND, SUPPLY)[RAILS.index(name)]
    if name in _LOGIC:
        return LOGIC
    return QUIET if name in _QUIET or name.startswith(("input_", "set_", "trim")) else SWINGING


@dataclass(frozen=True)
class Flat:
    pins: tuple[str, ...]
    # By block. A net inside one is named as ngspice would, such as `xbiasing.start`.
    blocks: dict[str, Module]

    @classmethod
    def of(cls, b: Builder) -> Flat:
        encoder, blocks = b.cells[ENCODER], {}
        for _, name, nets, module, _ in encoder.all_of("X"):
            cell = b.cells[str(module)]
            outer = dict(zip(cell.pins, nets, strict=True))
            blocks[name] = Module(name)
            for device in cell.drawn:
                renamed = tuple(outer.get(net, f"x{name}.{net}") for net in device.nets)
                blocks[name].elements.append(device._replace(nets=renamed))
        return cls(encoder.pins, blocks)

    def passives(self, kind: str) -> list[tuple[str, Passive]]:
        return [
            (b, p) for b, block in self.blocks.items() for p in block.passives if p.kind == kind
        ]


def is_isolated(device: Mosfet) -> bool:
    return device.nets[3] not in RAILS
