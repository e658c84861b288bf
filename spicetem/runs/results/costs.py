"""What the micropower encoder costs, and its figures of merit."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

from ...circuit.hardware import Hardware
from ...circuit.micropower.sizing import REFERENCE_UNITS
from ...design import Design
from ...support.diagnostics import Diagnostics
from ...support.quantities import format_quantity
from .scoring import Outcome

COSTS = ("power_w", "energy_per_firing_j", "capacitance_f", "resistance_ohm", "area_m2")


def adc_power(design: Design, hardware: Hardware, rate: float) -> float:
    bits = design.readout.bits or hardware.scale.adc_bits or 0
    used = hardware.has_adc and not design.decoder.times_only
    return used * design.readout.energy_per_step * 2**bits * rate


def cost_table(hardware: Hardware, power: Mapping[str, float], adc: float) -> list[dict[str, Any]]:
    """A row for each block. The fitted engine knows only the total power."""
    assert hardware.chip
    rows: list[dict[str, Any]] = [
        {
            "block": name,
            "power_w": power.get(name),
            "transistors": held.transistors,
            "capacitance_f": held.capacitance,
            "resistance_ohm": held.resistance,
            "area_m2": held.area,
        }
        for name, held in hardware.chip.inventories().items()
    ]
    outside = {name: watts for name, watts in power.items() if name not in hardware.chip.blocks}
    outside |= {"ADC, estimated": adc} if adc else {}
    return rows + [{"block": name, "power_w": watts} for name, watts in outside.items()]


def totals(table: list[dict[str, Any]]) -> dict[str, float]:
    return {name: sum(row.get(name, 0.0) for row in table) for name in COSTS[2:]}


def merits(outcome: Outcome, power: float | None, bandwidth: float) -> dict[str, float]:
    """From a tone's SNDR. On another signal the covered NMSE stands in, and flatters less."""
    if not power or power <= 0:
        return {}
    decibels = -outcome.nmse_covered_db if outcome.sndr_db is None else outcome.sndr_db
    return figures_of_merit(power, bandwidth, decibels)


def figures_of_merit(power: float, bandwidth: float, decibels: float) -> dict[str, float]:
    return {
        "walden_j": power / (2 * bandwidth * 2 ** ((decibels - 1.76) / 6.02)),
        "schreier_db": decibels + 10 * math.log10(bandwidth / power),
    }


def silicon_notes(design: Design, hardware: Hardware) -> Diagnostics:
    assert hardware.chip
    chip, circuit = hardware.chip, design.circuit
    die = f"the die of seed {circuit.seed}" if chip.pdk.mismatch else "no mismatch"
    noise = "no noise" if circuit.thermal_noise is False else "device noise"
    reference = format_quantity(REFERENCE_UNITS * chip.sizes.unit, "A")
    diagnostics = Diagnostics()
    diagnostics.note(
        "before-layout",
        f"These figures are simulated, before layout: {chip.pdk.name or 'your PDK'} on "
        f"{2 * hardware.scale.supply:g} V with {noise} and {die}, from a reference of {reference}. "
        "The power leaves out the references' own circuits and the timer that stamps the firings.",
    )
    if hardware.has_adc and design.decoder.times_only:
        diagnostics.note(
            "adc-power",
            "It is decoded from times alone, so no ADC is counted. The ADC's integrator still is.",
        )
    elif hardware.has_adc:
        step = format_quantity(design.readout.energy_per_step, "J")
        bits = design.readout.bits or hardware.scale.adc_bits
        diagnostics.note(
            "adc-power", f"The power includes an ideal {bits}-bit ADC at {step} for each step."
        )
    return diagnostics
