"""Reading the lines of a live stream as rows of numbers, and passing over the bad ones."""

from __future__ import annotations

import codecs
import math
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from decimal import Decimal, InvalidOperation
from typing import NamedTuple

from ...design.own import FIRE
from ...support.errors import FileError
from ...support.units import Unit
from ..recordings import cells
from ..recordings.event_tables import role_of
from ..recordings.headings import name_and_unit
from ..recordings.recording import CALENDAR
from .probe import Probe, channel_number

_LONGEST_LINE = 4096
# Lines in a row with no event among them, after which the stream is not one of events.
_MOST_BAD = 200
_BY_WIDTH = {1: ["stop"], 2: ["start", "stop"], 3: ["start", "stop", "integral"]}
_BY_WIDTH[4] = ["start", "stop", "value", "leak"]
_TICKS = re.compile(r"(samples?|ticks?|count(s|er)?|cycles?)([\s_].*)?", re.I)
_LEFT_OUT = re.compile(r"n|i|k|no\.?|nr\.?|#|idx|index|row|event|height|width|peak|", re.I)
_KINDS = "a time, or start_s,stop_s, perhaps with integral or held, on each line"


class StreamRow(NamedTuple):
    """One event. Its times are in the stream's own unit, and a value that it lacks is NaN."""

    line: int
    start: float
    stop: float
    reading: float


class BadLine(NamedTuple):
    """A line of the stream that could not be read, with its number."""

    line: int
    text: str


def lines_of(chunks: Iterable[bytes]) -> Iterator[list[str]]:
    """Give the whole lines that each chunk of bytes completes."""
    rest = ""
    for text in codecs.iterdecode(chunks, "utf-8-sig", errors="replace"):
        *lines, rest = re.split(r"\r\n|\r|\n", rest + text)
        if len(rest) > _LONGEST_LINE:
            lines, rest = [*lines, rest], ""
        yield lines
    yield [rest]


@dataclass
class RowReader:
    """Reads the columns that a header names, or with no header those of a table of events.

    Attributes:
        probe: The user's options.
        roles: What each column holds, once the first row has come.
        leak: Of a table of version 2, in 1/s.
        is_corrected: Whether the table says that a calibration has been applied.
    """

    probe: Probe
    roles: list[str] | None = None
    leak: float = 0.0
    is_corrected: bool = False

    def __post_init__(self) -> None:
        self._count, self._bad, self._header = 0, 0, ""
        self._time_heading, self._volts = ("", ""), 1.0
        self._origin: Decimal | None = None
        self._level: bool | None = None
        self._release = math.nan

    def read(self, lines: Iterable[str]) -> Iterator[StreamRow | BadLine]:
        """Give a `StreamRow` for each event in the lines, and a `BadLine` for each spoilt one."""
        for line in lines:
            if not (line := line.strip(" \t\0\x1a")):
                continue
            self._count += 1
            if self.roles is None and not self._begins(line):
                found = None
            elif (found := self._numbers(line)) is None and not line.startswith(("#", "%", "//")):
                yield BadLine(self._count, line[:40])
            self._bad = 0 if found is not None else self._bad + 1
            if self._bad > _MOST_BAD:
                raise FileError(
                    f"the stream has no events, but lines like {line[:40]!r}. Send {_KINDS}."
                )
            if found and (row := self._row(found)):
                yield row

    def seconds(self, times: list[float]) -> float:
        """Give the stream's unit of time, judged by its first `times`. Fractions are seconds."""
        (name, written), probe = self._time_heading, self.probe
        unit = cells.time_unit(written or name)
        stated = cells.SECONDS[unit] if unit else None
        if stated and (probe.sample_rate or probe.seconds not in (None, stated)):
            raise FileError(
                f"the stream's times are in {unit}. Leave out --time-unit and --sample-rate."
            )
        if found := stated or probe.seconds or (probe.sample_rate and 1 / probe.sample_rate):
            return found
        if _TICKS.fullmatch(name) or all(time == round(time) for time in times):
            raise FileError(
                "the stream's times are whole numbers with no unit. Give --sample-rate if they "
                "count ticks, or --time-unit."
            )
        return 1.0

    def _cells(self, line: str) -> list[str]:
        if ";" in line or "\t" in line:
            return re.split("[;\t]", line)
        return line.split("," if "," in line and self.probe.decimal != "," else None)

    def _begins(self, line: str) -> bool:
        """Whether this is the first row of data. If so, its columns are given their roles."""
        found = self._cells(line)
        if line.startswith(("#", "%", "//")) or not any(map(cells.is_value, found)):
            self._header = line.lstrip("#%/ ")
            return False
        headings = [self._header] if len(found) == 1 else self._cells(self._header)
        roles = list(map(self._role, headings)) if len(headings) == len(found) else []
        if "stop" not in roles:
            if not all(map(cells.is_value, found)) and self.probe.fire == FIRE:
                return False  # a message of the board's, with a number in it
            roles = self._without_header(len(found))
        for heading, role in zip(headings, roles, strict=False):
            if role == "other" and self.probe.fire == FIRE:
                raise FileError(
                    f"the stream's column {heading.strip()} may be a line's level or an input's "
                    "name. Give --fire that column or that input."
                )
        if self.probe.fire != FIRE and not {"level", "other"} & set(roles):
            raise FileError(f"the stream has no channel {self.probe.fire}. Leave out --fire.")
        self.roles = roles
        return True

    def _without_header(self, width: int) -> list[str]:
        if width == 2 and self.probe.fire != FIRE:
            return ["stop", "other"]
        if width not in _BY_WIDTH:
            raise FileError(f"the stream has {width} columns and no header. Send {_KINDS}.")
        return _BY_WIDTH[width]

    def _role(self, heading: str) -> str:
        """Tell from a column's heading what it holds."""
        name, unit = name_and_unit(heading)
        role = role_of(name) or role_of(cells.tidy(heading))
        is_time = cells.TIME_NAME.search(name) or _TICKS.fullmatch(name) or cells.time_unit(name)
        if role == "stop" or (is_time and not role):
            self._time_heading = name, unit
            return "stop"
        if name.lower() == str(self.probe.held).lower():
            self._volts = Unit.of(1.0, unit).size
            return "held"
        if name.lower() == str(self.probe.fire).lower():
            return "level"
        return role or ("" if _LEFT_OUT.fullmatch(name) else "other")

    def _numbers(self, line: str) -> dict[str, float] | None:
        """Give a line's numbers by role: none for another input's row, and None if spoilt."""
        assert self.roles
        found, texts = {}, self._cells(line)
        if len(texts) != len(self.roles):
            return None
        for role, text in zip(self.roles, texts, strict=True):
            if role == "other" and not self._is_chosen(cells.tidy(text)):
                return {}
            if role not in ("", "other"):
                value = cells.value(text, self.probe.decimal or ("," if "," in text else "."))
                if value is None or not math.isfinite(value):
                    return None
                is_time = role in ("start", "stop")
                found[role] = self._from_the_origin(text, value) if is_time else value
        return found

    def _is_chosen(self, label: str) -> bool:
        wanted = str(self.probe.fire)
        return label.lower() == wanted.lower() or wanted == str(channel_number(label))

    def _from_the_origin(self, text: str, value: float) -> float:
        """Count a calendar time from the first row, as a float cannot hold its microseconds."""
        if self._origin is None:
            is_calendar = value > CALENDAR and value != round(value) and not self.probe.time_unit
            self._origin = Decimal(math.floor(value) * is_calendar)
        try:
            return float(Decimal(text.replace(",", ".")) - self._origin) if self._origin else value
        except InvalidOperation:
            return value - float(self._origin)

    def _row(self, found: dict[str, float]) -> StreamRow | None:
        """Make an event of a line's numbers, or give None if the line ends no interval."""
        self.leak, self.is_corrected = found.get("leak", 0.0), bool(found.get("corrected"))
        held = self._volts * found.get("held", math.nan)
        reading = found.get("integral", found.get("value", held))
        if "level" not in found:
            return StreamRow(self._count, found.get("start", math.nan), found["stop"], reading)
        was, self._level = self._level, (found["level"] > 0.5) != (self.probe.active == "low")
        if was is None or was == self._level:
            return None
        # An interval that ends as the line turns active began when it last turned idle.
        if not self._level:
            self._release = found["stop"]
            return None
        start, self._release = self._release, math.nan
        return None if math.isnan(start) else StreamRow(self._count, start, found["stop"], reading)
