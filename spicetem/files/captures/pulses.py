"""From the edges of a line to the firings of an encoder that resets during each pulse."""

from __future__ import annotations

import dataclasses

import numpy as np

from behavioral.signal import Array

from ...circuits.checks.trace import reading_times
from ...support.diagnostics import Diagnostic, Diagnostics
from ...support.errors import FileError
from ...support.quantities import format_quantity
from . import CapturedLine, Channel
from .line_reader import LineReader, coarse_samples, glitches, hold_of, usual_pause
from .probe import Record, Stamps

# A line that is active for more of the time than this does not show which level is the pulse.
_MOST_DUTY = 0.4
# A pause shorter than this share of the usual interval is only ringing.
_CHATTER = 0.02
# Pairs that cover less of the time than this are the pulses, not the intervals between them.
_LEAST_COVER = 0.4
# A pulse narrower than this share of the usual one is a glitch.
_GLITCH = 0.25
# Ratios of neighbouring steps that no input gives: both edges of a pulse, and a lost pulse.
_BOTH_EDGES, _LOST = 0.3, 1.7


class Pulses(LineReader):
    """Reads a line on which each firing is a pulse, during which the encoder resets."""

    def stamps(self, record: Record) -> Stamps:
        content, name = record.content, self.name
        if isinstance(content, CapturedLine):
            fire, release = _pulses_of(content, self.probe.active, name, record.diagnostics)
            start, seen = np.append(-np.inf, release[:-1]), np.isfinite(fire)
            if record.held is None:
                return Stamps(fire[seen], start[seen])
            hold = hold_of(self.receiver)
            reading = reading_times(fire[seen], release[seen], hold.time)
            return _with_held(start[seen], fire[seen], reading, record.held, name)
        if content.start is None:
            width, stop = self.receiver.dead_time, content.stop
            if np.any(np.diff(stop) <= width):
                raise FileError(
                    f"{name}: two firings are closer than the reset, which takes "
                    f"{format_quantity(width, 's')}. Check their unit and circuit.reset.width."
                )
            _refuse_both_edges(stop, name)
            return dataclasses.replace(content, start=np.append(-np.inf, stop[:-1] + width))
        start, stop = content.start, content.stop
        if content.integral is None and stop.size > 2:
            cover = np.median((stop - start)[:-1] / np.diff(start))
            if cover < _LEAST_COVER:
                # They are those of the reset pulses.
                return Stamps(start, np.append(-np.inf, stop[:-1]), held=content.held)
        return content


def _refuse_both_edges(times: Array, name: str) -> None:
    steps = np.diff(times)
    pairs = steps[: steps.size // 2 * 2].reshape(-1, 2)
    if len(pairs) > 3 and np.any(np.all(pairs < _BOTH_EDGES * pairs[:, ::-1], axis=0)):
        raise FileError(
            f"{name}: its times come in close pairs, like both edges of each pulse. Keep one time "
            "for each firing, or add the line's level as a column."
        )


def _with_held(start: Array, stop: Array, reading: Array, held: Channel, name: str) -> Stamps:
    """Add the held voltage at each time of `reading` to the stamps."""
    # The capture may end before the last pulse has been read.
    inside = np.isfinite(reading) & (held.stepped or reading <= held.time[-1])
    start, stop, reading = start[inside], stop[inside], reading[inside]
    if held.step:
        # The sample after this one may be from after the hold has let go.
        reading = held.time[np.searchsorted(held.time, reading, "right") - 1]
        if np.any(reading < stop):
            raise FileError(
                f"{name}: at one sample in {format_quantity(held.step, 's')}, some pulses have "
                "none of the held voltage. Sample faster, or widen the pulse."
            )
    volts = held.at(reading)
    for time in reading[~np.isfinite(volts)]:
        raise FileError(f"{name}: the held voltage is missing or overloaded at t = {time:.9g} s.")
    return Stamps(stop, start, held=volts)


def _pulses_of(
    line: CapturedLine, active: str | None, name: str, diagnostics: Diagnostics
) -> tuple[Array, Array]:
    """Give when each pulse begins and ends. An edge that the capture lacks is infinite."""
    if line.edges.size < 3:
        raise FileError(f"{name}: the fire line has under two pulses, so no whole interval.")
    high = active == "high" if active else _pulses_high(line, name)
    edges = np.append(-np.inf, line.edges) if line.starts_high == high else line.edges
    fire, release = np.append(edges, [np.inf] * (edges.size % 2)).reshape(-1, 2).T
    pauses = fire[1:] - release[:-1]
    usual = usual_pause(pauses)
    # Ringing and bounce split an edge, and a pulse then runs from its first part to its last.
    apart = pauses > _CHATTER * min(usual, _reference_pause(pauses, usual))
    if not apart.all():
        fire, release = fire[np.append(True, apart)], release[np.append(apart, True)]
    widths = release - fire
    whole = widths[np.isfinite(widths)]
    width = float(np.median(whole)) if whole.size else 0.0
    glitch = widths < _GLITCH * width
    diagnostics += glitches(fire[glitch])
    fire, release = fire[~glitch], release[~glitch]
    diagnostics += _check_resolution(line, fire, whole, usual, name)
    return fire, release


def _pulses_high(line: CapturedLine, name: str) -> bool:
    spans = np.diff(line.edges)
    # Take as many spans of each level, or a short record would lean to one.
    first, second = spans[: spans.size // 2 * 2].reshape(-1, 2).sum(axis=0)
    duty = (second if line.starts_high else first) / (first + second)
    if min(duty, 1 - duty) > _MOST_DUTY:
        raise FileError(
            f"{name}: the fire line is high {duty:.0%} of the time, which is not like a reset "
            "pulse. Check --fire, or give --active high or --active low."
        )
    return bool(duty < 0.5)


def _reference_pause(pauses: Array, usual: float) -> float:
    """Give the pause to judge bounces by. One long silence must not make all look like bounces."""
    return usual if np.sum(pauses > _CHATTER * usual) > 2 else float(np.median(pauses))


def _check_resolution(
    line: CapturedLine, fire: Array, widths: Array, usual: float, name: str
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
        jumps = np.maximum(periods[1:] / periods[:-1], periods[:-1] / periods[1:]) > _LOST
        cause = f"its pulses are no wider than its sample period, {shown}"
        if jumps.any():
            raise FileError(
                f"{name}: {cause}, and some seem lost, first near "
                f"t = {fire[np.isfinite(fire)][jumps.argmax() + 1]:.6g} s. Sample faster, or "
                "widen the pulse."
            )
        diagnostics.warn(
            "capture-coarse-samples",
            f"In {name} {cause}, so their width is unknown and some may be lost.",
        )
    return diagnostics or list(coarse_samples(step, usual, name))


def _tick(edges: Array, width: float) -> float | None:
    """Infer a list of changes' sample step, if all edges lie on a grid of one pulse's width."""
    ticks = np.diff(edges) / width
    return width if edges.size > 8 and np.abs(ticks - ticks.round()).max() < 0.02 else None
