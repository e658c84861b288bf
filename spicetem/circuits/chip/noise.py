"""Each block's noise, from ngspice's `.noise` at a few operating points.

A transient has no device noise, so the bench injects these spectra at the blocks' outputs.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from behavioral.signal import Array

from ...design.circuit import Circuit, Pdk
from ...spice.netlist import Module, number
from ...spice.ngspice import simulate
from ..builder import Builder
from ..levels import make
from ..noise import coloured, independent_at, kt
from ..scale import Scale
from ..staging.stage import Stage
from .cells import SUPPLIES, Cell, block
from .making import with_ideal_passives
from .references import guesses
from .sizing import Sizes

# What the bench gives a pin: ("V", volts) or ("I", amperes into it).
Drive = tuple[str, float]
# The comparator's first stage gathers charge for about this share of a reset before it trips.
_DECISION = 0.35
HOLD, THRESHOLD = "reading", "decision"
# ngspice's defaults take a picoampere for nothing, and here it is not. On chgtol, see the pacers.
SOLVER = "gmin=1e-15 abstol=1e-14 chgtol=1e-11"


class Noise(NamedTuple):
    """The spectrum of one block's noise, and where the bench injects it."""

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
        """Draw a waveform. Noise too fast for `time` still counts in samples `spacing` apart."""
        highest = 0.5 / spacing if self.is_sampled else math.inf
        value = coloured(random, time, lambda frequency: self.at(frequency) * (frequency < highest))
        if self.is_sampled:
            rest = math.sqrt(self.variance(0.5 / spacing, math.inf))
            value += independent_at(random, time, spacing, rest)
        return value


class BlockAtPoints(NamedTuple):
    """A block at some operating points. `output` is held by its drive, or else left free."""

    cell: Cell
    points: Sequence[Mapping[str, Drive]]
    output: str
    # Pins that are joined to another.
    joined: Mapping[str, str] = {}


@dataclass(frozen=True)
class NoiseBench:
    """Measures the blocks of a die with no mismatch, at one corner, temperature and supply."""

    circuit: Circuit
    pdk: Pdk
    supply: float
    sizes: Sizes
    cells: Mapping[str, Cell]

    def integrator(self, name: str, load: float | None) -> tuple[Noise, Noise]:
        """Measure an integrator's amplifier in reset, and the noise into its summing node."""
        level, ohms = ("V", self.sizes.reference), self.sizes.integrator.resistance
        loaded = replace(self.cells[name], elements=list(self.cells[name].elements))
        if load:
            loaded.C("hold", "out", "vss", load)
        in_reset = {"in": level, "ref": level, "fire": ("V", self.supply)}
        amplifier = self.measured(name, HOLD, BlockAtPoints(loaded, [in_reset], "out"))
        feeding = block(name, "in virtual", "what feeds the summing node")
        feeding.R("input", "in", "virtual", ohms)
        points = BlockAtPoints(feeding, [{"in": level, "virtual": level}], "virtual")
        fed = self.measured(name, f"x{name}.virtual", points)
        return amplifier, fed._replace(density=fed.density + amplifier.density / ohms**2)

    def comparator(self, trip: float) -> Noise:
        """Measure the comparator's input noise, with its first stage wired as a follower."""
        cell = self.cells["comparator"]
        stage = [m for m in cell.mosfets if {"tail", "mirror"} & set(m.nets)]
        first = replace(cell, pins=("first", *cell.pins), elements=[*stage])
        drives = [{"charge": ("V", trip), "trip": ("V", 0.0)}]
        points = BlockAtPoints(first, drives, "first", {"threshold": "first"})
        noise = self.measured("comparator", THRESHOLD, points)
        # The follower's own pole is no part of the comparator.
        flat = noise.at(np.minimum(noise.frequency, 0.3 / self.sizes.reset_width))
        return self.as_decided(noise._replace(density=flat))

    def as_decided(self, noise: Noise) -> Noise:
        """Average a noise over the time that a decision takes."""
        lag = math.pi * noise.frequency * _DECISION * self.sizes.reset_width
        return noise._replace(node=THRESHOLD, density=noise.density / (1 + lag**2))

    def switch(self, name: str, node: str, farads: float, like: Noise) -> Noise:
        """Give a switch's kT/C noise, which no operating point shows."""
        density = kt(self.circuit) / farads / like.frequency[-1]
        return Noise(name, node, like.frequency, np.full(like.frequency.size, density))

    def reference(self, integrator: str, sampled: str, share: float) -> list[Noise]:
        """Measure `ref`, as an input of `integrator`, and `top`, of which `share` is sampled."""
        cell, ohms = self.cells["reference"], self.sizes.integrator.resistance
        low = self.measured("reference", f"x{integrator}.virtual", BlockAtPoints(cell, [{}], "ref"))
        high = self.measured("reference", sampled, BlockAtPoints(cell, [{}], "top"))
        return [
            low._replace(density=low.density / ohms**2),
            high._replace(density=high.density * share**2),
        ]

    def measured(self, name: str, node: str, points: BlockAtPoints) -> Noise:
        """Measure a block's mean noise over some points, each with a biasing of its own."""
        stage, top, terms = Stage(self.circuit, self.pdk, trims_bins=True), Module(), []
        b = Builder(make, self.circuit, Scale(self.supply, 0.0), 0.0, 0.0, stage)
        biasing, cell = (
            b.add(with_ideal_passives(x, self.pdk)) for x in (self.cells["biasing"], points.cell)
        )
        hints: list[str] = []
        top.V("dd", "vdd", 0, f"{number(self.supply)} AC 1")
        for at, drives in enumerate(points.points):
            rails = (f"iref{at}", f"nbias{at}", f"pbias{at}", "vdd", "0")
            hints.append(guesses(self.supply, f"xbiasing{at}", "", str(at)))
            top.X(f"biasing{at}", biasing, *rails)
            pins = (points.joined.get(pin, pin) for pin in points.cell.pins[: -len(SUPPLIES)])
            top.X(f"block{at}", cell, *(f"{pin}{at}" for pin in pins), *rails)
            for pin, (kind, value) in drives.items():
                top.add(kind, f"{pin}{at}", *(f"{pin}{at}", 0)[:: 1 if kind == "V" else -1], value)
            # In nanoamperes, since ngspice takes a smaller noise for none.
            output = f"{points.output}{at}"
            terms.append(f"1e9 * i(v{output})" if points.output in drives else f"v({output})")
        top.B("sum", "sum", 0, v=" + ".join(terms))
        commands = [f".options {SOLVER}", *hints, ".noise v(sum) Vdd dec 6 0.01 1e7"]
        found = simulate(b.deck("noise of a block", top, commands, None), 300)
        per_unit = 1e-9 if points.output in points.points[0] else 1.0
        density = (per_unit * found["onoise_spectrum"].real) ** 2 / len(points.points)
        return Noise(name, node, found.time, density)
