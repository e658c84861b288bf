"""Noticing that a text table ends in the middle of a row."""

from __future__ import annotations

import re
from collections import deque
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from . import cells
from .layout import Layout, Row, cell_at, is_comment
from .recording import Request


def whole_rows(path: Path, request: Request, layout: Layout, rows: Iterator[Row]) -> Iterator[Row]:
    """Give the rows without a last one that is cut. A missing line end alone is no cut."""
    with path.open("rb") as file:
        file.seek(max(path.stat().st_size - 4096, 0))
        is_ended = file.read().rstrip(b"\0\x1a").endswith((b"\n", b"\r"))
    if is_ended:
        yield from rows
        return
    recent: deque[Row] = deque(maxlen=50)
    for row in rows:
        if recent:
            yield recent[-1]
        recent.append(row)
    if not recent:
        return
    line, last = recent.pop()
    before = [row for _, row in recent if not is_comment(row)]
    if len(before) > 2 and not is_comment(last) and _is_cut(layout, before, last):
        request.cut(f"line {line} is incomplete, and was left out")
    else:
        yield line, last


def _is_cut(layout: Layout, before: list[list[str]], last: list[str]) -> bool:
    """Whether the `last` row lacks cells or digits that the rows `before` it have."""
    if re.match(r"\W*[^\W\d]", "".join(last)) and not re.match(r"\W*[^\W\d]", "".join(before[-1])):
        return False  # a footer
    columns = [column.position for column in layout.columns]
    filled = [p for p in columns if all(cell_at(row, p).strip() for row in before[-3:])]
    if not filled or len(last) - 1 > filled[-1]:
        return False
    text = cells.tidy(cell_at(last, filled[-1]).rstrip("\0\x1a"))
    value = cells.value(text, layout.decimal)
    if value is None or text in ("", "-"):
        return True
    texts = [cells.tidy(cell_at(row, filled[-1])) for row in before]
    forms = {_digit_pattern(other) for other in texts}
    if len(forms) == 1 and (form := forms.pop()):
        return _digit_pattern(text) != form and form.startswith(_digit_pattern(text))
    # With no fixed form, only a leap gives away the loss of digits or of an exponent.
    values = np.array([cells.value(other, layout.decimal) for other in texts], dtype=float)
    has_lost_exponent = "e" not in text.lower() and any("e" in other.lower() for other in texts)
    is_shorter = has_lost_exponent or len(text) < min(map(len, texts[-3:]))
    return is_shorter and bool(abs(value - values[-1]) > 4 * np.abs(np.diff(values)).max() > 0)


def _digit_pattern(number: str) -> str:
    """Give the pattern of what follows a number's whole part, such as `.000e+00`."""
    return re.sub("[0-9]", "0", number.lstrip("+-0123456789")).replace("-", "+")
