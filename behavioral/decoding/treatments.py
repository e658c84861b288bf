"""What the default decoder does with one stretch of a record."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..encoders.base import Encoder
from ..signal import Array
from .exact import exact_core
from .law_fit import Pace, fit_law
from .posterior import Posterior
from .priors import RICHER, WHITE, Rung, climb, is_worth_it, white
from .stretches import Facts, Stretch

# An error over the signal's power, below which rounding error would undo any gain.
EXACT = 1e-10
# An error above this multiple of the measurements' own noise is of what they leave open.
OPEN = 2.0
# Fewer steps than the adaptive decoder takes, since only the open directions need the prior.
_RUNGS = (RICHER[0]._replace(steps=4), RICHER[1]._replace(steps=9, pace=1.5))
_PACE = Pace(3, 14, 1.0)
# The most that an exact fit leaves, over the signal's power.
_LEFT_BY_EXACT = 1e-12
# The time that each step takes, over that of an exact fit.
_WHITE_EFFORT, _PRIOR_EFFORT, _LAW_EFFORT = 1.5, 2.5, 3.5


class Treated(NamedTuple):
    # The signal at the nodes of the stretch's pieces, or None where the plain one stands.
    table: Array | None
    # A row of times, and a row of the squared error that is expected there.
    variances: Array
    effort: float = 0.0
    # By how much the law divided the expected error; 1 if it was not used.
    gain_by_law: float = 1.0
    # A measurement's variance, its covariance with the next, and the error that they alone cause.
    noise: tuple[float, float, float] = (0.0, 0.0, 0.0)


def are_exact(facts: Facts) -> bool:
    """Whether the events keep the drawn law to rounding error, as an ideal encoder's do."""
    law, nyquist, errors = facts.law, facts.plain.nyquist_interval, facts.errors
    if not isinstance(law, Encoder) or errors.stamp or errors.reading or errors.misfit:
        return False
    middles = (round(facts.first + share * (facts.last - facts.first)) for share in (0.5, 0.3))
    return any(exact_core(facts.events, at - 4, at + 4, law, nyquist) is not None for at in middles)


def exactly(facts: Facts, low: int, high: int) -> Treated:
    """For exact events. The ends of a record need a prior all the same."""
    assert isinstance(facts.law, Encoder)
    if facts.first < low - facts.overlap and high + facts.overlap < facts.last:
        table = exact_core(facts.events, low, high, facts.law, facts.plain.nyquist_interval)
        if table is not None:
            time = np.arange(low, high, 0.5)
            variance = np.full(time.size, _LEFT_BY_EXACT * np.mean(table**2))
            return Treated(table, np.array([time, variance]), 1.0, math.inf)
    return with_a_prior(facts, low, high)


def unmoved(facts: Facts, low: int, high: int) -> Treated:
    """The plain signal stands, and only its error is found."""
    if not (stretch := facts.stretch(low, high)):
        return Treated(None, facts.unseen(low, high))
    best = _with_a_spectrum(stretch)[0]
    return Treated(None, stretch.variances(best, None), noise=_noise(stretch, best))


def with_a_prior(facts: Facts, low: int, high: int) -> Treated:
    """Move by the spectrum and then by the law, each only if that is all but sure to do no harm."""
    if not (stretch := facts.stretch(low, high)):
        return Treated(None, facts.unseen(low, high))
    view, before, found, gain = stretch.view, stretch.before, None, 1.0
    best, rung, is_open = _with_a_spectrum(stretch)
    error, effort = float(best.variance(view).sum()), _WHITE_EFFORT + is_open * _PRIOR_EFFORT
    # Under a white prior there is nothing to add to the encoder's own account of its silences.
    has_news = is_open and not (rung is WHITE and facts.stated)
    if has_news and is_worth_it(best, view, before, best.unfiltered):
        found = best.unfiltered
        before = view @ found
    if facts.law and error > EXACT * stretch.energy:
        lawful, has_settled = fit_law(stretch, best, rung, _PACE)
        effort += _LAW_EFFORT
        if has_settled and is_worth_it(lawful, view, before, lawful.unfiltered):
            best, found = lawful, lawful.unfiltered
            gain = max(error / float(best.variance(view).sum()), 1 + 1e-9)
    table = None if found is None else stretch.table(found)
    return Treated(table, stretch.variances(best, found), effort, gain, _noise(stretch, best))


def by_the_law_alone(facts: Facts, low: int, high: int) -> Treated:
    """The stretch's measurements are the plain signal's own, and serve only as a start."""
    if not (stretch := facts.stretch(low, high)):
        return Treated(None, facts.unseen(low, high))
    start = white(stretch.problem, 0.0)
    start, rung = climb(start, stretch.view, stretch.energy, _RUNGS)
    best, has_settled = fit_law(stretch, start, rung, _PACE, times_only=True)
    if best is start:
        return Treated(None, facts.unseen(low, high, wholly=True))
    if has_settled and is_worth_it(best, stretch.view, stretch.before, found := best.unfiltered):
        return Treated(stretch.table(found), stretch.variances(best, found), gain_by_law=math.inf)
    return Treated(None, stretch.variances(best, None), gain_by_law=math.inf)


def _with_a_spectrum(stretch: Stretch) -> tuple[Posterior, Rung, bool]:
    """The best account of the measurements alone, and whether they leave anything open."""
    best = white(stretch.problem, stretch.facts.errors.misfit)
    error = best.variance(stretch.view)
    if error.sum() <= EXACT * stretch.energy or error.mean() <= OPEN * best.noise_levels.mean():
        return best, WHITE, False
    rungs = () if stretch.facts.is_aliased else _RUNGS
    return *climb(best, stretch.view, stretch.energy, rungs), True


def _noise(stretch: Stretch, posterior: Posterior) -> tuple[float, float, float]:
    count, noise = len(stretch.events), posterior.noise
    variance, covariance = (float(noise[:count, :count].diagonal(k).mean()) for k in (0, 1))
    return variance, covariance, float(posterior.noise_levels.mean())
