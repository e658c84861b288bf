"""From the edges of a line to the firings of an encoder that resets during each pulse."""

from __future__ import annotations

import numpy as np

from behavioral.signal import Array

from ...recordings.captures import Line
from ...support.diagnostics import Diagnostic, Diagnostics
from ...support.errors import FileError
from ...support.quantities import format_quantity

# A line that is active for more of the time than this does not show which level is the pulse.
_MOST_DUTY = 0.4
# As shares of the usual interval: a pause that is only ringing, and a step that limits the result.
_CHATTER, COARSE = 0.02, 0.005
# As a share of the usual pulse.
_GLITCH = 0.25


def pulses_of(
    line: Line, active: str | None, name: str, diagnostics: Diagnostics
) -> tuple[Array, Array]:
    """When each begins and ends. An edge that the capture does not hold is infinite."""
    if line.edges.size < 3:
        raise FileError(f"{name}: the fire line has under two pulses, so no whole interval.")
    high = active == "high" if active else _pulses_high(line, name)
    if not (high or active):
        diagnostics.note("capture-polarity", "The fire line was read as active low.")
    edges = np.append(-np.inf, line.edges) if line.starts_high == high else line.edges
    fire, release = np.append(edges, [np.inf] * (edges.size % 2)).reshape(-1, 2).T
    pauses = fire[1:] - release[:-1]
    usual = usual_pause(pauses)
    # Ringing and bounce split an edge, and a pulse then runs from its first part to its last.
    apart = pauses > _CHATTER * min(usual, _shortest_real(pauses, usual))
    if not apart.all():
        diagnostics.note(
            "capture-bounces",
            f"{np.sum(~apart)} bounces of the fire line were joined to their pulses.",
        )
        fire, release = fire[np.append(True, apart)], release[np.append(apart, True)]
    widths = release - fire
    whole = widths[np.isfinite(widths)]
    width = float(np.median(whole)) if whole.size else 0.0
    if (glitch := widths < _GLITCH * width).any():
        diagnostics.warn(
            "capture-glitches",
            f"{glitch.sum()} pulses far shorter than the others were left out as glitches, first "
            f"at t = {fire[glitch][0]:.6g} s.",
        )
        fire, release = fire[~glitch], release[~glitch]
    diagnostics += _resolution(line, fire, whole, usual, name)
    return fire, release


def _pulses_high(line: Line, name: str) -> bool:
    spans = np.diff(line.edges)
    # As many of each level, or a short record would lean to one.
    first, second = spans[: spans.size // 2 * 2].reshape(-1, 2).sum(axis=0)
    duty = (second if line.starts_high else first) / (first + second)
    if min(duty, 1 - duty) > _MOST_DUTY:
        raise FileError(
            f"{name}: the fire line is high {duty:.0%} of the time, which is not like a reset "
            "pulse. Check --fire, or give --active high or --active low."
        )
    return bool(duty < 0.5)


def usual_pause(pauses: Array) -> float:
    """The pause that the median instant lies in, which no count of bounces can move."""
    ranked = np.sort(pauses)
    return float(ranked[np.searchsorted(np.cumsum(ranked), ranked.sum() / 2)])


def _shortest_real(pauses: Array, usual: float) -> float:
    """One long silence must not make every interval look like a bounce."""
    return usual if np.sum(pauses > _CHATTER * usual) > 2 else float(np.median(pauses))


def _resolution(
    line: Line, fire: Array, widths: Array, usual: float, name: str
) -> list[Diagnostic]:
    """Refuse a capture that has lost pulses between its samples, and warn of one that may have."""
    if not widths.size:
        return []
    step = line.step or _tick(line.edges, float(widths.min()))
    if step is None:
        return []
    shown, diagnostics = format_quantity(step, "s"), Diagnostics()
    if widths.max() < 1.5 * step:
        periods = np.diff(fire[np.isfinite(fire)])
        jumps = np.maximum(periods[1:] / periods[:-1], periods[:-1] / periods[1:]) > 1.7
        cause = f"its pulses are no wider than its sample period, {shown}"
        if jumps.any():
            raise FileError(
                f"{name}: {cause}, and some seem lost, first near "
                f"t = {fire[np.isfinite(fire)][jumps.argmax() + 1]:.6g} s. Sample faster, or "
                "widen the pulse."
            )
        diagnostics.warn(
            "capture-pulses-unresolved",
            f"In {name} {cause}, so their width is unknown and some may be lost.",
        )
    if step > COARSE * usual:
        diagnostics.warn(
            "capture-coarse-samples",
            f"The sample period of {name}, {shown}, is {step / usual:.1%} of an interval, and may "
            "limit the result. Sample faster.",
        )
    return diagnostics


def _tick(edges: Array, width: float) -> float | None:
    """A list of changes states no rate, but shows it if every edge is on a grid of one pulse."""
    ticks = np.diff(edges) / width
    return width if edges.size > 8 and np.abs(ticks - ticks.round()).max() < 0.02 else None
