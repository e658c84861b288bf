"""The baseline: samples at the Nyquist rate, and sinc interpolation."""

from __future__ import annotations

import numpy as np
from scipy import fft

from .signal import MARGIN, NODES, Array, Signal


def sample_uniformly(signal: Signal) -> Array:
    """One sample for each Nyquist interval, from the start of the window."""
    count = max(round(signal.duration / signal.nyquist_interval), 1)
    return signal(signal.start + np.arange(count) * signal.nyquist_interval)


def interpolate(samples: Array, bandwidth: float, start: float, stop: float) -> Signal:
    """Σ samples[n]·sinc(2·bandwidth·(t - start) - n)."""
    pieces = int(np.ceil((stop - start) * 2 * bandwidth)) + 2 * MARGIN
    lags = np.arange(-MARGIN - samples.size + 1, pieces - MARGIN)
    size = fft.next_fast_len(lags.size, True)
    products = (fft.rfft(np.sinc(lags + x), size) * fft.rfft(samples, size) for x in NODES)
    values = np.array(
        [fft.irfft(product, size)[samples.size - 1 : lags.size] for product in products]
    )
    return Signal._from_nodes(values, bandwidth, start, stop)
