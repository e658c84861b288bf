"""Decoding events as they come, after a fixed delay and in constant memory."""

from __future__ import annotations

import math
from collections import deque

import numpy as np
from scipy.linalg import blas, lapack

from ..basis import Basis
from ..encoders.base import Encoder
from ..errors import ParameterError
from ..measurements import Measurements
from ..signal import Array
from . import linear
from .adaptive import improve
from .blocks import stitch
from .estimate import Errors

# In Nyquist intervals: the usual delay, and how far back each decoder looks.
_DELAY = 10.0
_PAST = {"least-squares": 14.0, "adaptive": 64.0}
# Of the delay, the share that is given out at once. The rest is look-ahead.
_HOP = 0.25
# The noise is estimated on so many events, each time their count has doubled or grown by this.
_SAMPLE, _RARELY = 160, 20_000
# A miss stands out above this share of the input's level, and this multiple of the usual miss.
_LARGE, _STANDS_OUT = 0.02, 15.0
_MOST_KEPT = 1000


class LiveDecoder:
    """`push` it events, in order, and it gives the signal up to `delay` seconds before the last.

    The default delay is ten Nyquist intervals. What it gives does not depend on how the events
    were divided. `misses` holds the latest times at which a pulse seems lost or false; such a
    pulse spoils the signal round it, and is not mended.
    """

    def __init__(
        self,
        bandwidth: float,
        delay: float | None = None,
        *,
        kind: str = "least-squares",
        encoder: Encoder | None = None,
        regularisation: float | None = None,
        oversample: int = 4,
    ) -> None:
        if kind not in _PAST:
            raise ParameterError(f"a live decoder is {' or '.join(_PAST)}, not {kind!r}")
        if not (0 < bandwidth < math.inf and oversample >= 1):
            raise ParameterError("the bandwidth and the oversampling must be positive")
        if regularisation is not None and not regularisation > 0:
            raise ParameterError(f"regularisation must be above 0, not {regularisation:g}")
        self.bandwidth, self.delay = bandwidth, _DELAY / (2 * bandwidth) if delay is None else delay
        self._ahead = self.delay * 2 * bandwidth
        if not 1 <= self._ahead <= 200:
            raise ParameterError(
                f"the delay must be 1 to 200 Nyquist intervals, not {self._ahead:g}"
            )
        self.misses: deque[float] = deque(maxlen=_MOST_KEPT)
        self._kind, self._encoder, self._oversample = kind, encoder, oversample
        self._past, self._hop = (
            max(_PAST[kind], self._ahead),
            max(int(_HOP * self._ahead * oversample), 1),
        )
        # The kernel depends only on differences of time, so one basis serves every window.
        self._basis = Basis(0.0, self._past + self._ahead)
        self._ridge, self._estimate_at = regularisation or 0.0, math.inf if regularisation else 0
        self._origin, self._done, self._dropped = 0.0, 0, 0
        self._events: Measurements | None = None
        self._rows = np.empty((0, len(self._basis)))
        self._usual_miss = self._level = 0.0

    def push(self, events: Measurements) -> tuple[Array, Array]:
        """The times and values that are now settled; often none."""
        if len(events):
            self._take(events)
        return self._give(self._ahead)

    def flush(self) -> tuple[Array, Array]:
        """The rest, up to the last event, with what look-ahead there is."""
        return self._give(0.0)

    def _take(self, events: Measurements) -> None:
        if (old := self._events) is None:
            self._origin = float(events.start[0])
        new = events.in_units(2 * self.bandwidth, self._origin)
        self._rows = np.vstack([self._rows, self._basis.measured(new)])
        if old is not None:
            if new.start[0] <= old.start[-1] or new.leak != old.leak:
                raise ParameterError(
                    f"the event at {events.start[0]:g} s does not follow the one before"
                )
            start, stop = np.append(old.start, new.start), np.append(old.stop, new.stop)
            new = Measurements(start, stop, np.append(old.value, new.value), new.leak)
        self._events = new

    def _give(self, ahead: float) -> tuple[Array, Array]:
        events, step = self._events, 1 / self._oversample
        if events is None:
            return np.empty(0), np.empty(0)
        firsts = np.arange(self._done, math.floor((events.stop[-1] - ahead) / step) + 1, self._hop)
        if not firsts.size:
            return np.empty(0), np.empty(0)
        lows = np.searchsorted(events.start, firsts * step - self._past)
        highs = np.maximum(np.searchsorted(events.stop, firsts * step + self._ahead, "right"), lows)
        time = (self._done + np.arange(firsts.size * self._hop)) * step
        values = np.concatenate(
            [
                self._solved(at, low, high)
                for at, low, high in zip(time.reshape(-1, self._hop), lows, highs, strict=True)
            ]
        )
        self._done += time.size
        drop = max(min(int(lows[-1]), int(highs[-1]) - _SAMPLE, len(events) - 1), 0)
        self._events, self._rows, self._dropped = (
            events[drop:],
            self._rows[drop:],
            self._dropped + drop,
        )
        known = time <= events.stop[-1]
        return self._origin + time[known] / (2 * self.bandwidth), values[known]

    def _solved(self, time: Array, low: int, high: int) -> Array:
        events = self._events
        assert events is not None
        if high == low:
            return np.zeros(time.size)
        if self._dropped + high >= self._estimate_at:
            self._ridge = linear.estimate_ridge(events[max(high - _SAMPLE, 0) : high])
            self._estimate_at = self._dropped + high + min(self._dropped + high, _RARELY)
        matrix, data = self._rows[low:high], events.value[low:high]
        coefficients = _least_squares(matrix, data, self._ridge)
        self._watch(data - matrix @ coefficients, data, events.stop[low:high])
        if self._kind == "adaptive":
            return self._adapted(events[low:high], time)
        return self._basis.values(time) @ coefficients

    def _adapted(self, part: Measurements, time: Array) -> Array:
        rate = 2 * self.bandwidth
        window = min(part.start[0], time[0]) / rate, max(part.stop[-1], time[-1] + 1) / rate
        events = part.in_units(1 / rate, 0.0)

        def solve(basis: Basis, some: Measurements) -> Array:
            return linear.least_squares(basis, some, self._ridge)

        plain = stitch(events.in_units(rate, window[0]), solve, self.bandwidth, window, 512, 48)
        law = self._encoder if self._encoder and self._encoder.times_add else None
        return improve(plain, events, law, Errors(), law)(time / rate)

    def _watch(self, left: Array, data: Array, stop: Array) -> None:
        worst = int(np.abs(left).argmax())
        miss, usual = abs(float(left[worst])), self._usual_miss
        self._level = max(0.999 * self._level, math.sqrt(data @ data / data.size))
        if usual and miss > max(_LARGE * self._level, _STANDS_OUT * usual):
            time = self._origin + float(stop[worst]) / (2 * self.bandwidth)
            reach = (self._past + self._ahead) / (2 * self.bandwidth)
            self.misses.extend([time] if not self.misses or time > self.misses[-1] + reach else [])
        self._usual_miss = usual + 0.05 * (min(miss, 3 * usual) - usual) if usual else miss + 1e-300


def _least_squares(matrix: Array, data: Array, ridge: float) -> Array:
    """As `linear.least_squares`, with the fewest calls."""
    few = len(matrix) < matrix.shape[1]
    gram = blas.dsyrk(1.0, matrix.T, trans=int(few))
    while True:
        gram.flat[:: len(gram) + 1] += ridge
        factor, failed = lapack.dpotrf(gram, clean=0)
        if not failed:
            break
        ridge *= 10
    first = lapack.dpotrs(factor, data if few else data @ matrix)[0]
    both = first + ridge * lapack.dpotrs(factor, first)[0]
    return both @ matrix if few else both
