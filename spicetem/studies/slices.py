"""Finding a slice's rows in the whole study, though pandas may have renumbered them."""

from __future__ import annotations

from collections import defaultdict
from typing import Any

import pandas as pd

from ..support.errors import DesignError


def with_index_as_columns(part: pd.DataFrame, whole: pd.DataFrame) -> pd.DataFrame:
    """Undo `set_index` on columns of the study, and keep the labels."""
    names = [name for name in part.index.names if name in whole and name not in part]
    return part.assign(**{str(name): part.index.get_level_values(name) for name in names})


def rows_in(whole: pd.DataFrame, part: pd.DataFrame, keys: list[str]) -> list[int]:
    """The row of `whole` that each row of `part` is: by its values, and by its label in a tie."""
    part = with_index_as_columns(part, whole)
    shared = [name for name in whole if name in part]
    if part.index.isin(whole.index).all() and whole.loc[part.index, shared].equals(part[shared]):
        return list(part.index)
    # The user may have edited figures, but the keys still tell the points apart.
    for columns in (shared, keys) if set(keys) <= set(shared) else (shared,):
        found = defaultdict(list)
        for row, values in enumerate(_records(whole, columns)):
            found[values].append(row)
        rows = [
            [label] if label in found[values] else found[values]
            for label, values in zip(part.index, _records(part, columns), strict=True)
        ]
        if all(len(row) == 1 or (row and set(keys) <= set(columns)) for row in rows):
            return [row[0] for row in rows]
    if part.index.equals(whole.index):
        return list(part.index)
    raise DesignError(
        "these rows can no longer be matched to the study's points. Keep the columns "
        f"{', '.join(keys)} as they are."
    )


def _records(table: pd.DataFrame, columns: list[str]) -> list[tuple[Any, ...]]:
    values = table[columns].astype(object)
    return [tuple(map(_comparable, row)) for row in values.to_numpy()]


def _comparable(value: Any) -> Any:
    if not pd.api.types.is_scalar(value):
        return str(value)
    return None if pd.isna(value) else value
