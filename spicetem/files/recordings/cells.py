"""What one cell of a table says: a number, a time or a unit."""

from __future__ import annotations

import math
import re
import unicodedata
from datetime import UTC, datetime

SECONDS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "ps": 1e-12, "min": 60.0, "h": 3600.0}
_TIME_WORDS = {
    "sec": "s", "secs": "s", "second": "s", "seconds": "s", "sekunden": "s", "msec": "ms",
    "millisecond": "ms", "milliseconds": "ms", "millis": "ms", "usec": "us", "microsecond": "us",
    "microseconds": "us", "micros": "us", "nsec": "ns", "nanosecond": "ns", "nanoseconds": "ns",
    "msecs": "ms", "millisec": "ms", "millisecs": "ms", "usecs": "us", "microsec": "us",
    "microsecs": "us", "nsecs": "ns", "nanos": "ns", "picoseconds": "ps", "mins": "min",
    "minute": "min", "minutes": "min", "hour": "h", "hours": "h",
}  # fmt: skip
TIME_NAME = re.compile(
    r"(^|[\s_])(time(stamp|s)?|zeit|temps|tiempo|tempo|tijd)($|[\s_(\[/])|^t$", re.I
)
_MISSING = {"", "-", "--", "nan", "na", "n/a", "#n/a", "null", "none", "inf", "-inf", "∞", "-∞"}
_SHEET_ERROR = re.compile(r"#[A-Z/0]+[!?]")
_PLAIN = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?")
_GROUPED = {
    ".": re.compile(r"[+-]?[1-9][0-9]{0,2}([, '’][0-9]{3})+(\.[0-9]*)?"),
    ",": re.compile(r"[+-]?[1-9][0-9]{0,2}([. '’][0-9]{3})+(,[0-9]*)?"),
}
_CLOCK = re.compile(r"(-?)(?:([0-9]+):)?([0-9]+):([0-5]?[0-9](?:[.,][0-9]*)?)(?: ?([AaPp])[Mm])?")
_LOCAL_DATE = re.compile(r"(^|\s)[0-9]{1,4}[/.][0-9]{1,2}[/.][0-9]{2,4}(\s|$)")
_ISO = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}[T ][0-9]{2}:.*")
_VALUE_UNIT = re.compile(r"[kmunp]?(v|a|volts?|amps?)", re.IGNORECASE)
_ODD = str.maketrans(
    {"−": "-", "–": "-", "\xa0": " ", "\u202f": " ", "\u200b": None, "\ufeff": None}
)


def tidy(cell: str) -> str:
    plain = cell if cell.isascii() else unicodedata.normalize("NFKC", cell.translate(_ODD))
    return plain.strip().removeprefix("=").strip("'\"").strip()


def is_missing(cell: str) -> bool:
    return tidy(cell).lower() in _MISSING or bool(_SHEET_ERROR.fullmatch(tidy(cell)))


def has_unit(cell: str) -> bool:
    match = re.fullmatch(r"[+-]?[0-9][0-9.,]*\s*(\D+)", tidy(cell))
    return bool(match and is_unit(match[1]))


def number(cell: str, decimal: str) -> float | None:
    """Read a cell that holds a plain number with this decimal mark, or give None."""
    text = tidy(cell)
    if text.startswith("(") and text.endswith(")"):  # a negative number in accounting style
        text = "-" + text[1:-1]
    if _GROUPED[decimal].fullmatch(text):
        text = re.sub(f"[^0-9+{decimal}-]", "", text)
    elif decimal == "," and "." in text:
        return None
    text = text.replace(",", ".") if decimal == "," else text
    return float(text) if _PLAIN.fullmatch(text) else None


def clock(cell: str) -> float | None:
    """Read `9:10.003`, `1:02:03.5` or an ISO date and time as seconds, or give None."""
    text = tidy(cell).strip("[]")
    # Day and month cannot be told apart in a date such as 01/02/2024, so only its time is read.
    if match := _CLOCK.fullmatch(_LOCAL_DATE.sub("", text).strip()):
        hours = int(match[2] or 0)
        hours = hours % 12 + 12 * (match[5].upper() == "P") if match[5] else hours
        seconds = hours * 3600 + int(match[3]) * 60 + float(match[4].replace(",", "."))
        return -seconds if match[1] else seconds
    if _ISO.fullmatch(text):
        try:
            moment = datetime.fromisoformat(text)
        except ValueError:
            return None
        return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
    return None


def is_value(cell: str) -> bool:
    return any(v is not None for v in (number(cell, "."), number(cell, ","), clock(cell)))


def value(cell: str, decimal: str) -> float | None:
    """Read a number or a clock time. It gives NaN for a missing value, and None for other text."""
    if decimal == "." and "_" not in cell:
        try:
            return float(cell)
        except ValueError:
            pass
    found = number(cell, decimal)
    found = clock(cell) if found is None else found
    return math.nan if found is None and is_missing(cell) else found


def time_unit(text: str) -> str | None:
    word = tidy(text).strip("()[]. ").replace("µ", "u").replace("μ", "u").lower()
    # µ in a DOS or Mac code page, read as the Windows one
    word = {"æs": "us", "\ufffds": "us"}.get(word, word)
    return word if word in SECONDS else _TIME_WORDS.get(word)


def is_unit(text: str) -> bool:
    word = tidy(text).strip("()[]").replace("µ", "u").replace("μ", "u")
    return bool(
        time_unit(word) or _VALUE_UNIT.fullmatch(word) or re.fullmatch(r"[hms:.]{5,}", word)
    )
