"""Terms and small elements that decks of every kind are written with."""

from __future__ import annotations

from .netlist import Module, number

RAILS = ("vdd", "vss")
OFF_RESISTANCE = 1e15
# ngspice steps a switch's control to within this many volts of its threshold.
SWITCH_RESOLUTION = 0.05
POLE_CAPACITANCE = 1e-9


def signed(value: float) -> str:
    """Write ` + 3` or ` - 3` to append to an expression, or nothing for 0."""
    return f" {'+' if value > 0 else '-'} {number(abs(value))}" if value else ""


def add_switch(
    cell: Module,
    name: str,
    a: str,
    b: str,
    control: tuple[str, str],
    on: float,
    off: float | None = None,
) -> None:
    """Join `a` and `b` while the first control node is above the second."""
    cell.add("S", name, a, b, *control, f"{name}_model")
    cell.model(f"{name}_model", "sw", vt=0, vh=0, ron=on, roff=off or OFF_RESISTANCE)


def add_decision(cell: Module, name: str, hysteresis: float = 0.0) -> None:
    """Put 1 V on node `name` while node `name`_margin is positive.

    A switch decides, since it makes ngspice shorten its step as the margin nears zero.
    A margin that jumps towards zero stalls the solver, so whatever drives it must ramp.
    """
    # A trace of hysteresis keeps rounding error from toggling it between Newton iterations.
    band = max(hysteresis, SWITCH_RESOLUTION / 25)
    cell.I(name, 0, name, 1e-3)
    cell.add("S", name, name, 0, 0, f"{name}_margin", f"{name}_model")
    cell.model(f"{name}_model", "sw", vt=0, vh=band / 2, ron=1e-6, roff=1e3)
