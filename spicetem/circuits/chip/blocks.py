"""The blocks that the chip has for an input about ground, and for a threshold near one volt."""

from __future__ import annotations

from dataclasses import replace

from ...spice.netlist import Mosfet
from ..micropower import sizing
from ..micropower.blocks import block, timer
from ..micropower.cells import MICRON, SWITCH, Cell, Shape
from ..micropower.sizing import Sizes, VbtSizes
from ..micropower.steering import with_shift_mirror
from .making import PASS
from .references import stack

# About what the level shift adds.
LIFT_VOLTS = 0.3
COMPARATOR_TAIL = 20
# The comparator's delay drifts, so its nodes are kept small.
_SMALL_PAIR, _SMALL_LOAD = Shape(3, 1), Shape(1.2, 1)
_USUAL_UNIT = 0.5e-9


def input_switch() -> Cell:
    cell = block("input_switch", "in zero sensed", "sensed is in, or ground while zero is high")
    cell.inverter("zero", "listen")
    cell.nmos("series", "in listen sensed", PASS)
    cell.nmos("shunt", "sensed zero vss", PASS)
    return cell


def high_comparator() -> Cell:
    """An n-channel pair. Its second stage draws nothing until it trips."""
    cell = block("comparator", "charge threshold trip", "trip is high while charge is above")
    cell.sink("tail", "tail", COMPARATOR_TAIL)
    cell.nmos("minus", "mirror threshold tail", _SMALL_PAIR, 2)
    cell.nmos("plus", "first charge tail", _SMALL_PAIR, 2)
    cell.pmos("diode", "mirror mirror vdd", _SMALL_LOAD, 2)
    cell.pmos("mirror", "first mirror vdd", _SMALL_LOAD, 2)
    cell.pmos("gain", "trip first vdd", _SMALL_LOAD, 2)
    cell.sink("load", "trip", 12)
    return cell


def one_shot(sizes: Sizes) -> Cell:
    """Slow edges kick the references little, and a hold opens on `running` before `fire` rises."""
    cell = timer(sizes)
    # Nanoamperes charge the first stage's gates, and that delay drifts, so they are small.
    stages = ("waiting", "running", Shape(0.5, 2), 1), ("running", "fire", Shape(0.5, 8), 3)
    for source, output, shape, copies in stages:
        cell.nmos(f"{output}_low", f"{output} {source} vss", shape)
        cell.pmos(f"{output}_high", f"{output} {source} vdd", shape, copies)
        cell.C(output, output, "vss", 0.3e-12 * min(_USUAL_UNIT / sizes.unit, 1))
    return cell


def with_gentle_reset(cell: Cell, unit: float) -> Cell:
    """A long switch leaks less. A faster encoder needs a shorter one."""
    length = max(round(4 * _USUAL_UNIT / unit, 1), SWITCH.length) * MICRON
    gentle = [
        each._replace(width=0.5 * MICRON, length=length)
        if isinstance(each, Mosfet) and each.name == "reset"
        else each
        for each in cell.elements
    ]
    return replace(cell, elements=gentle)


def shift(sizes: VbtSizes) -> Cell:
    """The resistor ends at about the reference's voltage, and so carries a part of the shift."""
    cell = block("shift", "in shifted charge", "sources two currents in proportion to f + s")
    cell.R("input", "in", "virtual", sizes.shift_resistance)
    rest = round(sizing.SHIFT_UNITS - sizes.reference / sizes.shift_resistance / sizes.unit)
    if rest:
        (cell.sink if rest > 0 else cell.source)("shift", "virtual", abs(rest))
    # A stage of its own, since the replica's current would load the reference.
    stack(cell, "vss", ["base"], "base_gate", [32])
    cell.source("replica_bias", "gate", sizing.SHIFT_UNITS // 4)
    cell.exponential("replica", "gate gate base")
    return with_shift_mirror(cell)


def level_shift() -> Cell:
    cell = block("level_shift", "in out", "lifts the input to where the differentiator works")
    stack(cell, "in", ["low", "middle", "out"], "out_gate", [24, 24, 24])
    return cell
