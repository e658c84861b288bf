"""The levels at which a block can be built. A new one is a folder here, and a row in `LEVELS`."""

from __future__ import annotations

from typing import Any

from ...design.blocks import Block
from ...spice.netlist import Module
from ..builder import Builder
from ..realism import Realism
from . import from_file, ideal, macro, transistor
from .level import Level

LEVELS = {"ideal": ideal.LEVEL, "macro": macro.LEVEL, "transistor": transistor.LEVEL}


def level_of(block: Block) -> Level:
    return from_file.LEVEL if block.model else LEVELS[str(block.level)]


def realism_of(*blocks: Block) -> Realism:
    """Give the realism of the most real among these blocks and their parts."""
    realisms = [level_of(part).realism for block in blocks for part in block.with_parts()]
    return max(realisms, key=lambda realism: realism.rank)


def make(b: Builder, kind: str, name: str, block: Block, **sizes: Any) -> Module:
    level_of(block.decisive_part()).fill(b, cell := b.cell(name, kind), kind, block, **sizes)
    return cell
