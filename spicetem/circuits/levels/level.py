"""A circuit level: one unit that builds a block."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from ...design.blocks import Block
from ...design.circuit import Circuit
from ...spice.netlist import Module
from ..builder import Builder
from ..realism import Realism


class Root(NamedTuple):
    """A generator's law in volts: gain / √(floor - e - weight·d)."""

    gain: float
    floor: float
    weight: float = 0.0
    # The floor at which a generator with no limit levels off.
    raised_floor: float = 0.0


@dataclass(frozen=True)
class Level:
    realism: Realism
    # For each kind in `CONTRACTS`: what fills its empty module, from its settings and sizes.
    builders: Mapping[str, Callable[..., None]]

    def fill(self, b: Builder, cell: Module, kind: str, block: Block, **sizes: Any) -> None:
        self.builders[kind](b, cell, block, **sizes)

    def rating(self, circuit: Circuit, block: Block) -> float | None:
        """Give the most volts that its devices may have from rail to rail, if that is known."""
        return None

    def keys(self, circuit: Circuit) -> list[str]:
        """List what to look at when such a block fails, beside its own figures."""
        return []
