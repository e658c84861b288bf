"""Which point each row of a stored table is, though a spreadsheet may have sorted or rounded it."""

from __future__ import annotations

from collections import defaultdict
from pathlib import Path
from typing import Any

import pandas as pd

from ..support.errors import FileError

# A spreadsheet may save what it shows, which is three digits of a very small number.
_AS_SHOWN = 6e-3


def columns_that_agree(saved: dict[str, list[Any]], table: pd.DataFrame) -> dict[str, list[Any]]:
    """Keep the columns that `table` has too, in any order. A path is spelled otherwise there."""
    return {
        name: values
        for name, values in saved.items()
        if name in table and sorted(map(_label, values)) == sorted(map(_label, table[name]))
    }


def points_of(table: pd.DataFrame, saved: pd.DataFrame, keys: list[str], path: Path) -> list[int]:
    """Give each row of `table` its place in what was `saved`. The `keys` narrow the search."""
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
    """Give the cells that differ by more than rounding, and how far the other cells differ."""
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
