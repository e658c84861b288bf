"""Removing an ASDM's alternating error, whose size is found from the events themselves."""

from __future__ import annotations

import numpy as np

import behavioral
from behavioral.encoders.base import Encoder
from behavioral.measurements import Measurements
from behavioral.signal import Array

_FEWEST, _MOST = 16, 160
_RIDGE = 1e-10
# Near the Nyquist rate a signal in the band can alternate too. This much must be beyond any.
_LEAST_SEEN = 0.1
# The error is taken out only if it exceeds this many standard errors.
_CLEAR = 4.0


def without_swing_error(events: Measurements, encoder: Encoder, bandwidth: float) -> Measurements:
    """Subtract an alternating error that no signal in the band explains, if one is clear."""
    some, signs = events[:_MOST], encoder.cycle.unknown_error(len(events))
    if signs is None or len(some) < _FEWEST:
        return events

    def unexplained(integrals: Array) -> Array:
        given = Measurements(some.start, some.stop, integrals)
        fit = behavioral.decode(given, bandwidth, kind="least-squares", regularisation=_RIDGE)
        return integrals - fit.integral(some.start, some.stop)

    pattern, seen = unexplained(signs[: len(some)]), unexplained(some.value)
    freedom = float(pattern @ pattern)
    if freedom < max(_LEAST_SEEN * len(some), _FEWEST / 2):
        return events
    error = float(pattern @ seen) / freedom
    scatter = float(np.linalg.norm(seen - error * pattern)) / freedom
    if abs(error) <= _CLEAR * scatter:
        return events
    return events.with_values(events.value - error * signs)
