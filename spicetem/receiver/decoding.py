"""From events to a signal, with the decoder that the design names."""

from __future__ import annotations

import math

import behavioral
from behavioral import Errors, Signal
from behavioral.decoding.adaptive import improve
from behavioral.decoding.learned import decode_learned
from behavioral.decoding.linear import estimate_ridge
from behavioral.diagnostics import AMPLE
from behavioral.encoders.base import Encoder
from behavioral.measurements import Measurements

from ..design.decoder import Decoder
from .calibration import Calibration
from .swing import without_swing_error

# The calibration's tones are at full scale; a signal's weak directions hold far less power.
_WEAKER, _MOST_REGULARISATION = 30, 1e-6


def decode(
    decoder: Decoder,
    encoder: Encoder,
    events: Measurements,
    bandwidth: float,
    window: tuple[float, float] | None,
    calibration: Calibration | None = None,
    errors: Errors | None = None,
) -> Signal:
    """With a `calibration`, the events are those that it has corrected."""
    if decoder.times_only and not encoder.times_add:
        # Its measurements are all from times, and the drawn law must not undo their correction.
        if not calibration or calibration.corrected_db is None:
            events = encoder.measure(events.start, events.stop)
        decoder = decoder.model_copy(update={"times_only": False})
    events = without_swing_error(events, encoder, bandwidth)
    learned = calibration and calibration.law and uses_the_law(decoder, encoder)
    if decoder.bandwidth and not learned:
        bandwidth = min(decoder.bandwidth, bandwidth)
    if calibration and decoder.regularisation is None and decoder.kind != "iterative":
        known = _known_regularisation(events, bandwidth, calibration)
        decoder = decoder.model_copy(update={"regularisation": known})
    if decoder.kind == "adaptive":
        law = calibration.law if calibration and learned else encoder
        misfit = 10 ** (((calibration and calibration.corrected_db) or -math.inf) / 20)
        return improve(
            behavioral.decode(
                events, bandwidth, window, encoder=encoder, regularisation=decoder.regularisation
            ),
            events,
            encoder,
            (errors or Errors())._replace(misfit=misfit),
            law if uses_the_law(decoder, encoder) else None,
        )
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
    events: Measurements, bandwidth: float, calibration: Calibration
) -> float | None:
    """Near the Nyquist rate least squares cannot see the noise, and would amplify it."""
    if calibration.corrected_db is None or not len(events):
        return None
    scaled = events.in_units(2 * bandwidth, float(events.start[0]))
    if len(scaled) > AMPLE * scaled.stop.max():
        return None
    known = min(_WEAKER * 10 ** (calibration.corrected_db / 10), _MOST_REGULARISATION)
    return max(known, estimate_ridge(scaled))


def uses_the_law(decoder: Decoder, encoder: Encoder) -> bool:
    asked = decoder.use_law if decoder.kind == "adaptive" else decoder.kind == "consistent"
    return asked and encoder.times_add


def equations_per_event(decoder: Decoder, encoder: Encoder) -> int:
    return 2 if uses_the_law(decoder, encoder) and not decoder.times_only else 1
