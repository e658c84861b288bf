"""Following the drift since a calibration, from a few firings with the input shorted.

Those firings give the offset outright. The bias that they measure is in proportion to temperature,
so they also give the gain, by a law that is the same for every die. No temperature is read.
"""

from __future__ import annotations

import dataclasses

import numpy as np

from behavioral import Events, ParameterError, signals
from behavioral.regression import Polynomial

from .calibration import Calibration
from .correction import Correction
from .nominal import Drift


def measured_bias(correction: Correction, drift: Drift, shorted: Events) -> float:
    """Give the bias that a shorted input shows, as a multiple of that at the calibration."""
    # The first interval follows power-on, not a reset.
    events = correction.apply(shorted)[1:]
    return 1 + float(np.sum(events.integral) / np.sum(events.intervals)) / drift.bias


def followed(correction: Correction, drift: Drift, bias: float) -> Correction:
    """Adjust the correction to a chip that now measures this `bias`."""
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


def followed_by_times(calibration: Calibration, shorted: Events) -> Calibration:
    """Shift the learned law until it gives the shorted intervals, where there is no ADC to read."""
    if (law := calibration.law) is None:
        raise ParameterError("the calibration has no law to follow it by")
    events = calibration.correction.apply(shorted)[1:]
    span = float(events.stop[-1] - events.start[0])
    silence = signals.constant(0.0, law.bandwidth, span, start=float(events.start[0]))
    misfits, traits = law.describe(silence, events.start, events.stop)
    moved = law.misfit.plus(Polynomial({"": float(np.mean(misfits - law.misfit(traits)))}))
    return dataclasses.replace(calibration, law=dataclasses.replace(law, misfit=moved))
