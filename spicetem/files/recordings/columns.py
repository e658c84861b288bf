"""The part that each column of a table plays: a channel, a time or a counter."""

from __future__ import annotations

import re
from dataclasses import dataclass

import numpy as np

from behavioral.signal import Array

from . import cells
from .devices import Device
from .layout import Column, Layout, cell_at
from .recording import Request

_AXIS = re.compile(r"x|x-axis|", re.I)
_OWN_AXIS = re.compile(r"(.*[ _])?x(_value|[0-9]*)(\.[0-9]+)?|(t|time)[._]?[0-9]+|t_.+|.+_t", re.I)
_INDEX = re.compile(r"(n|i|k|no\.?|nr\.?|#|idx|index|row|sequence|samples?\b.*|unnamed.*)", re.I)
_COUNTER = re.compile(r"n?seq\w*|(\w+[ _]?)?(count(er)?|cnt)|(packet|frame|sample).*", re.I)
_MARKER = re.compile(
    r"(?<![a-z])(id|mark(er)?|event|trig(ger)?|sync|flag|status|state|label|annotation|batt(ery)?"
    r"|v?bat|subject|session|trial|run|device)s?(?![a-z])",
    re.I,
)
_FEW_LEVELS = 8


@dataclass(frozen=True)
class Roles:
    """The wanted channel, and the columns that place its samples."""

    channel: Column
    time: Column | None
    index: Column | None
    has_transitions: bool


def assign(request: Request, layout: Layout, device: Device) -> Roles:
    """Decide which column is the wanted channel, and which give its times or count its rows."""
    index = layout.columns[0] if device.streams else _index_column(layout)
    counter = index or _named_counter(layout)
    time = _time_column(request, layout, index, counter, device.streams)
    named = [column for column in layout.columns if column != index and is_time(layout, column)]
    clocks = [c for c in named if c == time or _rises(layout, c)] + _own_axes(layout, time)
    # `wrdata` repeats the time before each channel.
    taken = [c for c in (time, index, *clocks) if c]
    copies = [layout.values(c) for c in taken]
    channels = [c for c in layout.columns if c not in taken and layout.values(c) not in copies]
    # A quantity that is measured in seconds, such as a heart's beat interval, comes last.
    channels.sort(key=lambda column: column in named)
    places = {column.position: count for count, column in enumerate(channels)}
    aliases = {f"column {position + 1}": count for position, count in places.items()}
    aliases |= {name: places[p] for name, p in device.aliases.items() if p in places}
    aliases |= {column.heading: places[column.position] for column in channels if column.heading}
    signals = [places[position] for position in device.signals if position in places]
    signals = signals or [places[c.position] for c in channels if not _is_bookkeeping(layout, c)]
    names = [column.name or f"column {column.position + 1}" for column in channels]
    channel = channels[request.pick(names, aliases, signals)]
    # Where channels have time columns of their own, each stands before its channel.
    before = [c for c in clocks if c.position < channel.position]
    time = max(before, key=lambda column: column.position) if time and before else time
    counter = counter if time is None else index
    return Roles(channel, time, counter, _has_transitions(layout, channels))


def _is_bookkeeping(layout: Layout, column: Column) -> bool:
    """Whether a column counts the rows, marks them, or gives the doubt on another's values.

    Steady first rows do not show that alone, since a signal too may begin at rest.
    """
    values = head_of(layout, column)
    counts = counts_up(layout, column) and np.mean(np.diff(values) == 1) > 0.9
    marks = _MARKER.search(column.name) and np.unique(values).size <= _FEW_LEVELS
    return bool(counts or marks) or column.name == "sigma"


def head_of(layout: Layout, column: Column) -> Array:
    values = np.array(layout.values(column), dtype=float)
    return values[np.isfinite(values)]


def is_clock(layout: Layout, column: Column) -> bool:
    return cells.clock(cell_at(layout.head[0], column.position)) is not None


def counts_up(layout: Layout, column: Column) -> bool:
    values = head_of(layout, column)
    return values.size > 1 and values[0].is_integer() and bool(np.median(np.diff(values)) == 1)


def _rises(layout: Layout, column: Column) -> bool:
    steps = np.diff(head_of(layout, column))
    # One fall may be a clock that wraps.
    forward = np.sum(steps) > 0 or (steps.size > 50 and np.mean(steps > 0) > 0.98)
    return bool(steps.size and np.mean(steps >= 0) > 0.98 and forward)


def _index_column(layout: Layout) -> Column | None:
    first = layout.columns[0]
    unnamed = _INDEX.fullmatch(first.name) or _AXIS.fullmatch(first.name)
    if len(layout.columns) > 1 and unnamed and not cells.time_unit(first.unit):
        return first if counts_up(layout, first) else None
    return None


def _named_counter(layout: Layout) -> Column | None:
    first = layout.columns[0]
    is_named = len(layout.columns) > 1 and _COUNTER.fullmatch(first.name)
    return first if is_named and counts_up(layout, first) else None


def is_time(layout: Layout, column: Column) -> bool:
    is_named = cells.TIME_NAME.search(column.name) or cells.time_unit(column.unit or column.name)
    return bool(is_named) or is_clock(layout, column)


def _time_column(
    request: Request, layout: Layout, index: Column | None, counter: Column | None, streams: bool
) -> Column | None:
    """Find the column of times, or give None if the rows are to be counted."""
    candidates = [column for column in layout.columns if column != index]
    if len(layout.columns) == 1:
        return None
    if named := [column for column in candidates if is_time(layout, column)]:
        # A quantity that is measured in seconds may stand before the time.
        return next((column for column in named if _rises(layout, column)), named[0])
    if counter and request.source.time_unit and not streams:
        return counter
    first = candidates[0]
    if not _rises(layout, first) or len(candidates) < 2 or counter:
        return None
    is_axis = _AXIS.fullmatch(first.name) or _OWN_AXIS.fullmatch(first.name)
    if not is_axis:
        if request.source.sample_rate:
            return None
        if not request.source.time_unit:
            raise request.error(
                f"no column is headed as the time. If {first.name} is, give signal.time_unit; "
                "otherwise give signal.sample_rate."
            )
    return first


def _own_axes(layout: Layout, time: Column | None) -> list[Column]:
    """Give the time column of each pair, if the table is all pairs of an axis and a trace."""
    axes = layout.columns[::2]
    if len(layout.columns) % 2 or axes[0] != time:
        return []
    is_headed = any(axis.name for axis in axes)
    for axis in axes[1:]:
        if is_headed:
            fits = axis.name == axes[0].name or bool(_OWN_AXIS.fullmatch(axis.name))
        else:
            fits = layout.values(axis)[0] == layout.values(axes[0])[0]
            fits = fits and bool((np.diff(head_of(layout, axis)) > 0).all())
        if not fits or not _rises(layout, axis):
            return []
    return axes


def _has_transitions(layout: Layout, channels: list[Column]) -> bool:
    """Whether each row is a change of a two-level channel, as a logic analyser writes them."""
    if any(np.unique(head_of(layout, column)).size > 2 for column in channels):
        return False
    levels = np.array([layout.values(column) for column in channels], dtype=float)
    levels = levels[:, np.isfinite(levels).all(axis=0)]
    changes = np.asarray(np.diff(levels).any(axis=0))
    # The last row marks the end of the capture.
    return changes.size > 1 and bool(changes[:-1].mean() > 0.9)
