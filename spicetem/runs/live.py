"""Decoding a stream of text as it comes."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field

import numpy as np

from behavioral import Events, LiveDecoder, Measurements, ParameterError
from behavioral.encoders.base import Encoder
from behavioral.signal import Array

from ..design import Design
from ..receiver.correction import Correction
from ..receiver.decoding import uses_the_law
from ..support.diagnostics import Diagnostic, warning
from ..support.errors import DesignError, FileError
from .calibration.fitting import stored_calibration
from .calibration.matching import remarks, unfit_for, unit_at_the_receiver
from .inputs import make_encoder, prepare, with_measured
from .keys.unused import unused_keys

_LONGEST_LINE = 4096
# By the count of columns.
_HEADERS = {1: "time_s", 2: "start_s,stop_s", 3: "start_s,stop_s,integral"}
_HEADERS |= {4: "start_s,stop_s,value,leak_per_s"}


def decode_stream(
    chunks: Iterable[bytes],
    design: Design,
    described: bool,
    delay: float | None,
    oversample: int,
    say: Callable[[Diagnostic], None],
) -> Iterator[tuple[Array, Array]]:
    """Times and values, for each chunk of rows that settles some."""
    band, decoder = design.signal.bandwidth or prepare(design).signal.bandwidth, design.decoder
    said, stored = unused_keys(design, "decode live", band), stored_calibration(design)
    design = with_measured(design.replace({"signal.bandwidth": band}), band)[0]
    encoder, known = make_encoder(design), described or bool(stored)
    if stored and design.calibration.file:
        unit = unit_at_the_receiver(design, band, stored, described)
        said += [
            *unfit_for(stored, decoder, band),
            *remarks(stored, unit, design.calibration.file, False),
        ]
    live = LiveDecoder(
        min(decoder.bandwidth or band, band),
        delay,
        kind=decoder.kind,
        encoder=encoder if known and uses_the_law(decoder, encoder) else None,
        regularisation=decoder.regularisation,
        oversample=oversample,
    )
    width = design.circuit.reset.width or (stored and stored.hardware.get("circuit.reset.width"))
    reader = _Reader(
        encoder if known else None, stored.correction if stored else Correction(), width or 0.0
    )
    for each in said:
        say(each)
    for rows in _rows(chunks):
        try:
            yield live.push(reader.events(rows))
        except ParameterError as error:
            raise FileError(f"the stream near t = {rows[0, 0]:g} s: {error}.") from None
        while live.misses:
            near = f"No signal in the band gives the events near t = {live.misses.popleft():.6g} s."
            say(warning("capture-odd-interval", f"{near} A pulse may be lost or false there."))
    yield live.flush()


def _rows(chunks: Iterable[bytes]) -> Iterator[Array]:
    rest, count, width = b"", 0, 0
    for chunk in (piece for source in (chunks, [b"\n"]) for piece in source):
        *lines, rest = re.split(rb"[\r\n]", rest + chunk)
        if len(rest) > _LONGEST_LINE:
            raise FileError("the stream has no lines. Give a row of text for each event.")
        rows = []
        for line in filter(None, (x.decode("utf-8-sig", "replace").strip() for x in lines)):
            cells, count = re.split(r"[,;\s]+", line), count + 1
            if count == 1 and ",".join(cells).lower() in _HEADERS.values():
                continue
            try:
                rows.append([float(cell) for cell in cells])
            except ValueError:
                headers = " or ".join(_HEADERS.values())
                raise FileError(
                    f"row {count} of the stream, {line[:40]!r}, is not {headers}."
                ) from None
            if len(cells) != (width := width or len(cells)) or width not in _HEADERS:
                raise FileError(f"row {count} of the stream has {len(cells)} numbers.")
        if rows:
            yield np.array(rows)


@dataclass
class _Reader:
    encoder: Encoder | None
    correction: Correction
    dead_time: float
    # The last whole cycle and any part of one, which go before the next rows to keep their turn.
    _kept: Array = field(default_factory=lambda: np.empty((0, 0)))

    def events(self, rows: Array) -> Measurements:
        known = len(self._kept)
        rows = np.vstack([self._kept, rows]) if known else rows
        times_only = rows.shape[1] == 1
        count = len(rows) - times_only
        self._kept = rows[max(count - 2 - count % 2, 0) :]
        if not count:
            return Events([], [], [])
        start, stop = (rows[:-1, 0] + self.dead_time, rows[1:, 0]) if times_only else rows.T[:2]
        if rows.shape[1] > 2:
            events = Measurements(start, stop, rows[:, 2], rows[0, 3] if rows.shape[1] > 3 else 0.0)
        elif self.encoder and self.encoder.is_continuous and not self.encoder.needs_readings:
            events = self.encoder.measure(start, stop)
        else:
            raise DesignError(
                "a stream of times needs --design, with an encoder whose every interval gives its "
                "own integral. Or send start_s,stop_s,integral."
            )
        if self.correction != Correction():
            events = self.correction.apply(
                Events(events.start, events.stop, events.value, events.leak)
            )
        return events[max(known - times_only, 0) :]
