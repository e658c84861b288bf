"""Summers, integrators and the differentiator as controlled sources.

One that is given a real op-amp is built round it, as at the macro level.
"""

from __future__ import annotations

from ....design.blocks import Differentiator, Integrator, OpAmpBlock
from ....spice.netlist import Module
from ...builder import Builder
from ..macro import linear
from ..macro.linear import Gains


def summer(b: Builder, cell: Module, block: OpAmpBlock, gains: Gains, offset: float) -> None:
    if block.opamp.level != block.level:
        linear.summer(b, cell, block, gains, offset)
        return
    inputs = linear.summed(cell, gains, offset)
    # Linear sources in series; ngspice evaluates them far faster than an expression.
    below = zero = b.scale.zero
    if offset:
        below = "offset"
        cell.V("offset", below, zero, -offset)
    for count, (node, gain) in enumerate(inputs.items(), 1):
        above = "out" if count == len(inputs) else f"with_{node}"
        cell.VCVS(node, above, below, node, zero, -gain)
        below = above


def integrator(b: Builder, cell: Module, block: Integrator) -> None:
    if block.opamp.level != block.level:
        linear.integrator(b, cell, block)
        return
    linear.label_integrator(b, cell)
    # Among real neighbours it needs a buffer, or their input resistors would drain it.
    far, zero = "store" if b.realism.loaded else "out", b.scale.zero
    cell.VCCS("input", far, zero, "input", zero, 1 / b.scale.resistance[cell.name])
    cell.C("integrate", far, zero, b.scale.capacitance[cell.name])
    if far != "out":
        cell.VCVS("buffer", "out", 0, far, 0, 1)
    linear.add_reset(b, cell, block, zero, far)


def differentiator(b: Builder, cell: Module, block: Differentiator, pole: float | None) -> None:
    if block.opamp.level != block.level:
        linear.differentiator(b, cell, block, pole)
        return
    # Its capacitor is tiny, so that the input table's corners cost no time steps.
    resistance = b.scale.feedback * 1e5
    linear.add_slope_input(b, cell, resistance, pole)
    cell.V("sense", "virtual", b.scale.zero, 0)
    cell.add("H", "out", "out", b.scale.zero, "Vsense", -resistance)
