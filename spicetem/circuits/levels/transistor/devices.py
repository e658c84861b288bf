"""Placing transistors, in fingers that any process can make."""

from __future__ import annotations

import math

from ....spice.netlist import Module
from ...builder import Builder

_MIN_LENGTH = 0.35e-6
_WIDEST = 50e-6
# From the gate to the far side of a source or drain.
_DIFFUSION = 0.8e-6


def min_length(b: Builder) -> float:
    return b.circuit.pdk.min_length if b.circuit.pdk else _MIN_LENGTH


def mosfet(
    b: Builder,
    cell: Module,
    name: str,
    polarity: str,
    nodes: str,
    width: float,
    length: float,
    copies: float = 1,
) -> None:
    count = math.ceil(width / _WIDEST - 1e-9)
    length = max(length, min_length(b))
    cell.mosfet(name, polarity, nodes, width / count, length, count * copies, _DIFFUSION)


def npn(b: Builder, cell: Module, name: str, nodes: str, area: float = 1.0) -> None:
    """Add an NPN transistor, whose model is generic even on a PDK.

    `nodes` are its collector, base and emitter.
    """
    cell.add("Q", name, *nodes.split(), b.stage.generic("npn"), area=area)
