"""Behavioural op-amps, switches, comparators and multipliers, ideal but for the figures given."""

from __future__ import annotations

import math

from ....design.blocks import Comparator, Generator, Multiplier, OpAmp, Switch
from ....spice.elements import POLE_CAPACITANCE, SWITCH_RESOLUTION, add_decision, add_switch, signed
from ....spice.netlist import Module, number
from ...builder import Builder
from ...noise import kt

_IDEAL_GAIN = 1e9
_FIRING_RESOLUTION = {"draft": 5e-4, "default": 3e-5, "fine": 3e-5}


def opamp(b: Builder, cell: Module, part: OpAmp) -> None:
    cell.remark = "op-amp"
    error = f"v(inp, inn){signed(part.offset or 0)}{b.ripple(part.psrr)}"
    if part.noise:
        error += b.white_noise(cell, part.noise, part.noise_corner or 0.0)
    if part.bias_current:
        cell.I("inp", "inp", 0, part.bias_current)
        cell.I("inn", "inn", 0, part.bias_current)
    gain = part.gain or _IDEAL_GAIN
    if not (part.gbw or part.slew_rate or part.swing):
        cell.B("error", "error", 0, v=error)
        cell.VCVS("gain", "out", b.scale.zero, "error", 0, gain)
        return
    # Slewing and clipping need a state; without a stated bandwidth it is too fast to matter.
    unity = (
        2 * math.pi * part.gbw
        if part.gbw
        else max(2e6 / b.scale.shortest, 1e3 * (part.slew_rate or 0))
    )
    transconductance = unity * POLE_CAPACITANCE
    current = f"{number(transconductance)} * ({error})"
    if part.slew_rate:
        most = number(part.slew_rate * POLE_CAPACITANCE)
        current = f"{most} * tanh({number(unity / part.slew_rate)} * ({error}))"
    cell.B("input", 0, "pole", i=current)
    cell.R("pole", "pole", 0, gain / transconductance)
    cell.C("pole", "pole", 0, POLE_CAPACITANCE)
    if part.swing:
        swing = number(part.swing)
        beyond = f"uramp(v(pole) - {swing}) - uramp(-v(pole) - {swing})"
        cell.B("clamp", "pole", 0, i=f"{number(1e3 * transconductance)} * ({beyond})")
    cell.VCVS("output", "out", b.scale.zero, "pole", 0, 1)


def switch(b: Builder, cell: Module, part: Switch, capacitance: float) -> None:
    cell.remark = "reset switch"
    far = "b"
    if part.ktc_noise:
        rms = math.sqrt(kt(b.circuit) / capacitance)
        far = "noisy"
        cell.B("thermal", far, "b", v=f"0{b.decision_noise(cell, rms)}")
    on = part.on_resistance or b.realism.switch_time(b.scale) / capacitance
    b.realism.logic_switch(b.scale, cell, ("reset", ("a", far), "control", on, part.off_resistance))
    if part.charge_injection:
        # The charge moves only once the switch is open, and back only once it is closed again.
        cell.VCVS("opened", "opened_margin", 0, b.scale.zero, "control", 1)
        add_decision(cell, "opened", hysteresis=b.scale.supply)
        cell.VCVS("channel", "channel", 0, "opened", 0, 1)
        charge = abs(part.charge_injection)
        cell.R("channel", "channel", "plate", b.realism.switch_time(b.scale) / charge)
        cell.C("channel", "plate", "sense", charge)
        cell.V("sense", "sense", 0, 0)
        cell.add("F", "inject", "b", "a", "Vsense", math.copysign(1, part.charge_injection))


def comparator(b: Builder, cell: Module, part: Comparator) -> None:
    cell.remark = "comparator"
    error = f"v(inp, inn){signed(-(part.offset or 0))}{b.ripple(part.psrr)}"
    if part.noise:
        error += b.decision_noise(cell, part.noise)
    resolution = _FIRING_RESOLUTION[b.circuit.accuracy] / b.scale.timing_demand
    gain = SWITCH_RESOLUTION / (resolution * b.scale.least_charge * b.scale.volts["charge"])
    hysteresis = part.hysteresis or 0.0
    if part.offset or part.noise or part.psrr:
        cell.B("gain", "state_margin", 0, v=f"{number(gain)} * ({error})")
    else:
        cell.VCVS("gain", "state_margin", 0, "inp", "inn", gain)
    add_decision(cell, "state", gain * hysteresis)
    output = "state"
    if part.dispersion:
        # The second stage trips once the overdrive has integrated to dispersion x overdrive.
        area = part.dispersion * (part.overdrive or 10e-3)
        overdrive = f"max({error}{signed(-hysteresis / 2)}, 0)"
        cell.B("stage", 0, "stage", i=f"{number(POLE_CAPACITANCE / area)} * {overdrive}")
        cell.C("stage", "stage", 0, POLE_CAPACITANCE)
        cell.V("half", "half", 0, 0.5)
        add_switch(cell, "rest", "stage", "0", ("half", "state"), b.scale.edge / POLE_CAPACITANCE)
        # The root rises evenly on a ramp, which ngspice's search for the crossing relies on.
        cell.B("slow", "slow_margin", 0, v="100 * (sqrt(abs(v(stage)) + 0.0201) - 1.01)")
        add_decision(cell, "slow")
        output = "slow"
    if part.delay:
        b.target.delay(b.scale, cell, output, part.delay)
        output = "late"
    b.realism.drive_logic(b.scale, cell, output)


def drive_function(
    b: Builder, cell: Module, ideal: str, part: Generator, limit: float | None
) -> None:
    """Drive `out` with the expression `ideal`, spoilt by the part's figures."""
    value = ideal
    if part.nonlinearity:
        cell.B("exact", "exact", 0, v=ideal)
        share = f"min(abs(v(exact)) / {number(b.scale.span)}, 1)"
        value = f"v(exact) * (1{signed(part.nonlinearity)} * {share})"
    if part.gain_error:
        value = f"{number(1 + part.gain_error)} * ({value})"
    value += signed(part.offset or 0) + b.ripple(part.psrr)
    if limit:
        value = f"max(min({value}, {number(limit)}), {number(-limit)})"
    if not part.bandwidth:
        cell.B("out", "out", b.scale.zero, v=value)
        return
    cell.B("fast", "fast", 0, v=value)
    cell.R("pole", "fast", "pole", 1 / (2 * math.pi * part.bandwidth * POLE_CAPACITANCE))
    cell.C("pole", "pole", 0, POLE_CAPACITANCE)
    cell.VCVS("out", "out", b.scale.zero, "pole", 0, 1)


def multiplier(b: Builder, cell: Module, part: Multiplier, scale: float) -> None:
    cell.remark = f"multiplier: out = x * y / {number(scale)} V"
    drive_function(
        b, cell, f"{b.scale.v('x')} * {b.scale.v('y')} / {number(scale)}", part, part.limit
    )
