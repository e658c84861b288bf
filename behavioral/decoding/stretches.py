"""The measurements in a stretch of a record and their errors, for decoders that learn a prior."""

from __future__ import annotations

import math

import numpy as np

from ..basis import Basis
from ..encoders.base import Encoder
from ..encoders.learned import LearnedLaw
from ..signal import Array, Signal
from .estimate import Errors, Estimate
from .posterior import Posterior, Problem
from .records import ScaledRecord
from .spectrogram import RATE

# A stretch's length in Nyquist intervals, unless it would hold more events than this.
_SPAN, _LEAST_SPAN, _USUAL_EVENTS, _MOST_EVENTS = 108, 24, 190, 600
# The frames reach this far beyond a stretch's events.
_PAD = 6
_NEAR_AN_END = np.array([0, 0.03, 0.07, 0.12, 0.2, 0.3, 0.45, 0.65])


class Facts:
    """What all stretches of a record share. Times are in Nyquist intervals from its window's start.

    `plain` is the signal to improve on.
    """

    def __init__(
        self, record: ScaledRecord, plain: Signal, errors: Errors, law: Encoder | LearnedLaw | None
    ) -> None:
        self.record, self.plain, self.errors, self.law = record, plain, errors, law
        self.events = events = record.scaled
        self.first, self.last = float(events.start[0]), float(events.stop.max())
        self.power = float(np.mean(events.means**2))
        encoder, whole = record.encoder, record.whole
        density = len(events) / max(self.last - self.first, 1.0)
        span = float(np.clip(_USUAL_EVENTS / density, _LEAST_SPAN, _SPAN))
        self.core, self.overlap = round(2 * span / 3), round(span / 6)
        # What each event integrates beside the input, if a timer stamps them.
        self.drives = None
        if not (encoder and encoder.cycle.clocked) and whole.covariance is None:
            by_timing = encoder.drive * (not encoder.needs_readings) if encoder else 0.0
            signs = encoder.cycle.signs(len(events)) if encoder else np.ones(len(events))
            self.drives = by_timing * signs
        # A clock below the Nyquist rate gives aliases that no prior can tell apart.
        steps = np.diff(events.stop)
        is_slow_clock = steps.size and steps.min() > 1 + 1e-6 and np.ptp(steps) < 1e-6
        self.is_aliased = bool(is_slow_clock and not events.intervals.any())
        # The events' covariance, if the encoder gave it, and its size.
        self._implied = None if whole is record.events else whole.covariance
        self.stated = 0.0 if self._implied is None else float(self._implied[0].mean())

    def plain_at(self, time: Array) -> Array:
        plain = self.plain
        return plain(np.clip(plain.start + time * plain.nyquist_interval, *plain.support))

    def stretch(self, low: int, high: int) -> Stretch | None:
        """Give the stretch from `low` to `high`, or None if the events there say nothing."""
        rows = self._rows(low, high)
        has_signal = len(events := self.events[rows]) >= 2 and events.value.any()
        return Stretch(self, low, high, rows) if has_signal else None

    def unseen(self, low: int, high: int, wholly: bool = False) -> Array:
        """Give a row of times and a row of variances, where the events tell nothing."""
        time = np.arange(low, high, 0.5)
        is_empty = wholly or len(self.events[self._rows(low, high)]) < 2
        return np.array([time, np.full(time.size, is_empty * self.power)])

    def _rows(self, low: int, high: int) -> slice:
        first = int(np.searchsorted(self.events.start, low - self.overlap))
        last = max(int(np.searchsorted(self.events.stop, high + self.overlap)), first)
        return slice(first, last, 1 + (last - first) // _MOST_EVENTS)

    def estimate(
        self,
        signal: Signal,
        variances: list[Array],
        caution: float = 1.0,
        flattered: float = math.inf,
    ) -> Estimate:
        """Join a signal and its stretches' error variances into an `Estimate`.

        `variances` holds a row of times and a row of variances for each stretch, in order. They are
        multiplied by `caution`, and in a silence by up to `flattered`.
        """
        time, variance = np.concatenate(variances, axis=1)
        if self._implied is not None:
            # A run of guesses is smoother than the signal, and would flatter it.
            own = self._implied[0]
            inside = np.minimum(own, np.minimum(np.roll(own, 1), np.roll(own, -1)))
            variance = np.clip(
                np.interp(time, self.events.stop, inside), variance, flattered * (variance + 1e-300)
            )
        variance = caution * variance + self.errors.unseen**2 * self.power
        events, time = self.record.events, self.plain.start + time * self.plain.nyquist_interval
        return Estimate(signal, time, variance, (float(events.start[0]), float(events.stop.max())))


class Stretch:
    """One part of a record, as a linear problem.

    `view` takes its coefficients to the values that events cover, and `before` is the plain signal
    there. `stamps` says how an error of each time stamp reaches each measurement.
    """

    def __init__(self, facts: Facts, low: int, high: int, rows: slice) -> None:
        self.facts, self.low, self.high, self._rows = facts, low, high, rows
        self.events = events = facts.events[rows]
        self.density = len(events) / float(events.stop.max() - events.start[0])
        begin, end = min(low, events.start[0]) - _PAD, max(high, events.stop.max()) + _PAD
        # In whole hops of the frames, so that few sizes of them are made.
        samples = begin + np.arange(5 * math.ceil((end - begin) * RATE / 5)) / RATE
        self.basis = basis = Basis(begin, samples[-1])
        self.problem, self.stamps = self._of_measurements(rows, basis.values(samples) / RATE**0.5)
        self._time = time = np.arange(low, high, 0.5)
        self._values, self._plain = basis.values(time), facts.plain_at(time)
        # Beyond the events nothing is known, and nothing is gained by a move.
        judged = (time >= facts.first) & (time <= facts.last)
        judged |= not judged.any()
        self.view, self.before = self._values[judged], self._plain[judged]
        self.energy = float(self.before @ self.before)

    @property
    def unexplained(self) -> float:
        """The share of the measurements that neither the plain signal nor known errors explain."""
        facts, events = self.facts, self.facts.record.whole[self._rows]
        left = np.mean((events.value - events.on(facts.plain)) ** 2) / np.mean(events.value**2)
        known = self.problem.known.diagonal().mean() / np.mean(self.problem.data**2)
        return math.sqrt(max(left - known, 0.0))

    def table(self, coefficients: Array) -> Array:
        """Evaluate the signal at the nodes of the stretch's pieces."""
        return self.basis.tabulate(coefficients, np.arange(self.low, self.high, dtype=float))

    def variances(self, posterior: Posterior, given: Array | None) -> Array:
        """Give a row of times, and a row of the squared error that `posterior` expects there.

        That is of the coefficients `given`, or else of the plain signal.
        """
        facts, time, values, plain = self.facts, self._time, self._values, self._plain
        # The error climbs steeply towards each end of the events.
        ends = np.concatenate([facts.first + _NEAR_AN_END, facts.last - _NEAR_AN_END])
        if (ends := ends[(ends >= self.low) & (ends < self.high)]).size:
            time = np.union1d(time, ends)
            values, plain = self.basis.values(time), facts.plain_at(time)
        apart = values @ posterior.coefficients - (plain if given is None else values @ given)
        return np.array([time, posterior.variance(values) + apart**2])

    def _of_measurements(self, rows: slice, samples: Array) -> tuple[Problem, Array | None]:
        """Set up the linear problem of these rows, and say how stamp errors reach them."""
        facts, events = self.facts, self.events
        nyquist, count = facts.plain.nyquist_interval, len(events)
        integrals = events.intervals.all()
        shapes, stamps = [np.eye(count)], None
        known = (facts.errors.reading / (nyquist if integrals else 1)) ** 2 * shapes[0]
        if events.covariance is not None:
            bands = events.covariance[: count if rows.step == 1 else 1]
            lower = np.sum([np.diag(band[: count - k], -k) for k, band in enumerate(bands)], axis=0)
            shapes.append(lower + np.tril(lower, -1).T)
            known = known + facts.stated * shapes[-1]
        if facts.drives is not None and integrals:
            level, drive = events.means, facts.drives[rows]
            edges = np.concatenate([level[:1], (level[1:] + level[:-1]) / 2, level[-1:]])
            faded = np.exp(-events.leak * events.intervals)
            stamps = by_stamp((edges[:-1] + drive) * faded, edges[1:] + drive)
            shared = stamps @ stamps.T
            known = known + (facts.errors.stamp / nyquist) ** 2 * shared
            shapes.append(shared / (shared.diagonal().mean() + 1e-300))
        return Problem(self.basis.measured(events), events.value, samples, known, shapes), stamps


def by_stamp(at_start: Array, at_stop: Array) -> Array:
    """Make the matrix that takes errors of the time stamps to errors of the intervals.

    One stamp ends an interval and starts the next, with opposite effects on the two.
    """
    count = at_start.size
    return (
        np.eye(count, count + 1) * at_start[:, None]
        - np.eye(count, count + 1, 1) * at_stop[:, None]
    )
