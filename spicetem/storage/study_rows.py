"""Which point each row of a stored table is, though a spreadsheet may have sorted or rounded it."""

from __future__ import annotations

import re
from collections import defaultdict
from pathlib import Path
from typing import Any

import pandas as pd

from ..studies.budgeting import ALL, NONE
from ..studies.study import About
from ..studies.values import Changes
from ..support.errors import FileError

# A spreadsheet may save what it shows, which is three digits of a very small number.
_AS_SHOWN = 6e-3


def labels_of(about: About, table: pd.DataFrame) -> pd.DataFrame:
    """The columns that each point's changes give, for a study that was stored without its table."""
    rows = about.changes
    found: dict[str, list[Any]] = {
        key: [row.get(key, about.design[key]) for row in rows]
        for key in table
        if any(key in row for row in rows)
    }
    if about.kind == "comparison":
        found["clock_hz"] = [row.get("readout.clock") for row in rows]
    elif about.kind == "budget":
        found["source"] = [_cause_in(row, list(table["source"])) for row in rows]
    elif about.kind == "levels":
        peaks = [row.get("signal.volts") or row["signal.amplitude"] for row in rows]
        found["level_db"] = list(
            map(dict(zip(sorted(peaks), sorted(table["level_db"]), strict=False)).get, peaks)
        )
    # A path, for one, stands otherwise in the table than in the changes.
    alike = {
        name: values
        for name, values in found.items()
        if name in table and sorted(map(_label, values)) == sorted(map(_label, table[name]))
    }
    return pd.DataFrame(alike, index=range(len(rows)), dtype=object)


def _cause_in(changes: Changes, causes: list[str]) -> str:
    keys = {c: re.sub(r"(\w+) in transistors", r"circuit.\1.level", c) for c in causes}
    switched_on = [cause for cause, key in keys.items() if changes.get(key)]
    return max(switched_on, key=len, default=NONE if "circuit.thermal_noise" in changes else ALL)


def points_of(table: pd.DataFrame, saved: pd.DataFrame, keys: list[str], path: Path) -> list[int]:
    """For each row of `table`, its place in what was `saved`. The `keys` narrow the search."""
    advice = "Restore the file, or read it with pandas."
    if len(table) != len(saved):
        raise FileError(f"{path} has {len(table)} rows, but the study had {len(saved)}. {advice}")
    shared = [name for name in saved if name in table]
    if lacking := [key for key in keys if key not in shared]:
        raise FileError(f"{path} has lost its column {lacking[0]}. {advice}")
    if not shared:
        return list(range(len(table)))
    then, now = (each[shared].astype(object).to_dict("records") for each in (saved, table))
    waiting, points = defaultdict(list), []
    for at, row in enumerate(then):
        waiting[tuple(_label(row[key]) for key in keys)].append(at)
    for line, row in enumerate(now, 2):
        # Where a key was rounded, every point that is left is tried.
        own = waiting[tuple(_label(row[key]) for key in keys)]
        groups = [own] if own else list(waiting.values())
        fits = ((_misfit(then[at], row), at, group) for group in groups for at in group)
        (edited, _), point, group = min(fits, key=lambda fit: (len(fit[0][0]), fit[0][1]))
        if edited:
            raise FileError(
                f"{path}: {edited[0]} in row {line} is not what the study gave. {advice}"
            )
        group.remove(point)
        points.append(point)
    return points


def _label(value: Any) -> str:
    if isinstance(value, float | int) and not isinstance(value, bool):
        return f"{value:.12g}"
    return "nan" if value is None else str(value).strip().lower()


def _misfit(then: dict[Any, Any], now: dict[Any, Any]) -> tuple[list[str], float]:
    """The cells that differ by more than a spreadsheet would make them, and how far the rest do."""
    edited, distance = [], 0.0
    for name, one in then.items():
        if _label(one) == _label(other := now[name]):
            continue
        numbers = isinstance(one, float) and isinstance(other, float | int)
        if numbers and abs(other - one) <= _AS_SHOWN * abs(one):
            distance += abs(other / one - 1)
        else:
            edited.append(name)
    return edited, distance
