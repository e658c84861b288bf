"""Reading EDF, EDF+ and BDF files: the wanted data records are chosen here, for edfio."""

from __future__ import annotations

import re
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from behavioral.signal import Array

from .recording import Recording, Request

# edfio holds all channels of a BDF file at once, so it is given a part at a time.
_PART_BYTES = 1 << 21
# A share of a record. A crystal is far better, and a PC's timer about this.
_MOST_DRIFT = 0.01
_ONSET = re.compile(rb"([+-][0-9]+\.?[0-9]*)[\x14\x15]")


def is_edf(start: bytes) -> bool:
    start = _padded(start)
    counts = re.fullmatch(rb" *-?[0-9]+ *", start[236:244]) and start[252:256].strip().isdigit()
    return start.startswith((b"0       ", b"\xffBIOSEMI")) and bool(counts) and _ends_header(start)


def _padded(header: bytes) -> bytes:
    """Replace NULs, with which some recorders pad a header, by the standard's blanks."""
    return header.replace(b"\0", b" ")


def _with_points(header: bytes, first: int, last: int) -> bytes:
    """Replace decimal commas, which some recorders write, by points."""
    return header[:first] + header[first:last].replace(b",", b".") + header[last:]


def _ends_header(start: bytes) -> bool:
    return start[184:192].strip() == b"%d" % (256 * (int(start[252:256]) + 1))


class _Records:
    """The whole data records that the file really holds, whatever its header says."""

    def __init__(self, path: Path, request: Request) -> None:
        self._path = path
        with path.open("rb") as file:
            fixed = _with_points(_padded(file.read(256)), 244, 252)
            if not fixed[252:256].strip().isdigit():
                raise request.error("it has no EDF or BDF header. Export it as EDF+ or CSV.")
            signals = int(fixed[252:256])
            fields = _with_points(_padded(file.read(256 * signals)), 104 * signals, 136 * signals)
            self._header = fixed + fields
        if len(fields) < 256 * signals:
            raise request.error("it is cut short inside its header. Copy it again.")
        self._is_bdf = fixed.startswith(b"\xff")
        labels = [fields[16 * k :][:16].strip() for k in range(signals)]
        lengths = [int(fields[216 * signals + 8 * k :][:8]) for k in range(signals)]
        edges = np.cumsum([0, *lengths]) * (3 if self._is_bdf else 2)
        texts = [k for k, label in enumerate(labels) if label[1:] == b"DF Annotations"]
        if len(texts) == signals:
            raise request.error("it holds only annotations. Name the file with the signals.")
        self._size = int(edges[-1])
        self._clock = slice(edges[texts[0]], edges[texts[0] + 1]) if texts else None
        self._has_breaks = fixed[193:197] == b"DF+D"
        self.seconds = float(fixed[244:252])
        if not self.seconds > 0:
            raise request.error("its data records have no duration, so it holds no signal.")
        self.count, rest = divmod(path.stat().st_size - len(self._header), self._size)
        if not self.count:
            raise request.error("it is cut short before its first data record ends.")
        # A recorder writes -1 until it is stopped.
        if (stated := int(fixed[236:244])) >= 0 and stated != self.count:
            request.wrong_size(stated, self.count, "data records")
        elif rest and stated < 0:
            request.cut("its last data record is incomplete, and was left out")

    def signals(self, first: int, last: int) -> Any:
        import edfio

        with self._path.open("rb") as file:
            file.seek(len(self._header) + first * self._size)
            data = file.read((last - first) * self._size)
        size, count = b"%-8d" % len(self._header), b"%-8d" % (last - first)
        header = self._header[:184] + size + self._header[192:236] + count + self._header[244:]
        read = edfio.read_bdf if self._is_bdf else edfio.read_edf
        return read(header + data, header_encoding="latin-1").signals

    def samples(self, channel: int, first: int, last: int) -> Array:
        each = max(_PART_BYTES // self._size, 1)
        with warnings.catch_warnings(action="ignore"):  # of a missing scale
            parts = [
                self.signals(k, min(k + each, last))[channel].data for k in range(first, last, each)
            ]
        return np.concatenate(parts)

    def onsets(self, request: Request) -> Array:
        """Give when each record begins, in seconds from the first."""
        if not self._has_breaks:
            return np.arange(self.count) * self.seconds
        if self._clock is None:
            raise request.error("it is marked as discontinuous, but its records have no times.")
        onsets = np.empty(self.count)
        with self._path.open("rb", buffering=0) as file:
            for record in range(self.count):
                file.seek(len(self._header) + record * self._size + self._clock.start)
                if not (match := _ONSET.match(file.read(64))):
                    raise request.error(f"data record {record + 1} has no time.")
                onsets[record] = float(match[1])
        return onsets - onsets[0]


def read_edf(path: Path, request: Request) -> Recording:
    records = _Records(path, request)
    signals = records.signals(0, 1)
    names = [_text(signal.label) or f"signal {count}" for count, signal in enumerate(signals)]
    channel = request.pick(names)
    each, unit = signals[channel].samples_per_data_record, _unit(signals[channel])
    rate = request.rate(each / records.seconds)
    onsets = records.onsets(request) * (each / records.seconds / rate)
    pauses = np.diff(onsets) - each / rate
    # The recorder's clock against its converter's, which is no pause.
    if pauses.size > 2 and abs(drift := float(np.median(pauses))) < _MOST_DRIFT * each / rate:
        pauses -= drift
    if (pauses < -0.5 / rate).any():
        if not request.source.sample_rate:
            raise request.error(
                f"data record {np.argmax(pauses < -0.5 / rate) + 2} begins before the one before "
                "it ends. Give signal.sample_rate to read the records end to end."
            )
        request.warn("file-times-ignored", "its records overlap, and were read end to end.")
        onsets, pauses = np.arange(records.count) * each / rate, np.zeros(records.count - 1)
    breaks = np.flatnonzero(pauses > 0.5 / rate) + 1

    unbroken = np.delete(np.diff(onsets) - each / rate, breaks - 1)
    if abs(unbroken.sum()) > 0.5 / rate:
        request.warn(
            "file-times-ignored",
            f"its records' times drift by {unbroken.mean() * rate / each:+.2%} against its rate. "
            f"Every sample was read, at {rate:.6g} S/s; signal.sample_rate gives another.",
        )

    # Samples are counted from the beginning of the unbroken run that holds the start.
    run = int(np.searchsorted(onsets[breaks], (request.source.start or 0.0) + 0.5 / rate))
    begins, ends = np.r_[0, breaks][run], np.r_[breaks, records.count][run]
    origin = float(onsets[begins])
    final = int(np.r_[0, breaks][-1])
    count = round((onsets[final] - origin) * rate) + (records.count - final) * each
    first, last = request.rows(rate, origin, count)
    assert last is not None
    if last <= (ends - begins) * each:
        samples = records.samples(channel, begins + first // each, begins - (-last // each))
        return request.finish(
            samples[first % each :][: last - first], rate, origin + first / rate, unit
        )

    request.bridge(
        f"a gap from {onsets[ends - 1] + each / rate:.9g} s to {onsets[ends]:.9g} s, where the "
        "recording was paused"
    )
    time = origin + np.arange(first, last) / rate
    low = max(int(np.searchsorted(onsets, time[0], "right")) - 1, 0)
    high = min(int(np.searchsorted(onsets, time[-1], "right")) + 1, records.count)
    known = (onsets[low:high, None] + np.arange(each) / rate).ravel()
    samples = np.interp(time, known, records.samples(channel, low, high))
    return request.finish(samples, rate, float(time[0]), unit)


def _text(field: str) -> str:
    """Decode a header's field. The standard asks for ASCII, but µ comes in Latin-1 and UTF-8."""
    try:
        return field.encode("latin-1").decode().strip(" \0")
    except UnicodeError:
        return field.strip(" \0")


def _unit(signal: Any) -> str:
    """Give a signal's unit. With no usable scale its values are counts, which have none."""
    try:
        if signal.physical_min != signal.physical_max and signal.digital_min != signal.digital_max:
            return _text(signal.physical_dimension)
    except ValueError:
        pass
    return ""
