"""Behavioural op-amps, switches, comparators and multipliers, ideal but for the figures given."""

from __future__ import annotations

import math

from ....design.blocks import Comparator, Generator, Multiplier, OpAmp, Switch
from ...builder import Builder, Cell, number, signed
from ...noise import BOLTZMANN

_IDEAL_GAIN = 1e9
_OFF_RESISTANCE = 1e15
# ngspice steps a switch's control to within this many volts of its threshold.
_SWITCH_RESOLUTION = 0.05
_FIRING_RESOLUTION = {"draft": 5e-4, "default": 3e-5, "fine": 3e-5}
_POLE_CAPACITANCE = 1e-9


def opamp(b: Builder, name: str, part: OpAmp) -> Cell:
    cell = b.cell(name, "opamp", "op-amp")
    error = f"v(inp, inn){signed(part.offset or 0)}"
    if part.noise:
        error += b.white_noise(cell, part.noise, part.noise_corner or 0.0)
    if part.bias_current:
        cell.I("inp", "inp", 0, number(part.bias_current))
        cell.I("inn", "inn", 0, number(part.bias_current))
    gain = part.gain or _IDEAL_GAIN
    if not (part.gbw or part.slew_rate or part.swing):
        cell.B("error", "error", 0, v=error)
        cell.VCVS("gain", "out", 0, "error", 0, number(gain))
        return cell
    # Slewing and clipping need a state; without a stated bandwidth it is too fast to matter.
    unity = (
        2 * math.pi * part.gbw
        if part.gbw
        else max(2e6 / b.scale.shortest, 1e3 * (part.slew_rate or 0))
    )
    transconductance = unity * _POLE_CAPACITANCE
    current = f"{number(transconductance)} * ({error})"
    if part.slew_rate:
        most = number(part.slew_rate * _POLE_CAPACITANCE)
        current = f"{most} * tanh({number(unity / part.slew_rate)} * ({error}))"
    cell.B("input", 0, "pole", i=current)
    cell.R("pole", "pole", 0, number(gain / transconductance))
    cell.C("pole", "pole", 0, number(_POLE_CAPACITANCE))
    if part.swing:
        swing = number(part.swing)
        beyond = f"uramp(v(pole) - {swing}) - uramp(-v(pole) - {swing})"
        cell.B("clamp", "pole", 0, i=f"{number(1e3 * transconductance)} * ({beyond})")
    cell.VCVS("output", "out", 0, "pole", 0, 1)
    return cell


def add_switch(
    cell: Cell,
    name: str,
    a: str,
    b: str,
    control: tuple[str, str],
    on: float,
    off: float | None = None,
) -> None:
    """Join `a` and `b` while the first control node is above the second."""
    cell.S(name, a, b, *control, model=f"{name}_model")
    cell.model(
        f"{name}_model", "sw", vt=0, vh=0, ron=number(on), roff=number(off or _OFF_RESISTANCE)
    )


def add_logic_switch(
    b: Builder,
    cell: Cell,
    name: str,
    ends: tuple[str, str],
    logic: str,
    on: float,
    off: float | None = None,
    closed_when_high: bool = True,
) -> None:
    """A switch on a logic signal, in the form that costs the circuit round it the fewest steps."""
    if b.devices:
        # A sudden change asks for picosecond steps, in which some vendors' models do not converge.
        share = f"max(v({logic}) / {number(b.scale.supply * (1 if closed_when_high else -1))}, 0)"
        conductance = (
            f"{number(1 / on)} * min(2 * {share}, 1)^3 + {number(1 / (off or _OFF_RESISTANCE))}"
        )
        cell.B(name, *ends, i=f"v({ends[0]}, {ends[1]}) * ({conductance})")
        return
    if b.ideal:
        # An ideal edge is too short to be worth searching, so the switch sees a tiny swing.
        cell.VCVS("gate", "gate", 0, logic, 0, number(_SWITCH_RESOLUTION / 5 / b.scale.supply))
        logic = "gate"
    add_switch(cell, name, *ends, (logic, "0") if closed_when_high else ("0", logic), on, off)


def fast_time_constant(b: Builder) -> float:
    """Of an ideal switch with its capacitor: over at once, or at least well within the reset."""
    return b.scale.edge * 1e-8 if b.ideal else b.scale.switch_time


def switch(b: Builder, name: str, part: Switch, capacitance: float) -> Cell:
    cell = b.cell(name, "reset", "reset switch")
    far = "b"
    if part.ktc_noise:
        rms = math.sqrt(BOLTZMANN * (b.design.circuit.temperature + 273.15) / capacitance)
        far = "noisy"
        cell.B("thermal", far, "b", v=f"0{b.decision_noise(cell, rms)}")
    on = part.on_resistance or fast_time_constant(b) / capacitance
    add_logic_switch(b, cell, "reset", ("a", far), "control", on, part.off_resistance)
    if part.charge_injection:
        # The charge moves only once the switch is open, and back only once it is closed again.
        cell.VCVS("opened", "opened_margin", 0, 0, "control", 1)
        add_decision(cell, "opened", hysteresis=b.scale.supply)
        cell.VCVS("channel", "channel", 0, "opened", 0, 1)
        charge = abs(part.charge_injection)
        cell.R("channel", "channel", "plate", number(fast_time_constant(b) / charge))
        cell.C("channel", "plate", "sense", number(charge))
        cell.V("sense", "sense", 0, 0)
        cell.F("inject", "b", "a", "Vsense", math.copysign(1, part.charge_injection))
    return cell


def drive_logic(b: Builder, cell: Cell, node: str) -> None:
    """Drive `out` from rail to rail as `node` goes from 0 to 1 V."""
    driven = "out" if b.ideal else "drive"
    cell.VCVS("out", driven, "low", node, 0, number(2 * b.scale.supply))
    cell.V("low", "low", 0, number(-b.scale.supply))
    if not b.ideal:
        # An ideal step straight into a real gate's capacitance would stall the solver.
        cell.R("out", driven, "out", 100)


def add_decision(cell: Cell, name: str, hysteresis: float = 0.0) -> None:
    """Put 1 V on node `name` while node `name`_margin is positive.

    A switch decides, since it makes ngspice shorten its step as the margin nears zero.
    """
    # A trace of hysteresis keeps rounding error from toggling it between Newton iterations.
    band = max(hysteresis, _SWITCH_RESOLUTION / 25)
    cell.I(name, 0, name, 1e-3)
    cell.S(name, name, 0, 0, f"{name}_margin", model=f"{name}_model")
    cell.model(f"{name}_model", "sw", vt=0, vh=number(band / 2), ron=1e-6, roff=1e3)


def comparator(b: Builder, name: str, part: Comparator) -> Cell:
    cell = b.cell(name, "comparator", "comparator")
    error = f"v(inp, inn){signed(-(part.offset or 0))}"
    if part.noise:
        error += b.decision_noise(cell, part.noise)
    resolution = _FIRING_RESOLUTION[b.design.circuit.accuracy] / b.scale.timing_demand
    gain = _SWITCH_RESOLUTION / (resolution * b.scale.least_charge * b.scale.volts["charge"])
    hysteresis = part.hysteresis or 0.0
    if part.offset or part.noise:
        cell.B("gain", "state_margin", 0, v=f"{number(gain)} * ({error})")
    else:
        cell.VCVS("gain", "state_margin", 0, "inp", "inn", number(gain))
    add_decision(cell, "state", gain * hysteresis)
    output = "state"
    if part.dispersion:
        # The second stage trips once the overdrive has integrated to dispersion x overdrive.
        area = part.dispersion * (part.overdrive or 10e-3)
        overdrive = f"max({error}{signed(-hysteresis / 2)}, 0)"
        cell.B("stage", 0, "stage", i=f"{number(_POLE_CAPACITANCE / area)} * {overdrive}")
        cell.C("stage", "stage", 0, number(_POLE_CAPACITANCE))
        cell.V("half", "half", 0, 0.5)
        add_switch(cell, "rest", "stage", "0", ("half", "state"), b.scale.edge / _POLE_CAPACITANCE)
        # The root rises evenly on a ramp, which ngspice's search for the crossing relies on.
        cell.B("slow", "slow_margin", 0, v="100 * (sqrt(abs(v(stage)) + 0.0201) - 1.01)")
        add_decision(cell, "slow")
        output = "slow"
    if part.delay and b.portable:
        cell.VCVS("copy", "copy", 0, output, 0, 1)
        cell.R("lag", "copy", "lag", number(part.delay / math.log(2) / _POLE_CAPACITANCE))
        cell.C("lag", "lag", 0, number(_POLE_CAPACITANCE))
        cell.B("late", "late_margin", 0, v="200 * (v(lag) - 0.5)")
        add_decision(cell, "late")
        output = "late"
    elif part.delay:
        ramp = min(b.scale.edge, part.delay / 10)
        lag = number(part.delay - ramp / 2)
        cell.A("sense", f"[{output}]", "[decided]", model="sense")
        cell.model("sense", "adc_bridge", in_low=0.5, in_high=0.5, rise_delay=lag, fall_delay=lag)
        cell.A("drive", "[decided]", "[late]", model="drive")
        cell.model(
            "drive", "dac_bridge", out_low=0, out_high=1, t_rise=number(ramp), t_fall=number(ramp)
        )
        output = "late"
    drive_logic(b, cell, output)
    return cell


def drive_function(
    b: Builder, cell: Cell, ideal: str, part: Generator, limit: float | None
) -> None:
    """Drive `out` with the expression `ideal`, spoilt by the part's figures."""
    value = ideal
    if part.nonlinearity:
        cell.B("exact", "exact", 0, v=ideal)
        share = f"min(abs(v(exact)) / {number(b.scale.span)}, 1)"
        value = f"v(exact) * (1{signed(part.nonlinearity)} * {share})"
    if part.gain_error:
        value = f"{number(1 + part.gain_error)} * ({value})"
    value += signed(part.offset or 0)
    if limit:
        value = f"max(min({value}, {number(limit)}), {number(-limit)})"
    if not part.bandwidth:
        cell.B("out", "out", 0, v=value)
        return
    cell.B("fast", "fast", 0, v=value)
    cell.R("pole", "fast", "pole", number(1 / (2 * math.pi * part.bandwidth * _POLE_CAPACITANCE)))
    cell.C("pole", "pole", 0, number(_POLE_CAPACITANCE))
    cell.VCVS("out", "out", 0, "pole", 0, 1)


def multiplier(b: Builder, name: str, part: Multiplier, scale: float) -> Cell:
    cell = b.cell(name, "multiplier", f"multiplier: out = x * y / {number(scale)} V")
    drive_function(b, cell, f"v(x) * v(y) / {number(scale)}", part, part.limit)
    return cell
