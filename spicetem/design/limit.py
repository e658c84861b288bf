"""A limit on a figure, with the unit that it was written in."""

from __future__ import annotations

import contextlib
import math
import re
from typing import Self

from ..support.quantities import parse_quantity
from ..support.units import Unit, conversion, readings_of

_NUMBER_AND_UNIT = re.compile(
    r"([+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?)\s*((?:[^\W\d]|[°%/]).*)"
)
# These are SPICE's prefixes, but also the metre, the g, the newton, the kelvin, and so on.
_ALSO_UNITS = "mgGNKTF"
# How the units of some figures are written in a limit.
_SPELT = {"%": "", "bits": "bit"}


class LimitInUnit(float):
    """A limit that names a unit, which only a run can hold against the signal's.

    As a number it is in volts or amperes if it names one of those, and otherwise as it was written.
    """

    text: str
    unit: str

    def __new__(cls, text: str) -> Self:
        parts = _NUMBER_AND_UNIT.fullmatch(text.replace("−", "-").strip())
        if not parts or not math.isfinite(float(parts[1])):
            parse_quantity(text)  # it says what is wrong
            raise ValueError(f"{text!r} is not a number with a unit")
        if readings := readings_of(parts[2]):
            raise ValueError(f"{text!r} is unclear; write {' or '.join(readings)}")
        size, unit = Unit.of(float(parts[1]), parts[2])
        limit = super().__new__(cls, f"{size:.15g}")
        limit.text, limit.unit = text.strip(), unit
        return limit

    def __getnewargs__(self) -> tuple[str]:  # type: ignore[override]
        return (self.text,)


def read_limit(text: str) -> float:
    """Read a number such as `0.5` or `10u`, or a `LimitInUnit` if `text` may name a unit."""
    if not text.strip().endswith((*_ALSO_UNITS, "%")):
        with contextlib.suppress(ValueError):
            return parse_quantity(text)
    return LimitInUnit(text)


def in_signal_unit(limit: float, unit: str) -> float:
    """Convert `limit` to the signal's `unit`, which is empty if the signal has none.

    A bare number is in that unit already. A limit of another kind raises ValueError.
    """
    if not isinstance(limit, LimitInUnit):
        return limit
    may_be_milli = limit.unit == "m" and " " not in limit.text
    if factor := conversion(limit.unit, unit):
        if may_be_milli and factor != 1:
            raise ValueError(f"{limit.text!r} may be milli or metres; write it in {unit}")
        return limit if factor == 1 else LimitInUnit(f"{limit * factor:.15g} {unit}")
    has_none = unit.partition("/")[0] == ""
    if may_be_milli or (has_none and limit.unit == "%"):
        return parse_quantity(limit.text)
    if has_none:
        raise ValueError(
            f"{limit.text!r} needs a signal with a unit. Give signal.unit, or signal.volts for a "
            "front end"
        )
    raise ValueError(f"{limit.text!r} cannot be converted to {unit}, the signal's unit")


def in_fixed_unit(limit: float, unit: str) -> float:
    """Convert `limit` to the `unit` of a figure such as a power, a share or a count.

    A limit of another kind raises ValueError.
    """
    if not isinstance(limit, LimitInUnit):
        return limit
    unit = _SPELT.get(unit, unit)
    if factor := conversion(re.sub("^/", "1/", limit.unit), unit):
        return limit * factor
    return parse_quantity(limit.text, unit)
