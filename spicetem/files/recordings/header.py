"""What the lines above or beside a table's data say about its time base."""

from __future__ import annotations

import re

from ...support.quantities import parse_quantity
from . import cells
from .layout import Layout, cell_at
from .recording import Request

_PERIOD = (
    r"increment|(?:sampl\w+|time)[ _]?(?:interval|period|step)|interval"
    r"|delta[ _]?[tx]|dt|tinc|hresolution"
)
_RATE = (
    r"sampl\w+[ _]?(?:rate|freq\w*)|fs|messrate|abtast(?:rate|frequenz)"
    r"|fr\w+ (?:d.échantillonnage|de muestreo|di campionamento|de amostragem)"
)
_HERTZ = r"(?i)samples?/s(ec(ond)?)?|sps|hertz|herz|hercios|hz"
_START = r"start|t0|hoffset"
_TIME_UNIT = r"(?:time|horizontal|h|x)[ _]?units?"
_NUMBER = r"[+-]?[0-9][0-9.,]*(?:e[+-]?[0-9]+)?"
_BETWEEN = r"[\s:=,;\"]"


class Header:
    """Finds a sample rate, a start and a unit of time in the text round a table's data."""

    def __init__(self, layout: Layout, request: Request, position: int = 0) -> None:
        """`position` is that of the wanted column, for settings that each column has."""
        self._layout, self._request, self._position = layout, request, position
        rows = layout.preamble + layout.head[:20]
        self._lines = ["\t".join(map(cells.tidy, row)) for row in rows]

    def time_unit(self) -> str | None:
        words = (re.search(rf"\b{_TIME_UNIT}{_BETWEEN}+(\w+)", line, re.I) for line in self._lines)
        return next((cells.time_unit(word[1]) for word in words if word), None)

    def rate_and_start(self) -> tuple[float | None, float]:
        each = (re.search(rf"({_NUMBER})\s*(\w+)/sample", line, re.I) for line in self._lines)
        period = next((self._value(m[1], m[2], "s") for m in each if m), None) or self._setting(
            _PERIOD, "s"
        )
        rate = 1 / period if period else self._setting(_RATE, "Hz")
        return rate, (self._setting(_START, "s") or 0.0) if period else 0.0

    def _setting(self, names: str, unit: str) -> float | None:
        """Find a setting's value after its name, to the right of it, or below it."""
        label = rf"(?:^|[\t#%;,*]\s*)(?:{names})\s*(?:[(\[](.*?)[)\]])?"
        for row in self._layout.preamble:
            heading, *others = map(cells.tidy, row)
            listed = [cell for cell in others if cell]
            # `Rate,512,5` may be one number, but not if there is one for each column.
            is_list = len(listed) == len(self._layout.columns) - (
                self._layout.columns[0].position == 0
            )
            is_list = is_list or any("." in cell or "," in cell for cell in listed)
            own = cells.tidy(cell_at(row, self._position)) or "".join(listed[-1:])
            match = re.fullmatch(label, heading, re.I)
            if match and len(listed) > 1 and is_list and all(map(cells.is_value, [own, *listed])):
                return self._value(own, match[1] or "", unit)
        for line in self._lines:
            if match := re.search(
                rf"{label}{_BETWEEN}+({_NUMBER})[\s,;]*([^\W\d][\w/]*)?(.*)", line, re.I
            ):
                if re.match(
                    r"[0-9/:°%]", match[4]
                ):  # a date, or the rest of a number cut at its comma
                    if unit == "Hz" or not re.match(r"[/:]", match[4]):
                        raise self._unclear(line)
                    continue
                return self._value(match[2], match[1] or match[3] or "", unit)
        for above, below in zip(self._layout.preamble, self._layout.preamble[1:], strict=False):
            for position, cell in enumerate(above):
                value = re.fullmatch(
                    rf"({_NUMBER})\s*(\S*)", cells.tidy(cell_at(below, position)), re.I
                )
                if value and (match := re.fullmatch(label, cells.tidy(cell), re.I)):
                    return self._value(value[1], match[1] or value[2], unit)
        return None

    def _value(self, digits: str, written_unit: str, unit: str) -> float:
        """Convert a setting's number and written unit to `unit`, and refuse an ambiguous one."""
        digits = digits.rstrip(",.")
        number = cells.number(digits, self._layout.decimal)
        grouped = r"[1-9][0-9]{0,2}," + ("[0-9]00" if self._layout.decimal == "," else "[0-9]{3}")
        if number is None or re.fullmatch(grouped, digits):
            raise self._unclear(digits)
        if unit == "s":
            name = (
                cells.time_unit(written_unit)
                if written_unit
                else self.time_unit() or self._request.source.time_unit or "s"
            )
            if name is None:
                raise self._unclear(f"{digits} {written_unit}")
            return number * cells.SECONDS[name]
        try:
            return parse_quantity(f"{number!r} {re.sub(_HERTZ, 'Hz', written_unit)}", unit)
        except ValueError:
            raise self._unclear(f"{digits} {written_unit}") from None

    def _unclear(self, text: str) -> Exception:
        return self._request.error(
            f"the time base in its header, {text!r}, is unclear. Give signal.sample_rate."
        )
