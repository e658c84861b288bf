"""One channel of a user's file, evenly sampled, and the choices that every reader shares."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from behavioral.errors import LimitError
from behavioral.signal import Array

from ..design.chain import Limits, Source
from ..design.section import suggest
from ..support.errors import FileError


@dataclass(frozen=True)
class Recording:
    """`samples` from `start` (s) at `sample_rate`, in the file's own `unit`."""

    samples: Array = field(repr=False)
    sample_rate: float
    start: float
    channel: str
    channels: tuple[str, ...]
    unit: str = ""
    # The file's own time points, where they were uneven and `samples` is interpolated.
    uneven_points: int | None = None
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    @property
    def duration(self) -> float:
        return self.samples.size / self.sample_rate


@dataclass
class Request:
    """What is wanted from a file, and what the reader has had to decide so far."""

    source: Source
    limits: Limits
    name: str
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    channels: tuple[str, ...] = ()
    channel: str = ""

    def error(self, message: str) -> FileError:
        return FileError(f"{self.name}: {message}")

    def pick(self, channels: Sequence[str]) -> int:
        """The position of the wanted channel."""
        if not channels:
            raise self.error("it holds no channel of numbers beside the time.")
        wanted, self.channels = self.source.channel, tuple(channels)
        if wanted is None and len(channels) > 1:
            self.warnings.append(
                f"{self.name} has {len(channels)} channels and the first, {channels[0]}, was "
                "used. Choose one with signal.channel."
            )
        position = 0 if wanted is None else self._position(wanted)
        self.channel = channels[position]
        return position

    def _position(self, wanted: int | str) -> int:
        if isinstance(wanted, int) and 0 <= wanted < len(self.channels):
            return wanted
        word = str(wanted).strip().lower()
        names = [name.lower() for name in self.channels]
        for name in (word, f"v({word})"):
            if names.count(name) > 1:
                raise self.error(f"several channels are called {wanted}. Choose one by number.")
            if name in names:
                return names.index(name)
        if word.isdecimal() and int(word) < len(names):
            return int(word)
        raise self.error(
            f"it has no channel {wanted!r} (numbers count from 0). "
            f"{suggest(str(wanted), self.channels)}"
        )

    def rate(self, stated: float | None) -> float:
        """The sample rate, from the file or from the design, which must not disagree."""
        given = self.source.sample_rate
        if stated is None or not 0 < stated < math.inf:
            if given is None:
                raise self.error("it has no time base. Give signal.sample_rate.")
            return given
        if given is not None and abs(given / stated - 1) > 0.01:
            raise self.error(
                f"its own rate is {stated:.6g} S/s, but signal.sample_rate says {given:.6g}. "
                "Remove that key, or give signal.time_unit if the file's times are not seconds."
            )
        return given or float(f"{stated:.12g}")

    def rows(
        self, rate: float, origin: float = 0.0, count: int | None = None
    ) -> tuple[int, int | None]:
        """The first wanted sample of an even record, and the one after the last."""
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
        samples = self.mend(start + np.arange(samples.size) / rate, samples)
        notes, warnings = tuple(self.notes), tuple(self.warnings)
        return Recording(
            samples, rate, start, self.channel, self.channels, unit, uneven, notes, warnings
        )

    def mend(self, time: Array, samples: Array, lines: Array | None = None) -> Array:
        """Refuse missing values, or bridge them if the design allows it."""
        # Instruments write 9.9e37 for an overload.
        missing = ~(np.abs(samples) < 9e37)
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
        self.warnings.append(f"{self.name}: {found}. They were interpolated.")
        position = np.arange(samples.size)
        return np.interp(position, position[~missing], samples[~missing])
