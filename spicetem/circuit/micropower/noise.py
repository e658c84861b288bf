"""Each block's noise, from ngspice's `.noise` at a few operating points.

A transient has no device noise, so the bench injects these spectra at the blocks' outputs.
"""

from __future__ import annotations

import dataclasses
import math
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy import fft

from behavioral.signal import Array

from ...design.circuit import Circuit
from ...simulator import simulate
from ..elements import number
from ..models.staging import Stage
from ..noise import independent_at, kt
from ..scale import Scale
from . import sizing
from .blocks import SUPPLIES, block
from .cells import Cell
from .chip import SOLVER, Chip
from .netlist import definitions
from .sizing import ConventionalSizes, VbtSizes

# What the bench gives a pin: ("V", volts) or ("I", amperes into it).
Drive = tuple[str, float]
# Shares of the usual level, or of an energy at a firing, at which each block is measured.
_POINTS = (0.7, 1.0, 1.3)
_ENERGY_POINTS = (0.25, 0.5, 1.0)
# The comparator's first stage gathers charge for about this share of a reset before it trips.
_DECISION = 0.35
_MOST_KEPT = 64
_kept: dict[str, list[Noise]] = {}
_measuring = threading.Lock()
HOLD, THRESHOLD = "reading", "decision"


class Noise(NamedTuple):
    block: str
    # A current into this node of the encoder, or the volts on `HOLD` or `THRESHOLD`.
    node: str
    frequency: Array
    # One-sided, in A²/Hz or V²/Hz.
    density: Array

    @property
    def is_sampled(self) -> bool:
        return self.node in (HOLD, THRESHOLD)

    def variance(self, low: float, high: float) -> float:
        edges = np.geomspace(low, min(high, self.frequency[-1]), 400)
        return float(np.trapezoid(self.at(edges), edges))

    def at(self, frequency: Array) -> Array:
        logs = np.log(self.frequency), np.log(self.density + 1e-300)
        return np.exp(np.interp(np.log(frequency), *logs))

    def draw(self, random: np.random.Generator, time: Array, spacing: float) -> Array:
        """What is too fast for the table still counts where it is sampled, `spacing` apart."""
        step = time[1] - time[0]
        frequency = np.maximum(fft.rfftfreq(time.size, step), 0.5 / time[-1])
        slow = self.at(frequency) * (frequency < 0.5 / spacing if self.is_sampled else 1)
        white = fft.rfft(random.standard_normal(time.size))
        value = fft.irfft(white * np.sqrt(slow / (2 * step)), time.size)
        if self.is_sampled:
            rest = math.sqrt(self.variance(0.5 / spacing, math.inf))
            value += independent_at(random, time, spacing, rest)
        return value


class _OperatingPoints(NamedTuple):
    """A block at some operating points. `output` is held by its drive, or else left free."""

    cell: Cell
    points: Sequence[Mapping[str, Drive]]
    output: str
    # Pins that are joined to another.
    joined: Mapping[str, str] = {}


Measure = Callable[[str, str, _OperatingPoints], Noise]


def block_noises(chip: Chip, circuit: Circuit, scale: Scale) -> list[Noise]:
    """Of a die with no mismatch, at the design's corner, temperature and supply."""
    chip = dataclasses.replace(chip, pdk=chip.pdk.model_copy(update={"mismatch": False}))
    supply, interval = 2 * scale.supply, scale.usual
    key = repr((chip, circuit.temperature, circuit.compatibility, circuit.spiceinit, supply))
    with _measuring:
        if key not in _kept or chip.pdk.library:  # a user's files may have changed
            if len(_kept) > _MOST_KEPT:
                _kept.clear()
            _kept[key] = list(_noises(chip, circuit, supply, interval))
        return _kept[key]


def _noises(chip: Chip, circuit: Circuit, supply: float, interval: float) -> Iterator[Noise]:
    sizes, cells = chip.sizes, {name: placed.cell for name, placed in chip.blocks.items()}

    def measured(name: str, node: str, bench: _OperatingPoints) -> Noise:
        return Noise(name, node, *_spectrum(chip, circuit, supply, bench))

    # In reset the integrator is a follower, whose output shows its amplifier's own noise.
    name = "signal_integrator" if isinstance(sizes, VbtSizes) else "main_integrator"
    level = ("V", sizes.reference)
    loaded = dataclasses.replace(cells[name], capacitors=list(cells[name].capacitors))
    if isinstance(sizes, VbtSizes):
        loaded.capacitor("hold", "out", "vss", sizes.hold_capacitance)
    follower = _OperatingPoints(loaded, [{"in": level, "ref": level, "fire": ("V", supply)}], "out")
    amplifier = measured(name, HOLD, follower)
    yield amplifier if isinstance(sizes, VbtSizes) else _as_decided(amplifier, sizes.reset_width)
    ohms = sizes.integrator.resistance
    feeding = block(name, "in virtual", "what feeds the summing node")
    feeding.resistor("input", "in", "virtual", ohms)
    if isinstance(sizes, ConventionalSizes):
        feeding.sink("bias", "virtual", sizes.bias_units)
    fed = measured(
        name,
        f"x{name}.virtual",
        _OperatingPoints(feeding, [{"in": level, "virtual": level}], "virtual"),
    )
    yield fed._replace(density=fed.density + amplifier.density / ohms**2)

    trip = ("V", sizes.top if isinstance(sizes, ConventionalSizes) else 0.5)
    yield _comparator(measured, cells["comparator"], trip, sizes.reset_width)
    if isinstance(sizes, VbtSizes):
        for name, node, bench in _steering(sizes, cells, interval):
            yield measured(name, node, bench)
        # The switches' own noise is in no operating point.
        for name, node, farads in (
            ("signal_integrator", HOLD, sizes.integrator.capacitance),
            ("sample_hold", HOLD, sizes.hold_capacitance),
            ("main_integrator", THRESHOLD, sizes.main_capacitance),
        ):
            yield _flat(name, node, amplifier.frequency, kt(circuit) / farads)
    else:
        variance = kt(circuit) / sizes.integrator.capacitance
        yield _flat(name, THRESHOLD, amplifier.frequency, variance)


def _flat(name: str, node: str, frequency: Array, variance: float) -> Noise:
    return Noise(name, node, frequency, np.full(frequency.size, variance / frequency[-1]))


def _comparator(measured: Measure, cell: Cell, trip: Drive, reset_width: float) -> Noise:
    """Its first stage as a follower."""
    first = dataclasses.replace(
        cell,
        pins=("first", *cell.pins),
        mosfets=[m for m in cell.mosfets if {"tail", "mirror"} & set(m.nodes)],
    )
    bench = _OperatingPoints(
        first, [{"charge": trip, "trip": ("V", 0.0)}], "first", {"threshold": "first"}
    )
    noise = measured("comparator", THRESHOLD, bench)
    # The follower's own pole is no part of the comparator.
    flat = noise.at(np.minimum(noise.frequency, 0.3 / reset_width))
    return _as_decided(noise._replace(density=flat), reset_width)


def _as_decided(noise: Noise, reset_width: float) -> Noise:
    """Averaged over the time that a decision takes."""
    lag = math.pi * noise.frequency * _DECISION * reset_width
    return noise._replace(node=THRESHOLD, density=noise.density / (1 + lag**2))


def _steering(
    sizes: VbtSizes, cells: Mapping[str, Cell], interval: float
) -> Iterator[tuple[str, str, _OperatingPoints]]:
    unit, level, low = sizes.unit, ("V", sizes.reference), ("V", 0.0)
    inputs = [("V", sizes.reference + share * sizing.INPUT_VOLTS) for share in (-0.5, 0, 0.5)]
    outputs = {"shifted": ("V", 0.75), "charge": ("V", 0.3)}
    for node in outputs:
        points = [{"in": volts, "ref": level} | outputs for volts in inputs]
        yield "shift", node, _OperatingPoints(cells["shift"], points, node)
    halves = {"in": level, "rising": ("V", 0.6), "falling": ("V", 0.6)}
    for node in ("rising", "falling"):
        yield "differentiator", node, _OperatingPoints(cells["differentiator"], [halves], node)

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
        yield "energy_integrator", node, _OperatingPoints(opened, points, "first")

    gain = sizes.energy_gain(sizes.energy_capacitance, sizing.ENERGY_STACK)
    energy = gain * shifted[1] ** 2 * interval
    for name, node, shares, volts in (
        ("bias_generator", "charge", _ENERGY_POINTS, 0.3),
        ("threshold_generator", "threshold", _POINTS, 0.5),
    ):
        points = [{"energy": ("I", -share * energy), "out": ("V", volts)} for share in shares]
        yield name, node, _OperatingPoints(cells[name], points, "out")


def _spectrum(
    chip: Chip, circuit: Circuit, supply: float, bench: _OperatingPoints
) -> tuple[Array, Array]:
    """The mean over its points. Each has a biasing of its own, so that their noises add."""
    stage, biasing = Stage(circuit), chip.blocks["biasing"].cell
    lines = [*definitions(chip, stage, [biasing, bench.cell]), f"Vdd vdd 0 {number(supply)} AC 1"]
    terms = []
    for at, drives in enumerate(bench.points):
        rails = f"iref{at} nbias{at} pbias{at} vdd 0"
        lines.append(f"Iref{at} vdd iref{at} {number(sizing.REFERENCE_UNITS * chip.sizes.unit)}")
        lines.append(f"Xbiasing{at} {rails} {biasing.subcircuit}")
        pins = bench.cell.pins[: -len(SUPPLIES)]
        nodes = " ".join(f"{bench.joined.get(pin, pin)}{at}" for pin in pins)
        lines.append(f"Xblock{at} {nodes} {rails} {bench.cell.subcircuit}")
        for pin, (kind, value) in drives.items():
            ends = f"{pin}{at} 0" if kind == "V" else f"0 {pin}{at}"
            lines.append(f"{kind}{pin}{at} {ends} {number(value)}")
        # In nanoamperes, since ngspice takes a smaller noise for none.
        output = f"{bench.output}{at}"
        terms.append(f"1e9 * i(v{output})" if bench.output in drives else f"v({output})")
    lines += [
        f"Bsum sum 0 v={' + '.join(terms)}",
        f".temp {number(circuit.temperature)}",
        f".options {SOLVER}",
        ".noise v(sum) Vdd dec 6 0.01 1e7",
    ]
    staged = stage.finish({})
    text = "\n".join(["spicetem: noise of a block", staged.text, *lines, ".end", ""])
    found = simulate(dataclasses.replace(staged, text=text), 300)
    per_unit = 1e-9 if bench.output in bench.points[0] else 1.0
    return found.time, (per_unit * found["onoise_spectrum"].real) ** 2 / len(bench.points)
