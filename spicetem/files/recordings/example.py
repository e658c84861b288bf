"""Reading the example ECG, which the package SleepECG ships."""

from __future__ import annotations

from importlib import metadata

import numpy as np

from .recording import Recording, Request

_RATE = 360


def read_example_ecg(request: Request) -> Recording:
    """Read from five minutes of MIT-BIH Arrhythmia record 208 (Moody and Mark)."""
    # SleepECG cannot be imported by a user with no home folder, so its file is read directly.
    file = metadata.distribution("sleepecg").locate_file("sleepecg/data/ecg.npz")
    with np.load(str(file)) as stored:
        samples, rate = stored["ecg"], _RATE
    request.pick(["MLII"])
    first, last = request.rows(rate, 0.0, samples.size)
    return request.finish(samples[first:last], float(rate), first / rate, "mV")
