"""Following the drift since a calibration, from a few firings with the input shorted.

Those firings give the offset outright. The bias that they measure is in proportion to temperature,
so they also give the gain, by a law that is the same for every die. No temperature is read.
"""

from __future__ import annotations

import dataclasses

import numpy as np

from behavioral import Events, ParameterError

from ..circuit.hardware import Drift
from .correction import Correction


def measured_bias(correction: Correction, drift: Drift, shorted: Events) -> float:
    """Over what it was at the calibration."""
    # The first interval follows power-on, not a reset.
    events = correction.apply(shorted)[1:]
    return 1 + float(np.sum(events.integral) / np.sum(events.intervals)) / drift.bias


def followed(correction: Correction, drift: Drift, bias: float) -> Correction:
    """The correction for a chip that now measures this `bias`."""
    if bias <= 0:
        raise ParameterError("the shorted input gives no bias")
    gain, offset, old = drift.gain(bias), (bias - 1) * drift.bias, correction
    return dataclasses.replace(
        old,
        gain=gain * old.gain,
        offset=gain * (old.offset - offset),
        pedestal=gain * (old.pedestal - offset * (old.stop_shift - old.start_shift)),
        bend=gain * old.bend,
        sag=gain * old.sag,
    )
