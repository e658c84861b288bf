"""The blocks that decide and time: comparator, one-shot, activity detector and selector."""

from __future__ import annotations

import math

from behavioral.laws import Law

from ....design.blocks import Block, Comparator
from ...builder import RAILS, Builder, Cell, number
from ..transistor import mos
from . import nonlinear, parts

_LATCH_CAPACITANCE = 1e-12
# The selectors change over in the middle tenth of the swing: 1/50 of the activity threshold.
_MODE_SHARPNESS = 5


def comparator(b: Builder, name: str, block: Comparator) -> str:
    return b.choose(
        name,
        "comparator",
        block,
        lambda: parts.comparator(b, name, block),
        lambda: mos.comparator(b, name),
    )


def _code_model_timer(b: Builder, cell: Cell, width: float) -> None:
    edge, delay = b.scale.edge, b.scale.edge / (10 if b.ideal else 2)
    # The width is taken between the middles of the edges.
    flat = number(width - edge - delay)
    cell.A("pulse", "trigger", 0, 0, "pulse", model="pulse")
    times = {"rise_time": edge, "fall_time": edge, "rise_delay": delay, "fall_delay": delay}
    cell.model(
        "pulse",
        "oneshot",
        cntl_array="[-1 1]",
        pw_array=f"[{flat} {flat}]",
        clk_trig=0,
        out_low=0,
        out_high=1,
        retrig="false",
        **{name: number(time) for name, time in times.items()},
    )


def _ramp_timer(b: Builder, cell: Cell, width: float) -> None:
    """A capacitor fills at once on the trigger, and the pulse lasts while it drains."""
    capacitance, edge = 1e-9, b.scale.edge
    cell.V("full", "full", 0, 1)
    parts.add_switch(cell, "fill", "full", "timer", ("trigger", "0"), width / 100 / capacitance)
    cell.C("timer", "timer", 0, capacitance)
    cell.R("timer", "timer", 0, number(width / math.log(2) / capacitance))
    # The pulse begins at 0.9 V, so the capacitor is all but full before the reset ends the trigger.
    cell.B("timer", "busy_margin", 0, v="100 * (v(timer) - 0.7)")
    parts.add_decision(cell, "busy", hysteresis=40)
    cell.VCVS("copy", "copy", 0, "busy", 0, 1)
    cell.R("edge", "copy", "pulse", number(edge / 4 / capacitance))
    cell.C("edge", "pulse", 0, capacitance)


def one_shot(b: Builder, name: str, block: Block, width: float) -> str:
    def build() -> Cell:
        cell = b.cell(name, "one_shot", f"one-shot: {number(width)} s")
        (_ramp_timer if b.portable else _code_model_timer)(b, cell, width)
        cell.B(
            "either", "either", 0, v=f"max(v(pulse), 0.5 + v(init) / {number(2 * b.scale.supply)})"
        )
        parts.drive_logic(b, cell, "either")
        return cell

    return b.choose(name, "one_shot", block, build, lambda: mos.one_shot(b, name, width))


def activity_detector(b: Builder, name: str, block: Block, law: Law) -> str:
    figures = b.design.circuit.part("multiplier")
    scale = figures.scale or b.scale.span
    level = law.activity * b.scale.volts["input"] * b.scale.volts["slope"] / scale

    def build() -> Cell:
        cell = b.cell(
            name, "activity_detector", f"active where |in * slope| > {number(level * scale)}"
        )
        part = nonlinear.multiplier(b, f"{name}_multiplier", figures, scale)
        cell.X("multiplier", part, "input", "slope", *RAILS, "product")
        cell.B("ratio", "ratio", 0, v=f"max(min(v(product) / {number(level)}, 100), -100)")
        # This pole keeps the slope's ringing from step to step out of the decision.
        cell.R("smooth", "ratio", "smooth", number(1e-4 * b.scale.shortest / _LATCH_CAPACITANCE))
        cell.C("smooth", "smooth", 0, _LATCH_CAPACITANCE)
        margin = f"{_MODE_SHARPNESS} * (abs(v(smooth)) - 1)"
        # A ramp, not a step: ngspice cannot follow a threshold that jumps towards the comparator.
        cell.B("busy", "busy", 0, v=f"max(min(0.5 + {margin}, 1), 0)")
        if law.latched:
            cell.B("whole", "whole", 0, v="u(v(busy) - 0.5)")
            on = parts.fast_time_constant(b) / _LATCH_CAPACITANCE
            parts.add_logic_switch(b, cell, "latch", ("whole", "mode"), "latch", on)
            cell.C("latch", "mode", 0, _LATCH_CAPACITANCE)
        else:
            # This decision drives nothing; it makes ngspice find each change of mode.
            cell.B("change", "change_margin", 0, v=f"10 * {margin}")
            parts.add_decision(cell, "change")
        parts.drive_logic(b, cell, "mode" if law.latched else "busy")
        return cell

    return b.choose(name, "activity_detector", block, build)


def selector(b: Builder) -> str:
    cell = b.cell("selector", "selector", "analog multiplexer")
    share = f"max(min(0.5 + v(select) / {number(0.2 * b.scale.supply)}, 1), 0)"
    cell.B("out", "out", 0, v=f"v(b) + v(a, b) * {share}")
    return b.add(cell)
