"""The squarers and the 1/√ generators."""

from __future__ import annotations

import math

from behavioral.laws import Law

from ....design.blocks import Generator, Multiplier, Squarer
from ...builder import RAILS, Builder, Cell, number, signed
from ...sizing import Scale
from ..transistor import translinear
from . import parts


def multiplier(b: Builder, name: str, part: Multiplier, scale: float) -> str:
    return b.choose(
        name, "multiplier", part, lambda: parts.multiplier(b, name, part, scale), None, "multiplier"
    )


def squarer(b: Builder, name: str, block: Squarer) -> str:
    scale = b.scale.product_scale[name]
    figures = block.multiplier.model_copy(update=block.non_idealities())

    def build() -> Cell:
        cell = b.cell(name, "squarer", f"squarer: out = in * in / {number(scale)} V")
        part = multiplier(b, f"{name}_multiplier", figures, scale)
        cell.X("multiplier", part, "input", "input", *RAILS, "out")
        return cell

    wants_transistors = block.multiplier.level == "transistor" and not block.non_idealities()
    choice = block.model_copy(update={"level": "transistor" if wants_transistors else "macro"})
    return b.choose(name, "squarer", choice, build, lambda: translinear.squarer(b, name, scale))


def bias_law(scale: Scale, law: Law, mode: int) -> tuple[float, float]:
    """1/(π√(α e + γ1²)) as gain/√(floor + volts of energy)."""
    per_volt = law.alpha[mode] / scale.volts["energy"]
    return scale.volts["bias"] / (math.pi * math.sqrt(per_volt)), law.gamma1**2 / per_volt


def bias_generator(b: Builder, name: str, block: Generator, law: Law, mode: int) -> str:
    (gain, floor), limit = bias_law(b.scale, law, mode), b.scale.bias_limit

    def build() -> Cell:
        remark = f"bias: out = {number(gain)} / sqrt({number(floor)} - e)"
        cell = b.cell(name, "bias_generator", remark)
        if limit:
            least = number((gain / limit / 2) ** 2)
            expression = f"{number(gain)} / sqrt(max({number(floor)} - v(e), {least}))"
        else:
            raised = b.scale.bias_floor**2 * b.scale.volts["energy"] / law.alpha[mode]
            under = f"({number(raised)} + abs(v(e)))"
            expression = f"{number(gain)} / sqrt{under}"
            if raised > floor * (1 + 1e-9):
                # The second term gives back the charge that raising the floor takes away.
                refund = raised - math.sqrt(raised * floor)
                expression += f" * (1 + {number(refund)} / {under})"
        parts.drive_function(b, cell, expression, block, limit)
        return cell

    def transistors() -> Cell:
        softness = (gain / b.scale.span / 1.5) ** 2
        return translinear.inverse_root(
            b, name, "bias_generator", gain, floor, {"e": 1.0}, softness
        )

    return b.choose(name, "bias_generator", block, build, transistors)


def threshold_generator(b: Builder, name: str, block: Generator, law: Law, mode: int) -> str:
    volts = b.scale.volts
    per_volt = law.beta[mode] / volts["energy"]
    gain = volts["threshold"] / math.sqrt(per_volt)
    floor, weight = law.gamma2**2 / per_volt, 1 / (volts["slope_energy"] * per_volt)
    limit = b.scale.threshold_limit

    def build() -> Cell:
        total = f"{number(floor)} - v(e){signed(-weight)} * v(d)"
        cell = b.cell(
            name, "threshold_generator", f"threshold: out = {number(gain)} / sqrt({total})"
        )
        # The cap lies above every firing threshold, so it moves no firing.
        expression = f"{number(gain)} / sqrt(max({total}, {number((gain / limit) ** 2)}))"
        parts.drive_function(b, cell, expression, block, block.limit)
        return cell

    def transistors() -> Cell:
        weights, softness = {"e": 1.0, "d": weight}, 0.01 * (gain / b.scale.span) ** 2
        return translinear.inverse_root(
            b, name, "threshold_generator", gain, floor, weights, softness
        )

    return b.choose(name, "threshold_generator", block, build, transistors)
