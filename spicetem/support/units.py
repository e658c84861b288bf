"""What a normalised signal stands for in the world."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any, NamedTuple

from .quantities import format_quantity

_PREFIXES = {"": 1.0, "m": 1e-3, "u": 1e-6, "µ": 1e-6, "μ": 1e-6, "n": 1e-9, "p": 1e-12}
_SI = {f"{prefix}{base}": (size, base) for prefix, size in _PREFIXES.items() for base in "VA"}
_SI |= dict.fromkeys(("Volt", "Volts", "volt", "volts"), (1.0, "V"))
_TAKE_A_PREFIX = ("V", "A", "W", "J", "F", "Ω", "s", "Hz", "bit/s", "V/√Hz", "A/√Hz")


class Unit(NamedTuple):
    """One unit of the normalised signal is `size` of `name`. With no name, it has no unit."""

    size: float = 1.0
    name: str = ""

    @classmethod
    def of(cls, size: float, written: str) -> Unit:
        """Volts and amperes lose their prefix. Any other unit stays as it was written."""
        factor, name = _SI.get(written.strip(), (1.0, written.strip()))
        return cls(size * factor, name)

    def for_an_axis(self, largest: float) -> Unit:
        """With the prefix that suits normalised values up to `largest`."""
        if self.name not in _TAKE_A_PREFIX or not largest:
            return self
        return (
            Unit(self.size / _SI[name][0], name)
            if (name := self._prefixed(largest)) in _SI
            else self
        )

    def table(self, columns: Mapping[str, Any]) -> dict[str, Any]:
        """Normalised columns in this unit, under names such as `value_V`."""
        return {self.naming(name): self.size * values for name, values in columns.items()}

    def naming(self, stem: str) -> str:
        return f"{stem}_{re.sub('[^A-Za-z0-9]', '_', re.sub('[µμ]', 'u', self.name))}"

    def _prefixed(self, largest: float) -> str:
        return format_quantity(largest * self.size, self.name).partition(" ")[2]


def in_unit(value: float, unit: str) -> str:
    """With a prefix, unless the unit is a user's own, which may have one already."""
    return format_quantity(value, unit) if unit in _TAKE_A_PREFIX else f"{value:.3g} {unit}".strip()
