"""The VBT encoder as a chip. Its ADC reads the input's integral with a bias, against `top`."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np

from behavioral.signal import Array

from ...design.circuit import Circuit, Pdk
from ...pdks.processes import chip_constants
from ...spice.netlist import ENCODER, Module, number
from ...support.errors import DesignError
from ..checks.blocks import LAW
from ..checks.trace import Trace
from ..scale import Scale
from . import blocks, sizing, steering
from .assembly import PINS, Chip, Transfer, first_blocks, gathered, joined
from .cells import Cell
from .noise import HOLD, THRESHOLD, BlockAtPoints, Noise, NoiseBench
from .sizing import HOLD_SWING, READOUT_BIAS, GeneratorSizes, VbtSizes
from .steering import LIFT_VOLTS

_ADC_BITS = 12
# Shares of the usual level, or of an energy at a firing, at which each block is measured.
_POINTS = (0.7, 1.0, 1.3)
_ENERGY_POINTS = (0.25, 0.5, 1.0)


def _blocks(sizes: VbtSizes) -> list[tuple[Cell, str]]:
    """Give the blocks after the input switch, each with its nets."""
    energy = steering.energy_integrator(
        "energy_integrator",
        ["shifted"],
        ["first", "second"],
        sizing.ENERGY_STACK,
        sizes.energy_capacitance,
    )
    slope = steering.energy_integrator(
        "slope_integrator",
        ["rising", "falling"],
        ["first"],
        sizes.slope_stack,
        sizes.slope_capacitance,
    )
    threshold = steering.generator(
        "threshold_generator", sizes.threshold, sizes.threshold_resistance
    )
    return [
        (steering.shift(sizes), "sensed shifted charge"),
        (steering.level_shift(), "sensed lifted"),
        (steering.differentiator(sizes), "lifted rising falling"),
        (energy, "shifted fire energy both_energies"),
        (slope, "rising falling fire both_energies"),
        (steering.generator("bias_generator", sizes.bias), "energy charge"),
        (threshold, "both_energies threshold"),
        (steering.main_integrator(sizes), "fire charge"),
        (blocks.low_comparator(sizes), "charge threshold trip"),
        (blocks.one_shot(sizes), "trip fire running"),
        (blocks.integrator("signal_integrator", sizes), "sensed ref fire integral"),
        (steering.sample_hold(sizes), "integral running held"),
    ]


@dataclass(frozen=True)
class VbtChip(Chip):
    pacers: ClassVar[Mapping[str, float]] = {
        "xcomparator.first": 10e-12,
        "xcomparator.below": 3e-12,
        "xone_shot.waiting": 1e-12,
    }

    @classmethod
    def sized(
        cls, model: Any, band: float, circuit: Circuit, pdk: Pdk, scale: Scale, bound: float
    ) -> tuple[Chip, Scale]:
        if circuit.integral != "integrator":
            raise DesignError('circuit.integral: the chip level has only "integrator".')
        sizes = sizing.size_vbt(
            model, circuit.chip, bound, band, chip_constants(pdk).low, circuit.reset.width
        )
        placed = joined(circuit.chip, *first_blocks(pdk, sizes, True), *_blocks(sizes))
        gain = sizing.readout_gain(model, bound)
        charge = sizes.main_current / sizes.main_capacitance
        return cls(pdk, sizes, (*PINS, "held", "ref", "top"), placed), scale.plus(
            # The receiver expects the hold to invert. With the input inverted, it does not.
            volts={"integral": gain, "held": -gain, "charge": charge, "threshold": charge},
            # With room for a low `top`, the trim's step, and the bias of a hot die.
            held_range=0.75 * HOLD_SWING,
            held_bias=READOUT_BIAS * bound,
            adc_bits=_ADC_BITS,
            # A steep input can halve the interval.
            shortest=scale.shortest / 1.5,
        )

    def add_reading(self, top: Module, is_noisy: bool) -> dict[str, str]:
        """Add the ADC. The bench's `held` is what it makes of the pin, in a typical die's volts."""
        known, noise = chip_constants(self.pdk), f" + v({HOLD})" * is_noisy
        if is_noisy:
            conductance = 1 / self.sizes.threshold_resistance
            top.VCCS("decision", 0, f"x{ENCODER}.threshold", THRESHOLD, 0, conductance)
        # The floor lets the solver begin with every node at 0 V.
        share = f"(v(sampled, ref){noise}) / max(v(top, ref), 0.1)"
        top.B("adc", "held", 0, v=f"{number(known.low)} + {number(known.span)} * {share}")
        return {"held": "sampled"}

    def noises(self, bench: NoiseBench, interval: float) -> Iterator[Noise]:
        sizes = self.sizes
        amplifier, fed = bench.integrator("signal_integrator", sizes.keys.hold_capacitance)
        yield from (amplifier, fed, bench.comparator(0.5))
        points = _noise_points(sizes, bench.cells, interval)
        yield from (bench.measured(*each) for each in points)
        yield bench.switch("signal_integrator", HOLD, sizes.integrator.capacitance, fed)
        yield bench.switch("sample_hold", HOLD, sizes.keys.hold_capacitance, fed)
        yield bench.switch("main_integrator", THRESHOLD, sizes.main_capacitance, fed)
        share = HOLD_SWING / chip_constants(self.pdk).span
        yield from bench.reference("signal_integrator", HOLD, share)

    def transfers(self, trace: Trace) -> dict[str, Transfer]:
        sizes, late, signal, found = self.sizes, trace.late, -trace["inverted"], {}
        unit, rc = sizes.unit, sizes.integrator

        def amperes(*devices: str) -> Array:
            return np.sum([trace[f"i({device})"] for device in devices], axis=0)

        shifted, share = amperes("shift.shifted"), sizes.keys.energy_copies / sizes.keys.main_copies
        due = sizes.keys.energy_copies * unit + share * sizes.main_current * signal / sizes.volts
        found["shift"] = Transfer(shifted[late], due[late], unit, LAW)

        rising, falling = (
            amperes(f"slope_integrator.{side}_upper") for side in ("rising", "falling")
        )
        # Means over a stretch, since it lags.
        length = np.diff(trace.time[late[:, [0, -1]]])
        found["differentiator"] = Transfer(
            np.diff(gathered(trace, rising - falling)[:, [0, -1]]) / length,
            np.diff(signal[late[:, [0, -1]]]) / length * sizes.follower_capacitance,
            0.15 * sizes.keys.follower_tail * unit,
            LAW,
        )

        energy, second = amperes("energy_integrator.first"), amperes("energy_integrator.second")
        slope, usual = amperes("slope_integrator.first"), float(np.median(energy[late[:, -1]]))
        gain = sizes.energy_gain(sizes.energy_capacitance, sizing.ENERGY_STACK)
        found["energy_integrator"] = Transfer(
            energy[late], gain * gathered(trace, shifted**2), unit, LAW
        )
        gain = sizes.energy_gain(sizes.slope_capacitance, sizes.slope_stack)
        due = gain * gathered(trace, rising**2 + falling**2)
        # It counts only beside the other energy.
        found["slope_integrator"] = Transfer(slope[late], due, usual, LAW)

        def root(name: str, generator: GeneratorSizes, drawn: Array) -> Transfer:
            under = np.maximum(drawn[late[:, -2:]], 0) + generator.floor_units * unit
            due = generator.gain(unit) / np.sqrt(under)
            return Transfer(amperes(f"{name}.out")[late[:, -2:]], due, unit, LAW)

        found["bias_generator"] = root("bias_generator", sizes.bias, energy)
        found["threshold_generator"] = root("threshold_generator", sizes.threshold, second + slope)
        current = amperes("shift.charge", "bias_generator.out") + sizes.bias_units * unit
        due = gathered(trace, current) / sizes.main_capacitance
        found["main_integrator"] = Transfer(trace["charge"][late], due, 0.1, unit="v")
        due = gathered(trace, trace["ref"] + signal) / (rc.resistance * rc.capacitance)
        found["signal_integrator"] = Transfer(trace["integral"][late], due, 0.1, LAW, "v")
        due = trace["inverted"][late] + LIFT_VOLTS
        found["level_shift"] = Transfer(trace["lifted"][late], due, LIFT_VOLTS, LAW, "v")
        return found


def _noise_points(
    sizes: VbtSizes, cells: Mapping[str, Cell], interval: float
) -> Iterator[tuple[str, str, BlockAtPoints]]:
    """Give each steering block, the node that its noise enters, and where to measure it."""
    unit, level, low = sizes.unit, ("V", sizes.reference), ("V", 0.0)
    peak = sizes.reference / READOUT_BIAS
    inputs = [("V", volts) for volts in (-peak / 2, 0.0, peak / 2)]
    outputs = {"shifted": ("V", 0.75), "charge": ("V", 0.3)}
    for node in outputs:
        points = [{"in": volts, "ref": level} | outputs for volts in inputs]
        yield "shift", node, BlockAtPoints(cells["shift"], points, node)
    halves = {"in": ("V", LIFT_VOLTS), "rising": ("V", 0.6), "falling": ("V", 0.6)}
    for node in ("rising", "falling"):
        yield "differentiator", node, BlockAtPoints(cells["differentiator"], [halves], node)

    # An integrator has no operating point, so a sink takes the current that would charge it.
    cell, held = cells["energy_integrator"], ("V", 0.35)
    opened = replace(cell, pins=("store", *cell.pins))
    shifted = ("I", sizes.keys.energy_copies * unit)
    charging = sizes.energy_capacitance * sizing.SLOPE_VOLTS / interval
    points = [
        {"shifted": shifted, "fire": low, "first": held, "second": held}
        | {"store": ("I", -charging / share)}
        for share in _ENERGY_POINTS
    ]
    for node in ("energy", "both_energies"):
        yield "energy_integrator", node, BlockAtPoints(opened, points, "first")

    gain = sizes.energy_gain(sizes.energy_capacitance, sizing.ENERGY_STACK)
    energy = gain * shifted[1] ** 2 * interval
    for name, node, shares, volts in (
        ("bias_generator", "charge", _ENERGY_POINTS, 0.3),
        ("threshold_generator", "threshold", _POINTS, 0.5),
    ):
        points = [{"energy": ("I", -share * energy), "out": ("V", volts)} for share in shares]
        yield name, node, BlockAtPoints(cells[name], points, "out")
