"""Wholly ideal circuits.

Under ngspice's own error control, most time points go on following each capacitor's discharge. An
ideal reset has no shape worth following. So the capacitors are put below the error control's notice
(`chgtol`), and a pacer asks for short steps where the bias is steep.
"""

from __future__ import annotations

from ...spice.elements import SWITCH_RESOLUTION
from ...spice.netlist import Module, number
from ..scale import Scale
from .behavioural import Accuracy, Options, Realism


class Ideal(Realism):
    rank = 0
    real = False
    loaded = False
    lead_in = 0.1
    points_per_firing = 100
    edges_per_timer_delay = 10
    track_speed = 1
    slope_pole = None

    def switch_time(self, scale: Scale) -> float:
        return scale.edge * 1e-8

    def _gate(self, scale: Scale, cell: Module, logic: str) -> str:
        # An ideal edge is too short to be worth searching, so the switch sees a tiny swing.
        cell.VCVS("gate", "gate", 0, logic, 0, SWITCH_RESOLUTION / 5 / scale.supply)
        return "gate"

    def pace(self, scale: Scale, top: Module, threshold: str) -> None:
        """Add a capacitor that loads nothing, and only steers the time step.

        Its charge bends as the main integrator's does at first, but has faded to nothing by the
        firing, so that the reset does not move it.
        """
        fade = f"v(fire) < 0 ? max(1 - v(charge) / max({threshold}, 1e-6), 0) : 0"
        top.B("fade", "fade", 0, v=fade)
        per_volt = 1 / (scale.least_charge * scale.volts["charge"])
        top.B("pacer", "pacer", 0, v=f"{number(per_volt)} * v(charge) * v(fade)^4")
        top.C("pacer", "pacer", 0, 1)

    def tolerances(self, scale: Scale, accuracy: Accuracy) -> Options:
        # The error of the integral goes as the tolerance to the power 2/3.
        trtol = accuracy.pacer_tolerance / scale.bias_weight**1.5
        return {"reltol": 1e-3, "chgtol": 1, "trtol": trtol}
