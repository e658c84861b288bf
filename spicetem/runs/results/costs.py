"""What an encoder costs beside its blocks, and its figures of merit."""

from __future__ import annotations

import math
from typing import Any

from ...circuits.bench.implementation import Implementation
from ...design import Design
from ...support.quantities import format_quantity
from .figures import Outcome

ESTIMATED = ADC, TIMER = "ADC, estimated", "timer, estimated"
COSTS = ("power_w", "energy_per_firing_j", "capacitance_f", "resistance_ohm", "area_m2")


def adc_power(design: Design, hardware: Implementation, rate: float) -> float:
    bits = design.readout.bits or hardware.scale.adc_bits or 0
    used = hardware.has_adc and not design.decoder.times_only
    return used * design.readout.energy_per_step * 2**bits * rate


def estimated_power(design: Design, hardware: Implementation, rate: float) -> dict[str, float]:
    """Of the parts that are in no netlist."""
    readout = design.readout
    timer = hardware.counts_the_timer * readout.energy_per_tick * (readout.clock or 0.0)
    return {k: v for k, v in {ADC: adc_power(design, hardware, rate), TIMER: timer}.items() if v}


def totals(table: list[dict[str, Any]]) -> dict[str, float]:
    return {name: sum(row.get(name, 0.0) for row in table) for name in COSTS[2:]}


def merits(outcome: Outcome, power: float | None, bandwidth: float) -> dict[str, float]:
    """From a tone's SNDR. On another signal the covered NMSE stands in, and flatters less."""
    if not power or power <= 0 or outcome.nmse_covered_db is None:
        return {}
    decibels = -outcome.nmse_covered_db if outcome.sndr_db is None else outcome.sndr_db
    return figures_of_merit(power, bandwidth, decibels)


def figures_of_merit(power: float, bandwidth: float, decibels: float) -> dict[str, float]:
    return {
        "walden_j": power / (2 * bandwidth * 2 ** ((decibels - 1.76) / 6.02)),
        "schreier_db": decibels + 10 * math.log10(bandwidth / power),
    }


def facts_on_estimates(design: Design, hardware: Implementation) -> dict[str, str]:
    """What the power counts beside the netlist, and what the figures of merit stand on."""
    facts, readout = {}, design.readout
    if hardware.counts_the_timer and readout.clock:
        facts["timer's power"] = (
            f"The power includes a timer at {format_quantity(readout.clock, 'Hz')}, estimated at "
            f"{format_quantity(readout.energy_per_tick, 'J')} a cycle. Its clock comes on a pin."
        )
    if hardware.has_adc and design.decoder.times_only:
        facts["ADC's power"] = (
            "It is decoded from times alone, so no ADC is counted. The ADC's integrator still is."
        )
    elif hardware.has_adc:
        step = format_quantity(readout.energy_per_step, "J")
        bits = readout.bits or hardware.scale.adc_bits
        facts["ADC's power"] = (
            f"The power includes an ideal {bits}-bit ADC at {step} for each step."
        )
    facts["figures of merit"] = (
        "Where there is no SNDR, the Walden and Schreier figures take the NMSE. They then do not "
        "compare with published ones; `spicetem levels` gives those."
    )
    return facts
