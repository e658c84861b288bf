"""From events to a signal, with the decoder that the design names."""

from __future__ import annotations

import behavioral
from behavioral import Events, Signal
from behavioral.decoding.blocks import in_nyquist_units
from behavioral.decoding.learned import decode_learned
from behavioral.decoding.linear import estimate_ridge
from behavioral.diagnostics import AMPLE
from behavioral.laws import Encoder

from ..design.chain import Decoder
from .calibration import Calibration
from .swing import without_swing_error

# The calibration's tones are at full scale; a signal's weak directions hold far less power.
_WEAKER, _MOST_REGULARISATION = 30, 1e-6


def decode(
    decoder: Decoder,
    encoder: Encoder | None,
    events: Events,
    bandwidth: float,
    window: tuple[float, float] | None,
    calibration: Calibration | None = None,
) -> Signal:
    """With a `calibration`, the events are those that it has corrected."""
    if encoder and (law := encoder.law).alternating:
        if decoder.times_only and not calibration:
            events = events.with_integral(law.fixed_integral(events.intervals))
        # Its integrals are all from times, and the drawn law must not now replace them.
        decoder = decoder.model_copy(update={"times_only": False})
        events = without_swing_error(events, law, bandwidth)
    learned = calibration and calibration.law and encoder and uses_the_law(decoder, encoder)
    if decoder.bandwidth and not learned:
        bandwidth = min(decoder.bandwidth, bandwidth)
    if calibration and decoder.regularisation is None and decoder.kind != "iterative":
        known = _known_regularisation(events, bandwidth, calibration)
        decoder = decoder.model_copy(update={"regularisation": known})
    if calibration and calibration.law and learned:
        window = window or (float(events.start[0]), float(events.stop.max()))
        plain = None
        if not decoder.times_only:
            plain = behavioral.decode(
                events, bandwidth, window, regularisation=decoder.regularisation
            )
        return decode_learned(events, calibration.law, window, plain, calibration.integral_error)
    options = {key: value for key, value in decoder if key != "bandwidth"}
    return behavioral.decode(events, bandwidth, window, encoder=encoder, **options)


def _known_regularisation(
    events: Events, bandwidth: float, calibration: Calibration
) -> float | None:
    """Near the Nyquist rate least squares cannot see the noise, and would amplify it."""
    if calibration.corrected_db is None or not len(events):
        return None
    scaled = in_nyquist_units(events, bandwidth, float(events.start[0]))
    if len(scaled) > AMPLE * scaled.stop.max():
        return None
    known = min(_WEAKER * 10 ** (calibration.corrected_db / 10), _MOST_REGULARISATION)
    return max(known, estimate_ridge(scaled))


def uses_the_law(decoder: Decoder, encoder: Encoder) -> bool:
    """A fixed law says nothing that the integrals do not."""
    return decoder.kind == "consistent" and encoder.law.adaptive


def equations_per_event(decoder: Decoder, encoder: Encoder) -> int:
    return 2 if uses_the_law(decoder, encoder) and not decoder.times_only else 1
