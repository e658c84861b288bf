"""Each source of noise in the blocks, by hand calculation."""

from __future__ import annotations

import math

from ...design.blocks import OpAmp
from ...design.chain import Readout
from ...receiver.readout import adc_variance
from .. import noise
from ..bench.implementation import Variances
from ..hardware import Hardware


class NoiseSources:
    """Works out what each source of noise adds to an integral's variance, in the law's units."""

    def __init__(self, hardware: Hardware, interval: float, count: int) -> None:
        self.circuit, self.blocks, self.scale = hardware.circuit, hardware.blocks, hardware.scale
        self.interval, self.count, self.encoder = interval, count, hardware.encoder
        self.thermal = noise.has_thermal_noise(self.circuit, self.blocks)
        self.unit, self.decisions = hardware.unit, hardware.unit.decisions

    def at_an_instant(self, opamp: OpAmp) -> float:
        """Give the variance of an op-amp's noise at one instant, as far as the tables hold it."""
        band = min(noise.table_band(self.scale), math.pi / 2 * (opamp.gbw or math.inf))
        flicker = (opamp.noise_corner or 0) * math.log(band * self.interval * self.count)
        return (opamp.noise or 0) ** 2 * (band + flicker)

    def inverter(self, name: str, resistance: float, noise_gain: float, volts: float) -> Variances:
        """Give the variances that an inverting stage adds.

        `resistance` turns the summing node's current into volts that are then integrated.
        """
        block = self.blocks[name]
        if block.model or block.level == block.opamp.level == "ideal":
            return {}
        per_current = (resistance / volts) ** 2 * self.interval / 2
        thermal = noise.thermal_current(self.circuit, noise_gain / resistance) * self.thermal
        return {
            f"{name}: resistors": thermal * per_current,
            f"{name}: op-amp current": (block.opamp.current_noise or 0) ** 2 * per_current,
            f"{name}: op-amp voltage": noise.integrated(block.opamp, self.interval, self.count)
            * (noise_gain / volts) ** 2,
        }

    def integrator(self, name: str, source: str, output: str, wideband: float) -> Variances:
        block, per_volt = self.blocks[name], self.scale.volts[output] ** -2
        if block.model:
            return {}
        reset = noise.kt(self.circuit) / self.scale.capacitance[name] * bool(block.reset.ktc_noise)
        reset *= bool(self.scale.reset_width)
        return self.inverter(name, self.scale.resistance[name], 1, self.scale.volts[source]) | {
            f"{name}: op-amp voltage, sampled": (self.at_an_instant(block.opamp) + wideband)
            * per_volt
            * self.decisions,
            f"{name}: kT/C": reset * per_volt,
        }

    def loop(self) -> Variances:
        volts, reference = self.scale.volts, self.unit.bias_reference(self.encoder, self.scale)
        gains = (
            1 / volts["input"] + self.encoder.drive / reference + 1 / volts.get("bias", math.inf)
        )
        wideband = noise.sampled_by_comparator(self.blocks, self.scale)
        return (
            self.inverter("summer", self.scale.feedback, 1 + volts["sum"] * gains, volts["sum"])
            | self.integrator("main_integrator", "sum", "charge", wideband)
            | {
                "comparator": ((self.blocks["comparator"].noise or 0) / volts["charge"]) ** 2
                * self.decisions
            }
        )

    def hold(self, readout: Readout) -> Variances:
        sampled = noise.sampled_by_hold(self.circuit, self.blocks, self.scale)
        source = "bias" if "readout_summer" in self.blocks else "input"
        found = self.integrator(
            "signal_integrator", source, "integral", sampled.get("signal_integrator", 0)
        )
        hold = self.blocks["sample_hold"]
        buffer = 0.0 if hold.model else self.at_an_instant(hold.opamp) + sampled["sample_hold"]
        in_volts = {
            "readout_summer: op-amp voltage, sampled": sampled.get("readout_summer", 0.0),
            "sample_hold: op-amp voltage, sampled": buffer,
            "sample_hold: kT/C": sampled.get("track", 0.0),
            "reference": (self.circuit.reference.noise or 0) ** 2 * self.scale.one_rail,
            "ADC": adc_variance(readout, self.scale.held_range),
        }
        return found | {name: v / self.scale.volts["held"] ** 2 for name, v in in_volts.items()}
