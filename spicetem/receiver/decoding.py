"""From events to a signal, with the decoder that the design names."""

from __future__ import annotations

import behavioral
from behavioral import Events, Signal
from behavioral.laws import Encoder

from ..design.chain import Decoder


def decode(
    decoder: Decoder,
    encoder: Encoder,
    events: Events,
    bandwidth: float,
    window: tuple[float, float] | None,
) -> Signal:
    return behavioral.decode(events, bandwidth, window, encoder=encoder, **dict(decoder))


def equations_per_event(decoder: Decoder, encoder: Encoder) -> int:
    uses_both = decoder.kind == "consistent" and not decoder.times_only
    return 2 if uses_both and encoder.law.adaptive else 1
