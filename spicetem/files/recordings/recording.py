"""One channel of a user's file, evenly sampled, and the choices that every reader shares."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from behavioral.errors import LimitError
from behavioral.signal import Array

from ...design.chain import Limits
from ...design.section import suggest
from ...design.source import Source
from ...support.diagnostics import Diagnosed, Diagnostic, Diagnostics
from ...support.errors import FileError
from ...support.units import electrical_symbol, readings_of

# Instruments write 9.9e37 for an overload.
_OVERLOAD = 9e37
# Two rates that differ by this share are not one rate, rounded in print.
SAME_RATE = 0.01
# Times beyond this many seconds, three years, are a calendar's.
CALENDAR = 1e8
_MOST_LISTED = 24


class TimeBaseError(FileError):
    """The file's own times cannot be used, which a stated sample rate overcomes."""


class ChannelNeeded(FileError):
    """The file holds several signals and none was chosen. `first` would choose the first."""

    first = ""


@dataclass(frozen=True)
class Recording(Diagnosed):
    """`samples` from `start` (s) at `sample_rate`, in the file's own `unit`."""

    samples: Array = field(repr=False)
    sample_rate: float
    start: float
    channel: str
    channels: tuple[str, ...]
    unit: str = ""
    # The file's own time points, where they were uneven and `samples` is interpolated.
    uneven_points: int | None = None
    diagnostics: tuple[Diagnostic, ...] = ()

    @property
    def duration(self) -> float:
        return self.samples.size / self.sample_rate


def choice_of(channels: Sequence[str], position: int) -> str:
    """Give the value of `signal.channel` that chooses the one at `position` beyond doubt."""
    name = channels[position]
    if [each.lower() for each in channels].count(name.lower()) > 1:
        return f"number:{position}"
    return f"name:{name}" if name.isdecimal() else name


def listed(names: Sequence[str]) -> str:
    """Join `names` for a message, cut short if there are many."""
    more = len(names) - _MOST_LISTED
    return ", ".join(names[:_MOST_LISTED]) + (f" and {more} more" if more > 0 else "")


@dataclass
class Request:
    """What is wanted from a file, and what the reader has had to decide so far."""

    source: Source
    limits: Limits
    name: str
    diagnostics: Diagnostics = field(default_factory=Diagnostics)
    channels: tuple[str, ...] = ()
    channel: str = ""

    def warn(self, code: str, message: str) -> None:
        self.diagnostics.warn(code, f"{self.name}: {message}")

    def error(self, message: str) -> FileError:
        return FileError(f"{self.name}: {message}")

    def bad_times(self, message: str) -> TimeBaseError:
        return TimeBaseError(
            f"{self.name}: {message} Or give signal.sample_rate if the samples are evenly spaced."
        )

    def ignore_times(self, error: TimeBaseError) -> float:
        """Give the stated rate in place of times that failed, or raise `error` if there is none."""
        if not self.source.sample_rate:
            raise error
        self.diagnostics.warn(
            "file-times-ignored",
            f"{str(error).split('. ')[0]}. Its times were ignored, and the samples read as evenly "
            f"spaced at signal.sample_rate, {self.source.sample_rate:g} S/s.",
        )
        return self.source.sample_rate

    def cut(self, how: str) -> None:
        self.diagnostics.warn("file-cut-short", f"{self.name} is cut short: {how}.")

    def wrong_size(self, stated: int, held: int, what: str) -> None:
        found = f"its header states {stated} {what}, but it holds {held}"
        if held < stated:
            self.cut(found)
        else:
            self.warn("file-longer-than-stated", f"{found}. All were read.")

    def bridge(self, gap: str, is_usual: bool = False) -> None:
        """Refuse a gap in the time base, or warn that it is interpolated."""
        if self.source.gaps == "refuse" and not (self.source.sample_rate or is_usual):
            raise self.error(
                f'there is {gap}. Choose a stretch without it, or set signal.gaps = "interpolate".'
            )
        self.warn("file-gap-interpolated", f"gaps were interpolated, first {gap}.")

    def pick(
        self,
        channels: Sequence[str],
        aliases: Mapping[str, int] | None = None,
        signals: Sequence[int] = (),
    ) -> int:
        """Give the position of the wanted channel among `channels`, which may have `aliases` too.

        With none wanted, the file must hold one signal alone. `signals` are the positions of the
        channels that can be one; by default all can.
        """
        if not channels:
            raise self.error("it holds no channel of numbers beside the time.")
        wanted, self.channels = self.source.channel, tuple(channels)
        signals = signals or range(len(channels))
        if wanted is None and len(signals) > 1:
            needed = ChannelNeeded(
                f"{self.name} holds {len(signals)} signals: "
                f"{listed([channels[position] for position in signals])}. Choose one with "
                "signal.channel (--channel)."
            )
            needed.first = choice_of(channels, signals[0])
            raise needed
        position = signals[0] if wanted is None else self._position(wanted, aliases or {})
        self.channel = channels[position]
        return position

    def _position(self, wanted: int | str, aliases: Mapping[str, int]) -> int:
        """Find a channel by its name, number or alias, and refuse a choice that is ambiguous."""
        word = str(wanted).strip().lower()
        names = [name.lower() for name in self.channels]
        digits = word.removeprefix("number:").strip()
        number = int(digits) if digits.isdecimal() and int(digits) < len(names) else None
        spellings = (word, f"v({word})", word.removeprefix("name:").strip())
        name = next((name for name in spellings if name in names), None)
        if name is not None and number is not None and names[number] != name:
            raise self.error(
                f"{word} is one channel's name and another's number. Set signal.channel to "
                f'"name:{self.channels[names.index(name)]}" or "number:{word}".'
            )
        if number is not None:
            return number
        if name is not None:
            if names.count(name) > 1:
                raise self.error(f"several channels are called {wanted}. Choose one by number.")
            return names.index(name)
        for alias, position in aliases.items():
            if alias.lower() == word:
                return position
        raise self.error(
            f"it has no channel {wanted!r} (numbers count from 0). "
            f"{suggest(str(wanted), self.channels)}"
        )

    def rate(self, stated: float | None) -> float:
        """Give the sample rate, from the design or else from the file."""
        given = self.source.sample_rate
        if stated is None or not 0 < stated < math.inf:
            if given is None:
                raise self.error("it has no time base. Give signal.sample_rate.")
            return given
        if given is not None and abs(given / stated - 1) > 0.01:
            self.warn(
                "file-times-ignored",
                f"its own rate is {stated:.6g} S/s, but it was read at "
                f"signal.sample_rate, {given:.6g} S/s. Remove that key to use the file's.",
            )
        return given or float(f"{stated:.12g}")

    def rows(
        self, rate: float, origin: float = 0.0, count: int | None = None
    ) -> tuple[int, int | None]:
        """Give the first wanted sample of an even record, and the one after the last."""
        start, duration = self.source.start, self.source.duration
        first = 0 if start is None else math.ceil((start - origin) * rate - 1e-6)
        last = count if duration is None else first + round(duration * rate)
        if first < 0 or (count is not None and last is not None and not first < last <= count):
            raise self.outside(origin, None if count is None else origin + count / rate)
        if last is not None:
            self.check_size(last - first)
        return first, last

    def outside(self, begins: float, ends: float | None) -> FileError:
        extent = (
            f"begins at {begins:g} s" if ends is None else f"runs from {begins:g} s to {ends:g} s"
        )
        return self.error(
            f"signal.start and signal.duration reach outside the record, which {extent}."
        )

    def check_size(self, count: int) -> None:
        if count > self.limits.max_samples:
            raise LimitError(
                f"{self.name}: more than {self.limits.max_samples} samples are asked for. Choose "
                "a stretch with signal.start and signal.duration, or raise limits.max_samples."
            )

    def finish(
        self, samples: Array, rate: float, start: float, unit: str = "", uneven: int | None = None
    ) -> Recording:
        samples = np.array(samples, dtype=float)
        if samples.size < 2:
            raise self.error("it holds fewer than two samples in the stretch asked for.")
        if not -_OVERLOAD < samples.min() <= samples.max() < _OVERLOAD:
            samples = self.mend(start + np.arange(samples.size) / rate, samples)
        said, unit = tuple(self.diagnostics), self.source.unit or self._spelt(unit)
        return Recording(samples, rate, start, self.channel, self.channels, unit, uneven, said)

    def _spelt(self, unit: str) -> str:
        """Give the usual spelling of the unit that the file gives its channel."""
        if readings := readings_of(unit):
            raise self.error(
                f"the unit of {self.channel}, {unit}, is unclear. Set signal.unit to "
                f"{' or '.join(readings)}."
            )
        return unit if unit[:1] in "µμ" else electrical_symbol(unit) or unit

    def mend(self, time: Array, samples: Array, lines: Array | None = None) -> Array:
        """Refuse missing values, or bridge them if the design allows it."""
        missing = ~(np.abs(samples) < _OVERLOAD)
        if not missing.any():
            return samples
        first = int(missing.argmax())
        place = f"t = {time[first]:.6g} s" + (
            "" if lines is None else f" (line {lines[first]:.0f})"
        )
        found = f"{self.channel} lacks {missing.sum()} of its values (empty, NaN or overload)"
        found += f", first at {place}"
        if self.source.gaps == "refuse" or missing.all():
            raise self.error(
                f'{found}. Choose another stretch, or set signal.gaps = "interpolate".'
            )
        self.warn("file-gap-interpolated", f"{found}. They were interpolated.")
        position = np.arange(samples.size)
        return np.interp(position, position[~missing], samples[~missing])
