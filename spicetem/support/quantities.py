"""Numbers as designers type them: 200n, 10meg, 4k7, 4.7 kΩ, 10 MHz, 0.5 V/us, 120 dB, 1%."""

from __future__ import annotations

import math
import re
import unicodedata
from decimal import Decimal

_NUMBER = re.compile(r"([+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]{1,4})?)\s*(.*)", re.S)
_INFIX = re.compile(r"([+-]?[0-9]+)(meg|[kKmMunp])([0-9]+)")
_POWERS = {"t": 12, "g": 9, "meg": 6, "k": 3, "m": -3, "u": -6, "n": -9, "p": -12, "f": -15}
_PREFIXES = {12: "T", 9: "G", 6: "M", 3: "k", 0: "", -3: "m", -6: "µ", -9: "n", -12: "p", -15: "f"}
# Other spellings of a unit, with the power of ten that each carries.
_SPELLINGS: dict[str, dict[str, int]] = {
    "Ω": {"Ohms": 0, "ohms": 0, "Ohm": 0, "ohm": 0, "R": 0},
    "s": {"sec": 0},
    "Hz": {"Sa/s": 0, "S/s": 0, "sps": 0, "SPS": 0},
    "V/s": {"V/ms": 3, "V/us": 6, "V/ns": 9},
    "V/√Hz": {"V/rtHz": 0, "V/sqrt(Hz)": 0, "V/sqrtHz": 0},
    "A/√Hz": {"A/rtHz": 0, "A/sqrt(Hz)": 0, "A/sqrtHz": 0},
    "°C": {"degC": 0, "C": 0},
    "": {"%": -2, "ppm": -6},
    "V/V": {"V/mV": 3, "V/uV": 6},
    "1/K": {"ppm/°C": -6, "ppm/K": -6, "ppm/C": -6, "%/K": -2, "ppm": -6, "/K": 0, "%": -2},
    "1/V": {"ppm/V": -6, "%/V": -2, "ppm": -6, "/V": 0, "%": -2},
    "B": {"bytes": 0},
}


EITHER = "V or A"


class Sourced(float):
    """Volts or amperes, as its text said. `unit` is empty if that did not say."""

    unit = ""


def parse_quantity(text: str, unit: str = "") -> float:
    """Give the SI value of `text`, a quantity in `unit`, or raise ValueError if it is unclear."""
    if unit == EITHER:
        unit = text.strip()[-1:].upper() * text.strip().upper().endswith(("V", "A"))
        sourced = Sourced(parse_quantity(text, unit))
        sourced.unit = unit
        return sourced
    plain = unicodedata.normalize("NFKC", text).strip().replace("μ", "u").replace("−", "-")
    if infix := _INFIX.fullmatch(plain):
        plain = f"{infix[1]}.{infix[3]}{infix[2]}"
    match = _NUMBER.fullmatch(plain)
    if not match:
        raise ValueError(f"{text!r} is not a number; write one such as 0.5, 2e-7 or 200n")
    number, suffix = Decimal(match[1]), match[2].replace(" ", "")
    if re.match(r",[0-9]", suffix):
        raise ValueError(f"{text!r} has a comma; write a decimal point and no thousands separator")
    if suffix.lower() == "db" and unit in ("V/V", "dB"):
        value = 10 ** min(float(number) / 20, 308) if unit == "V/V" else float(number)
    else:
        value = float(number.scaleb(_power(match[1], suffix, unit, text)))
    if not math.isfinite(value):
        raise ValueError(f"{text!r} is too large")
    return value


def _power(digits: str, suffix: str, unit: str, text: str) -> int:
    if not suffix:
        return 0
    if suffix == "M":
        raise _milli_or_mega(digits, text)
    if unit == "°C" and suffix.upper() == "K":
        raise ValueError(f"{text!r} is in kelvin or kilo; write it in °C")
    if suffix == "F" and unit == "F":
        raise ValueError(f"{text!r} is femto in SPICE and farads elsewhere; write {digits}fF")
    if suffix.lower() in _POWERS:
        return _POWERS[suffix.lower()]
    spellings = _SPELLINGS.get(unit, {}) | ({unit: 0} if unit else {})
    for exact in (True, False):
        for spelling, power in spellings.items():
            prefix, tail = suffix[: -len(spelling)], suffix[-len(spelling) :]
            if tail != spelling and (exact or tail.lower() != spelling.lower()):
                continue
            # A unit in the wrong case shows that the case of its prefix cannot be trusted.
            if not exact and (prefix == "M" or (prefix == "m" and unit == "Hz")):
                raise _milli_or_mega(digits, text)
            if prefix == "M":
                return power + 6
            if not prefix or prefix.lower() in _POWERS:
                return power + _POWERS.get(prefix.lower(), 0)
    wanted = f"a value in {unit}" if unit else "a plain number"
    raise ValueError(f"{text!r} is not {wanted}: {suffix!r} is no prefix or unit for it")


def _milli_or_mega(digits: str, text: str) -> ValueError:
    return ValueError(
        f"{text!r} is milli in SPICE and mega elsewhere; write {digits}m or {digits}meg"
    )


def format_quantity(value: float, unit: str = "", digits: int = 3) -> str:
    """`value` with an engineering prefix: 4700, "Ω" gives "4.7 kΩ"."""
    unit = getattr(value, "unit", "") if unit == EITHER else unit
    if value == 0 or not math.isfinite(value):
        return f"{value:g} {unit}".strip()
    rounded = float(f"{value:.{digits}g}")
    power = min(max(3 * math.floor(math.log10(abs(rounded)) / 3 + 1e-12), -15), 12)
    return f"{rounded / 10.0**power:.{max(digits, 3)}g} {_PREFIXES[power]}{unit}".strip()


def format_share(share: float) -> str:
    """Write a share as a percentage, with the decimals that a small one needs."""
    return f"{share:.0%}" if abs(share) >= 0.095 else f"{100 * share:.2g}%"
