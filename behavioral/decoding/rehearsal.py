"""Where least squares errs on a long record, found by decoding a known signal on the same events.

The known signal is the decoded one, delayed by half an interval. It has the same spectrum at each
time, and the delay turns what the events measured into what they leave open.
"""

from __future__ import annotations

import numpy as np
from scipy.ndimage import uniform_filter1d

from ..signal import MARGIN, Array
from .stretches import Facts

# In half Nyquist intervals. One draw of an error says little about a shorter time.
_SMOOTHING = 64


def rehearsed(facts: Facts, ridge: float, noise: tuple[float, float], time: Array) -> Array:
    """Give the squared error to expect at `time`, which runs in half Nyquist intervals.

    `noise` is the variance of a measurement's error, and its covariance with the next one's.
    """
    record, plain, events = facts.record, facts.plain, facts.events
    delay = min((facts.last - facts.first) / len(events) / 2, MARGIN / 2)
    # Any seed would do; a fixed one makes the result repeatable.
    own, shared = np.random.default_rng(0).standard_normal((2, len(events) + 1))
    variance, of_stamps = noise[0], float(np.clip(-noise[1], 0, noise[0] / 2))
    errors = (variance - 2 * of_stamps) ** 0.5 * own[1:] + of_stamps**0.5 * np.diff(shared)
    whole, nyquist = record.whole, plain.nyquist_interval
    values = whole.delayed(delay * nyquist).on(plain) / np.where(whole.intervals > 0, nyquist, 1)
    found = record.solved(events.with_values(values + errors), ridge)
    at = np.clip(time, facts.first, facts.last)
    error = found(np.clip(plain.start + at * nyquist, *found.support)) - facts.plain_at(at + delay)
    return np.maximum(uniform_filter1d(error**2, _SMOOTHING), 0.0)
