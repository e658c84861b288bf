"""Summers, integrators, the differentiator and the hold, each built round an op-amp."""

from __future__ import annotations

import math

from ....design.blocks import Differentiator, Integrator, OpAmp, OpAmpBlock, SampleHold
from ....spice.elements import RAILS, signed
from ....spice.netlist import Module, number
from ...builder import Builder
from ...noise import hold_capacitance

Gains = tuple[float, ...]


def add_opamp(b: Builder, cell: Module, part: OpAmp, inp: str, inn: str) -> None:
    cell.X("opamp", b.build("opamp", f"{cell.name}_opamp", part), inp, inn, *RAILS, "out")


def _add_inverter(b: Builder, cell: Module, part: OpAmp, conductance: float) -> None:
    """Add the op-amp on the summing node, with the noise of that node's resistors."""
    add_opamp(b, cell, part, b.scale.ground, "virtual")
    b.noise_current(cell, "virtual", conductance, part.current_noise)


def summed(cell: Module, gains: Gains, offset: float) -> dict[str, float]:
    """Give the gain from each of a summer's inputs. One with no gain is left open."""
    inputs = {node: gain for node, gain in zip(cell.pins, gains, strict=False) if gain}
    terms = " + ".join(f"{number(gain)} * v({node})" for node, gain in inputs.items())
    cell.remark = f"inverting summer: out = -({terms}{signed(offset)})"
    return inputs


def summer(b: Builder, cell: Module, block: OpAmpBlock, gains: Gains, offset: float) -> None:
    inputs = summed(cell, gains, offset)
    if offset:
        cell.V("reference", "reference", b.scale.zero, b.scale.span)
        inputs["reference"] = offset / b.scale.span
    for node, gain in inputs.items():
        cell.R(node, node, "virtual", b.scale.feedback / gain)
    cell.R("feedback", "virtual", "out", b.scale.feedback)
    _add_inverter(b, cell, block.opamp, (1 + sum(inputs.values())) / b.scale.feedback)


def label_integrator(b: Builder, cell: Module) -> None:
    ohms, farads = b.scale.resistance[cell.name], b.scale.capacitance[cell.name]
    cell.remark = f"integrator: R = {number(ohms)}, C = {number(farads)}"


def add_reset(b: Builder, cell: Module, block: Integrator, plate: str, far: str) -> None:
    capacitance = b.scale.capacitance[cell.name]
    switch = b.build("reset", f"{cell.name}_reset", block.reset, capacitance=capacitance)
    cell.X("reset", switch, plate, far, "reset", *RAILS)


def integrator(b: Builder, cell: Module, block: Integrator) -> None:
    label_integrator(b, cell)
    _add_passives(b, cell, block, b.scale.resistance[cell.name], b.scale.capacitance[cell.name])
    _add_inverter(b, cell, block.opamp, 1 / b.scale.resistance[cell.name])
    add_reset(b, cell, block, "virtual", "out")


def _add_passives(
    b: Builder, cell: Module, block: Integrator, resistance: float, capacitance: float
) -> None:
    warming = b.circuit.temperature - 27
    resistance *= (1 + (block.r_error or 0)) * (1 + (block.r_tempco or 0) * warming)
    capacitance *= (1 + (block.c_error or 0)) * (1 + (block.c_tempco or 0) * warming)
    cell.R("input", "input", "virtual", resistance)
    plate = "out"
    if block.voltage_coefficient:
        # In series it makes the charge C·(v + k·v²/2), whose slope is C·(1 + k·v).
        plate, half = "plate", number(block.voltage_coefficient / 2)
        cell.B("bend", plate, "out", v=f"{half} * v(out, virtual) * v(out, virtual)")
    cell.C("integrate", "virtual", plate, capacitance)
    if block.leakage_resistance:
        cell.R("leak", "virtual", "out", block.leakage_resistance)
    if block.absorption:
        soaked = block.absorption * capacitance
        time_constant = block.absorption_time or 0.5 / b.bandwidth
        cell.C("soak", "virtual", "soak", soaked)
        cell.R("soak", "soak", "out", time_constant / soaked)


def add_slope_input(b: Builder, cell: Module, resistance: float, pole: float | None) -> None:
    """Add a differentiator's input network, which feeds the node `virtual`."""
    time_constant = b.scale.volts["slope"] / b.scale.volts["input"]
    capacitance, plate = time_constant / resistance, "virtual"
    cell.remark = f"differentiator: RC = {number(time_constant)} s"
    if pole:
        # On this side the resistor keeps the capacitor's rounding error out of the output.
        plate = "plate"
        cell.R("input", plate, "virtual", 1 / (2 * math.pi * pole * capacitance))
    cell.C("input", "input", plate, capacitance, ic=b.initial_input)


def differentiator(b: Builder, cell: Module, block: Differentiator, pole: float | None) -> None:
    add_slope_input(b, cell, b.scale.feedback, pole)
    cell.R("feedback", "virtual", "out", b.scale.feedback)
    _add_inverter(b, cell, block.opamp, 1 / b.scale.feedback)


def sample_hold(b: Builder, cell: Module, block: SampleHold) -> None:
    cell.remark, capacitance = "track and hold", hold_capacitance(b.scale)
    on = b.realism.switch_time(b.scale) / capacitance / b.realism.track_speed
    b.realism.track_switch(b.scale, cell, on)
    cell.C("hold", "store", b.scale.zero, capacitance)
    if block.droop:
        cell.I("droop", "store", 0, block.droop * capacitance)
    if block.opamp.level == "ideal":
        cell.VCVS("buffer", "out", 0, "store", 0, 1)
    else:
        add_opamp(b, cell, block.opamp, "store", "out")
