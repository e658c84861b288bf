"""The VBT encoder on a die: how its blocks are joined, measured for noise, and checked."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from behavioral.signal import Array

from ...design.circuit import Circuit, Pdk
from ...spice.netlist import ENCODER, Module
from ...support.errors import DesignError
from ..checks.blocks import LAW
from ..checks.trace import Trace
from ..scale import Scale
from . import blocks, sizing, steering
from .cells import Cell
from .chip import Chip, joined
from .health import Transfer, gathered
from .noise import HOLD, THRESHOLD, Noise, NoiseBench, OperatingPoints
from .sizing import GeneratorSizes, VbtSizes

ADC_BITS = 12
# Shares of the usual level, or of an energy at a firing, at which each block is measured.
_POINTS = (0.7, 1.0, 1.3)
_ENERGY_POINTS = (0.25, 0.5, 1.0)


def check_readout(circuit: Circuit) -> None:
    if circuit.integral != "integrator":
        raise DesignError(f'circuit.integral: the {circuit.level} level has only "integrator".')


def steered(sizes: VbtSizes, signal: str, one_shot: Cell) -> list[tuple[Cell, str]]:
    """The blocks after the shift and the differentiator. `signal` is the input's net."""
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
        (energy, "shifted fire energy both_energies"),
        (slope, "rising falling fire both_energies"),
        (steering.generator("bias_generator", sizes.bias), "energy charge"),
        (threshold, "both_energies threshold"),
        (steering.main_integrator(sizes), "fire charge"),
        (blocks.comparator(), "charge threshold trip"),
        (one_shot, "trip fire running"),
        (blocks.integrator("signal_integrator", sizes, 0), f"{signal} ref fire integral"),
        (steering.sample_hold(sizes), "integral running held"),
    ]


class VbtChip(Chip):
    @classmethod
    def sized(
        cls, model: Any, band: float, circuit: Circuit, pdk: Pdk, scale: Scale, bound: float
    ) -> tuple[Chip, Scale]:
        check_readout(circuit)
        sizes = sizing.size_vbt(model, bound, band, circuit.reset.width)
        placed = joined(
            (blocks.biasing(), ""),
            (steering.shift(sizes), "in ref shifted charge"),
            (steering.differentiator(sizes), "in rising falling"),
            *steered(sizes, "in", blocks.one_shot(sizes)),
        )
        pins, rc = ("in", "ref", "iref", "vdd", "vss", "fire", "held"), sizes.integrator
        zeros = dict.fromkeys(("inverted", "integral", "held"), sizes.reference)
        zeros |= {"charge": 0.0, "threshold": 0.0}
        charge = sizes.main_current / sizes.main_capacitance
        gain = sizes.volts / (rc.resistance * rc.capacitance)
        return cls(pdk, sizes, pins, placed, {"ref": sizes.reference}, zeros), scale.plus(
            # The receiver expects the hold to invert. With the input inverted, it does not.
            volts={"integral": gain, "held": -gain, "charge": charge, "threshold": charge},
            # With room for the spread of R and C, and for a longer interval than was drawn.
            held_range=1.2 * bound * scale.longest * gain,
            adc_bits=ADC_BITS,
            # A steep input can halve the interval.
            shortest=scale.shortest / 1.5,
        )

    def add_threshold_noise(self, top: Module) -> None:
        conductance = 1 / self.sizes.threshold_resistance
        top.VCCS("decision", 0, f"x{ENCODER}.threshold", THRESHOLD, 0, conductance)

    def add_reading(self, top: Module, is_noisy: bool) -> dict[str, str]:
        if not is_noisy:
            return {}
        self.add_threshold_noise(top)
        top.VCVS("reading", "held", "sampled", HOLD, 0, 1)
        return {"held": "sampled"}

    def noises(self, bench: NoiseBench, interval: float) -> Iterator[Noise]:
        sizes = self.sizes
        amplifier, fed = bench.integrator("signal_integrator", 0, sizes.hold_capacitance)
        yield from (amplifier, fed, bench.comparator(0.5))
        points = _steering(sizes, bench.cells, interval, self.input_levels())
        yield from (bench.measured(*each) for each in points)
        yield bench.switch("signal_integrator", HOLD, sizes.integrator.capacitance, fed)
        yield bench.switch("sample_hold", HOLD, sizes.hold_capacitance, fed)
        yield bench.switch("main_integrator", THRESHOLD, sizes.main_capacitance, fed)

    def input_levels(self) -> tuple[list[float], float]:
        """Volts at which to measure the shift, and the differentiator."""
        level = self.sizes.reference
        return [level + share * sizing.INPUT_VOLTS for share in (-0.5, 0, 0.5)], level

    def transfers(self, trace: Trace) -> dict[str, Transfer]:
        sizes, late, signal, found = self.sizes, trace.late, -trace["inverted"], {}
        unit, rc = sizes.unit, sizes.integrator

        def amperes(*devices: str) -> Array:
            return np.sum([trace[f"i({device})"] for device in devices], axis=0)

        shifted, share = amperes("shift.shifted"), sizing.ENERGY_COPIES / sizing.MAIN_COPIES
        due = sizing.ENERGY_COPIES * unit + share * sizes.main_current * signal / sizes.volts
        found["shift"] = Transfer(shifted[late], due[late], unit, LAW)

        rising, falling = (
            amperes(f"slope_integrator.{side}_upper") for side in ("rising", "falling")
        )
        # Means over a stretch, since it lags.
        length = np.diff(trace.time[late[:, [0, -1]]])
        found["differentiator"] = Transfer(
            np.diff(gathered(trace, rising - falling)[:, [0, -1]]) / length,
            np.diff(signal[late[:, [0, -1]]]) / length * sizes.follower_capacitance,
            0.15 * sizing.FOLLOWER_UNITS * unit,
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
        due = gathered(trace, signal) / (rc.resistance * rc.capacitance)
        found["signal_integrator"] = Transfer(trace["integral"][late], due, 0.1, LAW, "v")
        return found


def _steering(
    sizes: VbtSizes, cells: Mapping[str, Cell], interval: float, levels: tuple[list[float], float]
) -> Iterator[tuple[str, str, OperatingPoints]]:
    unit, level, low = sizes.unit, ("V", sizes.reference), ("V", 0.0)
    inputs = [("V", volts) for volts in levels[0]]
    outputs = {"shifted": ("V", 0.75), "charge": ("V", 0.3)}
    for node in outputs:
        points = [{"in": volts, "ref": level} | outputs for volts in inputs]
        yield "shift", node, OperatingPoints(cells["shift"], points, node)
    halves = {"in": ("V", levels[1]), "rising": ("V", 0.6), "falling": ("V", 0.6)}
    for node in ("rising", "falling"):
        yield "differentiator", node, OperatingPoints(cells["differentiator"], [halves], node)

    # An integrator has no operating point, so a sink takes the current that would charge it.
    cell, held = cells["energy_integrator"], ("V", 0.35)
    opened = dataclasses.replace(cell, pins=("store", *cell.pins))
    shifted = ("I", sizing.ENERGY_COPIES * unit)
    charging = sizes.energy_capacitance * sizing.SLOPE_VOLTS / interval
    points = [
        {"shifted": shifted, "fire": low, "first": held, "second": held}
        | {"store": ("I", -charging / share)}
        for share in _ENERGY_POINTS
    ]
    for node in ("energy", "both_energies"):
        yield "energy_integrator", node, OperatingPoints(opened, points, "first")

    gain = sizes.energy_gain(sizes.energy_capacitance, sizing.ENERGY_STACK)
    energy = gain * shifted[1] ** 2 * interval
    for name, node, shares, volts in (
        ("bias_generator", "charge", _ENERGY_POINTS, 0.3),
        ("threshold_generator", "threshold", _POINTS, 0.5),
    ):
        points = [{"energy": ("I", -share * energy), "out": ("V", volts)} for share in shares]
        yield name, node, OperatingPoints(cells[name], points, "out")
