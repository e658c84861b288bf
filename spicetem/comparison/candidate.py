"""One setting of one converter: what it sends for a stretch, and what a receiver makes of that."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol

import numpy as np

from behavioral import Errors, LimitError, ParameterError, Signal
from behavioral.encoders.base import Encoder
from behavioral.measurements import Measurements
from behavioral.prediction import Codes, Predictor

from ..design.chain import Decoder
from ..receiver.calibration import Calibration
from ..receiver.decoding import decode
from .coding import PREDICTORS, pack, unpack
from .converters import Converter, Keys
from .link import Link, Timing
from .stretches import Stretch

_FEWEST_EVENTS = 4
# Events for each Nyquist interval, beyond which a setting is of no interest.
MOST_DENSE = 24


class EventSource(Protocol):
    """Gives a converter's events before its timer and its ADC."""

    calibration: Calibration | None

    def events(self, signal: Signal) -> Measurements: ...


@dataclass
class IdealSource:
    encoder: Encoder
    calibration: Calibration | None = None

    def events(self, signal: Signal) -> Measurements:
        most = math.ceil(2 * MOST_DENSE * signal.duration / signal.nyquist_interval)
        return self.encoder.encode(signal, most)


class Sent(NamedTuple):
    events: int
    stream: bytes
    # The ADC's largest code, of either sign.
    largest_code: int


@dataclass
class Candidate:
    """A `rounding` of 1 alone would leave an error as strong as the signal."""

    converter: Converter
    keys: Keys
    encoder: Encoder
    decoder: Decoder
    # The link at a rounding of 1.
    unit: Link
    source: EventSource
    starts: int
    _fired: dict[tuple[Stretch, int, float], Measurements] = field(default_factory=dict, init=False)
    _errors: dict[tuple[Stretch, float, int], float] = field(default_factory=dict, init=False)

    def link(self, rounding: float) -> Link:
        tick, step = self.unit.tick, self.unit.step
        return Link(tick and tick * rounding, step and step * rounding)

    def timed(self, rounding: float) -> Encoder:
        tick = self.link(rounding).tick
        return self.encoder.timed(tick and 1 / tick)

    def codes(self, stretch: Stretch, rounding: float) -> Codes:
        return self.link(rounding).codes(self.fired(stretch, rounding), self.encoder)

    def fired(self, stretch: Stretch, rounding: float, start: int = 0) -> Measurements:
        """Start times are spread across the first cycle, as far as the unscored edge allows."""
        follows = self.encoder.follows_its_timer and isinstance(self.source, IdealSource)
        source = IdealSource(self.timed(rounding)) if follows else self.source
        if (key := (stretch, start, rounding * follows)) not in self._fired:
            signal, delay = stretch.signal, 0.0
            if start:
                first, cycle = self.fired(stretch, rounding), self.encoder.cycle.length
                reach = min(first.start[cycle] - first.start[0], stretch.edge / 2)
                delay = start * reach / self.starts
            events = source.events(signal.windowed(signal.start + delay, signal.stop))
            if len(events) < _FEWEST_EVENTS:
                raise ParameterError("it fires too seldom to be decoded")
            self._fired[key] = events
        return self._fired[key]

    def sent(
        self, stretch: Stretch, rounding: float, predictors: Sequence[Predictor] = PREDICTORS
    ) -> Sent:
        codes = self.codes(stretch, rounding)
        return Sent(len(codes), pack(codes, predictors), int(np.abs(codes[:, -1]).max()))

    def nmse_db(
        self, stretch: Stretch, rounding: float, fired: Measurements, through_coder: bool = False
    ) -> float:
        """Infinite if the timer is too coarse to tell two firings apart."""
        link, encoder = self.link(rounding), self.timed(rounding)
        codes, calibration = link.codes(fired, encoder), self.source.calibration
        if through_coder:
            codes = unpack(pack(codes))
        signal = stretch.signal
        try:
            events: Any = link.events(codes, Timing.of(fired), encoder)
            events = calibration.correction.apply(events) if calibration else events
            with np.errstate(all="ignore"):
                window = signal.start, signal.stop
                errors = Errors(*((size or 0.0) / math.sqrt(12) for size in (link.tick, link.step)))
                found = decode(
                    self.decoder, encoder, events, signal.bandwidth, window, calibration, errors
                )
                error = stretch.nmse_db(found)
        except (ParameterError, LimitError, np.linalg.LinAlgError):
            return math.inf
        return error if math.isfinite(error) else math.inf

    def error_db(self, stretch: Stretch, rounding: float, start: int) -> float:
        if (key := (stretch, rounding, start)) not in self._errors:
            try:
                fired = self.fired(stretch, rounding, start)
            except ParameterError:
                if not self.encoder.follows_its_timer:
                    raise
                return math.inf  # its timer is too coarse
            self._errors[key] = self.nmse_db(stretch, rounding, fired)
        return self._errors[key]

    def worst_db(self, stretch: Stretch, rounding: float) -> float:
        """Over all start times. The first goes through the real stream."""
        first = self.nmse_db(stretch, rounding, self.fired(stretch, rounding), through_coder=True)
        return max([first, *(self.error_db(stretch, rounding, k) for k in range(1, self.starts))])
