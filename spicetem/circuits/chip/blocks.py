"""What both encoders are built of: the input switch, an integrator, a comparator, the one-shot.

Every switch is n-channel, since a transmission gate at mid-supply hardly conducts on 1.8 V.
"""

from __future__ import annotations

from dataclasses import replace

from ...spice.netlist import Mosfet
from .cells import GATE, LOAD, MICRON, PAIR, SWITCH, Cell, Shape, block, whole
from .making import PASS
from .sizing import TIMER_UNITS, Amplifier, Sizes

# The comparator's delay drifts, so its nodes are kept small.
_SMALL_PAIR, _SMALL_LOAD = Shape(3, 1), Shape(1.2, 1)
_USUAL_UNIT = 0.5e-9


def input_switch() -> Cell:
    cell = block("input_switch", "in zero sensed", "sensed is in, or ground while zero is high")
    cell.inverter("zero", "listen")
    cell.nmos("series", "in listen sensed", PASS)
    cell.nmos("shunt", "sensed zero vss", PASS)
    return cell


def _two_stages(cell: Cell, plus: str, minus: str, output: str, currents: Amplifier) -> None:
    """Place an amplifier. Its loads have the output's current density, so it has no offset."""
    tail, load = currents.tail, currents.output
    copies = max(tail // 40, 1)
    cell.source("tail", "tail", tail)
    cell.pmos("minus", f"mirror {minus} tail", PAIR, 2 * copies + 1)
    cell.pmos("plus", f"first {plus} tail", PAIR, 2 * copies + 1)
    cell.nmos("diode", "mirror mirror vss", LOAD, 2 * copies)
    cell.nmos("mirror", "first mirror vss", LOAD, 2 * copies)
    cell.nmos("gain", f"{output} first vss", LOAD, whole(4 * copies * load / tail))
    cell.source("load", output, load)


def integrator(name: str, sizes: Sizes) -> Cell:
    cell = block(
        name, "in ref fire out", "out = ref + the integral of (ref - in) / RC, and any bias"
    )
    rc, amplifier = sizes.integrator, sizes.integrator.amplifier
    cell.R("input", "in", "virtual", rc.resistance)
    cell.C("store", "virtual", "out", rc.capacitance)
    cell.nmos("reset", "out fire virtual", SWITCH, 2)
    _two_stages(cell, "ref", "virtual", "out", amplifier)
    cell.C("miller", "first", "out", amplifier.miller)
    return cell


def low_comparator(sizes: Sizes) -> Cell:
    """Build a comparator with a p-channel pair, for a threshold below 0.7 V."""
    cell = block("comparator", "charge threshold trip", "trip is high while charge is above")
    _two_stages(cell, "threshold", "charge", "below", sizes.comparator)
    cell.inverter("below", "trip")
    return cell


def high_comparator(sizes: Sizes) -> Cell:
    """Build a comparator with an n-channel pair, for a threshold near one volt."""
    cell = block("comparator", "charge threshold trip", "trip is high while charge is above")
    cell.sink("tail", "tail", sizes.comparator.tail)
    cell.nmos("minus", "mirror threshold tail", _SMALL_PAIR, 2)
    cell.nmos("plus", "first charge tail", _SMALL_PAIR, 2)
    cell.pmos("diode", "mirror mirror vdd", _SMALL_LOAD, 2)
    cell.pmos("mirror", "first mirror vdd", _SMALL_LOAD, 2)
    cell.pmos("gain", "trip first vdd", _SMALL_LOAD, 2)
    cell.sink("load", "trip", sizes.comparator.output)
    return cell


def one_shot(sizes: Sizes) -> Cell:
    """Build the timer of the reset pulse.

    Its slow edges kick the references little, and a hold opens on `running` before `fire` rises.
    It has no latch, in whose balance point ngspice's long steps can come to rest.
    """
    cell = block(
        "one_shot", "trip fire running", "fire is high until a ramp that trip empties is back"
    )
    cell.nmos("empty", "timer trip vss", GATE)
    cell.source("ramp", "timer", TIMER_UNITS)
    cell.C("timer", "timer", "vss", sizes.timer_capacitance)
    cell.nmos("sense", "waiting timer vss", GATE)
    cell.source("sense_load", "waiting", TIMER_UNITS)
    # Nanoamperes charge the first stage's gates, and that delay drifts, so they are small.
    stages = ("waiting", "running", Shape(0.5, 2), 1), ("running", "fire", Shape(0.5, 8), 3)
    for source, output, shape, copies in stages:
        cell.nmos(f"{output}_low", f"{output} {source} vss", shape)
        cell.pmos(f"{output}_high", f"{output} {source} vdd", shape, copies)
        cell.C(output, output, "vss", 0.3e-12 * min(_USUAL_UNIT / sizes.unit, 1))
    return cell


def with_gentle_reset(cell: Cell, unit: float) -> Cell:
    """Lengthen a cell's reset switch, so that it leaks less, as far as the speed allows."""
    length = max(round(4 * _USUAL_UNIT / unit, 1), SWITCH.length) * MICRON
    gentle = [
        each._replace(width=0.5 * MICRON, length=length)
        if isinstance(each, Mosfet) and each.name == "reset"
        else each
        for each in cell.elements
    ]
    return replace(cell, elements=gentle)
