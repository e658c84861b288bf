"""Captures in tables: stamps of the firings, or an analyser's or a scope's channels."""

from __future__ import annotations

import dataclasses
import re
from array import array
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from behavioral import LimitError
from behavioral.signal import Array

from ...design.chain import Limits
from ...design.own import FIRE
from ...support.errors import FileError
from ...support.units import Unit, readings_of
from ..recordings import cells
from ..recordings.columns import head_of
from ..recordings.event_tables import event_columns, named_column
from ..recordings.headings import name_and_unit
from ..recordings.layout import Column, Layout, Row, cell_at, find_layout
from ..recordings.table import numbers_in, text_or_sheet_rows
from .lines import Channel, sampled
from .probe import Probe, Record, Stamps, find_channel, from_channels
from .sigrok import Sigrok
from .spellings import input_column, of_one_input, refuse_unknown_levels, with_levels_as_numbers
from .time_axes import TimeAxes

# Scopes write 9.9e37 for a reading beyond their range.
_OVERLOAD = 1e30
_OF_A_PULSE = re.compile(r"height|width|duration|peak|area|energy|interval|delta|index|^no\b", re.I)
_ALIKE = 0.1


def read_table(
    path: Path, head: str, probe: Probe, limits: Limits, with_integral: bool, with_held: bool
) -> Record:
    """Read a table as pairs of stamps, a list of times or sampled channels, whichever it is."""
    sigrok = Sigrok.of(head)
    layout, rows = _layout(path, head, probe, sigrok)
    if (position := input_column(layout, str(probe.fire))) is not None:
        rows = of_one_input(path.name, layout, rows, position, str(probe.fire))
        layout, rows = find_layout(rows, layout.decimal, path.name)
        probe = dataclasses.replace(probe, fire=FIRE)
    layout = sigrok.named(layout) if sigrok else layout
    _refuse_spoilt_rows(path.name, layout)
    table = _Table(path.name, layout, rows, probe, limits, with_integral, with_held)
    if pair := _pair(layout):
        return table.pairs(*pair)
    axes = TimeAxes(path.name, layout, probe, limits, sigrok)
    if is_list := _is_list(layout, axes, probe):
        refuse_unknown_levels(path.name, layout)
    return table.times(axes) if is_list else table.channels(axes)


def _layout(
    path: Path, head: str, probe: Probe, sigrok: Sigrok | None
) -> tuple[Layout, Iterator[Row]]:
    # Its rows such as 0,1 are two channels, whatever stands above them.
    decimal = probe.decimal or ("." if sigrok else None)
    rows = with_levels_as_numbers(head, text_or_sheet_rows(path, decimal))
    return find_layout(rows, decimal, path.name)


def _refuse_spoilt_rows(name: str, layout: Layout) -> None:
    """Refuse rows whose time is no number, which would pass for a title and hide the headings."""
    for row in layout.preamble:
        first, *others = (cell_at(row, column.position) for column in layout.columns)
        if others and re.match(r"\s*[0-9]*[.,][0-9]", first) and all(map(cells.is_value, others)):
            raise FileError(f"{name}: above line {layout.first_line}, {first!r} is not a number.")
    if len(layout.columns) == 1 and len(layout.preamble) > 1:
        above, last = (cell_at(row, layout.columns[0].position) for row in layout.preamble[-2:])
        if cells.time_unit(name_and_unit(above)[1]) and re.search(r"[0-9][.,][0-9]+$", last):
            raise FileError(f"{name}: above line {layout.first_line}, {last!r} is not a number.")


def _pair(layout: Layout) -> tuple[Column, Column] | None:
    start, stop = named_column(layout, "start"), named_column(layout, "stop")
    if start and stop:
        return start, stop
    if len(layout.columns) == 2 and not any(column.name for column in layout.columns):
        first, second = (head_of(layout, column) for column in layout.columns)
        if first.size == second.size > 2 and np.all(
            (first < second)[1:] & (second[:-1] <= first[1:])
        ):
            return layout.columns[0], layout.columns[1]
    return None


def _is_list(layout: Layout, axes: TimeAxes, probe: Probe) -> bool:
    """Whether each row is a firing: a time, any reading, and what only describes the pulse."""
    if not axes.times:
        return False
    steps = np.diff(head_of(layout, axes.times[0]))
    uneven = steps.size > 1 and np.ptp(steps) > 0.01 * abs(steps.mean())
    named = (str(probe.held).lower(), str(probe.fire).lower())
    traces = [
        column
        for column in axes.channels
        if column.name.lower() in named or not (uneven and _describes_a_pulse(layout, column))
    ]
    if len(traces) != 1:
        return not traces
    return bool(_integral(layout) or (uneven and traces[0].name.lower() == named[0]))


def _describes_a_pulse(layout: Layout, column: Column) -> bool:
    """Whether a column holds a trait of each pulse, such as its height, and not a line.

    A line's two levels lie far apart, while one pulse's height is near the next one's.
    """
    values = head_of(layout, column)
    if column == _integral(layout) or values.size < 5 or not values[1:].all():
        return False
    alike = np.ptp(values) < _ALIKE * abs(np.median(values))
    return bool(alike or _OF_A_PULSE.search(column.name))


def _integral(layout: Layout) -> Column | None:
    return next((c for c in layout.columns if c.name.lower().startswith("integral")), None)


def _volts(column: Column) -> float:
    # No circuit's node is at megavolts, so here `MV` has only one reading.
    unit = Unit.of(1.0, (*readings_of(column.unit), column.unit)[0])
    return unit.size if unit.name == "V" else 1.0


@dataclasses.dataclass
class _Table:
    """A capture's table, with a method to read each form that it can have."""

    name: str
    layout: Layout
    rows: Iterator[Row]
    probe: Probe
    limits: Limits
    with_integral: bool
    with_held: bool

    def pairs(self, start: Column, stop: Column) -> Record:
        self._check_fire([start.name, stop.name])
        kind, reading = self._reading(named_column(self.layout, "integral"))
        columns = [start, stop, *reading]
        found = event_columns(
            self.name, self.layout, self.rows, columns, self.limits, self.probe.seconds
        )
        return self._record(found[1], found[0], kind, reading, found[-1])

    def times(self, axes: TimeAxes) -> Record:
        """Read a table in which each row is the time of one firing."""
        kind, reading = self._reading(_integral(self.layout))
        time = axes.times[0]
        self._check_fire([time.name])
        lines, values = self._read([time, *reading], axes, "max_firings")
        for line in lines[~np.isfinite(values).all(axis=0)]:
            raise FileError(f"{self.name}: the firing on line {line:.0f} lacks a value.")
        stop = axes.seconds(time, values[0])
        for line in lines[1:][np.diff(stop) <= 0]:
            raise FileError(
                f"{self.name}: the time on line {line:.0f} is not after the one before."
            )
        return self._record(stop, None, kind, reading, values[-1])

    def channels(self, axes: TimeAxes) -> Record:
        """Read a table of sampled channels, as a scope or a logic analyser writes it."""

        def read(wanted: list[int]) -> list[Channel]:
            chosen = [axes.channels[index] for index in wanted]
            clocks = [axes.time_of(column) for column in chosen]
            columns = list(dict.fromkeys([*filter(None, clocks), *chosen]))
            lines, table = self._read(columns, axes, "max_samples")
            found = dict(zip(columns, table, strict=True))
            traces = []
            for column, clock in zip(chosen, clocks, strict=True):
                values = found[column] * _volts(column)
                values[np.abs(values) > _OVERLOAD] = np.nan
                if clock is None:
                    traces.append(sampled(axes.counted(np.arange(float(lines.size))), values))
                    continue
                # A channel with times of its own may end before the others.
                timed = np.isfinite(found[clock])
                for line in lines[~timed & np.isfinite(values)]:
                    raise FileError(f"{self.name}: line {line:.0f} has no time.")
                time = axes.seconds(clock, found[clock][timed])
                for line in lines[timed][1:][np.diff(time) < 0]:
                    raise FileError(
                        f"{self.name}: time runs backwards at line {line:.0f}. Save each "
                        "acquisition in a file of its own."
                    )
                traces.append(sampled(time, values[timed]))
            return traces

        names = [column.name or f"column {column.position + 1}" for column in axes.channels]
        if len(names) > 1:
            return from_channels(self.name, names, read, self.probe, self.with_held)
        (only,) = read([0])
        # A time tagger writes one edge of each pulse, beside a level or a channel's number.
        if (
            only.stepped
            and only.time.size > 4
            and np.ptp(only.values) == 0
            and np.diff(only.time).all()
        ):
            self._check_fire([*names, f"{only.values[0]:g}"])
            return Record(Stamps(only.time))
        return from_channels(self.name, names, lambda _: [only], self.probe, self.with_held)

    def _check_fire(self, names: list[str]) -> None:
        """Refuse a --fire that is none of `names`, since each row is a firing already."""
        fire = str(self.probe.fire)
        if fire != FIRE and fire.lower() not in map(str.lower, names):
            raise FileError(
                f"{self.name} is one list of firings, and has no channel {fire}. Leave out --fire."
            )

    def _reading(self, integral: Column | None) -> tuple[str, list[Column]]:
        """Find the column beside the stamps that gives each integral, if there is one."""
        if integral and self.with_integral:
            return "integral", [integral]
        if not self.with_held:
            return "", []
        names = [column.name for column in self.layout.columns]
        held = find_channel(self.name, names, "held", str(self.probe.held))
        return "held", [] if held is None else [self.layout.columns[held]]

    @staticmethod
    def _record(
        stop: Array, start: Array | None, kind: str, reading: list[Column], values: Array
    ) -> Record:
        if not reading:
            return Record(Stamps(stop, start))
        if kind == "held":
            return Record(Stamps(stop, start, held=values * _volts(reading[0])))
        return Record(Stamps(stop, start, values))

    def _read(self, columns: list[Column], axes: TimeAxes, limit: str) -> tuple[Array, Array]:
        """Give the rows' line numbers, and a row of values for each column."""
        flat, most = array("d"), getattr(self.limits, limit)
        rows = axes.from_first_row(self.rows)
        for count, (line, values) in enumerate(numbers_in(self.name, self.layout, rows, columns)):
            if count >= most:
                raise LimitError(f"{self.name} has over {most} rows. Raise limits.{limit}.")
            flat.append(line)
            flat.extend(values)
        table = np.frombuffer(flat).reshape(-1, len(columns) + 1).T
        return table[0], table[1:]
