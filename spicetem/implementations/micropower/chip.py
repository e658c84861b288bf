"""A whole encoder on a die: its blocks, and how they are joined. Each encoder has a subclass."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

from ...circuit.builder import Builder
from ...circuit.checks.trace import Trace
from ...circuit.models.staging import Stage
from ...circuit.netlist import ENCODER, Module
from ...circuit.scale import Scale
from ...design.circuit import Circuit, Pdk
from .blocks import SUPPLIES
from .cells import Cell, as_made
from .health import Transfer
from .noise import Noise, NoiseBench

_PINS = {
    "in": "ref less the input's volts; it inverts",
    "ref": "the input's zero",
    "top": "the threshold",
    "iref": "takes the reference current",
    "vdd": "the supply",
    "vss": "ground",
    "fire": "rises at each firing, and falls when the next interval starts",
    "held": "ref plus the input's integral, while fire is high",
}


class Placed(NamedTuple):
    cell: Cell
    # For the pins before the supplies.
    nodes: tuple[str, ...]


def joined(*cells: tuple[Cell, str]) -> dict[str, Placed]:
    return {
        cell.name.removeprefix(f"{ENCODER}_"): Placed(cell, tuple(nodes.split()))
        for cell, nodes in cells
    }


@dataclass(frozen=True)
class Chip(ABC):
    pdk: Pdk
    sizes: Any
    pins: tuple[str, ...]
    # In the order of the signal's flow.
    blocks: dict[str, Placed]
    # The volts that the bench must put on other pins than the supply's.
    references: dict[str, float]
    # The zero of each node whose voltage is checked.
    zeros: dict[str, float]

    @classmethod
    @abstractmethod
    def sized(
        cls, model: Any, band: float, circuit: Circuit, pdk: Pdk, scale: Scale, bound: float
    ) -> tuple[Chip, Scale]:
        """With what it adds to the scale."""

    @abstractmethod
    def add_sampled_noise(self, top: Module) -> dict[str, str]:
        """Join `THRESHOLD` and any `HOLD` to it. Gives the nets of the pins that this moves."""

    @abstractmethod
    def noises(self, bench: NoiseBench, interval: float) -> Iterator[Noise]: ...

    @abstractmethod
    def transfers(self, trace: Trace) -> dict[str, Transfer]:
        """Of each block that has an equation. The trace has each node from its zero."""

    def subcircuit(self, b: Builder) -> Module:
        remark = "\n".join(f"{pin}: {_PINS[pin]}" for pin in self.pins)
        encoder = Module(ENCODER, self.pins, remark)
        for name, (cell, nodes) in self.blocks.items():
            encoder.X(name, b.add(as_made(cell, self.pdk)), *nodes, *SUPPLIES)
        return encoder

    def current_probes(self, stage: Stage) -> dict[str, str]:
        """Our name for each drain current that a check or a block's power needs, by ngspice's."""
        return {
            f"@m.x{ENCODER}.x{name}.{stage.path_to(m)}[id]": f"i({name}.{m.name})"
            for name, (cell, _) in self.blocks.items()
            for m in cell.mosfets
            if "vdd" in m.nets[::2] or (m.nets[0] in cell.pins and m.name != "reset")
        }
