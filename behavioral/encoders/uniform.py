"""The uniform ADC; and the paper's baseline, samples at the Nyquist rate joined by sincs."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy import fft

from ..errors import ParameterError
from ..measurements import Measurements
from ..signal import MARGIN, NODES, Array, Signal
from .base import MAX_FIRINGS, Encoder, require_positive, too_many
from .cycles import Ticking


@dataclass(frozen=True)
class Uniform(Encoder[Measurements]):
    """Take the input's value `rate` times a second, from the start of its window."""

    rate: float

    cycle = Ticking()
    needs_readings = True
    drive = 0.0
    largest_input = math.inf

    def __post_init__(self) -> None:
        require_positive(rate=self.rate)

    def encode(self, signal: Signal, max_firings: int = MAX_FIRINGS) -> Measurements:
        if (count := math.ceil(signal.duration * self.rate * (1 - 1e-9))) > max_firings:
            raise too_many(f"{count} times", max_firings)
        time = signal.start + np.arange(count) / self.rate
        return self.measure(time, time, signal(time))

    def measure(self, start: Array, stop: Array, reading: Array | None = None) -> Measurements:
        if reading is None:
            raise ParameterError("a uniform ADC's times say nothing without its readings")
        return Measurements(stop, stop, reading)

    def fire_from(self, signal: Signal, starts: Array, signs: Array | None = None) -> Array:
        return starts + 1 / self.rate

    def steady_interval(self, value: float) -> float:
        return 1 / self.rate


def sample_uniformly(signal: Signal) -> Array:
    """Sample a signal at its Nyquist rate.

    Args:
        signal: The input.

    Returns:
        One value for each Nyquist interval, from the start of the window.

    Example:
        >>> import behavioral as tem
        >>> len(tem.sample_uniformly(tem.signals.chirp()))  # 0.9 s at 200 samples a second
        180
    """
    count = max(round(signal.duration / signal.nyquist_interval), 1)
    return signal(signal.start + np.arange(count) * signal.nyquist_interval)


def interpolate(samples: Array, bandwidth: float, start: float, stop: float) -> Signal:
    """Join samples at the Nyquist rate by sincs.

    Args:
        samples: One value for each Nyquist interval.
        bandwidth: The band limit, in Hz.
        start: The time of the first sample, in seconds.
        stop: The end of the result's window, in seconds.

    Returns:
        The signal Σ samples[n]·sinc(2·bandwidth·(t - start) - n).

    Example:
        >>> import numpy as np
        >>> import behavioral as tem
        >>> signal = tem.interpolate(np.array([0.0, 1.0, 0.0]), 50, 0, 0.03)
        >>> signal([0.01, 0.015]).round(4).tolist()  # half a sample away it is 2/π
        [1.0, 0.6366]
    """
    pieces = int(np.ceil((stop - start) * 2 * bandwidth)) + 2 * MARGIN
    lags = np.arange(-MARGIN - samples.size + 1, pieces - MARGIN)
    size = fft.next_fast_len(lags.size, True)
    products = (fft.rfft(np.sinc(lags + x), size) * fft.rfft(samples, size) for x in NODES)
    values = np.array(
        [fft.irfft(product, size)[samples.size - 1 : lags.size] for product in products]
    )
    return Signal._from_nodes(values, bandwidth, start, stop)
