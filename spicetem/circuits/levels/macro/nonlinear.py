"""The squarers and the 1/√ generators."""

from __future__ import annotations

import math

from ....design.blocks import Generator, Squarer
from ....spice.elements import RAILS, signed
from ....spice.netlist import Module, number
from ...builder import Builder
from ..level import Root
from .parts import drive_function


def squarer(b: Builder, cell: Module, block: Squarer) -> None:
    scale = b.scale.product_scale[cell.name]
    figures = block.multiplier.model_copy(update=block.non_idealities())
    cell.remark = f"squarer: out = in * in / {number(scale)} V"
    part = b.build("multiplier", f"{cell.name}_multiplier", figures, scale=scale)
    cell.X("multiplier", part, "input", "input", *RAILS, "out")


def bias_generator(b: Builder, cell: Module, block: Generator, root: Root) -> None:
    gain, floor, raised, limit = root.gain, root.floor, root.raised_floor, b.scale.bias_limit
    cell.remark = f"bias: out = {number(gain)} / sqrt({number(floor)} - e)"
    e = b.scale.v("e")
    if limit:
        least = number((gain / limit / 2) ** 2)
        expression = f"{number(gain)} / sqrt(max({number(floor)} - {e}, {least}))"
    else:
        under = f"({number(raised)} + abs({e}))"
        expression = f"{number(gain)} / sqrt{under}"
        if raised > floor * (1 + 1e-9):
            # The second term gives back the charge that raising the floor takes away.
            refund = raised - math.sqrt(raised * floor)
            expression += f" * (1 + {number(refund)} / {under})"
    drive_function(b, cell, expression, block, limit)


def threshold_generator(b: Builder, cell: Module, block: Generator, root: Root) -> None:
    e, d = b.scale.v("e"), b.scale.v("d")
    gain, total = number(root.gain), f"{number(root.floor)} - {e}{signed(-root.weight)} * {d}"
    cell.remark = f"threshold: out = {gain} / sqrt({total})"
    # The cap lies above every firing threshold, so it moves no firing.
    least = number((root.gain / b.scale.threshold_limit) ** 2)
    drive_function(b, cell, f"{gain} / sqrt(max({total}, {least}))", block, block.limit)
