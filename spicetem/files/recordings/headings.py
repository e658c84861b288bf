"""The name and the unit in a column's heading.

Pint cannot tell whether a word is meant as a unit, since it would read `(rms)`, `(AC)` and `(RA)`
as some. So only the units that sensors are usually read in are looked for here.
"""

from __future__ import annotations

import re

from ...support.units import electrical_symbol
from .cells import TIME_NAME, is_unit, tidy, time_unit

_BRACKETED = re.compile(r"(.*?)\s*[(\[{]\s*([^()\[\]]*?)\s*[)\]}]")
_TRAILING = re.compile(r"(.+?)(?:\s+in\s+|\s*[_/,\s-]\s*)(\w+)")
_WORD = re.compile(r"[A-Z]?[a-zμ]+|[A-Z]+(?![a-z])")
_OF_TIME = re.compile(r"(?i:time(?:stamp)?|elapsed)|t$|t[_\W]")
_ONE = (
    r"[GMkhcmuμnp]?(?:Pa|bar|Torr|Ω|[Oo]hms?|Hz|Wb|lx|rad|mol|[VANWJSFTmsg])|[muμd]?[Ll](?=/)"
    r"|(?<=/)[muμd]?[Ll]|m[Ll]|(?i:mm ?hg)|cmH2O|psi|atm|°[CF]?|deg[CF]?|K|%|ppm|rpm|bpm|dps|LSB"
    r"|(?<=/)(?:min|h)|(?i:(?:kilo|hecto|centi|milli|micro|nano)?"
    r"(?:pascal|newton|ohm|siemens|tesla|watt|meter|metre|gram|degree|count)s?|celsius|kelvin|gauss)"
)
_PHYSICAL = re.compile(rf"(?:{_ONE})(?:\^?[23])?(?:[/*·](?:{_ONE})(?:\^?[23])?)*")
# Our own files head their columns so, and whatever follows these names is a unit.
_OURS = re.compile(r"value|sigma")
_CURRENT = re.compile(r"^i($|[\W_0-9]|in|out|[bcdes]$)|curr|strom|courant|corrient", re.I)
_PRESSURE = re.compile(r"^p($|[\W_0-9])|press|druck", re.I)
# A letter after one of these says which of them it is.
_LETTERED = re.compile(r"(.*[\W_])?(lead|phase|ch|chan|channel|kanal)", re.I)


def name_and_unit(heading: str) -> tuple[str, str]:
    """Split a `heading` such as `Time [ms]`, `t/ms`, `time_ms_rel` or `pressure (kPa)`.

    The unit is as it was written, or empty. A simulator's `V(out)` is a name, in volts.
    """
    text = tidy(heading).lstrip("#%; ")
    if probed := re.fullmatch(r"([vi])\((.+)\)", text, re.I):
        base = "V" if probed[1] in "vV" else "A"
        is_its_unit = re.fullmatch(rf"[kmuμnp]?{base}", probed[2])
        return (probed[1], probed[2]) if is_its_unit else (text, base)
    if re.fullmatch(r"[kmuμ]V|[muμn]A|[mu]v|(?i:(milli|micro)?volts?)", text):
        return text, text
    if (match := _BRACKETED.fullmatch(text)) and _is_bracketed_unit(*match.groups()):
        return match[1], _pascals_or_picoamperes(*match.groups())
    match = _TRAILING.fullmatch(text)
    # In `Kanal A` the letter is no unit.
    if match and _is_trailing_unit(*match.groups()) and not re.search(r" [A-Z]$", text):
        return match[1], _pascals_or_picoamperes(*match.groups())
    return _with_a_time_unit(text)


def _is_bracketed_unit(name: str, word: str) -> bool:
    if len(word) == 1 and word != "V" and _LETTERED.fullmatch(name):
        return False
    is_known = is_unit(word) or electrical_symbol(word) or _PHYSICAL.fullmatch(word)
    return bool(is_known or (word and _OURS.fullmatch(name)))


def _is_trailing_unit(name: str, word: str) -> bool:
    """Whether a word with no brackets is a unit, and not a label as in `Probe_A` or `ecg_ma`."""
    if time_unit(word):
        return name.lower() not in ("v", "i", "channel", "ch")
    symbol = electrical_symbol(word)
    if not symbol:
        return bool(_PHYSICAL.fullmatch(word) and (len(word) > 1 or _OURS.fullmatch(name)))
    if symbol.endswith("V"):
        return len(word) > 1 or not _LETTERED.fullmatch(name)
    # `amp` is more often an amplitude or an amplifier.
    is_plain = re.fullmatch(r"[kmuμnpf]A|(?i:.+amps?|amps|.*amp[eè]res?)", word)
    is_pascal = word.lower() == "pa" and _PRESSURE.search(name)
    return bool(is_plain or is_pascal or _CURRENT.search(name) or _OURS.fullmatch(name))


def _pascals_or_picoamperes(name: str, word: str) -> str:
    """Tell pascals from picoamperes by the column's name, where the letter case does not."""
    if word in ("pa", "PA") and (_PRESSURE.search(name) or _CURRENT.search(name)):
        return "Pa" if _PRESSURE.search(name) else "pA"
    return word


def _with_a_time_unit(text: str) -> tuple[str, str]:
    """Split off a time's unit, which may stand anywhere: `TimeMs`, `Time (ms since start)`."""
    if not (_OF_TIME.match(text) or TIME_NAME.search(text)):
        return text, ""
    spaced = re.sub(r"(?i)^(time(?:stamp)?)([munp]s)\b", r"\1 \2", text)
    words = [word for word in _WORD.findall(spaced) if time_unit(word)]
    if len(words) != 1:
        return text, ""
    return " ".join(word for word in _WORD.findall(spaced) if word != words[0]), words[0]
