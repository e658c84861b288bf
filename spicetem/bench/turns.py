"""A loop that turns round where others reset: its edges, its blocks' checks, and why it stops."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from behavioral.signal import Array

from ..circuit.encoders.board import Placement
from ..circuit.scale import Scale
from ..simulator import Waveforms
from .checks import CHECKS, EMPTY, EQUATION, NEAR, ONCE, Check, Findings
from .trace import Trace

# The miss is a share of an interval.
_TRIES, _ON_TARGET = 4, 1e-5


def edges_of(waveforms: Waveforms, node: str = "fire") -> Array:
    """Both kinds of edge, from the first fall: it begins an interval in which the charge rises."""
    falls, rises = waveforms.crossings(node, False), waveforms.crossings(node, True)
    return np.sort(np.append(falls, rises[rises > falls[0]])) if falls.size else falls


def aimed_at(target: float, first_edge: Callable[[float], float | None], interval: float) -> float:
    """Where to open a transient's window so that its first edge falls on `target`.

    There is no reset to go on from, and a real loop's first edge is a little early or late.
    """
    opening = target
    for _ in range(_TRIES):
        if (edge := first_edge(opening)) is None:
            break
        opening -= edge - target
        if abs(edge - target) < _ON_TARGET * interval:
            break
    return opening


def _integrator(trace: Trace, at: Placement, scale: Scale) -> Findings:
    return (found for found in CHECKS["integrator"](trace, at, scale) if found[0] is not EMPTY)


def _comparator(trace: Trace, at: Placement, scale: Scale) -> Findings:
    rising = (-1.0) ** np.arange(trace.stop.size)
    # At the edge itself the threshold is already on its way to the other level.
    levels = trace[at.inputs[1]][trace.late[:, -1]]
    beyond = rising * (trace.at(at.inputs[0], trace.stop) - levels)
    # In a stall, a charge that falls short is not the comparator's fault.
    beyond[trace.firings :] = np.maximum(beyond[trace.firings :], 0)
    swing = max(2 * float(np.abs(levels).max()), 0.2 * scale.span)
    yield NEAR, float(np.abs(beyond).max()) / swing
    flips = np.searchsorted(edges_of(trace.waveforms, at.output), (trace.start + trace.stop) / 2)
    yield ONCE, float(np.sum(np.diff(flips) > 1)) / trace.stop.size


def _dac(trace: Trace, at: Placement, scale: Scale) -> Findings:
    due = -np.sign(trace[at.inputs[0]][trace.late])
    yield EQUATION, float(np.abs(trace[at.output][trace.late] / at.sizes["level"] - due).max())


TURNING_CHECKS: dict[str, Check] = CHECKS | {
    "integrator": _integrator,
    "comparator": _comparator,
    "dac": _dac,
}


def why_not_turning(waveforms: Waveforms, scale: Scale, clipped: list[str], when: str) -> str:
    """Judged from the end of the run, at which the blocks in `clipped` are saturated."""
    fire, charge, threshold = (float(waveforms[n][-1]) for n in ("fire", "charge", "threshold"))
    rising = -np.sign(fire)
    levels = f"{charge:.3g} V against a threshold of {threshold:.3g} V"
    if rising * threshold < 0.1 * scale.span:
        return (
            f"dac gives {threshold:.3g} V while fire is {'low' if rising > 0 else 'high'}: {when}. "
            "Check its switches, their pins and its offset."
        )
    if rising * (charge - threshold) > 1e-3 * scale.span:
        return (
            f"comparator does not trip at {levels}: {when}. Check its delay, offset and pins, and "
            "that an open-collector output has a pull_up."
        )
    if "front_end" in clipped:
        return f"front_end clips in its amplifier: {when}. Lower its gain, or give it a highpass."
    if "main_integrator" in clipped:
        return f"main_integrator clips at {levels}: {when}. Lower circuit.scaling.span."
    also = f" Clipping then: {', '.join(clipped)}." if clipped else ""
    return (
        f"main_integrator reaches only {levels}: {when}. Check its leakage and offsets, and the "
        f"summer that drives it.{also}"
    )
