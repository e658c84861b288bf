"""The die's devices, their area, and what the process makes of its resistors and capacitors."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

from ...design.circuit import Pdk
from ...pdks.processes import process_of
from ...spice.netlist import Module, Mosfet

MICRON = 1e-6
# From the gate to the far side of a source or drain, and the space round a device.
_DIFFUSION, _SPACING = 0.5 * MICRON, 1.0 * MICRON
_RESISTOR_WIDTH, _RESISTOR_PITCH = 1.0 * MICRON, 1.5 * MICRON


class Shape(NamedTuple):
    """In microns. Ratios are made of copies, since a PDK's threshold changes with the size."""

    width: float
    length: float


# Carries one unit of current: long, for matching and a high output resistance. At a width of
# 1 µm, sky130's slow p-channel model is not valid.
SOURCE = Shape(1.2, 16)
# Stays in weak inversion up to about 10 nA.
EXPONENTIAL = Shape(8, 4)
# Wide, so that a p-channel pair has room under 1.6 V.
PAIR = Shape(16, 1)
LOAD = Shape(2, 2)
MIRROR = Shape(2, 8)
SWITCH = Shape(1, 0.5)
# Weak, so that a slow edge draws little through it.
GATE = Shape(0.5, 3)


class Cell(Module):
    """A module of the die, with short ways to place its usual devices."""

    def nmos(self, name: str, nets: str, shape: Shape, copies: int = 1) -> None:
        self.mosfet(name, "nmos", nets, *(size * MICRON for size in shape), copies, _DIFFUSION)

    def pmos(self, name: str, nets: str, shape: Shape, copies: int = 1) -> None:
        self.mosfet(name, "pmos", nets, *(size * MICRON for size in shape), copies, _DIFFUSION)

    def exponential(self, name: str, nodes: str, copies: int = 1) -> None:
        """A device of a translinear loop. Its body is its source, or the loop would be far out."""
        self.nmos(name, f"{nodes} {nodes.split()[2]}", EXPONENTIAL, copies)

    def source(self, name: str, node: str, units: int) -> None:
        self.pmos(name, f"{node} pbias vdd", SOURCE, units)

    def sink(self, name: str, node: str, units: int) -> None:
        self.nmos(name, f"{node} nbias vss", SOURCE, units)

    def inverter(self, source: str, output: str, copies: int = 1) -> None:
        self.nmos(f"{output}_low", f"{output} {source} vss", GATE, copies)
        self.pmos(f"{output}_high", f"{output} {source} vdd", GATE, 2 * copies)


class Inventory(NamedTuple):
    transistors: int
    # With the resistors' own capacitance to the substrate.
    capacitance_f: float
    resistance_ohm: float
    area_m2: float


def _strip(pdk: Pdk, ohms: float) -> tuple[float, float]:
    """The length of a resistor, and its capacitance to the substrate."""
    process = process_of(pdk)
    length = ohms / process.sheet * _RESISTOR_WIDTH
    return length, length * _RESISTOR_WIDTH * process.field_capacitance


def footprint(device: Mosfet) -> float:
    across = device.length + 2 * device.diffusion + _SPACING
    return device.copies * across * (device.width + _SPACING)


def inventory(cell: Cell, pdk: Pdk) -> Inventory:
    """The area is that of the devices with their spacing, and has no wiring or pads."""
    ohms = [float(resistor.value) for resistor in cell.all_of("R")]
    strips = [_strip(pdk, each) for each in ohms]
    drawn = sum(float(capacitor.value) for capacitor in cell.all_of("C"))
    area = drawn / process_of(pdk).capacitor_density
    area += sum(length for length, _ in strips) * _RESISTOR_PITCH
    for device in cell.mosfets:
        area += footprint(device)
    return Inventory(len(cell.mosfets), drawn + sum(stray for _, stray in strips), sum(ohms), area)


def as_made(cell: Module, pdk: Pdk) -> Module:
    """With the process's errors, and each resistor as two halves over the substrate."""
    made = replace(cell, elements=[*cell.mosfets])
    for _, name, nets, farads, _ in cell.all_of("C"):
        made.C(name, *nets, f"{float(farads) * (1 + pdk.capacitor_error):.5g}")
    for _, name, (a, b), ohms, _ in cell.all_of("R"):
        middle, stray = f"{name}_middle", _strip(pdk, float(ohms))[1]
        half = f"{float(ohms) / 2 * (1 + pdk.resistor_error):.5g}"
        made.R(f"{name}_a", a, middle, half, tc1=process_of(pdk).resistor_tempco)
        made.R(f"{name}_b", middle, b, half, tc1=process_of(pdk).resistor_tempco)
        for at, (node, share) in enumerate(((a, 0.25), (middle, 0.5), (b, 0.25))):
            if node != "vss":
                made.C(f"{name}_stray{at}", node, "vss", f"{share * stray:.4g}")
    return made


def whole(count: float) -> int:
    """Copies of a device: one at least."""
    return max(math.floor(count + 0.5), 1)
