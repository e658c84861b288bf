"""The decoder that learns the signal's local spectrum from the events, and takes it as its prior.

In each block it climbs from a white prior to one spectrum, then to a spectrum for each frame, and
then adds the firing law. A richer prior always fits better, so it must win by a margin. Least
squares stands unless the move from it is large beside the doubt in that very direction.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag

from ..basis import Basis
from ..encoders.base import Encoder
from ..encoders.learned import LearnedLaw
from ..measurements import Measurements
from ..signal import Array, Signal
from .blocks import assemble
from .estimate import Errors, Estimate
from .learned import LearnedResidual
from .posterior import Posterior, Prior, Problem
from .spectrogram import RATE

# A block's length in Nyquist intervals, unless it would hold more events than this.
_SPAN, _LEAST_SPAN, _USUAL_EVENTS, _MOST_EVENTS = 108, 24, 190, 600
# The frames reach this far beyond a block's events.
_PAD = 6
_ALL = 1e3
_NEAR_AN_END = np.array([0, 0.03, 0.07, 0.12, 0.2, 0.3, 0.45, 0.65])


class _Rung(NamedTuple):
    steps: int
    # The neighbours that a variance is pooled over, in frames and in frequencies.
    in_time: float
    in_frequency: float
    pace: float
    # For each event, what it must add to twice the log likelihood. White noise gives up to this.
    margin: float


_WHITE = _Rung(3, _ALL, _ALL, 1.0, 0.0)
# Both richer priors begin from this: a sharp spectrum would hold back a signal that changes.
_BROAD = _Rung(4, _ALL, 1.0, 1.0, 0.0)
_RICHER = (_Rung(5, _ALL, 0.5, 1.4, 0.5), _Rung(17, 1.1, 1.0, 1.3, 1.6))
# Errors over the signal's energy. Below the first, rounding error would undo any gain; above the
# second, aliases cannot be told apart.
_EXACT, _HOPELESS = 1e-8, 0.03
# In standard deviations: how far a move must be from doubling the error.
_SAFE = 2.0
_LAW_STEPS, _FEWEST_FOR_THE_LAW = 7, 12
# The law's misfit for a relative error of an interval's length.
_STEEPNESS = 1.3
# A law that is missed by more than this, as a logarithm, did not make these events.
_UNKEPT = 0.5
# What is left of the law's curvature may be this many times its error, or else rounding error.
_BENT, _ROUNDING = 4.0, 1e-14

Linearised = Callable[[Array], tuple[Array, Array]]


def improve(
    plain: Signal,
    events: Measurements,
    encoder: Encoder | None,
    errors: Errors,
    law: Encoder | LearnedLaw | None = None,
) -> Estimate:
    """On `plain`, the least-squares signal of these events. With a `law`, that is used too."""
    window, rate = (plain.start, plain.stop), 2 * plain.bandwidth
    whole = encoder.completed(events, plain.bandwidth, window) if encoder else events
    scaled = whole.in_units(rate, window[0])
    by_timing = encoder.drive * (not encoder.needs_readings) if encoder else 0.0
    drives = by_timing * (encoder.cycle.signs(len(scaled)) if encoder else np.ones(len(scaled)))
    density = len(scaled) / max(scaled.stop.max() - scaled.start[0], 1.0)
    span = float(np.clip(_USUAL_EVENTS / density, _LEAST_SPAN, _SPAN))
    timed = not (encoder and encoder.cycle.clocked) and whole.covariance is None
    # A clock below the Nyquist rate gives aliases that no prior can tell apart.
    steps = np.diff(scaled.stop)
    aliased = (
        steps.size
        and steps.min() > 1 + 1e-6
        and np.ptp(steps) < 1e-6
        and not scaled.intervals.any()
    )
    implied = None if whole is events else whole.covariance
    stated = 0.0 if implied is None else float(implied[0].mean())
    record = _Record(
        plain,
        scaled,
        drives if timed else None,
        errors,
        law,
        round(span / 6),
        () if aliased else _RICHER,
        stated,
    )
    signal = assemble(
        record.block, plain.bandwidth, window, round(2 * span / 3), record.overlap, plain
    )
    time, variance = np.concatenate(record.variances, axis=1)
    if implied is not None:  # a run of guesses is smoother than the signal, and would flatter it
        inside = np.minimum(implied[0], np.minimum(np.roll(implied[0], 1), np.roll(implied[0], -1)))
        variance = np.maximum(variance, np.interp(time, scaled.stop, inside))
    covered = float(events.start[0]), float(events.stop.max())
    estimate = Estimate(signal, window[0] + time / rate, variance, covered)
    estimate.law_share = record.by_law / len(record.variances)
    return estimate


@dataclass
class _Record:
    """Times are in Nyquist intervals from the start of the window."""

    plain: Signal
    events: Measurements
    # What each integrates beside the input, if a timer stamps them.
    drives: Array | None
    errors: Errors
    law: Encoder | LearnedLaw | None
    overlap: int
    rungs: tuple[_Rung, ...]
    # The known size of the events' covariance, if the encoder gave it.
    stated: float
    # For each block, a row of times and a row of variances.
    variances: list[Array] = field(default_factory=list)
    by_law: int = 0

    def block(self, low: int, high: int) -> Array | None:
        whole, time = self.events, np.arange(low, high, 0.5)
        first = int(np.searchsorted(whole.start, low - self.overlap))
        last = max(int(np.searchsorted(whole.stop, high + self.overlap)), first)
        rows = slice(first, last, 1 + (last - first) // _MOST_EVENTS)
        if len(events := whole[rows]) < 2 or not events.value.any():
            unseen = float(np.mean(whole.means**2)) if len(events) < 2 else 0.0
            self.variances.append(np.array([time, np.full(time.size, unseen)]))
            return None
        begin, end = min(low, events.start[0]) - _PAD, max(high, events.stop.max()) + _PAD
        # In whole hops of the frames, so that few sizes of them are made.
        samples = begin + np.arange(5 * math.ceil((end - begin) * RATE / 5)) / RATE
        basis = Basis(begin, samples[-1])
        problem, stamps = self._problem(basis, events, rows, basis.values(samples) / RATE**0.5)
        values = basis.values(time)
        plain = self._plain_at(time)
        # Beyond the events nothing is known, and nothing is gained by a move.
        judged = (time >= whole.start[0]) & (time <= whole.stop.max())
        judged |= not judged.any()
        view, before = values[judged], plain[judged]
        best, rung = _climb(problem, view, float(before @ before), self.errors.misfit, self.rungs)
        moves = bool(rung) and _is_worth_it(best, view, before)
        if self.law and len(events) >= _FEWEST_FOR_THE_LAW and rung:
            lawful = self._with_law(best, rung, basis, events, stamps)
            if lawful and _is_worth_it(lawful, view, view @ best.coefficients if moves else before):
                best, moves, self.by_law = lawful, True, self.by_law + 1
        # The error climbs steeply towards each end of the events.
        ends = np.concatenate([whole.start[0] + _NEAR_AN_END, whole.stop.max() - _NEAR_AN_END])
        if (ends := ends[(ends >= low) & (ends < high)]).size:
            time = np.union1d(time, ends)
            values, plain = basis.values(time), self._plain_at(time)
        variance = best.variance(values) + (not moves) * (values @ best.coefficients - plain) ** 2
        self.variances.append(np.array([time, variance]))
        return (
            basis.tabulate(best.coefficients, np.arange(low, high, dtype=float)) if moves else None
        )

    def _plain_at(self, time: Array) -> Array:
        plain = self.plain
        return plain(np.clip(plain.start + time * plain.nyquist_interval, *plain.support))

    def _problem(
        self, basis: Basis, events: Measurements, rows: slice, samples: Array
    ) -> tuple[Problem, Array | None]:
        """And how an error of each stamp reaches each measurement, if it does."""
        nyquist, count, integrals = self.plain.nyquist_interval, len(events), events.intervals.all()
        shapes, stamps = [np.eye(count)], None
        known = (self.errors.reading / (nyquist if integrals else 1)) ** 2 * shapes[0]
        if events.covariance is not None:
            bands = events.covariance[: count if rows.step == 1 else 1]
            lower = np.sum([np.diag(band[: count - k], -k) for k, band in enumerate(bands)], axis=0)
            shapes.append(lower + np.tril(lower, -1).T)
            known = known + self.stated * shapes[-1]
        if self.drives is not None and integrals:
            level, drive = events.means, self.drives[rows]
            edges = np.concatenate([level[:1], (level[1:] + level[:-1]) / 2, level[-1:]])
            faded = np.exp(-events.leak * events.intervals)
            stamps = _by_stamp((edges[:-1] + drive) * faded, edges[1:] + drive)
            shared = stamps @ stamps.T
            known = known + (self.errors.stamp / nyquist) ** 2 * shared
            shapes.append(shared / (shared.diagonal().mean() + 1e-300))
        return Problem(basis.measured(events), events.value, samples, known, shapes), stamps

    def _with_law(
        self, best: Posterior, rung: _Rung, basis: Basis, events: Measurements, stamps: Array | None
    ) -> Posterior | None:
        """Gauss-Newton on both equations. The law is trusted more at each step that earns it."""
        alone, count, nyquist = best.problem, len(events), self.plain.nyquist_interval
        linearised, least = self._linearised(basis, events, best.coefficients)
        misfit, jacobian = linearised(best.coefficients)
        if not np.median(np.abs(misfit)) < _UNKEPT:
            return None
        nothing, level = np.zeros((count, count)), events.means / np.abs(events.means).max()
        # A circuit misses its law mostly by a function of the level. The first event of all
        # follows power-on, not a reset.
        smooth = np.vander(level, 3)
        of_law = [np.eye(count), smooth @ smooth.T]
        first = np.diag(1.0 * (events.start == self.events.start[0]))
        shapes = [block_diag(x, nothing) for x in alone.shapes]
        shapes += [block_diag(nothing, x) for x in (*of_law, first)]
        known = block_diag(alone.known, least**2 * np.eye(count))
        if stamps is not None and self.errors.stamp:
            slopes = _STEEPNESS / events.intervals
            both = np.vstack([stamps, _by_stamp(slopes, slopes)]) * self.errors.stamp / nyquist
            known += both @ both.T
            known[:count, :count] = alone.known
        noise = float(np.mean(misfit**2)) / 10 + 1e-30
        prior, fit = replace(best.prior, noises=np.append(best.prior.noises, [noise] * 3)), best
        for step in range(_LAW_STEPS):
            misfit, jacobian = linearised(fit.coefficients) if step else (misfit, jacobian)
            data = np.append(alone.data, jacobian @ fit.coefficients - misfit)
            if not (np.isfinite(data).all() and np.isfinite(jacobian).all()):
                return None
            joint = Problem(np.vstack([alone.matrix, jacobian]), data, alone.samples, known, shapes)
            fit = Posterior(joint, prior)
            prior = fit.improved(rung.in_time, rung.in_frequency, 0.5)
        # Where it settled, the law must be what the last step took it for.
        supposed = jacobian @ fit.coefficients - data[count:]
        bend = linearised(fit.coefficients)[0] - supposed
        allowed = known.diagonal()[count:].mean() + fit.prior.noises[-3] + _ROUNDING
        return fit if np.mean(bend**2) < _BENT * allowed else None

    def _linearised(
        self, basis: Basis, events: Measurements, start: Array
    ) -> tuple[Linearised, float]:
        """The law's misfits with their Jacobian, and its known error."""
        if isinstance(self.law, LearnedLaw):
            return LearnedResidual(
                basis, events, self.law, None, 0.0
            ).linearised, self.law.misfit.error
        assert self.law
        residual = self.law.residual(basis, events, self.plain.nyquist_interval)
        residual.infer_modes(start)
        return lambda at: (residual(at), residual.jacobian(at)), 0.0


def _by_stamp(at_start: Array, at_stop: Array) -> Array:
    """One stamp ends an interval and starts the next, with opposite effects on the two."""
    count = at_start.size
    return (
        np.eye(count, count + 1) * at_start[:, None]
        - np.eye(count, count + 1, 1) * at_stop[:, None]
    )


def _settled(problem: Problem, prior: Prior, rung: _Rung) -> Posterior:
    for _ in range(rung.steps):
        prior = Posterior(problem, prior).improved(rung.in_time, rung.in_frequency, rung.pace)
    return Posterior(problem, prior)


def _climb(
    problem: Problem, view: Array, energy: float, misfit: float, rungs: tuple[_Rung, ...]
) -> tuple[Posterior, _Rung | None]:
    """The richest prior that earns its place; with no rung if the integrals leave nothing open."""
    power = float(problem.data @ problem.data / np.trace(problem.white))
    noises = np.full(len(problem.shapes), 1e-10 * power)
    noises[0] += misfit**2 * np.mean(problem.data**2)
    best = _settled(problem, Prior(np.full(problem.frames.shape, power), power, noises), _WHITE)
    error, chosen = best.variance(view).sum(), _WHITE
    if error < _EXACT * energy:
        return best, None
    broad = _settled(problem, best.prior, _BROAD).prior
    for rung in rungs:
        latest = _settled(problem, broad, rung)
        left = latest.variance(view).sum()
        wins = latest.evidence - best.evidence > rung.margin * problem.data.size
        if wins and left < max(_HOPELESS * energy, error / 2):
            best, error, chosen = latest, left, rung
    return best, chosen


def _is_worth_it(posterior: Posterior, view: Array, before: Array) -> bool:
    """A move d from an error e - d to an error e doubles its energy if 4·e·d > 2·d² + e²."""
    move, error = view @ posterior.coefficients - before, posterior.variance(view).sum()
    along = math.sqrt(posterior.variance((move @ view)[None])[0])
    return bool(error < _HOPELESS * before @ before and 2 * move @ move + error > 4 * _SAFE * along)
