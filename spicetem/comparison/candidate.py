"""One setting of one converter: what it sends for a stretch, and what a receiver makes of that."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

import numpy as np

import behavioral
from behavioral import Events, LimitError, ParameterError, Signal
from behavioral.laws import Encoder
from behavioral.prediction import Predictor

from ..circuit.encoders import UNITS
from ..design.chain import Decoder
from ..receiver.calibration import Calibration
from ..receiver.decoding import decode
from .coding import PREDICTORS, pack, unpack
from .converters import Converter, Keys
from .link import Link, Timing
from .stretches import Stretch

# A sample is an integral over this share of the period, so that the one decoder serves it too.
APERTURE = 1e-3
_FEWEST_EVENTS = 4
# Events for each Nyquist interval, beyond which a setting is of no interest.
MOST_DENSE = 24


class EventSource(Protocol):
    """Gives a converter's events before its timer and its ADC."""

    calibration: Calibration | None

    def events(self, signal: Signal) -> Events: ...


@dataclass
class IdealSource:
    keys: Keys
    calibration: Calibration | None = None

    def events(self, signal: Signal) -> Events:
        if encoder := encoder_of(self.keys):
            most = math.ceil(2 * MOST_DENSE * signal.duration / signal.nyquist_interval)
            return behavioral.encode(signal, encoder, max_firings=most)
        period = 1 / self.keys["rate"]
        start = signal.start + period * np.arange(int(signal.duration / period - APERTURE) + 1)
        width = APERTURE * period
        return Events(start, start + width, width * signal(start + width / 2))


def encoder_of(keys: Keys) -> Encoder | None:
    """None for the uniform ADC."""
    if "kind" not in keys:
        return None
    unit = UNITS[keys["kind"]]
    return unit.model(unit.section.model_construct(**keys))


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
    decoder: Decoder
    # The link at a rounding of 1.
    unit: Link
    source: EventSource
    starts: int
    _fired: dict[tuple[Stretch, int], Events] = field(default_factory=dict, init=False)
    _errors: dict[tuple[Stretch, float, int], float] = field(default_factory=dict, init=False)

    def link(self, rounding: float) -> Link:
        tick, step = self.unit.tick, self.unit.step
        return Link(tick and tick * rounding, step and step * rounding)

    def fired(self, stretch: Stretch, start: int = 0) -> Events:
        """Start times are spread across the first cycle, as far as the unscored edge allows."""
        if (key := (stretch, start)) not in self._fired:
            signal, delay = stretch.signal, 0.0
            if start:
                first, encoder = self.fired(stretch), encoder_of(self.keys)
                cycle = encoder.law.cycle_from(1) if encoder else 1
                reach = min(first.start[cycle] - first.start[0], stretch.edge / 2)
                delay = start * reach / self.starts
            events = self.source.events(signal.windowed(signal.start + delay, signal.stop))
            if len(events) < _FEWEST_EVENTS:
                raise ParameterError("it fires too seldom to be decoded")
            self._fired[key] = events
        return self._fired[key]

    def sent(
        self, stretch: Stretch, rounding: float, predictors: Sequence[Predictor] = PREDICTORS
    ) -> Sent:
        codes = self.link(rounding).codes(self.fired(stretch))
        return Sent(len(codes), pack(codes, predictors), int(np.abs(codes[:, -1]).max()))

    def nmse_db(
        self, stretch: Stretch, rounding: float, fired: Events, through_coder: bool = False
    ) -> float:
        """Infinite if the timer is too coarse to tell two firings apart."""
        link, encoder = self.link(rounding), encoder_of(self.keys)
        codes, calibration = link.codes(fired), self.source.calibration
        if through_coder:
            codes = unpack(pack(codes))
        signal = stretch.signal
        try:
            events = link.events(codes, Timing.of(fired), encoder.law if encoder else None)
            events = calibration.correction.apply(events) if calibration else events
            with np.errstate(all="ignore"):
                window = signal.start, signal.stop
                found = decode(self.decoder, encoder, events, signal.bandwidth, window, calibration)
                error = stretch.nmse_db(found)
        except (ParameterError, LimitError, np.linalg.LinAlgError):
            return math.inf
        return error if math.isfinite(error) else math.inf

    def error_db(self, stretch: Stretch, rounding: float, start: int) -> float:
        if (key := (stretch, rounding, start)) not in self._errors:
            self._errors[key] = self.nmse_db(stretch, rounding, self.fired(stretch, start))
        return self._errors[key]

    def worst_db(self, stretch: Stretch, rounding: float) -> float:
        """Over all start times. The first goes through the real stream."""
        first = self.nmse_db(stretch, rounding, self.fired(stretch), through_coder=True)
        return max([first, *(self.error_db(stretch, rounding, k) for k in range(1, self.starts))])
