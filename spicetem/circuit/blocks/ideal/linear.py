"""Summers, integrators and the differentiator as controlled sources.

One that is given a real op-amp is built round it, as at the macro level.
"""

from __future__ import annotations

from ....design.blocks import Differentiator, Integrator, OpAmpBlock
from ...builder import Builder
from ...netlist import Module
from ..macro import linear


def summer(
    b: Builder,
    name: str,
    block: OpAmpBlock,
    gains: tuple[float, ...],
    offset: float,
    kind: str = "summer",
) -> Module:
    if block.opamp.level != block.level:
        return linear.summer(b, name, block, gains, offset, kind)
    cell, inputs = linear.summer_cell(b, name, kind, gains, offset)
    # Linear sources in series; ngspice evaluates them far faster than an expression.
    below = zero = b.scale.zero
    if offset:
        below = "offset"
        cell.V("offset", below, zero, -offset)
    for count, (node, gain) in enumerate(inputs.items(), 1):
        above = "out" if count == len(inputs) else f"with_{node}"
        cell.VCVS(node, above, below, node, zero, -gain)
        below = above
    return cell


def integrator(b: Builder, name: str, block: Integrator) -> Module:
    if block.opamp.level != block.level:
        return linear.integrator(b, name, block)
    cell = linear.integrator_cell(b, name)
    # Among real neighbours it needs a buffer, or their input resistors would drain it.
    far, zero = "store" if b.realism.loaded else "out", b.scale.zero
    cell.VCCS("input", far, zero, "input", zero, 1 / b.scale.resistance[name])
    cell.C("integrate", far, zero, b.scale.capacitance[name])
    if far != "out":
        cell.VCVS("buffer", "out", 0, far, 0, 1)
    linear.add_reset(b, cell, block, zero, far)
    return cell


def differentiator(b: Builder, name: str, block: Differentiator, pole: float | None) -> Module:
    if block.opamp.level != block.level:
        return linear.differentiator(b, name, block, pole)
    # Its capacitor is tiny, so that the input table's corners cost no time steps.
    resistance = b.scale.feedback * 1e5
    cell = linear.differentiator_cell(b, name, resistance, pole)
    cell.V("sense", "virtual", b.scale.zero, 0)
    cell.add("H", "out", "out", b.scale.zero, "Vsense", -resistance)
    return cell
