"""The shapes of the chip's transistors, and the module in which a block places them."""

from __future__ import annotations

import math
from typing import NamedTuple

from ...spice.netlist import ENCODER, Module, Mosfet

MICRON = 1e-6
# From the gate to the far side of a source or drain, and the space round a device.
_DIFFUSION, _SPACING = 0.5 * MICRON, 1.0 * MICRON
SUPPLIES = ("iref", "nbias", "pbias", "vdd", "vss")


class Shape(NamedTuple):
    """Sizes in microns. Ratios are made of copies, since a threshold changes with the size."""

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
        """Place a device of a translinear loop, which needs its body tied to its source."""
        self.nmos(name, f"{nodes} {nodes.split()[2]}", EXPONENTIAL, copies)

    def source(self, name: str, node: str, units: int) -> None:
        self.pmos(name, f"{node} pbias vdd", SOURCE, units)

    def sink(self, name: str, node: str, units: int) -> None:
        self.nmos(name, f"{node} nbias vss", SOURCE, units)

    def inverter(self, source: str, output: str, copies: int = 1) -> None:
        self.nmos(f"{output}_low", f"{output} {source} vss", GATE, copies)
        self.pmos(f"{output}_high", f"{output} {source} vdd", GATE, 2 * copies)


def block(name: str, pins: str, remark: str) -> Cell:
    """Start a block, under a name that no cell of the user's own deck is likely to have."""
    return Cell(f"{ENCODER}_{name}", (*pins.split(), *SUPPLIES), remark)


def footprint(device: Mosfet) -> float:
    """Give the area of a transistor's copies, with the space round them."""
    across = device.length + 2 * device.diffusion + _SPACING
    return device.copies * across * (device.width + _SPACING)


def whole(count: float) -> int:
    """Round to a whole number of copies, and to one at least."""
    return max(math.floor(count + 0.5), 1)
