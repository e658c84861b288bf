"""Exports that name their columns in a way of their own, not in a row of headings."""

from __future__ import annotations

import json
import re
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from ...support.textfiles import read_head
from . import cells
from .layout import Column, Layout
from .recording import Request

_UNIT_SETTING = re.compile(r"unit[éà]?|einheit|unidade?|eenheid|enhet", re.I)


@dataclass(frozen=True)
class Device:
    """What the kind of export says about a table."""

    columns: list[Column]
    # It samples steadily, its first column counts, and any times are only those of arrival.
    streams: bool = False
    rate: float | None = None
    # Its first row is a placeholder, not a sample.
    has_blank_row: bool = False
    # Positions: of the columns that are signals, and of those that have another name too.
    signals: list[int] = field(default_factory=list)
    aliases: dict[str, int] = field(default_factory=dict)


def identify(path: Path, request: Request, layout: Layout) -> Device:
    """Recognise the kind of export from the lines above the data, and name its columns."""
    lines = [",".join(row) for row in layout.preamble]
    top = " ".join(" ".join(row) for row in layout.preamble[:3])
    if "OpenBCI" in top and cells.tidy(top).startswith("%"):
        return _openbci(layout, lines)
    if "OpenSignals" in top or '"SamplingFrequency"' in top:
        return _opensignals(path, request, layout)
    if len(lines) > 2 and lines[0].startswith(";Version"):
        return _virtuoso(layout, lines)
    only = layout.columns[0]
    if len(layout.columns) == 1 and len(lines) > 1 and _UNIT_SETTING.fullmatch(only.name):
        # A watch's ECG: `Lead,Lead I` and `Unit,µV` are settings, not headings.
        name = cells.tidy(re.split("[,;]", lines[-2], maxsplit=1)[-1])
        return Device([replace(only, name=name)], aliases={only.name: only.position})
    return Device(layout.columns)


def _openbci(layout: Layout, lines: list[str]) -> Device:
    stated = re.search(r"Number of channels\W+([0-9]+)", " ".join(lines), re.I)
    is_headed = any(
        "EXG" in column.name and "%" not in column.name for column in layout.columns[1:]
    )
    # Older files have no headings: 4, 8 or 16 electrodes, then a few other columns.
    fitting = max((n for n in (4, 8, 16) if n < len(layout.columns)), default=0)
    if fitting > 4 and len(layout.columns) - fitting > 1 and "= 200" in " ".join(lines):
        fitting = 4  # a Ganglion
    count = int(stated[1]) if stated else fitting
    columns = []
    for column in layout.columns:
        is_signal = "EXG" in column.name if is_headed else 0 < column.position <= count
        name = column.name or (f"EXG Channel {column.position - 1}" if is_signal else "")
        if not name and (layout.values(column)[-1] or 0) > 1e9:
            name = "Timestamp"
        columns.append(Column(column.position, name, column.unit or "uV" * is_signal))
    # Version 5 of the GUI begins with a row of zeros, far from the electrodes' offsets.
    rows = [layout.values(column)[:2] for column in columns if column.unit == "uV"]
    is_blank = len(rows) > 1 and all(row[0] == 0 for row in rows) and any(row[-1] for row in rows)
    steps = np.diff(np.array(layout.values(columns[0])[:4], dtype=float))
    is_blank = is_blank and steps.size == 3 and bool(steps[0] != steps[2])
    signals = [column.position for column in columns if column.unit == "uV"]
    return Device(columns, streams=True, has_blank_row=is_blank, signals=signals)


def _opensignals(path: Path, request: Request, layout: Layout) -> Device:
    text, _ = read_head(path)
    try:
        header = json.JSONDecoder().raw_decode(text[text.index("{") :])[0]
        if "ColumnLabels" in header:  # before 2015
            header = {
                "": {"column": header["ColumnLabels"], "sampling rate": header["SamplingFrequency"]}
            }
        boards = sorted(header.values(), key=lambda board: board.get("position", 0))
        rates = {float(board["sampling rate"]) for board in boards}
        names = [[str(name) for name in board["column"]] for board in boards]
    except (ValueError, KeyError, TypeError, AttributeError):
        if request.source.sample_rate:
            return Device(layout.columns, streams=True)
        raise request.error(
            "its OpenSignals header gives no columns and rate. Give signal.sample_rate."
        ) from None
    named: list[str] = []
    aliases: dict[str, int] = {}
    signals: list[int] = []
    for count, (board, own) in enumerate(zip(boards, names, strict=True)):
        # The analogue channels come last.
        analogue = len(named) + len(own) - len(board.get("label", []))
        signals += range(analogue, len(named) + len(own))
        for key in ("label", "sensor"):
            for place, alias in enumerate(board.get(key, []), analogue):
                if sum(other.get(key, []).count(alias) for other in boards) == 1:
                    aliases[str(alias)] = place
        named += [f"{name} of device {count + 1}" if count else name for name in own]
    columns = [
        Column(c.position, named[c.position] if c.position < len(named) else "", "")
        for c in layout.columns
    ]
    rate = rates.pop() if len(rates) == 1 else None
    return Device(columns, True, rate, signals=signals, aliases=aliases)


def _virtuoso(layout: Layout, lines: list[str]) -> Device:
    """Name the columns of a VCSV file, which has a pair for each trace."""
    names, units = (line.removeprefix(";").split(",;") for line in (lines[1], lines[-1]))
    if len(names) != len(units) or layout.columns[-1].position >= 2 * len(names):
        return Device(layout.columns)
    columns = []
    for column in layout.columns:
        trace, is_value = divmod(column.position, 2)
        unit = units[trace].partition(",")[2 * is_value].strip(" ,")
        columns.append(Column(column.position, names[trace].strip() if is_value else "x", unit))
    return Device(columns)
