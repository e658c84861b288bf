"""What both encoders are built of: the biasing, an integrator, the comparator and the one-shot.

Every amplifier has a p-channel pair and every switch is n-channel, with all signals below 0.7 V.
A transmission gate at mid-supply hardly conducts on 1.8 V.
"""

from __future__ import annotations

from ...spice.netlist import ENCODER
from .cells import EXPONENTIAL, GATE, LOAD, PAIR, SOURCE, SWITCH, Cell
from .sizing import REFERENCE_UNITS, TIMER_UNITS, Sizes

SUPPLIES = ("iref", "nbias", "pbias", "vdd", "vss")
COMPARATOR_TAIL, _COMPARATOR_OUTPUT = 40, 24


def block(name: str, pins: str, remark: str) -> Cell:
    """Its name is one that no cell of the user's own deck is likely to have."""
    return Cell(f"{ENCODER}_{name}", (*pins.split(), *SUPPLIES), remark)


def biasing() -> Cell:
    cell = block("biasing", "", "mirrors the reference current, which enters at iref")
    cell.nmos("upper", "iref iref nbias", EXPONENTIAL, 2)
    cell.nmos("reference", "nbias nbias vss", SOURCE, REFERENCE_UNITS)
    cell.sink("copy", "under", REFERENCE_UNITS // 2)
    cell.nmos("cascode", "pbias iref under", EXPONENTIAL)
    cell.pmos("diode", "pbias pbias vdd", SOURCE, REFERENCE_UNITS // 2)
    return cell


def _two_stages(cell: Cell, plus: str, minus: str, output: str, tail: int, load: int) -> None:
    """The loads have the output device's current density, so that there is no built-in offset."""
    copies = max(tail // 40, 1)
    cell.source("tail", "tail", tail)
    cell.pmos("minus", f"mirror {minus} tail", PAIR, 2 * copies + 1)
    cell.pmos("plus", f"first {plus} tail", PAIR, 2 * copies + 1)
    cell.nmos("diode", "mirror mirror vss", LOAD, 2 * copies)
    cell.nmos("mirror", "first mirror vss", LOAD, 2 * copies)
    cell.nmos("gain", f"{output} first vss", LOAD, round(4 * copies * load / tail))
    cell.source("load", output, load)


def integrator(name: str, sizes: Sizes, bias_units: int) -> Cell:
    cell = block(
        name, "in ref fire out", "out = ref + the integral of (ref - in) / RC, and any bias"
    )
    rc, amplifier = sizes.integrator, sizes.integrator.amplifier
    cell.R("input", "in", "virtual", rc.resistance)
    cell.C("store", "virtual", "out", rc.capacitance)
    cell.nmos("reset", "out fire virtual", SWITCH, 2)
    if bias_units:
        cell.sink("bias", "virtual", bias_units)
    _two_stages(cell, "ref", "virtual", "out", amplifier.tail, amplifier.output)
    cell.C("miller", "first", "out", amplifier.miller)
    return cell


def comparator() -> Cell:
    cell = block("comparator", "charge threshold trip", "trip is high while charge is above")
    _two_stages(cell, "threshold", "charge", "below", COMPARATOR_TAIL, _COMPARATOR_OUTPUT)
    cell.inverter("below", "trip")
    return cell


def one_shot(sizes: Sizes) -> Cell:
    """`running` falls three gates before `fire` rises, so a hold opens before any reset closes.

    It has no latch, in whose balance point ngspice's long steps can come to rest.
    """
    cell = timer(sizes)
    cell.inverter("waiting", "running")
    cell.inverter("running", "early")
    cell.inverter("early", "late")
    cell.inverter("late", "fire", 2)
    return cell


def timer(sizes: Sizes) -> Cell:
    """The one-shot as far as `waiting`, which is high for the pulse."""
    cell = block(
        "one_shot", "trip fire running", "fire is high until a ramp that trip empties is back"
    )
    cell.nmos("empty", "timer trip vss", GATE)
    cell.source("ramp", "timer", TIMER_UNITS)
    cell.C("timer", "timer", "vss", sizes.timer_capacitance)
    cell.nmos("sense", "waiting timer vss", GATE)
    cell.source("sense_load", "waiting", TIMER_UNITS)
    return cell
