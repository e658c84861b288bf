"""Circuits with model files or transistors, whose figures are not known in advance."""

from __future__ import annotations

import math

from ...spice.elements import OFF_RESISTANCE
from ...spice.netlist import Module, number
from ..scale import Scale
from .behavioural import DEFAULT_ABSTOL, Accuracy, LogicSwitch, Options, Realism, least_charge

_EDGE_TOLERANCE = 1e-3
_LARGEST_FINDER = 1e-3


def _conductance(logic: str, closed_at: float, on: float, off: float | None) -> str:
    """Write a switch's conductance as a smooth function of its logic signal.

    A sudden change asks for picosecond steps, in which some vendors' models do not converge.
    """
    share = f"max({logic} / {number(closed_at)}, 0)"
    return f"{number(1 / on)} * min(2 * {share}, 1)^3 + {number(1 / (off or OFF_RESISTANCE))}"


class Devices(Realism):
    rank = 2
    stated = False
    sequenced = True
    least_reset = 0.015
    slope_pole = 20
    start = ""

    def edge_share(self, scale: Scale) -> float:
        # Vendors' models lose their precision in the very short steps that a sharp edge asks for.
        return 2e-4

    def logic_switch(self, scale: Scale, cell: Module, switch: LogicSwitch) -> None:
        name, ends, logic, on, off = switch
        conductance = _conductance(scale.v(logic), scale.supply, on, off)
        cell.B(name, *ends, i=f"v({ends[0]}, {ends[1]}) * ({conductance})")

    def track_switch(self, scale: Scale, cell: Module, on: float) -> None:
        # The solver chooses its pivots at time 0, and must not choose a path that later opens.
        # So the switch begins by tracking ground, as the empty integrator does.
        ramp = f"min(time / {number(scale.reset_width)}, 1)^4"
        across = f"{ramp} * {scale.v('input')} - {scale.v('store')}"
        conductance = _conductance(scale.v("hold"), -scale.supply, on, None)
        cell.B("track", 0, "store", i=f"({across}) * ({conductance})")

    def input_node(self, scale: Scale, top: Module, lead: float) -> str:
        # An operating point has no slope, and a sudden one would ask for picosecond steps.
        rise = number(lead / 3)
        top.B(
            "fade_in",
            "input",
            scale.ground,
            v=f"{scale.v('source')} * (1 - exp(-min(time / {rise}, 4)^3))",
        )
        return "source"

    def find_edges(self, scale: Scale, top: Module, node: str, options: Options) -> None:
        """Add an aid at each edge: real logic's capacitors are too small to shorten the step.

        This one is large, and rides on a pedestal that sets how closely an edge is followed.
        """
        name = f"find_{node}"
        pedestal = scale.supply * _EDGE_TOLERANCE / (options["reltol"] * options["trtol"])
        # Rounding error across a smaller resistor is a current above abstol, which never converges.
        rounding = math.ulp(pedestal + scale.supply)
        resistance = 100 * rounding / options.get("abstol", DEFAULT_ABSTOL)
        noticed = 10 * options["chgtol"] / pedestal
        capacitance = min(max(scale.edge / resistance, noticed), _LARGEST_FINDER)
        top.B(name, f"{node}_copy", 0, v=f"v({node}) + {pedestal:.3g}")
        top.R(name, f"{node}_copy", f"{node}_slow", scale.edge / capacitance)
        top.C(name, f"{node}_slow", 0, capacitance)

    def eased(self, scale: Scale, attempt: int) -> Scale:
        """Slow the ideal edges and switches down."""
        if not scale.reset_width:
            return scale.plus(edge=3 * scale.edge, timing_demand=scale.timing_demand / 5)
        return scale.plus(
            edge=min(3 * scale.edge, scale.reset_width / 3),
            switch_time=scale.reset_width / 16 if attempt > 1 else scale.switch_time,
            timing_demand=scale.timing_demand / 5,
        )

    def tolerances(self, scale: Scale, accuracy: Accuracy) -> Options:
        return super().tolerances(scale, accuracy) | {"abstol": 1e-10}

    def solver(self, tolerances: Options, attempt: int) -> tuple[str, Options]:
        if not attempt:
            return "gear", tolerances
        # Some vendors' models carry megaamperes inside, or are unstable in nanosecond steps.
        return "trap" if attempt == 1 else "gear", tolerances | {
            "abstol": 10.0 ** (attempt - 8),
            "trtol": 1,
            "vntol": 1e-5,
            "chgtol": 5 * tolerances["chgtol"],
        }


class Transistors(Devices):
    rank = 3
    supply = 1.65
    feedback = (10e3, 200e3)
    least_reset = 0.025

    def tolerances(self, scale: Scale, accuracy: Accuracy) -> Options:
        reltol = min(100 * accuracy.reltol, 1e-3)
        return {"reltol": reltol, "chgtol": least_charge(scale) / 100, "trtol": 1}
