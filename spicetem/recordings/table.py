"""Recordings in tables: text files and spreadsheets."""

from __future__ import annotations

import math
import re
from array import array
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from ..support.errors import FileError
from . import cells
from .header import Header
from .layout import Column, Layout, Row, cell_at, find_layout, is_comment, text_rows
from .recording import Recording, Request
from .timebase import from_times

_DAY = 86400.0
_AXIS = re.compile(r"x|x-axis|", re.I)
_INDEX = re.compile(r"(n|i|k|no\.?|nr\.?|#|idx|index|row|sequence|samples?\b.*|unnamed.*)", re.I)


def text_or_sheet_rows(path: Path, decimal: str | None) -> Iterator[Row]:
    if path.suffix.lower() not in (".xlsx", ".xlsm"):
        yield from text_rows(path, decimal)
        return
    import openpyxl

    book = openpyxl.load_workbook(path, read_only=True, data_only=True)
    try:
        # The first sheet that holds more than a title block.
        sheet = next((s for s in book.worksheets if (s.max_row or 9) > 8), book.worksheets[0])
        for line, row in enumerate(sheet.iter_rows(values_only=True), 1):
            yield line, ["" if cell is None else str(cell) for cell in row]
    finally:
        book.close()


def read_table(path: Path, request: Request) -> Recording:
    decimal = request.source.decimal
    rows = text_or_sheet_rows(path, decimal)
    layout, data = find_layout(rows, decimal, request.name)
    data = _one_step(request, layout, data)
    time, index = _time_column(request, layout), _index_column(layout)
    clocks = [column for column in layout.columns if column != index and _is_time(layout, column)]
    skipped = [c for c in (time, index, *clocks[1:]) if c]
    # `wrdata` repeats the time before each channel.
    others = [
        c for c in layout.columns if all(layout.values(c) != layout.values(s) for s in skipped)
    ]
    channel = others[request.pick([c.name or f"column {c.position + 1}" for c in others])]
    if time is None:
        return _read_counted(request, layout, data, channel, index)
    # Where channels have time columns of their own, each stands before its channel.
    time = next((c for c in reversed(clocks) if c.position < channel.position), time)
    seconds = _seconds_per_unit(request, layout, time)
    times, samples, lines = array("d"), array("d"), array("d")
    start, duration = request.source.start, request.source.duration
    origin, by_clock = 0.0, cells.clock(cell_at(layout.head[0], time.position)) is not None
    for line, (moment, sample) in numbers_in(request.name, layout, data, [time, channel]):
        # Calendar times count from the first row.
        origin = origin or (moment if not times and moment * seconds > 1e8 else 0.0)
        if by_clock and times and moment - origin < times[-1] - _DAY / 2:
            origin -= _DAY  # midnight
        moment = (moment - origin) * seconds
        if start is not None and len(times) == 2 and times[0] <= times[1] <= moment < start:
            del times[0], samples[0], lines[0]
        times.append(moment)
        samples.append(sample)
        lines.append(line)
        request.check_size(len(times) - 3)
        if duration is not None and moment > (times[0] if start is None else start) + duration:
            break
    return from_times(request, np.array(times), np.array(samples), channel.unit, np.array(lines))


def numbers_in(
    name: str, layout: Layout, rows: Iterable[Row], columns: list[Column]
) -> Iterator[tuple[int, list[float]]]:
    """The chosen columns of each row of data. Text is allowed only after the last such row."""
    stray: tuple[int, str] | None = None
    headings = {tuple(row) for row in layout.preamble}
    for line, row in rows:
        texts = [cell_at(row, column.position) for column in columns]
        values = [cells.value(text, layout.decimal) for text in texts]
        numbers = [value for value in values if value is not None]
        doubtful = len(numbers) < len(values) or math.isnan(numbers[0])
        if doubtful and (is_comment(row) or tuple(row) in headings or not "".join(texts).strip()):
            continue
        if len(numbers) < len(values):
            stray = stray or (line, texts[values.index(None)])
        if stray and values[0] is not None:
            raise FileError(f"{name}: line {stray[0]} has {stray[1]!r}, which is not a number.")
        if not stray:
            yield line, numbers


def _one_step(request: Request, layout: Layout, rows: Iterator[Row]) -> Iterator[Row]:
    """LTspice exports a stepped run with a `Step Information` line before each part."""

    def is_step(row: list[str]) -> bool:
        return " ".join(row).startswith("Step Information")

    if not any(map(is_step, layout.preamble)):
        yield from rows
        return
    wanted, step = request.source.step, 0
    if wanted is None:
        raise request.error("it holds a stepped run. Choose one with signal.step, counted from 0.")
    for line, row in rows:
        if is_step(row):
            step += 1
        elif step == wanted:
            yield line, row
    if step < wanted:
        raise request.error(f"signal.step must be from 0 to {step}.")


def _counts_up(layout: Layout, column: Column) -> bool:
    values = [v for v in layout.values(column) if v is not None and not math.isnan(v)]
    return len(values) > 1 and values[0].is_integer() and bool(np.median(np.diff(values)) == 1)


def _index_column(layout: Layout) -> Column | None:
    first = layout.columns[0]
    unnamed = _INDEX.fullmatch(first.name) or _AXIS.fullmatch(first.name)
    if len(layout.columns) > 1 and unnamed and not cells.time_unit(first.unit):
        return first if _counts_up(layout, first) else None
    return None


def _is_time(layout: Layout, column: Column) -> bool:
    is_clock = cells.clock(cell_at(layout.head[0], column.position)) is not None
    return bool(
        cells.TIME_NAME.search(column.name)
        or cells.time_unit(column.unit or column.name)
        or is_clock
    )


def _time_column(request: Request, layout: Layout) -> Column | None:
    index = _index_column(layout)
    candidates = [column for column in layout.columns if column != index]
    if len(layout.columns) == 1:
        return None
    if named := next((column for column in candidates if _is_time(layout, column)), None):
        return named
    if index and request.source.time_unit:
        return index
    first = candidates[0]
    values = np.array([v for v in layout.values(first) if v is not None])
    steps = np.diff(values[np.isfinite(values)])
    rises = steps.size and np.mean(steps >= 0) > 0.98 and np.sum(steps) > 0
    if not rises or len(candidates) < 2 or index:
        return None
    if first.name and not _AXIS.fullmatch(first.name):
        if request.source.sample_rate:
            return None
        request.warnings.append(f"{request.name}: the column {first.name} was taken for the time.")
    return first


def _seconds_per_unit(request: Request, layout: Layout, time: Column) -> float:
    if cells.clock(cell_at(layout.head[0], time.position)) is not None:
        return 1.0
    stated = cells.time_unit(time.unit or time.name) or Header(layout, request).time_unit()
    given = request.source.time_unit
    if stated and given and stated != given:
        raise request.error(f"its times are in {stated}, but signal.time_unit says {given}.")
    if unit := stated or given:
        return cells.SECONDS[unit]
    odd_unit = time.unit or re.search(r"[(\[].+[)\]]", time.name)
    # Unix time comes in seconds or in anything down to nanoseconds.
    if odd_unit or _counts_up(layout, time) or (layout.values(time)[0] or 0) > 1e11:
        raise request.error(
            f"the unit of its time column ({time.name} {time.unit}) is unclear. Set "
            "signal.time_unit."
        )
    request.notes.append("The time column has no unit; it was read as seconds.")
    return 1.0


def _read_counted(
    request: Request, layout: Layout, data: Iterator[Row], channel: Column, index: Column | None
) -> Recording:
    try:
        stated, origin = Header(layout, request).rate_and_start()
    except FileError:
        if not request.source.sample_rate:
            raise
        stated, origin = None, 0.0
    rate = request.rate(stated)
    origin += (layout.values(index)[0] or 0.0) / rate if index and origin else 0.0
    first, last = request.rows(rate, origin)
    samples, lines, count, previous = array("d"), array("d"), 0, None
    for line, values in numbers_in(request.name, layout, data, [index or channel, channel]):
        if index and previous is not None and values[0] != previous + 1:
            raise request.error(
                f"the index jumps from {previous:g} to {values[0]:g} at line {line}."
            )
        previous, count = values[0], count + 1
        if count > first:
            samples.append(values[1])
            lines.append(line)
            request.check_size(len(samples))
        if count == last:
            break
    request.rows(rate, origin, count)
    time = origin + (first + np.arange(len(samples))) / rate
    mended = request.mend(time, np.array(samples), np.array(lines))
    return request.finish(mended, rate, float(time[0]), channel.unit)
