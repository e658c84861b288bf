"""An error of known pattern and unknown size, from the events themselves.

An error in the distance between two turning levels adds to one integral what it takes from the
next. Hysteresis, the integrator's RC and part of the loop's delay are all errors of that kind.
"""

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
# In standard errors.
_CLEAR = 4.0


def without_swing_error(events: Measurements, encoder: Encoder, bandwidth: float) -> Measurements:
    """Less the alternating error that no signal in the band explains, if there clearly is one."""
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
