"""What a normalised signal stands for in the world, and conversions between physical units.

Pint converts. It is slow to load, so volts and amperes, which most signals are in, do without it.
"""

from __future__ import annotations

import functools
import re
import unicodedata
from collections.abc import Mapping
from typing import Any, NamedTuple

from .quantities import format_quantity

# In the unit of a figure, this stands for the unit of the signal.
OF_THE_SIGNAL = "[signal]"

_PREFIXES = {"": 1.0, "M": 1e6, "k": 1e3, "m": 1e-3, "u": 1e-6, "n": 1e-9, "p": 1e-12, "f": 1e-15}
_PREFIX_WORDS = {
    "mega": "M", "kilo": "k", "milli": "m", "micro": "u", "nano": "n", "pico": "p", "femto": "f",
}  # fmt: skip
_ELECTRICAL = re.compile(
    rf"({'|'.join(_PREFIX_WORDS)}|[kmunpf]?)[ -]?(v|volts?|a|amps?|amp[eè]res?)", re.I
)
_TAKE_A_PREFIX = ("V", "A", "W", "J", "F", "Ω", "s", "Hz", "bit/s", "V/√Hz", "A/√Hz")
_ROOT_HERTZ = re.compile(r"\s*/\s*(√Hz|rtHz|sqrt\(Hz\)|sqrtHz)$")
# Names joined by / or *, with small powers. Pint would work out any expression, however long.
_FACTOR = r"(?:[^\W\d]\w*|[°%]\w*|1)(?:(?:\^|\*\*)-?[1-4]|⁻?[¹²³⁴])?"
_COMPOUND = re.compile(rf"{_FACTOR}(?: ?[/*· ] ?{_FACTOR}){{0,4}}")
# Spellings that Pint lacks.
_FOR_PINT: dict[str, Any] = {
    r"(Ohm|Celsius|Kelvin|Pascal|Newton)s?\b": lambda word: word[1].lower(),
    r"(?i)\b([hk])pa\b": lambda word: f"{word[1].lower()}Pa",
    r"(?i)\bmm ?hg\b": "mmHg",
    r"\bdps\b": "deg/s",
    r"(?<=[ms])([23])\b": r"^\1",
}


class Unit(NamedTuple):
    """One unit of the normalised signal is `size` of `name`. With no name, it has no unit."""

    size: float = 1.0
    name: str = ""

    @classmethod
    def of(cls, size: float, written: str) -> Unit:
        """Give the unit that is `size` of `written`.

        Volts and amperes lose their prefix. Any other unit stays as it was written.
        """
        factor, name = _without_prefix(written)
        return cls(size * factor, name)

    def for_an_axis(self, largest: float) -> Unit:
        """Give the same unit with the prefix that suits normalised values up to `largest`."""
        if self.name not in ("V", "A") or not largest:
            return self
        name = format_quantity(largest * self.size, self.name).partition(" ")[2]
        return Unit(self.size / _without_prefix(name)[0], name)

    def table(self, columns: Mapping[str, Any]) -> dict[str, Any]:
        """Normalised `columns` in this unit, under headings such as `value_V`."""
        return {self.naming(name): self.size * values for name, values in columns.items()}

    def naming(self, stem: str) -> str:
        """Give the heading of the column `stem`: `value_V`, `value_mmHg` or `value (m/s²)`."""
        name = re.sub(r'[\s,;"]+', " ", re.sub("[µμ]", "u", self.name))
        return f"{stem}_{name}" if re.fullmatch("[A-Za-z0-9]+", name) else f"{stem} ({name})"


def in_unit(value: float, unit: str) -> str:
    """`value` as text, with a prefix unless `unit` is a user's own, which may have one already."""
    return format_quantity(value, unit) if unit in _TAKE_A_PREFIX else f"{value:.3g} {unit}".strip()


def electrical_symbol(written: str) -> str | None:
    """Give the symbol of a voltage or a current, such as `mV` for `mv` or `millivolts`.

    It is None for any other text, and for `Pa`, which is the pascal.
    """
    plain = unicodedata.normalize("NFKC", written).strip().replace("μ", "u").replace("Μ", "u")
    if plain == "Pa" or not (match := _ELECTRICAL.fullmatch(plain)):
        return None
    prefix, base = match.groups()
    if prefix != "M":
        prefix = _PREFIX_WORDS.get(prefix.lower(), prefix.lower())
    return prefix + base[0].upper()


def readings_of(written: str) -> tuple[str, ...]:
    """Give the two units that `written` may mean if its letter case is in doubt, or none."""
    symbol, plain = electrical_symbol(written) or "", written.strip()
    if symbol.startswith("M") and not plain.lower().startswith("mega"):
        return f"m{symbol[1]}", f"mega{'volts' if symbol[1] == 'V' else 'amps'}"
    return ("pA", "Pa") if plain in ("pa", "PA") else ()


def conversion(written: str, wanted: str) -> float | None:
    """Give how many of `wanted` make one of `written`, or None if they are of two kinds.

    It is for differences, such as errors, so a kelvin is one degree Celsius. A unit that Pint does
    not know, such as `LSB`, converts only to itself.
    """
    if _ROOT_HERTZ.search(written) and _ROOT_HERTZ.search(wanted):
        written, wanted = (_ROOT_HERTZ.sub("", unit) for unit in (written, wanted))
    (size, name), (wanted_size, wanted_name) = _without_prefix(written), _without_prefix(wanted)
    if name == wanted_name:
        return size / wanted_size
    if not (name and wanted_name) or {name, wanted_name} == {"V", "A"}:
        return None
    for one in _in_root_units(name):
        for other in _in_root_units(wanted_name):
            if one.units == other.units:
                return size * float(one.magnitude / other.magnitude) / wanted_size
    return None


def _without_prefix(written: str) -> tuple[float, str]:
    symbol = electrical_symbol(written)
    return (_PREFIXES[symbol[:-1]], symbol[-1]) if symbol else (1.0, written.strip())


def _in_root_units(name: str) -> list[Any]:
    """Give a step of one `name` as Pint's quantity, for each thing that the name can mean."""
    # Decibels are no multiple of anything.
    if not _COMPOUND.fullmatch(name) or re.search(r"\bdB", name):
        return []
    for pattern, spelling in _FOR_PINT.items():
        name = re.sub(pattern, spelling, name)
    import pint

    quantity, found = _registry().Quantity, []
    # An accelerometer's g is standard gravity, and a scale's is the gram.
    for meaning in dict.fromkeys([name, re.sub(r"^([muµμ]?)g$", r"\1g_0", name)]):
        try:
            found.append((quantity(1.0, meaning) - quantity(0.0, meaning)).to_root_units())
        except (pint.PintError, ValueError):
            continue
    return found


@functools.cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()
