"""Each converter's power, with the same estimates for the parts that none of them simulates."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

from scipy.constants import Boltzmann

from ...design import Design
from ...runs.results.costs import ESTIMATED
from ...runs.results.result import Result

_REFERENCES = ("biasing", "reference")
# A SAR converter takes a cycle for each bit, and these to sample.
_SAMPLING_CYCLES = 2
# Its driver: the supply and the range; a pair's amperes for each siemens in weak inversion; the
# unit of its capacitor array; and the least current at which an amplifier is above its leakage.
_SUPPLY, _RANGE, _PAIR_VOLTS, _UNIT_FARADS, _LEAST_CURRENT = 1.8, 1.0, 0.078, 1e-15, 1e-9


def simulated_power(result: Result) -> dict[str, float]:
    """The encoder's without any estimate, and that of its references alone."""
    power = result.circuit.power_w if result.circuit else None
    rows = {row["block"]: row.get("power_w") or 0.0 for row in result.costs}
    if not power:
        return {}
    return {
        "encoder": power - sum(rows.get(name, 0.0) for name in ESTIMATED),
        "references": sum(rows.get(name, 0.0) for name in _REFERENCES) * ("reference" in rows),
    }


def driver_power(bits: float, rate: float) -> float:
    """It slews across the range, and settles to half a step, in a quarter of a period each."""
    farads = max(_UNIT_FARADS * 2**bits, 12 * Boltzmann * 300 * 4**bits / _RANGE**2)
    volts = max(_RANGE, _PAIR_VOLTS * (bits + 1) * math.log(2))
    return _SUPPLY * max(4 * rate * farads * volts, _LEAST_CURRENT)


def converter_power(design: Design, row: Mapping[Any, Any], references: float | None) -> float:
    """Without the radio. One that has no circuit is given the others' `references`."""
    bits, rate, clock = row["adc_bits"], row["events_per_second"], row["clock_hz"]
    power = row["encoder_power_w"] if references is None else references
    if not math.isnan(bits):
        power += design.readout.energy_per_step * 2**bits * rate
        if references is not None:  # the uniform ADC, whose `clock_hz` is its sampling rate
            clock, power = rate * (_SAMPLING_CYCLES + bits), power + driver_power(bits, rate)
    return float(power + design.readout.energy_per_tick * clock)
