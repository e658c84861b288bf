"""The front end: a high-pass filter, an amplifier that clips, and an anti-alias filter."""

from __future__ import annotations

import math
from typing import Any

from ....design.blocks import FrontEnd
from ....spice.elements import POLE_CAPACITANCE, signed
from ....spice.netlist import Module, number
from ...builder import Builder


def _add_state(cell: Module, node: str, corner: float, drive: str) -> None:
    """Add a node that follows d(node)/dt = 2π·corner·drive."""
    cell.B(node, 0, node, i=f"{number(2 * math.pi * corner * POLE_CAPACITANCE)} * ({drive})")
    cell.C(node, node, 0, POLE_CAPACITANCE)


def front_end(b: Builder, cell: Module, block: FrontEnd, **_: Any) -> None:
    assert block.gain and block.swing
    cell.remark = f"front end: gain {number(block.gain)}"
    value = "v(inp, inn)"
    if block.cmrr:
        value += f" + v(inn, ref) / {number(block.cmrr)}"
    if block.highpass:
        value += " - v(slow)"
        _add_state(cell, "slow", block.highpass, value)
    value += signed(block.offset or 0) + b.ripple(block.psrr)
    if block.noise:
        value += b.white_noise(cell, block.noise, block.noise_corner or 0.0)
    gain, swing = number(block.gain * (1 + (block.gain_error or 0))), number(block.swing)
    cell.B("amplifier", "amplified", 0, v=f"max(min({gain} * ({value}), {swing}), -{swing})")
    if block.lowpass:
        _add_state(cell, "rate", block.lowpass, "v(amplified) - v(smooth) - sqrt(2) * v(rate)")
        _add_state(cell, "smooth", block.lowpass, "v(rate)")
    cell.VCVS("out", "out", b.scale.zero, "smooth" if block.lowpass else "amplified", 0, 1)
    if block.power:
        cell.I("supply", "vdd", "vss", block.power / (2 * b.scale.supply))
