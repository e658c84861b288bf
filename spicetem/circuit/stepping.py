"""Time steps and solver tolerances.

Under ngspice's own error control, most time points go on following each capacitor's discharge. An
ideal reset has no shape worth following. So in a wholly ideal circuit the capacitors are put below
the error control's notice (`chgtol`), and a pacer asks for short steps where the bias is steep.
"""

from __future__ import annotations

import dataclasses
import math
from dataclasses import dataclass

import numpy as np
from PySpice.Spice.Netlist import Circuit

from behavioral import Signal
from behavioral.laws import Law

from ..design import Design
from .builder import Builder, number
from .inventory import OUTPUT_OF, blocks_in, has_devices, has_transistors
from .sizing import Scale


@dataclass(frozen=True)
class _Accuracy:
    # Radians of the input in one step; the trapezoidal rule errs by its square over 12.
    phase: float
    steps_per_interval: int
    pacer_tolerance: float
    reltol: float


_ACCURACY = {
    "draft": _Accuracy(0.09, 12, 2.5e-2, 1e-4),
    "default": _Accuracy(0.02, 40, 3.5e-4, 2e-6),
    "fine": _Accuracy(0.007, 160, 1e-5, 3e-7),
}
ATTEMPTS = 4
_EDGE_TOLERANCE = 1e-3
_LARGEST_FINDER = 1e-3
_DEFAULT_ABSTOL = 1e-12


def longest_step(design: Design, law: Law, scale: Scale, signal: Signal) -> float:
    accuracy = _ACCURACY[design.circuit.accuracy]
    time = signal.grid(4)
    power = max(float(np.mean(signal(time) ** 2)), 1e-300)
    frequency = (float(np.mean(signal.slope(time, 2) ** 2)) / power) ** 0.25
    steps = accuracy.steps_per_interval * (scale.bias_weight**0.5 if law.adaptive else 0.2)
    # A few very short intervals are found by the comparator; they need not set the pace.
    interval = max(scale.shortest, min(scale.longest, signal.nyquist_interval) / 4)
    # Without a shift the slope's energy, which varies twice as fast, rules the threshold.
    phase = accuracy.phase / (2 if law.adaptive and law.shift <= design.encoder.bound else 1)
    return min(phase / max(frequency, 1e-9), interval / steps, signal.nyquist_interval / 4)


def _add_pacer(b: Builder, top: Circuit, law: Law) -> None:
    """A capacitor that loads nothing. Its charge bends as the main integrator's does at first,
    but has faded to nothing by the firing, so that the reset does not move it."""
    threshold = "v(threshold)"
    if len(law.alpha) > 1:
        threshold = "min(v(active_threshold), v(quiet_threshold))"
    top.B("fade", "fade", 0, v=f"v(fire) < 0 ? max(1 - v(charge) / max({threshold}, 1e-6), 0) : 0")
    per_volt = 1 / (b.scale.least_charge * b.scale.volts["charge"])
    top.B("pacer", "pacer", 0, v=f"{number(per_volt)} * v(charge) * v(fade)^4")
    top.C("pacer", "pacer", 0, 1)


def _add_edge_finder(b: Builder, top: Circuit, node: str, tolerances: dict[str, float]) -> None:
    """Real logic's own capacitors are too small to make ngspice look for its edges.

    This one is large, and rides on a pedestal that sets how closely an edge is followed.
    """
    name = f"find_{node}"
    pedestal = b.scale.supply * _EDGE_TOLERANCE / (tolerances["reltol"] * tolerances["trtol"])
    # Rounding error across a smaller resistor is a current above abstol, which never converges.
    rounding = math.ulp(pedestal + b.scale.supply)
    resistance = 100 * rounding / tolerances.get("abstol", _DEFAULT_ABSTOL)
    noticed = 10 * tolerances["chgtol"] / pedestal
    capacitance = min(max(b.scale.edge / resistance, noticed), _LARGEST_FINDER)
    top.B(name, f"{node}_copy", 0, v=f"v({node}) + {pedestal:.3g}")
    top.R(name, f"{node}_copy", f"{node}_slow", number(b.scale.edge / capacitance))
    top.C(name, f"{node}_slow", 0, number(capacitance))


def gentler(scale: Scale, attempt: int) -> Scale:
    """Slower ideal edges and switches, for devices that did not converge with sharp ones."""
    return dataclasses.replace(
        scale,
        edge=min(3 * scale.edge, scale.reset_width / 3),
        switch_time=scale.reset_width / 16 if attempt > 1 else scale.switch_time,
        timing_demand=scale.timing_demand / 5,
    )


def control_steps(b: Builder, top: Circuit, law: Law, attempt: int) -> dict[str, str]:
    """Add the elements that steer the time step, and give the solver's options.

    A later `attempt` is more forgiving, for a run that did not converge.
    """
    blocks, chosen = blocks_in(b.design), _tolerances(b)
    method = "gear" if b.devices else "trap"
    if attempt and b.devices:
        # Some vendors' models carry megaamperes inside, or are unstable in nanosecond steps.
        method = "trap" if attempt == 1 else "gear"
        chosen |= {
            "abstol": 10.0 ** (attempt - 8),
            "trtol": 1,
            "vntol": 1e-5,
            "chgtol": 5 * chosen["chgtol"],
        }
    elif attempt:
        method = "gear"
        chosen |= {
            "abstol": _DEFAULT_ABSTOL * 100**attempt,
            "vntol": 1e-6 * 10**attempt,
            "pivrel": 0.1,
        }
        chosen["trtol"] = min(chosen["trtol"] * 10**attempt, 1)
    if law.adaptive and b.ideal:
        _add_pacer(b, top, law)
    for name in ("comparator", "one_shot"):
        if has_devices(blocks[name]):
            _add_edge_finder(b, top, OUTPUT_OF[name], chosen)
    # By default a code model's input may move only a little in each Newton iteration.
    chosen["convabsstep"] = 1e3
    return {"method": method} | {name: f"{value:.2g}" for name, value in chosen.items()}


def _tolerances(b: Builder) -> dict[str, float]:
    """Each step's error in a charge q is held to trtol·reltol·max(q, chgtol)."""
    accuracy = _ACCURACY[b.design.circuit.accuracy]
    charge = min(b.scale.capacitance.values()) * b.scale.span
    if b.ideal:
        # The error of the integral goes as the tolerance to the power 2/3.
        return {
            "reltol": 1e-3,
            "chgtol": 1,
            "trtol": accuracy.pacer_tolerance / b.scale.bias_weight**1.5,
        }
    if has_transistors(*blocks_in(b.design).values()):
        return {"reltol": min(100 * accuracy.reltol, 1e-3), "chgtol": charge / 100, "trtol": 1}
    # A bias that is cut off has no deep singularity to follow.
    tolerance = accuracy.reltol * (10 if b.scale.bias_limit else 1)
    return {"reltol": 1e-4, "chgtol": charge / 10, "trtol": tolerance / 1e-4} | (
        {"abstol": 1e-10} if b.devices else {}
    )
