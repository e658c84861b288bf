"""What the default decoder does with one stretch of a record."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..signal import Array
from .law_fit import Pace, fit_law, is_missed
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
# A law may be wrong in ways that do not show, so it must promise to divide the error by this.
_LEAST_GAIN, _LEAST_GAIN_IF_STUCK = 2.0, 30.0
# In standard deviations, how far a move must be from doubling the error. An encoder's guesses at
# its silences are not Gaussian, and need more.
_SAFETY, _SAFETY_WITH_GUESSES = 2.5, 4.0
# Events for each Nyquist interval. With fewer, aliases are a danger; no event is spare to show
# noise by; and too few are to tell noise of an unknown size from the signal or the law's error.
_SPARSE, _NONE_SPARE, _FEW_SPARE = 0.8, 1.05, 1.5
# What is expected is raised where the signal is open, since an error in few directions often
# exceeds its mean; and again where noise may hide.
_CAUTION, _WITH_UNKNOWN_NOISE = 1.25, 1.5
# The error, over the signal's energy, that a spectrum of a few lines leaves.
_SHARP = 2e-3
# A flat part of a spectrum that is below this share of the signal's power may well be noise.
# It may be signal too, so only this share of it is counted.
_FAINT, _AS_NOISE = 1e-3, 0.35
# The time that each step takes, over that of an exact fit.
_WHITE_EFFORT, _PRIOR_EFFORT, _LAW_EFFORT = 2.0, 4.0, 4.5


class Treated(NamedTuple):
    """The outcome of decoding one stretch."""

    # The signal at the nodes of the stretch's pieces, or None where the plain one stands.
    table: Array | None
    # A row of times, and a row of the squared error that is expected there.
    variances: Array
    effort: float = 0.0
    # By how much the law divided the expected error; 1 if it was not used.
    gain_by_law: float = 1.0
    # A measurement's variance, its covariance with the next, and the error that they alone cause.
    noise: tuple[float, float, float] = (0.0, 0.0, 0.0)


def unmoved(facts: Facts, low: int, high: int) -> Treated:
    """Keep the plain signal, and only estimate its error."""
    if not (stretch := facts.stretch(low, high)):
        return Treated(None, facts.unseen(low, high))
    best = _with_a_spectrum(stretch)[0]
    return Treated(None, stretch.variances(best, None), noise=_noise(stretch, best))


def with_a_prior(facts: Facts, low: int, high: int) -> Treated:
    """Move by the spectrum and then by the law, each only if that is all but sure to do no harm."""
    if not (stretch := facts.stretch(low, high)):
        return Treated(None, facts.unseen(low, high))
    best, rung, is_open = _with_a_spectrum(stretch)
    found, gain, may_be_stuck, noise = None, 1.0, False, _noise(stretch, best)
    error, effort = _error(stretch, best), _WHITE_EFFORT + is_open * _PRIOR_EFFORT
    # Under a white prior there is nothing to add to the encoder's own account of its silences.
    has_news = is_open and not facts.is_aliased and not (rung is WHITE and facts.stated)
    if has_news and _is_safe(stretch, best) and not _may_be_an_alias(stretch, best, rung):
        found = best.unfiltered
    if facts.law and error > EXACT * stretch.energy:
        lawful, has_settled = fit_law(stretch, best, rung, _PACE)
        promised, effort = error / _error(stretch, lawful), effort + _LAW_EFFORT
        # The law gives a slope's size but not its sign, and a sparse fit may hold a wrong one.
        may_be_stuck = has_settled and stretch.density < _SPARSE and is_missed(lawful)
        least = _LEAST_GAIN_IF_STUCK if may_be_stuck else _LEAST_GAIN
        if has_settled and promised > least and _is_safe(stretch, lawful, found):
            best, found, gain = lawful, lawful.unfiltered, promised
    variances = stretch.variances(best, found)
    if gain == 1:
        variances[1] += _hidden_noise(stretch, best)
    elif may_be_stuck:
        variances[1] *= min(math.sqrt(gain), _LEAST_GAIN_IF_STUCK / 4)
    variances[1] *= _CAUTION if is_open else 1.0
    if stretch.density < _FEW_SPARE and not facts.errors.are_known:
        variances[1] *= _WITH_UNKNOWN_NOISE
    return Treated(None if found is None else stretch.table(found), variances, effort, gain, noise)


def by_the_law_alone(facts: Facts, low: int, high: int) -> Treated:
    """Fit a stretch to the law. Its measurements are the plain signal's, and only a start."""
    if not (stretch := facts.stretch(low, high)):
        return Treated(None, facts.unseen(low, high))
    start = white(stretch.problem, 0.0)
    start, rung = climb(start, stretch.view, stretch.energy, _RUNGS)
    best, has_settled = fit_law(stretch, start, rung, _PACE, times_only=True)
    if best is start:
        return Treated(None, facts.unseen(low, high, wholly=True))
    if has_settled and _is_safe(stretch, best):
        found = best.unfiltered
        return Treated(stretch.table(found), stretch.variances(best, found), gain_by_law=math.inf)
    return Treated(None, stretch.variances(best, None), gain_by_law=math.inf)


def _with_a_spectrum(stretch: Stretch) -> tuple[Posterior, Rung, bool]:
    """Fit the measurements under the best prior, and say whether they leave anything open."""
    # Where the signal is quiet, a first guess of no noise would take the noise for the signal.
    seen = 0.0 if stretch.facts.stated else stretch.unexplained
    best = white(stretch.problem, max(stretch.facts.errors.misfit, seen))
    error = best.variance(stretch.view)
    if error.sum() <= EXACT * stretch.energy or error.mean() <= OPEN * best.noise_levels.mean():
        return best, WHITE, False
    return *climb(best, stretch.view, stretch.energy, _RUNGS), True


def _error(stretch: Stretch, posterior: Posterior) -> float:
    return float(posterior.variance(stretch.view).sum())


def _is_safe(stretch: Stretch, posterior: Posterior, so_far: Array | None = None) -> bool:
    """Whether its signal will do no worse than the plain one, nor than the one found `so_far`."""
    view, found = stretch.view, posterior.unfiltered
    safety = _SAFETY_WITH_GUESSES if stretch.facts.stated else _SAFETY
    if so_far is not None and not is_worth_it(posterior, view, view @ so_far, found):
        return False
    return is_worth_it(posterior, view, stretch.before, found, safety)


def _may_be_an_alias(stretch: Stretch, posterior: Posterior, rung: Rung) -> bool:
    """Whether the fit may be the fast image of a slow signal, as happens at very low rates.

    A move towards higher frequencies is then believed only of a steady and sharp spectrum.
    """
    is_sharp = rung is _RUNGS[0] and _error(stretch, posterior) < _SHARP * stretch.energy
    if stretch.density > _SPARSE or is_sharp:
        return False
    before, after = (np.diff(x, 2) for x in (stretch.before, stretch.view @ posterior.unfiltered))
    return bool(after @ after > before @ before)


def _hidden_noise(stretch: Stretch, posterior: Posterior) -> float:
    """Give the power of a faint floor in the learned spectrum, if nothing tells it from noise."""
    if stretch.density > _NONE_SPARE or stretch.facts.errors.are_known:
        return 0.0
    spectrum = posterior.problem.frames.within_the_band(posterior.prior.variances)
    floor = float(np.quantile(spectrum, 0.25))
    return _AS_NOISE * floor if floor < _FAINT * stretch.facts.power else 0.0


def _noise(stretch: Stretch, posterior: Posterior) -> tuple[float, float, float]:
    count, noise = len(stretch.events), posterior.noise
    variance, covariance = (float(noise[:count, :count].diagonal(k).mean()) for k in (0, 1))
    return variance, covariance, float(posterior.noise_levels.mean())
