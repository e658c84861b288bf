"""The levels at which a block can be built. A new one is a folder here, and a row in `LEVELS`."""

from __future__ import annotations

from typing import Any

from ...design.blocks import Block
from ..builder import Builder
from ..elements import Cell
from ..regimes import Regime
from . import from_file, ideal, macro, transistor
from .level import Level

LEVELS = {"ideal": ideal.LEVEL, "macro": macro.LEVEL, "transistor": transistor.LEVEL}


def level_of(block: Block) -> Level:
    return from_file.LEVEL if block.model else LEVELS[str(block.level)]


def regime_of(*blocks: Block) -> Regime:
    """That of the most real among these blocks and their parts."""
    regimes = [level_of(part).regime for block in blocks for part in block.with_parts()]
    return max(regimes, key=lambda regime: regime.rank)


def make(b: Builder, kind: str, name: str, block: Block, **sizes: Any) -> Cell:
    return level_of(block.decisive_part()).build(b, kind, name, block, **sizes)
