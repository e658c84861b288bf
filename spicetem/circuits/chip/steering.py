"""The blocks that only the VBT encoder has. Their signals are currents, and their laws translinear.

In weak inversion a gate's voltage is the logarithm of its current, so a loop of gates multiplies.
No loop is more than two devices high, which is all that 1.6 V has room for.
"""

from __future__ import annotations

from . import sizing
from .cells import EXPONENTIAL, GATE, MIRROR, PAIR, SOURCE, SWITCH, Cell, block
from .references import stack as voltage_stack
from .sizing import SENSE_COPIES, GeneratorSizes, VbtSizes

# About what the level shift adds.
LIFT_VOLTS = 0.3


def shift(sizes: VbtSizes) -> Cell:
    """Build the block that turns the input into currents, and adds the encoder's shift."""
    # The resistor ends at about the reference's voltage, and so carries a part of the shift.
    cell = block("shift", "in shifted charge", "sources two currents in proportion to f + s")
    cell.R("input", "in", "virtual", sizes.shift_resistance)
    rest = round(sizes.keys.shift_current - sizes.reference / sizes.shift_resistance / sizes.unit)
    if rest:
        (cell.sink if rest > 0 else cell.source)("shift", "virtual", abs(rest))
    # A stage of its own, since the replica's current would load the reference.
    voltage_stack(cell, "vss", ["base"], "base_gate", [32])
    cell.source("replica_bias", "gate", sizes.keys.shift_current // 4)
    cell.exponential("replica", "gate gate base")
    cell.exponential("pass", "mirror gate virtual", 4)
    cell.pmos("diode", "mirror mirror vdd", SOURCE, sizes.keys.shift_current)
    cell.pmos("shifted", "shifted mirror vdd", SOURCE, sizes.keys.energy_copies)
    cell.pmos("charge", "charge mirror vdd", SOURCE, sizes.keys.main_copies)
    return cell


def level_shift() -> Cell:
    cell = block("level_shift", "in out", "lifts the input to where the differentiator works")
    voltage_stack(cell, "in", ["low", "middle", "out"], "out_gate", [24, 24, 24])
    return cell


def differentiator(sizes: VbtSizes) -> Cell:
    """Build a Gm-C follower, whose current is C times the slope, with an output for each sign."""
    cell = block("differentiator", "in rising falling", "sources C times the slope, by its sign")
    cell.source("tail", "tail", sizes.keys.follower_tail)
    for side, gate in (("a", "in"), ("b", "follower")):
        cell.pmos(f"pair_{side}", f"n{side} {gate} tail", PAIR, 3)
        cell.nmos(f"diode_{side}", f"n{side} n{side} vss", MIRROR, 4)
        # Without the cascode this mirror's gain error would pass for a slope.
        cell.nmos(f"turn_{side}", f"under_{side} n{side} vss", MIRROR, 4)
        cell.nmos(f"cascode_{side}", f"p{side} iref under_{side}", EXPONENTIAL, 2)
        cell.pmos(f"upper_{side}", f"p{side} p{side} vdd", MIRROR, 4)
    # The input pin is inverted, so it falls as the signal rises.
    for output, more, less in (("follower", "b", "a"), ("falling", "b", "a"), ("rising", "a", "b")):
        cell.pmos(f"{output}_source", f"{output} p{more} vdd", MIRROR, 4)
        cell.nmos(f"{output}_sink", f"{output} n{less} vss", MIRROR, 4)
    cell.C("follower", "follower", "vss", sizes.follower_capacitance)
    return cell


def energy_integrator(
    name: str, inputs: list[str], outputs: list[str], stack: int, capacitance: float
) -> Cell:
    """Build a squarer and an integrator in one loop, in the log domain.

    Two diodes carry the input. A follower from them charges the capacitor with input² / output,
    and the output is exponential in the capacitor's voltage, so it grows as the integral of input².
    """
    pins = " ".join([*inputs, "fire", *outputs])
    cell = block(name, pins, "sinks the integral of its input current's square")
    cell.pmos("supply", "supply fire vdd", GATE, 4)
    for node in inputs:
        cell.exponential(f"{node}_upper", f"{node} {node} {node}_half", stack)
        cell.exponential(f"{node}_lower", f"{node}_half {node}_half vss", stack)
        cell.exponential(f"{node}_follower", f"supply {node} store")
    cell.C("store", "store", "vss", capacitance)
    cell.nmos("reset", "store fire vss", SWITCH)
    for node in outputs:
        cell.exponential(node, f"{node} store vss", SENSE_COPIES)
    return cell


def generator(name: str, sizes: GeneratorSizes, load: float | None = None) -> Cell:
    """Build a generator: one loop divides a constant by the energy, and one takes the root."""
    cell = block(name, "energy out", "sources gain / root(floor + the current drawn from energy)")
    cell.source("divider_bias", "constant", sizing.DIVIDER_UNITS)
    cell.exponential("constant_upper", "constant constant half")
    cell.exponential("constant_lower", "half half vss")
    cell.exponential("divider", "vdd constant energy", SENSE_COPIES)
    cell.sink("floor", "energy", sizes.floor_units)
    cell.exponential("quotient", "quotient energy vss")
    cell.source("root_bias", "product", sizing.ROOT_UNITS)
    cell.exponential("root_lower", "product quotient vss")
    cell.exponential("root_upper", "vdd product quotient")
    cell.exponential("mean_upper", "mirror product mean", sizing.ROOT_COPIES)
    cell.exponential("mean_lower", "mean mean vss", sizing.ROOT_COPIES)
    cell.pmos("diode", "mirror mirror vdd", SOURCE, sizes.diode_copies)
    cell.pmos("out", "out mirror vdd", SOURCE, sizes.output_copies)
    if load:
        cell.R("load", "out", "vss", load)
    return cell


def main_integrator(sizes: VbtSizes) -> Cell:
    cell = block("main_integrator", "fire charge", "gathers f + s and both biases")
    if sizes.bias_units > 0:
        cell.source("bias", "charge", sizes.bias_units)
    elif sizes.bias_units:
        cell.sink("bias", "charge", -sizes.bias_units)
    cell.C("store", "charge", "vss", sizes.main_capacitance)
    cell.nmos("reset", "charge fire vss", SWITCH)
    return cell


def sample_hold(sizes: VbtSizes) -> Cell:
    cell = block("sample_hold", "in running held", "the ADC's own sampling capacitor and switch")
    cell.nmos("track", "in running held", SWITCH)
    cell.C("store", "held", "vss", sizes.keys.hold_capacitance)
    return cell
