"""Subcircuits of transistors, capacitors and resistors, which know what they hold."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from ...design.circuit import Pdk
from ..elements import number
from ..models.processes import process_of, with_devices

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


class Mosfet(NamedTuple):
    name: str
    polarity: str
    # Drain, gate, source and body.
    nodes: tuple[str, ...]
    shape: Shape
    copies: int


class Passive(NamedTuple):
    name: str
    nodes: tuple[str, str]
    value: float


@dataclass
class Cell:
    name: str
    pins: tuple[str, ...]
    remark: str
    mosfets: list[Mosfet] = field(default_factory=list)
    capacitors: list[Passive] = field(default_factory=list)
    resistors: list[Passive] = field(default_factory=list)

    @property
    def subcircuit(self) -> str:
        """A name that no cell of the user's own deck is likely to have."""
        return f"encoder_{self.name}"

    def nmos(self, name: str, nodes: str, shape: Shape, copies: int = 1) -> None:
        """`nodes` are drain, gate, source and, if it has a well of its own, body."""
        self.mosfets.append(Mosfet(name, "nmos", (*nodes.split(), "vss")[:4], shape, copies))

    def pmos(self, name: str, nodes: str, shape: Shape, copies: int = 1) -> None:
        self.mosfets.append(Mosfet(name, "pmos", (*nodes.split(), "vdd")[:4], shape, copies))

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

    def capacitor(self, name: str, a: str, b: str, farads: float) -> None:
        self.capacitors.append(Passive(name, (a, b), farads))

    def resistor(self, name: str, a: str, b: str, ohms: float) -> None:
        self.resistors.append(Passive(name, (a, b), ohms))


class Inventory(NamedTuple):
    transistors: int
    # With the resistors' own capacitance to the substrate.
    capacitance: float
    resistance: float
    area: float


def _strip(pdk: Pdk, ohms: float) -> tuple[float, float]:
    """The length of a resistor, and its capacitance to the substrate."""
    process = process_of(pdk)
    length = ohms / process.sheet * _RESISTOR_WIDTH
    return length, length * _RESISTOR_WIDTH * process.field_capacitance


def inventory(cell: Cell, pdk: Pdk) -> Inventory:
    """The area is that of the devices with their spacing, and has no wiring or pads."""
    strips = [_strip(pdk, resistor.value) for resistor in cell.resistors]
    drawn = sum(capacitor.value for capacitor in cell.capacitors)
    area = drawn / process_of(pdk).capacitor_density
    area += sum(length for length, _ in strips) * _RESISTOR_PITCH
    for device in cell.mosfets:
        across = device.shape.length * MICRON + 2 * _DIFFUSION + _SPACING
        area += device.copies * across * (device.shape.width * MICRON + _SPACING)
    return Inventory(
        len(cell.mosfets),
        drawn + sum(stray for _, stray in strips),
        sum(resistor.value for resistor in cell.resistors),
        area,
    )


def written(cell: Cell, pdk: Pdk, as_subcircuits: bool) -> str:
    """`as_subcircuits` says whether the PDK's transistors are subcircuits or bare models."""
    lines = [f".subckt {cell.subcircuit} {' '.join(cell.pins)}", f"* {cell.remark}"]
    lines += [_mosfet(device, pdk, as_subcircuits) for device in cell.mosfets]
    for name, (a, b), farads in cell.capacitors:
        lines.append(f"C{name} {a} {b} {farads * (1 + pdk.capacitor_error):.5g}")
    for resistor in cell.resistors:
        lines += _resistor(resistor, pdk)
    return "\n".join([*lines, f".ends {cell.subcircuit}"])


def _mosfet(device: Mosfet, pdk: Pdk, as_subcircuit: bool) -> str:
    pdk = with_devices(pdk)
    width, length = (size * MICRON / pdk.length_unit for size in device.shape)
    side = _DIFFUSION / pdk.length_unit
    sizes = {"w": width, "l": length, "ad": width * side, "as": width * side}
    sizes |= {"pd": 2 * (width + side), "ps": 2 * (width + side)}
    if device.copies > 1:
        sizes |= dict.fromkeys(filter(None, ("m", process_of(pdk).copies)), device.copies)
    text = " ".join(f"{key}={value:.4g}" for key, value in sizes.items())
    letter, model = "X" if as_subcircuit else "M", getattr(pdk, device.polarity)
    return f"{letter}{device.name} {' '.join(device.nodes)} {model} {text}"


def _resistor(resistor: Passive, pdk: Pdk) -> Iterator[str]:
    """Two halves, with the capacitance to the substrate spread along them."""
    name, (a, b), ohms = resistor
    middle, stray = f"{name}_middle", _strip(pdk, ohms)[1]
    half = (
        f"{ohms / 2 * (1 + pdk.resistor_error):.5g} tc1={number(process_of(pdk).resistor_tempco)}"
    )
    yield f"R{name}_a {a} {middle} {half}"
    yield f"R{name}_b {middle} {b} {half}"
    for at, (node, share) in enumerate(((a, 0.25), (middle, 0.5), (b, 0.25))):
        if node != "vss":
            yield f"C{name}_stray{at} {node} vss {share * stray:.4g}"


def whole(count: float) -> int:
    """Copies of a device: one at least."""
    return max(math.floor(count + 0.5), 1)
