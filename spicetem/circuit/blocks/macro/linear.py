"""Summers, integrators, the differentiator and the hold: ideal, or built round an op-amp."""

from __future__ import annotations

import math

from ....design.blocks import Differentiator, Integrator, OpAmp, OpAmpBlock, SampleHold, Switch
from ...builder import RAILS, Builder, Cell, number, signed
from ...inventory import has_devices, is_ideal
from ...pins import CONTRACTS, node_of
from ..transistor import mos
from . import parts


def opamp(b: Builder, name: str, part: OpAmp) -> str:
    return b.choose(
        name, "opamp", part, lambda: parts.opamp(b, name, part), lambda: mos.opamp(b, name), "opamp"
    )


def reset_switch(b: Builder, name: str, part: Switch, capacitance: float) -> str:
    return b.choose(
        name,
        "reset",
        part,
        lambda: parts.switch(b, name, part, capacitance),
        lambda: mos.switch(b, name, capacitance),
    )


def _add_opamp(b: Builder, cell: Cell, part: OpAmp, inp: str, inn: str) -> None:
    cell.X("opamp", opamp(b, f"{cell.name}_opamp", part), inp, inn, *RAILS, "out")


def summer(
    b: Builder, name: str, kind: str, block: OpAmpBlock, gains: tuple[float, ...], offset: float
) -> str:
    """out = -(Σ gain·input + offset). An input with no gain is left open."""
    inputs = {
        node_of(pin): gain for pin, gain in zip(CONTRACTS[kind].pins, gains, strict=False) if gain
    }
    terms = " + ".join(f"{number(gain)} * v({node})" for node, gain in inputs.items())
    expression = f"-({terms}{signed(offset)})"

    def build() -> Cell:
        cell = b.cell(name, kind, f"inverting summer: out = {expression}")
        if is_ideal(block):
            # Linear sources in series; ngspice evaluates them far faster than an expression.
            below = "0"
            if offset:
                below = "offset"
                cell.V("offset", below, 0, number(-offset))
            for count, (node, gain) in enumerate(inputs.items(), 1):
                above = "out" if count == len(inputs) else f"with_{node}"
                cell.VCVS(node, above, below, node, 0, number(-gain))
                below = above
            return cell
        if offset:
            cell.V("reference", "reference", 0, number(b.scale.span))
        references = {"reference": offset / b.scale.span} if offset else {}
        for node, gain in (inputs | references).items():
            cell.R(node, node, "virtual", number(b.scale.feedback / gain))
        cell.R("feedback", "virtual", "out", number(b.scale.feedback))
        _add_opamp(b, cell, block.opamp, "0", "virtual")
        return cell

    return b.choose(name, kind, block, build)


def integrator(b: Builder, name: str, block: Integrator) -> str:
    resistance, capacitance = b.scale.resistance[name], b.scale.capacitance[name]

    def build() -> Cell:
        remark = f"integrator: R = {number(resistance)}, C = {number(capacitance)}"
        cell = b.cell(name, "integrator", remark)
        if block.level == block.opamp.level == "ideal":
            # Among real neighbours it needs a buffer, or their input resistors would drain it.
            plate, far = "0", "out" if b.ideal else "store"
            cell.VCCS("input", far, 0, "input", 0, number(1 / resistance))
            cell.C("integrate", far, 0, number(capacitance))
            if not b.ideal:
                cell.VCVS("buffer", "out", 0, far, 0, 1)
        else:
            plate, far = "virtual", "out"
            _add_passives(b, cell, block, resistance, capacitance)
            _add_opamp(b, cell, block.opamp, "0", "virtual")
        switch = reset_switch(b, f"{name}_reset", block.reset, capacitance)
        cell.X("reset", switch, plate, far, "reset", *RAILS)
        return cell

    return b.choose(name, "integrator", block, build)


def _add_passives(
    b: Builder, cell: Cell, block: Integrator, resistance: float, capacitance: float
) -> None:
    warming = b.design.circuit.temperature - 27
    resistance *= (1 + (block.r_error or 0)) * (1 + (block.r_tempco or 0) * warming)
    capacitance *= (1 + (block.c_error or 0)) * (1 + (block.c_tempco or 0) * warming)
    cell.R("input", "input", "virtual", number(resistance))
    plate = "out"
    if block.voltage_coefficient:
        # In series it makes the charge C·(v + k·v²/2), whose slope is C·(1 + k·v).
        plate, half = "plate", number(block.voltage_coefficient / 2)
        cell.B("bend", plate, "out", v=f"{half} * v(out, virtual) * v(out, virtual)")
    cell.C("integrate", "virtual", plate, number(capacitance))
    if block.leakage_resistance:
        cell.R("leak", "virtual", "out", number(block.leakage_resistance))
    if block.absorption:
        soaked = block.absorption * capacitance
        time_constant = block.absorption_time or 0.5 / b.bandwidth
        cell.C("soak", "virtual", "soak", number(soaked))
        cell.R("soak", "soak", "out", number(time_constant / soaked))


def differentiator(b: Builder, name: str, block: Differentiator) -> str:
    time_constant = b.scale.volts["slope"] / b.scale.volts["input"]
    # An ideal one gets a tiny capacitor, so that the input table's corners cost no time steps.
    resistance = b.scale.feedback * (1e5 if is_ideal(block) else 1)
    capacitance = time_constant / resistance

    def build() -> Cell:
        cell = b.cell(name, "differentiator", f"differentiator: RC = {number(time_constant)} s")
        plate = "input"
        if pole := _differentiator_pole(b, block, time_constant):
            plate = "plate"
            cell.R("input", "input", plate, number(1 / (2 * math.pi * pole * capacitance)))
        cell.C("input", plate, "virtual", number(capacitance), ic=number(b.initial_input))
        if is_ideal(block):
            cell.V("sense", "virtual", 0, 0)
            cell.H("out", "out", 0, "Vsense", number(-resistance))
        else:
            cell.R("feedback", "virtual", "out", number(resistance))
            _add_opamp(b, cell, block.opamp, "0", "virtual")
        return cell

    return b.choose(name, "differentiator", block, build)


def _differentiator_pole(b: Builder, block: Differentiator, time_constant: float) -> float | None:
    if block.bandwidth:
        return block.bandwidth
    if block.opamp.gbw:
        # Without a series resistor the stage rings at √(GBW / 2πRC); this damps it critically.
        return math.sqrt(block.opamp.gbw / (2 * math.pi * time_constant)) / 2
    if has_devices(block):
        return 20 * b.bandwidth
    # Among real blocks even an ideal one needs a pole, or rounding error swamps the shortest steps.
    return None if b.ideal else 1e4 * b.bandwidth


def sample_hold(b: Builder, name: str, block: SampleHold) -> str:
    capacitance = b.scale.capacitance["signal_integrator"] / 10

    def build() -> Cell:
        cell = b.cell(name, "sample_hold", "track and hold")
        cell.VCVS("isolate", "copy", 0, "input", 0, 1)
        on = parts.fast_time_constant(b) / capacitance / (1 if b.ideal else 10)
        parts.add_logic_switch(
            b, cell, "track", ("copy", "store"), "hold", on, closed_when_high=False
        )
        cell.C("hold", "store", 0, number(capacitance))
        if block.droop:
            cell.I("droop", "store", 0, number(block.droop * capacitance))
        if block.opamp.level == "ideal":
            cell.VCVS("buffer", "out", 0, "store", 0, 1)
        else:
            _add_opamp(b, cell, block.opamp, "store", "out")
        return cell

    def transistors() -> Cell:
        cell = b.cell(name, "sample_hold", "track and hold")
        mos.add_track_switch(b, cell, "input", "store", "hold", capacitance)
        cell.C("hold", "store", 0, number(capacitance))
        _add_opamp(b, cell, block.opamp, "store", "out")
        return cell

    return b.choose(name, "sample_hold", block, build, transistors)
