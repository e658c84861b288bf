"""Tables of events. Each version of the format is known by its header.

Version 1, `start_s,stop_s,integral`, holds plain integrals. Version 2, `start_s,stop_s,value,
leak_per_s`, holds leaky ones, or samples, whose start is their stop.
"""

from __future__ import annotations

import math
import os
import re
from array import array
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from behavioral import Events, LimitError, Measurements
from behavioral.signal import Array

from ..design.chain import Limits
from ..support.errors import FileError
from ..support.textfiles import check_file, replacing
from . import cells
from .layout import Column, Layout, Row, find_layout
from .reading import blaming
from .table import numbers_in, text_or_sheet_rows

_NAMES = {
    "start": r"(t_?)?(start|begin)(.?time)?( s)?",
    "stop": r"(t_?)?(stop|end)(.?time)?( s)?",
    "integral": r"integral.*|y",
    "value": "value",
    "leak": r"leak([ _]?per([ _]?s)?)?",
}


def read_events(
    path: str | os.PathLike[str], *, times_only: bool = False, limits: Limits | None = None
) -> Events:
    """Read a table with columns start, stop and integral; with `times_only` the last may lack.

    A table of samples gives `behavioral.Measurements`.
    """
    file, limits = Path(path), limits or Limits()
    check_file(file, "event table", limits.max_file_bytes)
    with blaming(file):
        layout, rows = find_layout(text_or_sheet_rows(file, None), None, file.name)
        if named_column(layout, "leak"):
            return _of_version_2(file, layout, rows, limits)
        wanted = list(_NAMES)[: 2 if times_only else 3]
        columns = [_column(layout, name, file) for name in wanted]
        start, stop, *integral = event_columns(file.name, layout, rows, columns, limits)
    return Events(start, stop, integral[0] if integral else np.zeros(start.size))


def is_version_2(path: Path) -> bool:
    """Whether its head names the leak, as no capture's does."""
    with path.open("rb") as file:
        head = file.read(4096).replace(b"\0", b"").lower()
    return bool(re.search(rb"leak[ _]?per[ _]?s\b", head))


def _of_version_2(file: Path, layout: Layout, rows: Iterable[Row], limits: Limits) -> Any:
    columns = [_column(layout, name, file) for name in ("start", "stop", "value", "leak")]
    start, stop, value, leak = event_columns(file.name, layout, rows, columns, limits, samples=True)
    if not leak.size or np.ptp(leak) or leak[0] < 0:
        raise FileError(f"{file.name}: leak_per_s must be one number, 0 or more, in every row.")
    if (stop > start).any() and not (stop > start).all():
        raise FileError(f"{file.name} mixes samples, whose start is their stop, with integrals.")
    return (Events if stop[0] > start[0] else Measurements)(start, stop, value, leak[0])


def event_columns(
    name: str,
    layout: Layout,
    rows: Iterable[Row],
    columns: list[Column],
    limits: Limits,
    unit: float | None = None,
    samples: bool = False,
) -> Array:
    """Start and stop in seconds, then any other `columns`. `unit` is for times that state none."""
    seconds = [_seconds(column, name, unit) for column in columns[:2]]
    flat, before = array("d"), -math.inf
    for line, values in numbers_in(name, layout, rows, columns):
        start, stop = values[0] * seconds[0], values[1] * seconds[1]
        if complaint := _fault(values, before, start, stop, samples):
            raise FileError(f"{name}: the event on line {line} {complaint}.")
        flat.extend((start, stop, *values[2:]))
        before = start
        if len(flat) > len(columns) * limits.max_firings:
            raise LimitError(
                f"{name} has over {limits.max_firings} events. Raise limits.max_firings."
            )
    return np.reshape(flat, (-1, len(columns))).T


def _fault(
    values: list[float], before: float, start: float, stop: float, samples: bool
) -> str | None:
    if not all(map(math.isfinite, values)):
        return "lacks a value"
    if stop < start or (stop == start and not samples):
        return "does not stop after it starts"
    return "does not start after the one before" if start <= before else None


def named_column(layout: Layout, name: str) -> Column | None:
    """The start, stop or integral column, by any of its usual names."""
    return next((c for c in layout.columns if re.fullmatch(_NAMES[name], c.name, re.I)), None)


def _column(layout: Layout, name: str, file: Path) -> Column:
    if column := named_column(layout, name):
        return column
    found = ", ".join(column.name for column in layout.columns if column.name) or "no names"
    raise FileError(
        f"{file.name}: it has no {name} column ({found}). Its header must be "
        f"start_s,stop_s,{'value,leak_per_s' if named_column(layout, 'leak') else 'integral'}."
    )


def _seconds(column: Column, name: str, given: float | None) -> float:
    if not column.unit:
        return given or 1.0
    unit = cells.time_unit(column.unit)
    if unit is None:
        raise FileError(f"{name}: {column.unit!r}, the unit of {column.name}, is no unit of time.")
    if given and given != cells.SECONDS[unit]:
        raise FileError(f"{name}: its times are in {unit}. Leave out --time-unit.")
    return cells.SECONDS[unit]


def write_events(events: Measurements, path: str | os.PathLike[str]) -> None:
    columns = {"integral": events.value}
    if events.leak or not events.intervals.all():
        columns = {"value": events.value, "leak_per_s": np.full(len(events), events.leak)}
    write_columns(path, start_s=events.start, stop_s=events.stop, **columns)


def write_columns(path: str | os.PathLike[str], **columns: Array) -> None:
    """A CSV file whose numbers read back exactly."""
    table = list(columns.values())
    with (
        replacing(Path(path)) as scratch,
        scratch.open("w", encoding="utf-8", newline="\n") as file,
    ):
        print(",".join(columns), file=file)
        for first in range(0, table[0].size, 1 << 16):
            rows = zip(
                *(column[first : first + (1 << 16)].tolist() for column in table), strict=True
            )
            file.writelines(",".join(map(repr, row)) + "\n" for row in rows)
