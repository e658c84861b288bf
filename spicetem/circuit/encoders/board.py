"""Each encoder, wired from the blocks. A new encoder is a function here and a row in `_WIRING`."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from PySpice.Spice.Netlist import Circuit

from behavioral.laws import Law

from ..blocks.macro import linear, logic, nonlinear
from ..builder import RAILS, Builder, number
from ..inventory import OUTPUT_OF, blocks_in


class _Board:
    """The top level of a deck."""

    def __init__(self, b: Builder, top: Circuit, law: Law) -> None:
        self.b, self.top, self.law = b, top, law
        self.blocks: dict[str, Any] = blocks_in(b.design)
        self.volts = b.scale.volts

    def place(self, subcircuit: str, *inputs: str, name: str = "", output: str = "") -> None:
        name = name or subcircuit
        self.top.X(name, subcircuit, *inputs, *RAILS, output or OUTPUT_OF[name])

    def integrate(self, name: str, source: str) -> None:
        self.place(linear.integrator(self.b, name, self.blocks[name]), source, "fire")

    def add_up(self, name: str, constant: float, *sources: str) -> None:
        kind, per_unit = "shift" if name == "shift" else "summer", self.volts[OUTPUT_OF[name]]
        gains = tuple(per_unit / self.volts[node] if node != "0" else 0.0 for node in sources)
        block = self.blocks[name]
        self.place(linear.summer(self.b, name, kind, block, gains, per_unit * constant), *sources)


def wire(b: Builder, top: Circuit, law: Law) -> None:
    _WIRING[b.design.encoder.kind](_Board(b, top, law))


def _conventional(board: _Board) -> None:
    threshold = board.volts["threshold"] / board.law.gamma2
    board.top.V("threshold", "threshold", 0, number(threshold))
    _firing_loop(board, "0")


def _vbt(board: _Board) -> None:
    _energy_trackers(board)
    _generators(board, 0, "")
    _firing_loop(board, "bias")
    _readout(board)


def _two_level(board: _Board) -> None:
    b, law = board.b, board.law
    _energy_trackers(board)
    detector = logic.activity_detector(
        b, "activity_detector", board.blocks["activity_detector"], law
    )
    board.place(detector, "input", "slope", "fire" if law.latched else "vdd")
    _generators(board, 0, "active_")
    _generators(board, 1, "quiet_")
    selector = logic.selector(b)
    for node in ("bias", "threshold"):
        choices = (f"active_{node}", f"quiet_{node}", "active")
        board.place(selector, *choices, name=f"{node}_selector", output=node)
    _firing_loop(board, "bias")
    _readout(board)


_WIRING: dict[str, Callable[[_Board], None]] = {
    "conventional": _conventional,
    "vbt": _vbt,
    "two-level": _two_level,
}


def _energy_trackers(board: _Board) -> None:
    b, blocks = board.b, board.blocks
    board.add_up("shift", board.law.shift, "input")
    board.place(linear.differentiator(b, "differentiator", blocks["differentiator"]), "input")
    board.place(nonlinear.squarer(b, "energy_squarer", blocks["energy_squarer"]), "shifted")
    board.place(nonlinear.squarer(b, "slope_squarer", blocks["slope_squarer"]), "slope")
    board.integrate("energy_integrator", "power")
    board.integrate("slope_integrator", "slope_power")


def _generators(board: _Board, mode: int, prefix: str) -> None:
    for node, make, inputs in (
        ("bias", nonlinear.bias_generator, ["energy"]),
        ("threshold", nonlinear.threshold_generator, ["energy", "slope_energy"]),
    ):
        name = f"{node}_generator"
        subcircuit = make(board.b, prefix + name, board.blocks[name], board.law, mode)
        board.place(subcircuit, *inputs, output=prefix + node)


def _firing_loop(board: _Board, bias: str) -> None:
    b, blocks = board.b, board.blocks
    board.add_up("summer", board.law.steady_drive, "input", bias)
    board.integrate("main_integrator", "sum")
    board.place(logic.comparator(b, "comparator", blocks["comparator"]), "charge", "threshold")
    board.place(
        logic.one_shot(b, "one_shot", blocks["one_shot"], b.scale.reset_width), "trip", "init"
    )


def _readout(board: _Board) -> None:
    b, blocks = board.b, board.blocks
    if "readout_summer" in blocks:
        board.integrate("signal_integrator", "bias")
        board.add_up("readout_summer", 0.0, "threshold", "integral")
    else:
        board.integrate("signal_integrator", "input")
    hold = "fire"
    if b.scale.hold_time:
        hold = "hold"
        timer = logic.one_shot(b, "hold_timer", blocks["one_shot"], 1.1 * b.scale.hold_time)
        board.place(timer, "trip", "init", output=hold)
    source = "difference" if "readout_summer" in blocks else "integral"
    board.place(linear.sample_hold(b, "sample_hold", blocks["sample_hold"]), source, hold)
