"""The values that a study gives to design keys."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ..design import Design
from ..design.keys import field_at
from ..design.section import types_of, unit_of
from ..support.errors import DesignError
from ..support.quantities import parse_quantity

Changes = dict[str, Any]


def read_value(key: str, value: Any) -> Any:
    """A value for `key` as the design will hold it: in SI, and whole where it must be."""
    field = field_at(Design, key)
    unit, types = unit_of(field), types_of(field)
    if isinstance(value, np.generic):
        value = value.item()
    if not isinstance(value, str):
        return (
            round(value)
            if int in types and isinstance(value, float) and math.isfinite(value)
            else value
        )
    word = value.strip()
    if word.lower() == "none":
        return None
    if bool in types:
        return {"true": True, "false": False}.get(word.lower(), word)
    try:
        return word if unit is None else read_value(key, parse_quantity(word, unit))
    except ValueError as error:
        raise DesignError(f"{key}: {error}") from None
