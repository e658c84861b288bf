"""The blocks that time and choose: one-shot, sequencing, activity detector and selector."""

from __future__ import annotations

import math

from ....design.blocks import Block
from ....spice.elements import POLE_CAPACITANCE, RAILS, add_decision
from ....spice.netlist import Module, number
from ...builder import Builder

_LATCH_CAPACITANCE = 1e-12
# The selectors change over in the middle tenth of the swing: 1/50 of the activity threshold.
_MODE_SHARPNESS = 5


def one_shot(b: Builder, cell: Module, block: Block, width: float) -> None:
    cell.remark = f"one-shot: {number(width)} s"
    b.target.timer(b.scale, cell, width, b.scale.edge / b.realism.edges_per_timer_delay)
    init = b.scale.v("init")
    cell.B("either", "either", 0, v=f"max(v(pulse), 0.5 + {init} / {number(2 * b.scale.supply)})")
    b.realism.drive_logic(b.scale, cell, "either")


def _full_swing(b: Builder, node: str) -> str:
    """Restore a logic signal to the full swing.

    A model's logic may stop a quarter of the supply, or 1 V, below its threshold.
    """
    if not b.circuit.block("one_shot").model:
        return b.scale.v(node)
    supply, logic = b.scale.supply, b.scale.v(node)
    return f"max(min({number(max(supply, 4))} * {logic}, {number(supply)}), {number(-supply)})"


def hold_gate(b: Builder, cell: Module, block: Block) -> None:
    cell.remark = "the hold tracks from power-on, so that it cannot float"
    low = number(-b.scale.supply)
    gated = f"max({_full_swing(b, 'input')} - ({b.scale.v('init')} - {low}), {low})"
    cell.B("out", "out", b.scale.zero, v=gated)


def reset_guard(b: Builder, cell: Module, block: Block, guard: float) -> None:
    cell.remark = f"the reset begins {number(guard)} s after the hold"
    time_constant = guard / math.log(2)
    cell.B("copy", "copy", 0, v=_full_swing(b, "input"))
    cell.R("lag", "copy", "lag", time_constant / POLE_CAPACITANCE)
    cell.C("lag", "lag", 0, POLE_CAPACITANCE)
    steep, low = number(max(2 * time_constant / b.scale.edge, 4)), number(-b.scale.supply)
    cell.B("out", "drive", b.scale.zero, v=f"max(min(v(copy), {steep} * v(lag)), {low})")
    cell.R("out", "drive", "out", 100)


def activity_detector(
    b: Builder, cell: Module, block: Block, product: float, latched: bool
) -> None:
    figures = b.circuit.part("multiplier")
    scale = figures.scale or b.scale.span
    cell.remark = f"active where |in * slope| > {number(product)}"
    part = b.build("multiplier", f"{cell.name}_multiplier", figures, scale=scale)
    cell.X("multiplier", part, "input", "slope", *RAILS, "product")
    ratio = f"{b.scale.v('product')} / {number(product / scale)}"
    cell.B("ratio", "ratio", 0, v=f"max(min({ratio}, 100), -100)")
    # This pole keeps the slope's ringing from step to step out of the decision.
    cell.R("smooth", "ratio", "smooth", 1e-4 * b.scale.shortest / _LATCH_CAPACITANCE)
    cell.C("smooth", "smooth", 0, _LATCH_CAPACITANCE)
    margin = f"{_MODE_SHARPNESS} * (abs(v(smooth)) - 1)"
    # A ramp, not a step: ngspice cannot follow a threshold that jumps towards the comparator.
    cell.B("busy", "busy", 0, v=f"max(min(0.5 + {margin}, 1), 0)")
    if latched:
        cell.B("whole", "whole", 0, v="u(v(busy) - 0.5)")
        on = b.realism.switch_time(b.scale) / _LATCH_CAPACITANCE
        b.realism.logic_switch(b.scale, cell, ("latch", ("whole", "mode"), "latch", on, None))
        cell.C("latch", "mode", 0, _LATCH_CAPACITANCE)
    else:
        # This decision drives nothing; it makes ngspice find each change of mode.
        cell.B("change", "change_margin", 0, v=f"10 * {margin}")
        add_decision(cell, "change")
    b.realism.drive_logic(b.scale, cell, "mode" if latched else "busy")


def selector(b: Builder, cell: Module, block: Block) -> None:
    cell.remark = "analog multiplexer"
    share = f"max(min(0.5 + {b.scale.v('select')} / {number(0.2 * b.scale.supply)}, 1), 0)"
    cell.B("out", "out", 0, v=f"v(b) + v(a, b) * {share}")
