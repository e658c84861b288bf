"""Squarers and 1/√ generators as translinear loops of bipolar junctions between MOS amplifiers.

A junction's voltage is the logarithm of its current, so a loop of junctions multiplies and divides
currents, whatever the temperature.
"""

from __future__ import annotations

from ....design.blocks import Block, OpAmp
from ....spice.elements import RAILS
from ....spice.netlist import Module, number
from ...builder import Builder
from ..level import Root
from .devices import npn
from .mos import strength

# The squarer's input rides on this multiple of its full scale, so that it never changes sign.
_PEDESTAL = 1.25


def _amplifier(b: Builder, cell: Module, name: str, summing: str, output: str) -> None:
    part = b.build("opamp", f"{cell.name}_opamp", OpAmp(level="transistor"))
    cell.X(name, part, b.scale.ground, summing, *RAILS, output)


def squarer(b: Builder, cell: Module, block: Block) -> None:
    """Build a squarer from the identity (i + p)²/u - 2·i·p/u - p²/u = i²/u.

    Here p is the pedestal and u is the unit current.
    """
    scale = b.scale.product_scale[cell.name]
    cell.remark = f"translinear squarer: out = in * in / {number(scale)} V"
    area, resistance = strength(b), 4 * b.scale.feedback
    pedestal, unit = _PEDESTAL * b.scale.span / resistance, scale / resistance
    cell.R("input", "input", "log_sum", resistance)
    cell.I("pedestal", "vdd", "log_sum", pedestal)
    npn(b, cell, "upper", "log_sum log_sum middle", area)
    npn(b, cell, "lower", "middle middle log", area)
    _amplifier(b, cell, "log", "log_sum", "log")
    npn(b, cell, "unit", f"{b.scale.ground} {b.scale.ground} base", area)
    cell.I("unit", "base", "vss", unit)
    npn(b, cell, "square", "out_sum base log", area)
    cell.R("cross", "input", "out_sum", resistance * unit / (2 * pedestal))
    cell.I("constant", "vdd", "out_sum", pedestal**2 / unit)
    cell.R("out", "out_sum", "out", resistance)
    _amplifier(b, cell, "out", "out_sum", "out")


def bias_generator(b: Builder, cell: Module, block: Block, root: Root) -> None:
    softness = (root.gain / b.scale.span / 1.5) ** 2
    _inverse_root(b, cell, root, {"e": 1.0}, softness)


def threshold_generator(b: Builder, cell: Module, block: Block, root: Root) -> None:
    weights, softness = {"e": 1.0, "d": root.weight}, 0.01 * (root.gain / b.scale.span) ** 2
    _inverse_root(b, cell, root, weights, softness)


def _inverse_root(
    b: Builder, cell: Module, root: Root, weights: dict[str, float], softness: float
) -> None:
    """Build a translinear loop whose output goes as the inverse root of its input.

    It sets three junctions at the unit current against one at the input and two at the output.
    """
    cell.remark = f"translinear 1/sqrt: gain {number(root.gain)}"
    area, resistance = strength(b), b.scale.feedback
    unit = (root.gain**2 / resistance**3) ** (1 / 3)
    for node, weight in weights.items():
        cell.R(node, node, "log_sum", resistance / weight)
    # The logarithm needs some current even while the integrators are empty.
    cell.I("floor", "log_sum", "vss", max(root.floor, softness) / resistance)
    npn(b, cell, "input", "vdd step3 log_sum", area)
    cell.I("unit", "vdd", "step3", unit)
    for upper, lower in (("step3", "step2"), ("step2", "step1"), ("step1", "log")):
        npn(b, cell, upper, f"{upper} {upper} {lower}", area)
    _amplifier(b, cell, "log", "log_sum", "log")
    npn(b, cell, "root", f"out_sum {b.scale.ground} middle", area)
    npn(b, cell, "series", "middle middle log", area)
    cell.R("out", "out_sum", "out", resistance)
    # Three small junctions take over near the rail, so that the amplifier never saturates.
    for upper, lower in (("out", "clamp1"), ("clamp1", "clamp2"), ("clamp2", "out_sum")):
        npn(b, cell, f"clamp_{upper}", f"{upper} {upper} {lower}", 3 * area)
    _amplifier(b, cell, "out", "out_sum", "out")
