"""From a capture of a square wave, on which every edge is an event, to its intervals in turn."""

from __future__ import annotations

import numpy as np

from behavioral import Events, Signal
from behavioral.encoders.base import Encoder
from behavioral.signal import Array

from ...support.errors import FileError
from . import CapturedLine, Record, Stamps
from .line_reader import LineReader, coarse_samples, glitches, usual_pause

# As shares of the interval with no input, of which no true one is under half.
_CHATTER, _GAP = 0.05, 0.25
POLARITY = "If the line is inverted, or the first time is that of a rising edge, give --active low."
# Of the input's energy: what a negative of it may leave, with a real circuit's errors.
_NEGATIVE = 0.1


class SquareWave(LineReader):
    """Reads a line on which every edge is an event, as an ASDM's is."""

    def stamps(self, record: Record) -> Stamps:
        """Give the intervals, from one in which the charge rises: the line is then not active."""
        content, probe, name = record.content, self.probe, self.name
        idle = self.receiver.nominal.encoder.steady_interval(0.0)
        inverted = probe.active == "low"
        if isinstance(content, CapturedLine):
            edges, skip = content.edges, content.starts_high == inverted
            record.diagnostics += coarse_samples(content.step, idle, name)
        elif content.start is None:
            edges, skip = content.stop, inverted
            _refuse_one_edge(edges, idle, name)
        else:
            gaps = content.start[1:] - content.stop[:-1]
            if content.integral is None and gaps.size and np.median(gaps) > _GAP * idle:
                # They are those of the line's pulses.
                edges, skip = np.column_stack([content.start, content.stop]).ravel(), not inverted
            else:
                _refuse_gaps(content.stop[:-1][gaps > _GAP * idle], name)
                if content.integral is not None:
                    return _from_a_rise(
                        content, probe.scale * content.integral, self.receiver.nominal.encoder
                    )
                edges, skip = np.append(content.start, content.stop[-1:]), inverted
        if not (probe.active or isinstance(content, CapturedLine)):
            record.diagnostics.note(
                "capture-polarity",
                f"{name} does not say which way its first edge goes. If the line rises there, the "
                "result is the signal's negative, and --active low mends that.",
            )
        edges = _debounced(edges, idle, record)[int(skip) :]
        return Stamps(edges[1:], edges[:-1])

    def seems_inverted(self, events: Events, signal: Signal) -> bool:
        """Whether the integrals are those of the input's negative."""
        inside = (events.start >= signal.start) & (events.stop <= signal.stop)
        due, seen = (
            signal.integral(events.start[inside], events.stop[inside]),
            events.integral[inside],
        )
        return bool(np.sum((seen + due) ** 2) < _NEGATIVE * np.sum(due**2))


def _from_a_rise(table: Stamps, integral: Array, encoder: Encoder) -> Stamps:
    """Drop a table's first row if its integrals show that the charge falls in it."""
    assert table.start is not None
    assert table.integral is not None
    rows = slice(int(integral @ encoder.measure(table.start, table.stop).value < 0), None)
    return Stamps(table.stop[rows], table.start[rows], integral=table.integral[rows])


def _debounced(edges: Array, idle: float, record: Record) -> Array:
    """Keep one of an odd number of close edges, which rang, and none of an even number."""
    if edges.size < 2:
        return edges
    steps = np.diff(edges)
    first = np.flatnonzero(np.append(True, steps > _CHATTER * min(idle, usual_pause(steps))))
    counts = np.diff(first, append=edges.size)
    glitch = counts % 2 == 0
    record.diagnostics += glitches(edges[first[glitch]])
    return edges[first[~glitch]]


def _refuse_one_edge(times: Array, idle: float, name: str) -> None:
    """Refuse times that hold only one edge of each pulse.

    Of two neighbouring intervals one is shorter than `idle`, but their sum is over twice that.
    """
    steps = np.diff(times)
    if steps.size > 3 and 1.7 * idle < steps.min() < 10 * idle:
        raise FileError(
            f"{name}: its times are a whole period apart or more, like one edge of each pulse. The "
            "signal is in both edges: capture both, or check encoder.threshold."
        )


def _refuse_gaps(times: Array, name: str) -> None:
    if times.size:
        raise FileError(
            f"{name}: an interval is missing after t = {times[0]:.9g} s. The intervals "
            "alternate in sign, so they must follow one another."
        )
