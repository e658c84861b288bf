"""A limit on how deep a user's tables nest, since all that reads them recurses."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping
from typing import Any

from behavioral.errors import LimitError

# Our deepest key has six parts.
MOST_DEPTH = 32
# A parser takes quadratic time over one such key.
_DOTTED = re.compile(rf"""(?<![\w"'-])(?:[\w"'-]++[ \t]*+\.[ \t]*+){{{MOST_DEPTH}}}""")


def too_deep(what: object) -> LimitError:
    return LimitError(f"{what} nests more than {MOST_DEPTH} deep, which is the limit.")


def check_depth(table: Any, what: object) -> None:
    level = [table]
    for _ in range(MOST_DEPTH + 1):
        nested = (each for each in level if isinstance(each, Mapping | list | tuple))
        level = [
            x for each in nested for x in (each.values() if isinstance(each, Mapping) else each)
        ]
        if not level:
            return
    raise too_deep(what)


def parsed(parse: Callable[[str], Any], text: str, what: object) -> Any:
    """TOML or JSON."""
    if _DOTTED.search(text):
        raise too_deep(what)
    try:
        table = parse(text)
    except RecursionError:
        raise too_deep(what) from None
    check_depth(table, what)
    return table
