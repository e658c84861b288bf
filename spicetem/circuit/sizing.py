"""From the law's units to volts, ohms, farads and seconds."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from behavioral import Events, signals
from behavioral.encoding import fire_from, steady_interval
from behavioral.laws import Law
from behavioral.signal import Array

from ..runs.inputs import Inputs
from ..support.errors import DesignError
from ..support.quantities import format_quantity
from .inventory import blocks_in, has_devices, has_transistors, is_ideal, output_limit

# Integrators reach this share of the span at a firing, which leaves room for overshoot.
_FILL = 0.8
# A bounded bias generator can follow its singularity to this multiple of its value at a firing.
_BIAS_RANGE = 10.0
# Below about this share of the energy at a firing, an unbounded one rounds its peak off.
_BIAS_FLOOR = {"draft": 3e-3, "default": 3e-4, "fine": 2e-5}
# Time constants that a reset is given by default.
_SETTLING = 14.0
_E6 = np.array([1.0, 1.5, 2.2, 3.3, 4.7, 6.8, 10.0])


@dataclass
class Scale:
    """The nominal hardware. It is all that a receiver knows about the circuit."""

    supply: float
    span: float
    # Volts at a node for each unit of the quantity that it stands for, signs aside.
    volts: dict[str, float] = field(default_factory=dict)
    resistance: dict[str, float] = field(default_factory=dict)
    capacitance: dict[str, float] = field(default_factory=dict)
    product_scale: dict[str, float] = field(default_factory=dict)
    feedback: float = 10e3
    shortest: float = 0.0
    longest: float = 0.0
    usual: float = 0.0
    least_energy: float = 0.0
    least_charge: float = 0.0
    # The relative change of an interval for a relative error in its variable bias: 0.1 to 1.
    bias_weight: float = 0.1
    # The γ1 at which an unbounded bias generator levels off.
    bias_floor: float = 0.0
    bias_limit: float | None = None
    threshold_limit: float = 0.0
    held_range: float = 0.0
    reset_width: float = 0.0
    hold_time: float | None = None
    # Rise and fall time of ideal logic.
    edge: float = 0.0
    # Time constant of an ideal switch among real blocks.
    switch_time: float = 0.0
    # How much finer than usual firings must be timed: more where the integral comes from timing.
    timing_demand: float = 1.0


@dataclass(frozen=True)
class _Reach:
    """The ideal integrators' contents at many firings."""

    interval: Array
    energy: Array
    slope_energy: Array
    charge: Array


def choose_scale(inputs: Inputs, ideal: Events) -> Scale:
    """Size every block so that a full-scale input keeps every node within the span."""
    design, law = inputs.design, inputs.encoder.law
    blocks, chosen = blocks_in(design), design.circuit.scaling
    transistors = has_transistors(*blocks.values())
    supply = design.circuit.supply or (1.65 if transistors else 5.0)
    limits = [limit for block in blocks.values() if (limit := output_limit(block))]
    scale = Scale(supply, chosen.span or min([supply / 2, *(0.8 * limit for limit in limits)]))
    reach, bound = _reach(inputs, ideal), design.encoder.bound
    scale.shortest, scale.longest = float(reach.interval.min()), float(reach.interval.max())
    scale.least_energy, scale.least_charge = float(reach.energy.min()), float(reach.charge.min())
    scale.usual = float(np.median(ideal.intervals))
    scale.feedback = chosen.resistance or _feedback(scale.shortest, transistors)
    scale.volts["input"] = chosen.input or scale.span / bound

    def size(name: str, source: str, node: str, peak: float) -> None:
        wanted = scale.volts[source] * peak / (_FILL * scale.span)
        resistance, capacitance = _choose_rc(blocks[name], wanted, 10 * scale.feedback)
        scale.resistance[name], scale.capacitance[name] = resistance, capacitance
        scale.volts[node] = scale.volts[source] / (resistance * capacitance)

    bias_peak = _size_energy_path(scale, inputs, reach, blocks) if law.adaptive else 0.0
    scale.volts["sum"] = chosen.sum or scale.span / (bound + law.steady_drive + bias_peak)
    size("main_integrator", "sum", "charge", reach.charge.max())
    scale.volts["threshold"] = scale.volts["charge"]
    if law.adaptive:
        size("energy_integrator", "power", "energy", reach.energy.max())
        size("slope_integrator", "slope_power", "slope_energy", reach.slope_energy.max())
        if design.circuit.integral == "threshold":
            size("signal_integrator", "bias", "integral", reach.charge.max())
            held = (bound + law.steady_drive) * scale.longest
            scale.volts["difference"] = scale.volts["held"] = scale.volts["charge"]
        else:
            held = bound * scale.longest
            size("signal_integrator", "input", "integral", held)
            scale.volts["held"] = scale.volts["integral"]
        scale.held_range = held * scale.volts["held"]
        # Without a shift the firing threshold has no bound that a probe could find.
        unbounded = law.shift <= bound and is_ideal(*blocks.values())
        scale.threshold_limit = scale.span * (100 if unbounded else 1)
    if not law.adaptive or design.circuit.integral == "threshold":
        scale.timing_demand = 20.0 if law.adaptive else 5.0
    if design.circuit.accuracy == "fine":
        scale.timing_demand *= 10
    _size_timing(scale, design.circuit.reset.width, blocks)
    return scale


def _reach(inputs: Inputs, ideal: Events) -> _Reach:
    """Probe with the extremes of all inputs, so that the hardware does not depend on this one."""
    signal, encoder, bound = inputs.signal, inputs.encoder, inputs.design.encoder.bound
    law, period = encoder.law, 1 / signal.bandwidth
    runs = [(signal, ideal.start)]
    if law.shift > bound or not law.adaptive:
        longest = max(steady_interval(encoder, -bound), ideal.intervals.max())
        # A very slow mode is left to the signal's own firings.
        if longest < 10 * period:
            phases = np.arange(16) / 16 * period
            runs += [(signals.tone(1 / period, 1 / period, 12 * period, bound), phases)]
            runs += [
                (signals.constant(value, 1 / period, 12 * period), phases[:1])
                for value in (-bound, bound)
            ]
    fired = [fire_from(probe, encoder, starts) for probe, starts in runs]
    stop, energy, slope_energy, charge = (np.concatenate(c) for c in zip(*fired, strict=True))
    interval = stop - np.concatenate([starts for _, starts in runs])
    # A constant input has no slope, yet its integrator needs a size.
    slope_energy = np.maximum(slope_energy, 1e-3 * max(law.beta) * energy.min())
    return _Reach(interval, energy, slope_energy, charge)


def _size_energy_path(scale: Scale, inputs: Inputs, reach: _Reach, blocks: dict[str, Any]) -> float:
    """Set the volts of the squarers and the bias; return the largest bias, in its own units."""
    law, chosen, bound = (
        inputs.encoder.law,
        inputs.design.circuit.scaling,
        inputs.design.encoder.bound,
    )
    volts = scale.volts
    volts["shifted"] = chosen.shifted or scale.span / (bound + law.shift)
    # Bernstein's inequality bounds the slope of every band-limited input.
    volts["slope"] = chosen.slope or scale.span / (2 * math.pi * inputs.signal.bandwidth * bound)
    for name, source, node in (
        ("energy_squarer", "shifted", "power"),
        ("slope_squarer", "slope", "slope_power"),
    ):
        scale.product_scale[name] = (
            blocks[name].scale or blocks[name].multiplier.scale or scale.span
        )
        volts[node] = volts[source] ** 2 / scale.product_scale[name]
    steady = max(law.steady_drive - bound, 0.0) * scale.shortest
    share = max(1 - steady / scale.least_charge, 0.15)
    scale.bias_weight = share / (1.5 - share / 2)
    floor = _BIAS_FLOOR[inputs.design.circuit.accuracy] / scale.bias_weight
    scale.bias_floor = max(law.gamma1, math.sqrt(floor * min(law.alpha) * scale.least_energy))
    peak = _bias_peak(law, scale.least_energy)
    volts["bias"] = chosen.bias or scale.span / peak
    generator, summer = blocks["bias_generator"], blocks["summer"]
    scale.bias_limit = generator.limit
    if not generator.limit and (output_limit(summer) or has_devices(summer, generator)):
        scale.bias_limit = scale.span
    return (scale.bias_limit or scale.span) / volts["bias"]


def _bias_peak(law: Law, least_energy: float) -> float:
    at_firing = 1 / (math.pi * math.sqrt(min(law.alpha) * least_energy + law.gamma1**2))
    return min(_BIAS_RANGE * at_firing, 1 / (math.pi * law.gamma1) if law.gamma1 else math.inf)


def _feedback(shortest: float, transistors: bool) -> float:
    if shortest < 100e-6:
        return 10e3 if transistors else 1e3
    return 200e3 if transistors else 10e3


def _choose_rc(block: Any, time_constant: float, preferred: float) -> tuple[float, float]:
    """An E6 capacitor and a three-digit resistor, rounded so that the node stays in range."""
    capacitance = block.capacitance
    if capacitance is None and block.resistance is not None:
        return block.resistance, _round_up(time_constant / block.resistance)
    if capacitance is None:
        wanted = max(time_constant / preferred, 10e-12)
        decade = math.floor(math.log10(wanted))
        capacitance = float(f"{_E6[np.abs(np.log(_E6 * 10.0**decade / wanted)).argmin()]}e{decade}")
    return block.resistance or _round_up(time_constant / capacitance), capacitance


def _round_up(value: float) -> float:
    decade = math.floor(math.log10(value)) - 2
    return float(f"{math.ceil(value / 10.0**decade - 1e-9)}e{decade}")


def _size_timing(scale: Scale, width: float | None, blocks: dict[str, Any]) -> None:
    needs = [6e-5 * scale.shortest / scale.timing_demand]
    for name, capacitance in scale.capacitance.items():
        integrator = blocks[name]
        opamp, switch = integrator.opamp, integrator.reset
        settle = _SETTLING * (switch.on_resistance or 0.0) * capacitance
        settle += _SETTLING / (2 * math.pi * opamp.gbw) if opamp.gbw else 0.0
        settle += scale.span / opamp.slew_rate if opamp.slew_rate else 0.0
        needs.append(settle)
    if has_devices(*blocks.values()):
        needs.append((0.025 if has_transistors(*blocks.values()) else 0.015) * scale.shortest)
    scale.reset_width = width or _round_up(max(needs))
    if scale.reset_width > 5 * scale.longest:
        raise DesignError(
            f"the reset takes {format_quantity(scale.reset_width, 's')}, but the encoder should "
            f"fire every {format_quantity(scale.longest, 's')} or sooner. Choose faster parts, or "
            "set a shorter circuit.reset.width."
        )
    # Vendors' models lose their precision in the very short steps that a sharp edge asks for.
    sharpness = 2e-4 if has_devices(*blocks.values()) else 2e-5 / scale.timing_demand
    scale.edge = min(sharpness * scale.shortest, scale.reset_width / 3)
    scale.switch_time = min(scale.reset_width / 40, scale.edge, 2e-5 * scale.shortest)
    hold = blocks.get("sample_hold")
    if hold is not None and (hold.hold_time or hold.droop):
        scale.hold_time = hold.hold_time or _round_up(scale.shortest / 10)
        if scale.hold_time > scale.shortest / 2:
            raise DesignError(
                "circuit.sample_hold.hold_time: the hold must end early in the next interval. "
                f"Keep it under {format_quantity(scale.shortest / 2, 's')}."
            )
