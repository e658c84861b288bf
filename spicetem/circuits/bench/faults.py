"""Naming the block that clipped, latched or stopped the loop."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from behavioral.signal import Array

from ...spice.ngspice import Waveforms
from ...support.diagnostics import Diagnostic, Diagnostics, failure
from ..encoders.unit import Stall
from ..hardware import Hardware
from ..levels import realism_of
from ..pins import OUTPUT_OF

LOGIC = ("comparator", "one_shot", "activity_detector")
# An op-amp whose summing node strays by this share of the span has lost control of it.
_STRAY = 0.04
# Times full scale. Ripple and noise take an input that fills it a little beyond.
_OVERLOAD = 1.01
# A block that is at its limit for less than this share of an interval only spikes.
_BRIEF = 1e-3
# An overdrive, as a share of the span, that is beyond the solver's error in the two nodes.
_SHOULD_TRIP = 1e-3


def node_peaks(hardware: Hardware, waveforms: Waveforms, start: float) -> dict[str, float]:
    """Give the largest magnitude at each analog block's output, outside the resets."""
    running = ~hardware.unit.lines.in_reset(waveforms) & (waveforms.time >= start)
    blocks = [name for name in hardware.blocks if name not in LOGIC]
    return {
        name: float(np.abs(waveforms[OUTPUT_OF[name]][running]).max(initial=0)) for name in blocks
    }


def headroom(hardware: Hardware, peaks: dict[str, float]) -> list[dict[str, object]]:
    """Tabulate each analog node's peak against its limit. An ideal block has no limit."""
    rows: list[dict[str, object]] = []
    for name, block in hardware.blocks.items():
        if name in peaks:
            limit = block.output_limit() or (
                hardware.scale.supply if realism_of(block).real else None
            )
            # An unbounded bias is the law's own singularity.
            limit = None if name == "bias_generator" and not hardware.scale.bias_limit else limit
            node = OUTPUT_OF[name]
            rows.append(
                {
                    "block": name,
                    "node": node,
                    "volts_per_unit": hardware.scale.volts[node],
                    "peak_v": peaks[name],
                    "limit_v": limit,
                    "headroom_v": None if limit is None else limit - peaks[name],
                }
            )
    return rows


def clipping(hardware: Hardware, waveforms: Waveforms, start: Array, stop: Array) -> Diagnostics:
    """Give a failure for each block that saturates in the second half of an interval.

    Early on, the generators are meant to sit at their limits, and amplifiers are still recovering.
    A block that clips only on an input beyond the bound is not at fault, and gets a warning.
    """
    time = waveforms.time
    interval = np.minimum(np.searchsorted(stop, time), stop.size - 1)
    share = (time - start[interval]) / (stop - start)[interval]
    late = (share > 0.5) & (share < 0.98)
    dwell = np.gradient(time)
    at_firing = np.zeros(time.size, bool)
    at_firing[np.searchsorted(time, stop - 0.02 * (stop - start)) - 1] = True
    full_scale = _OVERLOAD * hardware.bound * hardware.scale.volts["input"]
    overloaded = np.unique(interval[np.abs(waveforms["input"]) > full_scale])
    diagnostics = Diagnostics()
    for name in hardware.blocks:
        watched = at_firing if name.endswith("generator") else late
        hits = np.flatnonzero(_saturated(hardware, waveforms, name) & watched)
        if watched is late:
            spent = np.bincount(interval[hits], dwell[hits], stop.size)
            hits = hits[(spent > _BRIEF * (stop - start))[interval[hits]]]
        if hits.size and name == "front_end":
            diagnostics.fail(
                "unhealthy",
                f"front_end clips: its amplifier reaches ±{hardware.blocks[name].swing:.3g} V, "
                f"first at t = {time[hits[0]]:.6g} s. Lower circuit.front_end.gain, or remove an "
                "offset with circuit.front_end.highpass.",
                name,
            )
        elif hits.size:
            volts = waveforms[OUTPUT_OF[name]][hits[0]]
            said = (
                f"{name} clips at {volts:.3g} V, first at t = {time[hits[0]]:.6g} s, in "
                f"{np.unique(interval[hits]).size} of {stop.size} intervals. Lower "
                "circuit.scaling.span, or give the block more range."
                + (
                    " If it is from a file, check its pins."
                    if not realism_of(hardware.blocks[name]).stated
                    else ""
                )
            )
            if np.isin(interval[hits], overloaded).all():
                diagnostics.warn("overload", said, name)
            else:
                diagnostics.fail("unhealthy", said, name)
    return diagnostics


def _saturated(hardware: Hardware, waveforms: Waveforms, name: str) -> NDArray[np.bool_]:
    output = np.abs(waveforms[OUTPUT_OF[name]])
    if name in LOGIC:
        return np.zeros(output.size, bool)
    if f"x{name}.amplified" in waveforms:
        output = np.abs(waveforms[f"x{name}.amplified"])
    if f"x{name}.virtual" in waveforms:
        return np.abs(waveforms[f"x{name}.virtual"]) > _STRAY * hardware.scale.span
    return output >= 0.9999 * (hardware.blocks[name].output_limit() or np.inf)


def why_stopped(hardware: Hardware, waveforms: Waveforms, last_firing: float) -> Diagnostic:
    """Explain why nothing fired after `last_firing`, judging by the end of the run."""
    own = hardware.unit.why_stopped(waveforms, hardware.scale, last_firing)
    block, cause, advice = own or _short_of_a_trip(hardware, waveforms)
    said = f"{block} {cause}: the loop stops firing after t = {last_firing:.6g} s. {advice}"
    return failure("loop-stops", said, block)


def _short_of_a_trip(hardware: Hardware, waveforms: Waveforms) -> Stall:
    stuck = [name for name in hardware.blocks if _saturated(hardware, waveforms, name)[-1]]
    charge, threshold = waveforms["charge"][-1], waveforms["threshold"][-1]
    levels = f"{charge:.3g} V against a threshold of {threshold:.3g} V"
    if hardware.unit.overdrive(waveforms) > _SHOULD_TRIP * hardware.scale.span:
        advice = (
            "Check its delay, offset and pins, and that an open-collector output has a pull_up."
        )
        return "comparator", f"does not trip at {levels}", advice
    if "front_end" in stuck:
        return "front_end", "clips in its amplifier", "Lower its gain, or give it a highpass."
    if "main_integrator" in stuck:
        return "main_integrator", f"clips at {levels}", "Lower circuit.scaling.span."
    advice = "Check its leakage and offsets, and the summer that drives it."
    also = f" Clipping then: {', '.join(stuck)}." if stuck else ""
    return "main_integrator", f"reaches only {levels}", advice + also
