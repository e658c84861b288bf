"""Even samples from uneven times: a curve through the points, or levels held between them."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from behavioral.signal import Array

from .recording import Recording, Request

# The share of the energy that the even samples may miss, and the share that earns a warning.
_FAITHFUL, _UNFAITHFUL = 1e-5, 1e-3
_SAMPLES_IN_A_PULSE = 10


def _most_samples(request: Request, points: int, span: float) -> int:
    asked = math.ceil((request.source.sample_rate or 0) * span)
    return min(max(64 * points, 1 << 22, asked), request.limits.max_samples)


def interpolated(request: Request, time: Array, samples: Array, unit: str) -> Recording:
    """Resample uneven points along a smooth curve through them, finely enough to keep detail."""
    from scipy.interpolate import PchipInterpolator  # slow to import, and seldom needed

    points, distinct = time.size, np.append(np.diff(time) > 0, True)
    begin, time, samples = float(time[0]), time[distinct] - time[0], samples[distinct]
    span, steps, curve = float(time[-1]), np.diff(time), PchipInterpolator(time, samples)
    most = _most_samples(request, points, span)
    count = int(min(max(4 * points, span / np.median(steps)), 64 * points, most))
    count = min(max(count, math.ceil((request.source.sample_rate or 0) * span)), most)
    # A simulator crowds its points where the signal is quick, so the usual step says little.
    while (missed := _missed_energy(curve, samples, span / count)) > _FAITHFUL:
        if count == most or span / count <= steps.min() / 4:
            break
        count = min(2 * count, most)
    bandwidth = request.source.bandwidth
    if bandwidth and 2 * bandwidth * steps.max() > 1:
        request.warn(
            "file-gap-interpolated",
            f"the step at t = {begin + time[steps.argmax()]:.6g} s is "
            f"{steps.max():.3g} s, longer than the Nyquist interval. Detail there is interpolated.",
        )
    if missed > _FAITHFUL and span / count > steps.min():
        even = _means(curve.antiderivative(), span, count)
        if missed > _UNFAITHFUL:
            _warn_of_detail(request, count / span)
    else:
        even = curve(np.arange(count) * span / count)
    return request.finish(even, count / span, begin, unit, points)


def _missed_energy(curve: Any, samples: Array, step: float) -> float:
    """Give the share of the energy that chords between even samples miss, at the file's points."""
    time = curve.x
    before, share = np.floor(time / step) * step, time / step % 1
    chords = (1 - share) * curve(before) + share * curve(np.minimum(before + step, time[-1]))
    # A corner next to a long step is missed for one even step at most.
    widths = np.gradient(time)
    energy = widths @ (samples - np.average(samples, weights=widths)) ** 2
    narrowest = np.minimum(np.diff(time, prepend=-np.inf), np.diff(time, append=np.inf))
    return float(np.minimum(narrowest, step) @ (chords - samples) ** 2 / energy) if energy else 0.0


def held(request: Request, time: Array, samples: Array, unit: str) -> Recording:
    """Resample rows that are transitions, each of whose levels lasts until the next."""
    start, duration = request.source.start, request.source.duration
    begin = float(time[0]) if start is None else start
    span = float(time[-1]) - begin if duration is None else duration
    if begin < time[0] or not 0 < span <= (time[-1] - begin) * (1 + 1e-9):
        raise request.outside(time[0], time[-1])
    steps = np.diff(time)
    shortest, most = steps[steps > 0].min(), _most_samples(request, time.size, span)
    rate = max(_SAMPLES_IN_A_PULSE / shortest, request.source.sample_rate or 0)
    rate = max(rate, 4 * (request.source.bandwidth or 0))
    count = min(max(round(rate * span), 2), most)
    if span / count > shortest:
        _warn_of_detail(request, count / span)
    area = np.append(0, np.cumsum(samples[:-1] * steps))
    even = _means(lambda moments: np.interp(moments, time - begin, area), span, count)
    even = even.clip(samples.min(), samples.max())
    return request.finish(even, float(f"{count / span:.12g}"), begin, unit, time.size)


def _means(area: Any, span: float, count: int) -> Array:
    """Average round each even instant, which keeps the area of what is too brief to sample."""
    edges = np.maximum(np.arange(count + 1) - 0.5, 0) * (span / count)
    return np.asarray(np.diff(area(edges)) / np.diff(edges))


def _warn_of_detail(request: Request, rate: float) -> None:
    request.warn(
        "file-detail-averaged",
        f"it has detail too quick for {rate:.4g} S/s, which was averaged. Choose a "
        "shorter stretch, or give a higher signal.sample_rate.",
    )
