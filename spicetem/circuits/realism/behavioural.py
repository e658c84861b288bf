"""Blocks of stated figures, under ngspice's own error control. Other regimes depart from this."""

from __future__ import annotations

from dataclasses import dataclass

from ...spice.elements import add_switch
from ...spice.netlist import Module
from ..scale import Scale

Options = dict[str, float]
ATTEMPTS = 4
DEFAULT_ABSTOL = 1e-12
# Its name, its ends, the node that closes it, and its ohms when closed and when open.
LogicSwitch = tuple[str, tuple[str, str], str, float, float | None]


@dataclass(frozen=True)
class Accuracy:
    # Radians of the input in one step; the trapezoidal rule errs by its square over 12.
    phase: float
    steps_per_interval: int
    pacer_tolerance: float
    reltol: float


ACCURACY = {
    "draft": Accuracy(0.09, 12, 2.5e-2, 1e-4),
    "default": Accuracy(0.02, 40, 3.5e-4, 2e-6),
    "fine": Accuracy(0.007, 160, 1e-5, 3e-7),
}


class Realism:
    # Of several blocks, the one with the highest rank sets the realism.
    rank = 1
    # Whether outputs stop at the rails, and there are errors for a calibration to find.
    real = True
    # Whether the design states the blocks' limits, so that they need no probes.
    stated = True
    # Whether an output needs a buffer or a resistor before it meets its neighbours.
    loaded = True
    # Whether the reset must wait for the hold, since their switches may differ in threshold.
    sequenced = False
    supply = 5.0
    # The summers' resistor for short intervals, and for long ones.
    feedback = (1e3, 10e3)
    # As a share of the shortest interval.
    least_reset = 0.0
    # Nyquist intervals in reset before the signal's window opens.
    lead_in = 2.0
    points_per_firing = 400
    edges_per_timer_delay = 2
    # A track switch is this much faster than a reset switch.
    track_speed = 10
    # In bandwidths. Without a pole, rounding error swamps a differentiator in the shortest steps.
    slope_pole: float | None = 1e4
    start = " uic"

    def edge_share(self, scale: Scale) -> float:
        """Give the rise time of ideal logic, as a share of the shortest interval."""
        return 2e-5 / scale.timing_demand

    def switch_time(self, scale: Scale) -> float:
        """Give the time constant of an ideal switch with its capacitor, well within the reset."""
        return scale.switch_time

    def logic_switch(self, scale: Scale, cell: Module, switch: LogicSwitch) -> None:
        """Add a switch on a logic signal, in the form that costs the deck the fewest steps."""
        name, ends, logic, on, off = switch
        add_switch(cell, name, *ends, (self._gate(scale, cell, logic), scale.zero), on, off)

    def track_switch(self, scale: Scale, cell: Module, on: float) -> None:
        """Make `store` follow `input`, without loading it, while `hold` is low."""
        cell.VCVS("isolate", "copy", 0, "input", 0, 1)
        add_switch(
            cell, "track", "copy", "store", (scale.zero, self._gate(scale, cell, "hold")), on
        )

    def _gate(self, scale: Scale, cell: Module, logic: str) -> str:
        return logic

    def drive_logic(self, scale: Scale, cell: Module, node: str) -> None:
        """Drive `out` from rail to rail as `node` goes from 0 to 1 V."""
        driven = "drive" if self.loaded else "out"
        cell.VCVS("out", driven, "low", node, 0, 2 * scale.supply)
        cell.V("low", "low", 0, scale.middle - scale.supply)
        if self.loaded:
            # An ideal step straight into a real gate's capacitance would stall the solver.
            cell.R("out", driven, "out", 100)

    def input_node(self, scale: Scale, top: Module, lead: float) -> str:
        """Give the node on which to put the signal."""
        return "input"

    def pace(self, scale: Scale, top: Module, threshold: str) -> None:
        """Add what steers the time step through a steep bias, if ngspice needs telling."""

    def find_edges(self, scale: Scale, top: Module, node: str, options: Options) -> None:
        """Add what makes ngspice look for the edges of a logic block, if it needs telling."""

    def eased(self, scale: Scale, attempt: int) -> Scale:
        """Give the timing for an attempt that follows one that did not converge."""
        return scale

    def tolerances(self, scale: Scale, accuracy: Accuracy) -> Options:
        """Give ngspice's tolerances for this accuracy.

        Each step's error in a charge q is held to trtol·reltol·max(q, chgtol).
        """
        # A bias that is cut off has no deep singularity to follow.
        tolerance = accuracy.reltol * (10 if scale.bias_limit else 1)
        return {"reltol": 1e-4, "chgtol": least_charge(scale) / 10, "trtol": tolerance / 1e-4}

    def solver(self, tolerances: Options, attempt: int) -> tuple[str, Options]:
        """Give the method and options. A later `attempt` is more forgiving."""
        if not attempt:
            return "trap", tolerances
        return "gear", tolerances | {
            "abstol": DEFAULT_ABSTOL * 100**attempt,
            "vntol": 1e-6 * 10**attempt,
            "pivrel": 0.1,
            "trtol": min(tolerances["trtol"] * 10**attempt, 1),
        }


def least_charge(scale: Scale) -> float:
    return min(scale.capacitance.values()) * scale.span
