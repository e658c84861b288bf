"""A whole encoder on a die: its blocks, and how they are joined. Each encoder has a subclass."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

from ...design.circuit import Circuit, Pdk
from ...spice.netlist import ENCODER, Module
from ..builder import Builder
from ..checks.trace import Trace
from ..scale import Scale
from ..staging.stage import Stage
from .blocks import SUPPLIES
from .cells import Cell, Inventory, as_made, inventory
from .health import Transfer
from .noise import Noise, NoiseBench
from .sizing import REFERENCE_UNITS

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

    # What each pin is for, and the node that the input swings about.
    pin_notes: ClassVar[Mapping[str, str]] = _PINS
    input_zero: ClassVar[str] = "ref"
    # The sources whose current counts as if it came from the supply.
    meters: ClassVar[tuple[str, ...]] = ("i(vref)", "i(ein)")
    # ngspice would spend most of its steps on the logic's edges, or else step over the comparator's
    # decision. So it overlooks small charges, and copies of these nodes charge something larger.
    pacers: ClassVar[Mapping[str, float]] = {
        "xcomparator.first": 10e-12,
        "xcomparator.below": 3e-12,
        "xone_shot.waiting": 1e-12,
        "fire": 0.3e-12,
    }

    @classmethod
    @abstractmethod
    def sized(
        cls, model: Any, band: float, circuit: Circuit, pdk: Pdk, scale: Scale, bound: float
    ) -> tuple[Chip, Scale]:
        """With what it adds to the scale."""

    @abstractmethod
    def add_reading(self, top: Module, is_noisy: bool) -> dict[str, str]:
        """Join any ADC, `THRESHOLD` and `HOLD` to it. Gives the new nets of its pins."""

    @abstractmethod
    def noises(self, bench: NoiseBench, interval: float) -> Iterator[Noise]: ...

    @abstractmethod
    def transfers(self, trace: Trace) -> dict[str, Transfer]:
        """Of each block that has an equation. The trace has each node from its zero."""

    @property
    def fed_current(self) -> float:
        """What the bench gives `iref`."""
        return REFERENCE_UNITS * self.sizes.unit

    @property
    def initial_volts(self) -> dict[str, float]:
        """It starts as if it had just fired."""
        return {"xone_shot.timer": 0.0} | (
            {"held": self.sizes.reference} if "held" in self.pins else {}
        )

    def inventory(self, name: str) -> Inventory:
        return inventory(self.blocks[name].cell, self.pdk)

    def made(self, name: str, seed: int) -> Module:
        """A block on this die. Any pins that it gains come first, and are the encoder's own."""
        return as_made(self.blocks[name].cell, self.pdk)

    def subcircuit(self, b: Builder) -> Module:
        remark = "\n".join(f"{pin}: {self.pin_notes[pin]}" for pin in self.pins)
        encoder = Module(ENCODER, self.pins, remark)
        for name, (plain, nodes) in self.blocks.items():
            cell = self.made(name, b.circuit.seed)
            encoder.X(name, b.add(cell), *cell.pins[: -len(plain.pins)], *nodes, *SUPPLIES)
        return encoder

    def current_probes(self, stage: Stage) -> dict[str, str]:
        """Our name for each drain current that a check or a block's power needs, by ngspice's."""
        return {
            f"@m.x{ENCODER}.x{name}.{stage.path_to(m)}[id]": f"i({name}.{m.name})"
            for name, (cell, _) in self.blocks.items()
            for m in cell.mosfets
            if "vdd" in m.nets[::2] or (m.nets[0] in cell.pins and m.name != "reset")
        }
