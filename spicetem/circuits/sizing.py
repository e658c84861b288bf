"""From the law's units to volts, ohms, farads and seconds: the steps that encoders share."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from behavioral import Events, Signal, signals
from behavioral.encoders.base import Encoder
from behavioral.signal import Array

from ..design.circuit import Circuit
from ..support.errors import DesignError
from ..support.quantities import format_quantity
from .pins import OUTPUT_OF
from .realism import Realism
from .scale import Scale
from .supplies import each_rail

# Integrators reach this share of the span at a firing, which leaves room for overshoot.
_FILL = 0.8
# Time constants that a reset is given by default.
_SETTLING = 14.0
_E6 = np.array([1.0, 1.5, 2.2, 3.3, 4.7, 6.8, 10.0])


@dataclass(frozen=True)
class Reach:
    """Inputs that take the ideal encoder to its extremes, each with some starts."""

    trials: list[tuple[Signal, Array]]
    interval: Array
    usual_interval: float


@dataclass(frozen=True)
class Brief:
    """What an encoder is sized from."""

    circuit: Circuit
    blocks: Mapping[str, Any]
    realism: Realism
    # Of the kind that the unit's `model` gives.
    encoder: Any
    bandwidth: float
    bound: float
    reach: Reach


def probe(encoder: Encoder, bound: float, signal: Signal, ideal: Events) -> Reach:
    """Probe with the extremes of all inputs, so that the hardware does not depend on this one."""
    period, runs = 1 / signal.bandwidth, [(signal, ideal.start)]
    if encoder.is_regular_within(bound):
        longest = max(encoder.steady_interval(-bound), ideal.intervals.max())
        # A very slow mode is left to the signal's own firings.
        if longest < 10 * period:
            phases = np.arange(16) / 16 * period
            runs += [(signals.tone(1 / period, 1 / period, 12 * period, bound), phases)]
            runs += [
                (signals.constant(value, 1 / period, 12 * period), phases[:1])
                for value in (-bound, bound)
            ]
    intervals = np.concatenate([encoder.fire_from(*run) - run[1] for run in runs])
    return Reach(runs, intervals, float(np.median(ideal.intervals)))


def input_scale(
    circuit: Circuit, blocks: Mapping[str, Any], realism: Realism, bound: float
) -> Scale:
    """Choose the supply, the span and the input's volts, which do not depend on the signal."""
    supply = each_rail(circuit, realism)
    limits = [limit for block in blocks.values() if (limit := block.output_limit())]
    span = circuit.scaling.span or min([supply / 2, *(0.8 * limit for limit in limits)])
    scale = Scale(supply, span, one_rail=bool(circuit.single_supply))
    return scale.plus(volts={"input": circuit.scaling.input or span / bound})


def first_scale(brief: Brief) -> Scale:
    """Give the scale from which an encoder's unit goes on to size its own blocks."""
    chosen, reach = brief.circuit.scaling, brief.reach
    shortest = float(reach.interval.min())
    return input_scale(brief.circuit, brief.blocks, brief.realism, brief.bound).plus(
        feedback=chosen.resistance or brief.realism.feedback[shortest >= 100e-6],
        shortest=shortest,
        longest=float(reach.interval.max()),
        usual=reach.usual_interval,
    )


def size_integrator(scale: Scale, brief: Brief, name: str, source: str, peak: float) -> Scale:
    """Choose an integrator's R and C, so that its output stays within the span.

    `peak` is the largest integral of the node `source`, in the law's units.
    """
    wanted = scale.volts[source] * peak / (_FILL * scale.span)
    resistance, capacitance = _choose_rc(brief.blocks[name], wanted, 10 * scale.feedback)
    return scale.plus(
        resistance={name: resistance},
        capacitance={name: capacitance},
        volts={OUTPUT_OF[name]: scale.volts[source] / (resistance * capacitance)},
    )


def size_firing_loop(scale: Scale, brief: Brief, charge: Array, bias_peak: float = 0.0) -> Scale:
    """Size the summer and the main integrator.

    `charge` is what the main integrator holds at many firings.
    """
    largest = brief.bound + brief.encoder.drive + bias_peak
    scale = scale.plus(volts={"sum": brief.circuit.scaling.sum or scale.span / largest})
    scale = size_integrator(scale, brief, "main_integrator", "sum", charge.max())
    return scale.plus(volts={"threshold": scale.volts["charge"]}, least_charge=float(charge.min()))


def size_hold(scale: Scale, brief: Brief) -> Scale:
    """Size the input's own integrator, and the hold that keeps its output for the ADC."""
    largest = brief.bound * scale.longest
    scale = size_integrator(scale, brief, "signal_integrator", "input", largest)
    volts = scale.volts["integral"]
    return scale.plus(volts={"held": volts}, held_range=largest * volts)


def size_reset(scale: Scale, brief: Brief) -> Scale:
    width = brief.circuit.reset.width or _round_up(_settling_time(scale, brief))
    if width > 5 * scale.longest:
        raise DesignError(
            f"the reset takes {format_quantity(width, 's')}, but the encoder should "
            f"fire every {format_quantity(scale.longest, 's')} or sooner. Choose faster parts, or "
            "set a shorter circuit.reset.width."
        )
    edge = min(brief.realism.edge_share(scale) * scale.shortest, width / 3)
    return scale.plus(
        reset_width=width,
        edge=edge,
        switch_time=min(width / 40, edge, 2e-5 * scale.shortest),
        hold_time=_hold_time(scale, brief.blocks.get("sample_hold")),
    )


def _settling_time(scale: Scale, brief: Brief) -> float:
    needs = [
        6e-5 * scale.shortest / scale.timing_demand,
        brief.realism.least_reset * scale.shortest,
    ]
    for name, capacitance in scale.capacitance.items():
        opamp, switch = brief.blocks[name].opamp, brief.blocks[name].reset
        settle = _SETTLING * (switch.on_resistance or 0.0) * capacitance
        settle += _SETTLING / (2 * math.pi * opamp.gbw) if opamp.gbw else 0.0
        settle += scale.span / opamp.slew_rate if opamp.slew_rate else 0.0
        needs.append(settle)
    return max(needs)


def _hold_time(scale: Scale, hold: Any) -> float | None:
    if hold is None or not (hold.hold_time or hold.droop):
        return None
    hold_time = hold.hold_time or _round_up(scale.shortest / 10)
    if hold_time > scale.shortest / 2:
        raise DesignError(
            "circuit.sample_hold.hold_time: the hold must end early in the next interval. "
            f"Keep it under {format_quantity(scale.shortest / 2, 's')}."
        )
    return hold_time


def _choose_rc(block: Any, time_constant: float, preferred: float) -> tuple[float, float]:
    """Choose an E6 capacitor and a three-digit resistor that keep the node in range."""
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
