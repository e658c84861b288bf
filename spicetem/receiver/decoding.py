"""From events to a signal, with the decoder that the design names."""

from __future__ import annotations

import behavioral
from behavioral import Events, Signal
from behavioral.decoding.learned import decode_learned
from behavioral.laws import Encoder

from ..design.chain import Decoder
from .calibration import Calibration


def decode(
    decoder: Decoder,
    encoder: Encoder,
    events: Events,
    bandwidth: float,
    window: tuple[float, float] | None,
    calibration: Calibration | None = None,
) -> Signal:
    """With a `calibration`, the events are those that it has corrected."""
    if calibration and calibration.law and uses_the_law(decoder, encoder):
        window = window or (float(events.start[0]), float(events.stop.max()))
        plain = None
        if not decoder.times_only:
            plain = behavioral.decode(
                events, bandwidth, window, regularisation=decoder.regularisation
            )
        return decode_learned(events, calibration.law, window, plain, calibration.integral_error)
    return behavioral.decode(events, bandwidth, window, encoder=encoder, **dict(decoder))


def uses_the_law(decoder: Decoder, encoder: Encoder) -> bool:
    """A fixed law says nothing that the integrals do not."""
    return decoder.kind == "consistent" and encoder.law.adaptive


def equations_per_event(decoder: Decoder, encoder: Encoder) -> int:
    return 2 if uses_the_law(decoder, encoder) and not decoder.times_only else 1
