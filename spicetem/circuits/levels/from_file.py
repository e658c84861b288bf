"""Any block or part as a subcircuit from a user's file."""

from __future__ import annotations

from typing import Any

from ...design.blocks import Block
from ...design.circuit import Circuit
from ...spice.netlist import Module
from ..builder import Builder
from ..realism import DEVICES
from .level import Level


class _FromFile(Level):
    def fill(self, b: Builder, cell: Module, kind: str, block: Block, **sizes: Any) -> None:
        assert block.model
        cell.remark = "a subcircuit from a model file"
        b.stage.instantiate(cell, kind, block.model, f"the model of {cell.name}", b.scale)

    def rating(self, circuit: Circuit, block: Block) -> float | None:
        return block.model.rated_voltage if block.model else None

    def keys(self, circuit: Circuit) -> list[str]:
        return ["the model's pins", "circuit.supply"]


LEVEL = _FromFile(DEVICES, {})
