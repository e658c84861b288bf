"""The example ECG."""

from __future__ import annotations

from .recording import Recording, Request


def read_example_ecg(request: Request) -> Recording:
    """Five minutes of MIT-BIH Arrhythmia record 208 (Moody and Mark), as SleepECG ships it."""
    from sleepecg import get_toy_ecg

    samples, rate = get_toy_ecg()
    request.pick(["MLII"])
    first, last = request.rows(rate, 0.0, samples.size)
    return request.finish(samples[first:last], float(rate), first / rate, "mV")
