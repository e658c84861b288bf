"""What both chips have in common: their pins, their devices, and the noise of their references."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar

from ...design.circuit import Pdk
from ...spice.netlist import Module
from ..micropower.cells import Cell, Inventory
from ..micropower.chip import Chip
from ..micropower.noise import Noise, NoiseBench, OperatingPoints
from . import making, references
from .blocks import input_switch, with_gentle_reset
from .making import TRIM_PINS

PINS = ("in", "zero", *TRIM_PINS, "vdd", "vss", "fire")
_NOTES = {
    "in": "about ground; it inverts",
    "zero": "high shorts the input, so that the receiver can follow the drift",
    **{pin: f"bit {bit} of the trim code" for bit, pin in enumerate(TRIM_PINS)},
    "vdd": "the supply",
    "vss": "ground",
    "fire": "rises at each firing, and falls when the next interval starts",
    "held": "ref plus the integral of the input and a bias, while fire is high",
    "ref": "an output: the ADC's zero",
    "top": "an output: the ADC's reference",
}


def first_blocks(pdk: Pdk, unit: float, with_cascode: bool) -> list[tuple[Cell, str]]:
    known = references.characterized(pdk)
    return [
        (references.biasing(unit, known.core, with_cascode), ""),
        (references.reference(known.ratios), "ref top"),
        (input_switch(), "in zero sensed"),
    ]


@dataclass(frozen=True)
class SelfContained(Chip):
    pin_notes: ClassVar[Mapping[str, str]] = _NOTES
    input_zero: ClassVar[str] = "0"
    # The input only sinks, and what it sinks came from the supply.
    meters: ClassVar[tuple[str, ...]] = ()

    @property
    def fed_current(self) -> float:
        return 0.0

    def cell(self, name: str) -> Cell:
        return making.trimmable(with_gentle_reset(self.blocks[name].cell, self.sizes.unit))

    def inventory(self, name: str) -> Inventory:
        return making.inventory(self.cell(name), self.pdk)

    @property
    def outline(self) -> float | None:
        areas = (making.outline(self.cell(name), self.pdk) for name in self.blocks)
        return sum(areas) if self.pdk.name == "gf180mcu" else None

    def made(self, name: str, seed: int) -> Module:
        return making.fabricated(self.cell(name), self.pdk, seed)

    def reference_noises(
        self, bench: NoiseBench, integrator: str, sampled: str, share: float
    ) -> list[Noise]:
        """That of `ref` is an input. That of `top` is sampled, and `share` of it counts."""
        cell, ohms = bench.cells["reference"], self.sizes.integrator.resistance
        low = bench.measured(
            "reference", f"x{integrator}.virtual", OperatingPoints(cell, [{}], "ref")
        )
        high = bench.measured("reference", sampled, OperatingPoints(cell, [{}], "top"))
        return [
            low._replace(density=low.density / ohms**2),
            high._replace(density=high.density * share**2),
        ]


@dataclass(frozen=True)
class SelfBiasedNoise(NoiseBench):
    def feed(self, top: Module, at: int) -> list[str]:
        return [references.guesses(self.supply, f"xbiasing{at}", "", str(at))]
