"""The amplifier, comparator, switches and one-shot in MOS transistors."""

from __future__ import annotations

import math

from ....design.blocks import Block, SampleHold
from ....spice.netlist import Module, number
from ...builder import Builder
from ...noise import hold_capacitance
from ..macro.linear import add_opamp
from .devices import min_length, mosfet

_MICRON = 1e-6
# A closed switch at mid-supply has at most about this resistance for each square of n-channel.
_SWITCH_SQUARE = 60e3
# The sizes below suit this feedback resistor; currents and widths grow as it shrinks.
_REFERENCE_FEEDBACK = 200e3


def strength(b: Builder) -> float:
    return max(_REFERENCE_FEEDBACK / b.scale.feedback, 0.25)


def _amplifier(b: Builder, cell: Module, pair: str, output: str, output_share: float) -> None:
    """Build a differential pair of polarity `pair`, its mirror, and a common-source stage."""
    load = "nmos" if pair == "pmos" else "pmos"
    near, far = ("vdd", "vss") if pair == "pmos" else ("vss", "vdd")
    # A fast design trades gain for speed with shorter channels.
    length = (4 if strength(b) < 4 else 1) * _MICRON
    unit = {"nmos": length * strength(b), "pmos": 3 * length * strength(b)}
    ends = ("bias", far) if pair == "pmos" else (far, "bias")
    cell.I("reference", *ends, 0.5e-6 * strength(b))
    body = " tail" if pair == "pmos" else ""
    for name, polarity, nodes, size in (
        ("reference", pair, f"bias bias {near}", 1),
        ("tail", pair, f"tail bias {near}", 4),
        ("minus", pair, f"mirror inn tail{body}", 4),
        ("plus", pair, f"first inp tail{body}", 4),
        ("diode", load, f"mirror mirror {far}", 1),
        ("copy", load, f"first mirror {far}", 1),
        # At the first stage's current density, so that there is no systematic offset.
        ("drive", load, f"{output} first {far}", output_share),
        ("source", pair, f"{output} bias {near}", 2 * output_share),
    ):
        # Unit devices in parallel, since a wider one has another threshold.
        mosfet(b, cell, name, polarity, nodes, unit[polarity], length, size)


def opamp(b: Builder, cell: Module, block: Block) -> None:
    cell.remark = "two-stage Miller amplifier"
    _amplifier(b, cell, "pmos", "out", 14)
    cell.R("zero", "first", "zero", 8e3 / strength(b))
    cell.C("miller", "zero", "out", 6e-12 if strength(b) < 4 else 2e-12)


def _inverter(
    b: Builder, cell: Module, source: str, output: str, size: float = 1.0, length: float = 0.0
) -> None:
    mosfet(b, cell, f"{output}_n", "nmos", f"{output} {source} vss", size * _MICRON, length)
    mosfet(b, cell, f"{output}_p", "pmos", f"{output} {source} vdd", 3 * size * _MICRON, length)


def _nor(b: Builder, cell: Module, sources: list[str], output: str) -> None:
    above = "vdd"
    for count, source in enumerate(sources, 1):
        below = output if count == len(sources) else f"{output}_{count}"
        mosfet(b, cell, f"{output}_p{count}", "pmos", f"{below} {source} {above}", 4 * _MICRON, 0)
        mosfet(b, cell, f"{output}_n{count}", "nmos", f"{output} {source} vss", _MICRON, 0)
        above = below


def comparator(b: Builder, cell: Module, block: Block) -> None:
    cell.remark = "open-loop two-stage comparator"
    _amplifier(b, cell, "nmos", "second", 2)
    _inverter(b, cell, "second", "low", length=2 * _MICRON / strength(b))
    _inverter(b, cell, "low", "out")


def _transmission_gate(
    b: Builder, cell: Module, ends: tuple[str, str], on: str, off: str, resistance: float
) -> None:
    width = max(_SWITCH_SQUARE / resistance * min_length(b), _MICRON)
    mosfet(b, cell, "pass_n", "nmos", f"{ends[0]} {on} {ends[1]}", width, 0)
    mosfet(b, cell, "pass_p", "pmos", f"{ends[0]} {off} {ends[1]}", 2 * width, 0)


def switch(b: Builder, cell: Module, block: Block, capacitance: float) -> None:
    cell.remark = "transmission gate"
    _inverter(b, cell, "control", "inverse")
    _transmission_gate(
        b, cell, ("a", "b"), "control", "inverse", b.scale.reset_width / 15 / capacitance
    )


def sample_hold(b: Builder, cell: Module, block: SampleHold) -> None:
    cell.remark, capacitance = "track and hold", hold_capacitance(b.scale)
    _inverter(b, cell, "hold", "track", 2)
    resistance = b.scale.reset_width / 30 / capacitance
    _transmission_gate(b, cell, ("input", "store"), "track", "hold", resistance)
    cell.C("hold", "store", b.scale.ground, capacitance)
    add_opamp(b, cell, block.opamp, "store", "out")


def one_shot(b: Builder, cell: Module, block: Block, width: float) -> None:
    """Build a one-shot with no latch, since long time steps could leave one balanced halfway."""
    cell.remark = "the trigger empties a ramp; the pulse lasts while it climbs back"
    current = 0.5e-6 * strength(b)
    cell.I("reference", "bias", "vss", current)
    mosfet(b, cell, "reference", "pmos", "bias bias vdd", 2 * _MICRON * strength(b), 2 * _MICRON)
    mosfet(b, cell, "charge", "pmos", "ramp bias vdd", 2 * _MICRON * strength(b), 2 * _MICRON)
    cell.C("ramp", "ramp", "vss", current * width / b.scale.supply)
    mosfet(b, cell, "empty", "nmos", "ramp trigger vss", 20 * _MICRON, 0)
    _inverter(b, cell, "ramp", "waiting", length=10 * _MICRON / strength(b))
    _inverter(b, cell, "waiting", "expired", length=2 * _MICRON / strength(b))
    _inverter(b, cell, "expired", "busy")
    _nor(b, cell, ["busy", "init"], "idle")
    _inverter(b, cell, "idle", "out", 4)


def hold_gate(b: Builder, cell: Module, block: Block) -> None:
    cell.remark = "the hold tracks from power-on, so that it cannot float"
    _inverter(b, cell, "input", "idle")
    _nor(b, cell, ["idle", "init"], "out")


def reset_guard(b: Builder, cell: Module, block: Block, guard: float) -> None:
    cell.remark = f"the reset begins about {number(guard)} s after the hold"
    resistance = 2 * b.scale.feedback
    cell.R("lag", "input", "lag", resistance)
    cell.C("lag", "lag", "vss", guard / math.log(2) / resistance)
    _inverter(b, cell, "lag", "waiting", length=4 * _MICRON / strength(b))
    _inverter(b, cell, "input", "idle")
    _nor(b, cell, ["idle", "waiting"], "due")
    _inverter(b, cell, "due", "early", 2)
    _inverter(b, cell, "early", "out", 4)
