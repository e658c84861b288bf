"""Each source of noise by hand calculation, beside the noise that the run really had.

All are referred to the input as the RMS error of its mean over one interval, in volts: at the
sensor if there is a front end.
"""

from __future__ import annotations

import math

import numpy as np

from behavioral import Events, Signal
from behavioral.encoders.base import Encoder

from ..circuit import noise
from ..circuit.hardware import Hardware
from ..circuit.micropower.noise import HOLD, THRESHOLD, block_noises
from ..design.blocks import FrontEnd, OpAmp
from ..design.chain import Readout

CALCULATED, SIMULATED = "total, calculated", "total, simulated"
_FEWEST_EVENTS = 24
Variances = dict[str, float]


class _Sources:
    """Variances of one integral, in the law's units."""

    def __init__(self, hardware: Hardware, interval: float, count: int) -> None:
        self.circuit, self.blocks, self.scale = hardware.circuit, hardware.blocks, hardware.scale
        self.interval, self.count, self.encoder = interval, count, hardware.encoder
        self.thermal = noise.has_thermal_noise(self.circuit, self.blocks)
        self.unit, self.decisions = hardware.unit, hardware.unit.decisions

    def integrated(self, part: OpAmp | FrontEnd) -> float:
        """A part's voltage noise over an interval; 1/f noise reaches one cycle a record."""
        flicker = (part.noise_corner or 0) * self.interval**2 * max(math.log(self.count) - 0.34, 0)
        return (part.noise or 0) ** 2 * (self.interval / 2 + flicker)

    def at_an_instant(self, opamp: OpAmp) -> float:
        """The part of its noise that the tables hold."""
        band = min(noise.table_band(self.scale), math.pi / 2 * (opamp.gbw or math.inf))
        flicker = (opamp.noise_corner or 0) * math.log(band * self.interval * self.count)
        return (opamp.noise or 0) ** 2 * (band + flicker)

    def inverter(self, name: str, resistance: float, noise_gain: float, volts: float) -> Variances:
        """`resistance` turns the summing node's current into volts that are then integrated."""
        block = self.blocks[name]
        if block.model or block.level == block.opamp.level == "ideal":
            return {}
        per_current = (resistance / volts) ** 2 * self.interval / 2
        thermal = noise.thermal_current(self.circuit, noise_gain / resistance) * self.thermal
        return {
            f"{name}: resistors": thermal * per_current,
            f"{name}: op-amp current": (block.opamp.current_noise or 0) ** 2 * per_current,
            f"{name}: op-amp voltage": self.integrated(block.opamp) * (noise_gain / volts) ** 2,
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
        hold, step = self.blocks["sample_hold"], 2 * (readout.range or self.scale.held_range)
        buffer = 0.0 if hold.model else self.at_an_instant(hold.opamp) + sampled["sample_hold"]
        in_volts = {
            "readout_summer: op-amp voltage, sampled": sampled.get("readout_summer", 0.0),
            "sample_hold: op-amp voltage, sampled": buffer,
            "sample_hold: kT/C": sampled.get("track", 0.0),
            "reference": (self.circuit.reference.noise or 0) ** 2 * self.scale.one_rail,
            "ADC": (step / 2**readout.bits) ** 2 / 12 if readout.bits else 0.0,
        }
        return found | {name: v / self.scale.volts["held"] ** 2 for name, v in in_volts.items()}


def noise_budget(
    hardware: Hardware, readout: Readout, signal: Signal, events: Events
) -> dict[str, float]:
    """Largest first. It is empty if the design has no noise, and leaves out users' models."""
    interval = float(events.intervals.mean())
    sources, variances = _Sources(hardware, interval, len(events)), Variances()
    by_timing = not hardware.has_adc or "readout_summer" in hardware.blocks
    if hardware.chip:
        variances |= _on_the_die(hardware, readout, interval, len(events))
    else:
        variances |= sources.loop() if by_timing else {}
        variances |= sources.hold(readout) if hardware.has_adc else {}
    volts = hardware.scale.volts["input"]
    if front_end := hardware.blocks.get("front_end"):
        volts /= front_end.gain
        variances["front_end"] = sources.integrated(front_end) / volts**2
    stamp = (readout.jitter or 0) ** 2 + (readout.clock or math.inf) ** -2 / 12
    encoder = hardware.encoder
    slopes = encoder.cycle.signs(len(events)) * signal(events.stop) + encoder.drive * by_timing
    variances["timer"] = 2 * stamp * float(np.mean(slopes**2))
    variances = {k: v for k, v in sorted(variances.items(), key=lambda item: -item[1]) if v}
    if not variances:
        return {}
    variances[CALCULATED] = sum(variances.values())
    if len(events) >= _FEWEST_EVENTS:
        variances[SIMULATED] = _unexplained(signal, events[encoder.cycle.next_whole(1) :], encoder)
    return {name: math.sqrt(variance) * volts / interval for name, variance in variances.items()}


def _on_the_die(hardware: Hardware, readout: Readout, interval: float, count: int) -> Variances:
    """The injected spectra that reach an integral. The others move only the firings."""
    assert hardware.chip
    chip, scale, variances = hardware.chip, hardware.scale, Variances()
    sampled, per_unit = (HOLD, "held") if hardware.has_adc else (THRESHOLD, "charge")
    low, farads = 0.5 / (interval * count), chip.sizes.integrator.capacitance
    quiet = hardware.circuit.thermal_noise is False
    for source in () if quiet else block_noises(chip, hardware.circuit, scale):
        if source.node.endswith(".virtual"):
            gain = (interval * np.sinc(source.frequency * interval) / farads) ** 2
            # Among the nulls of that response, its mean is what counts.
            envelope = (np.pi * source.frequency * farads) ** -2 / 2
            gain = np.where(source.frequency * interval < 0.75, gain, envelope)
            source = source._replace(density=source.density * gain)
        elif source.node != sampled:
            continue
        volts = source.variance(low, math.inf)
        variances[source.block] = (
            variances.get(source.block, 0) + volts / scale.volts[per_unit] ** 2
        )
    if hardware.has_adc:
        step = 2 * (readout.range or scale.held_range) / 2 ** (readout.bits or scale.adc_bits or 0)
        variances["ADC"] = (step / scale.volts["held"]) ** 2 / 12
    return variances


def _unexplained(signal: Signal, events: Events, encoder: Encoder) -> float:
    """The variance of the integrals' errors, less gain, offset, lag and curvature."""
    ends = events.start, events.stop
    exact = signal.integral(*ends)
    # Not the interval's length: on a steady input, that is itself the noise.
    mean, edges = exact / events.intervals, [*map(signal, ends), *map(signal.slope, ends)]
    matrix = np.column_stack(
        [*(mean**power for power in range(5)), *edges, *(mean * e for e in edges)]
    )
    if (signs := encoder.cycle.unknown_error(len(events))) is not None:
        # The same pattern is in the errors of the biases, and of the edges.
        length = 1 / (encoder.drive + signs * mean)
        matrix = np.column_stack([matrix, length, signs, *(signs * x for x in (length, *edges))])
    matrix /= np.linalg.norm(matrix, axis=0) + 1e-9 * signal.peak
    fit, _, rank, _ = np.linalg.lstsq(matrix, events.integral - exact, rcond=1e-7)
    return float(np.sum((events.integral - exact - matrix @ fit) ** 2)) / (len(events) - int(rank))
