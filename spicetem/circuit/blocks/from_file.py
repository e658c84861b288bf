"""Any block or part as a subcircuit from a user's file."""

from __future__ import annotations

from typing import Any

from ...design.blocks import Block
from ...design.circuit import Circuit
from ..builder import Builder
from ..netlist import Module
from ..realism import DEVICES
from .level import Level


class _FromFile(Level):
    def build(self, b: Builder, kind: str, name: str, block: Block, **sizes: Any) -> Module:
        assert block.model
        cell = b.cell(name, kind, "a subcircuit from a model file")
        b.stage.instantiate(cell, kind, block.model, f"the model of {name}", b.scale)
        return cell

    def rating(self, circuit: Circuit, block: Block) -> float | None:
        return block.model.rated_voltage if block.model else None

    def keys(self, circuit: Circuit) -> list[str]:
        return ["the model's pins", "circuit.supply"]


LEVEL = _FromFile(DEVICES, {})
