"""Adding the firing law to a stretch's measurements, with an error that the events themselves show.

The law's error is estimated like any other noise, so a law that the circuit keeps poorly is given
little weight.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag

from ..encoders.learned import LearnedLaw
from ..signal import Array
from .learned import LearnedResidual
from .posterior import Posterior, Problem
from .priors import Rung
from .stretches import Stretch, by_stamp

_FEWEST_EVENTS = 12
# The law's misfit for a relative error of an interval's length.
_STEEPNESS = 1.3
# A law that is missed by more than this, as a logarithm, did not make these events.
_UNKEPT = 0.5
# What is left of the law's curvature may be this many times its error, or else rounding error.
_BENT, _ROUNDING = 4.0, 1e-14
# A squared misfit that counts as none.
_EXACTLY_KEPT = 1e-10
# For each event, a change of twice the log likelihood that is too small to go on for.
_STILL = 0.3
# A noise of this multiple of their power leaves nothing of the measurements.
_DROWNED = 1e6

Linearised = Callable[[Array], tuple[Array, Array]]


class Pace(NamedTuple):
    """How many steps a fit of the law takes, and how fast its prior may change."""

    fewest_steps: int
    most_steps: int
    # How far each step moves the prior, as in `Posterior.improved`.
    of_the_prior: float


def fit_law(
    stretch: Stretch, start: Posterior, rung: Rung, pace: Pace, times_only: bool = False
) -> tuple[Posterior, bool]:
    """Fit the measurements and the law by Gauss-Newton, and say if the fit can be trusted.

    The law is trusted more at each step that earns it. With `times_only` the measurements give
    the start and no more. Where there is no law, or the events do not keep it, `start` comes back.
    """
    alone, count = start.problem, len(stretch.events)
    if not stretch.facts.law or count < _FEWEST_EVENTS:
        return start, False
    linearised, least = linearised_law(stretch, start.coefficients)
    misfit, jacobian = linearised(start.coefficients)
    if not np.median(np.abs(misfit)) < _UNKEPT:
        return start, False
    known, shapes = _errors(stretch, least)
    if times_only:
        known[:count, :count] += _DROWNED * np.mean(alone.data**2) * np.eye(count)
    noise = float(np.mean(misfit**2)) / 10 + 1e-30
    prior, fit = replace(start.prior, noises=np.append(start.prior.noises, [noise] * 3)), start
    for step in range(pace.most_steps):
        if step:
            prior = fit.improved(rung.in_time, rung.in_frequency, pace.of_the_prior)
            misfit, jacobian = linearised(fit.coefficients)
        data = np.append(alone.data, jacobian @ fit.coefficients - misfit)
        if not (np.isfinite(data).all() and np.isfinite(jacobian).all()):
            return start, False
        joint = Problem(np.vstack([alone.matrix, jacobian]), data, alone.samples, known, shapes)
        evidence, fit = fit.evidence, Posterior(joint, prior)
        if step + 1 >= pace.fewest_steps and abs(fit.evidence - evidence) < _STILL * count:
            break
    # Where it settled, the law must be what the last step took it for.
    supposed = jacobian @ fit.coefficients - data[count:]
    bend = linearised(fit.coefficients)[0] - supposed
    allowed = known.diagonal()[count:].mean() + fit.prior.noises[-3] + _ROUNDING
    return fit, bool(np.mean(bend**2) < _BENT * allowed)


def is_missed(fit: Posterior) -> bool:
    """Whether a result of `fit_law` misses the law by far more than the known errors explain."""
    known = fit.problem.known.diagonal()[fit.problem.data.size // 2 :]
    return bool(fit.prior.noises[-3] > _BENT * known.mean() + _EXACTLY_KEPT)


def _errors(stretch: Stretch, of_the_law: float) -> tuple[Array, Array]:
    """Give the known covariance of both equations' errors, and the shapes of the unknown ones."""
    facts, events, alone = stretch.facts, stretch.events, stretch.problem
    count = len(events)
    # A circuit misses its law mostly by a function of the level. The first event of all follows
    # power-on, not a reset.
    smooth = np.vander(events.means / np.abs(events.means).max(), 3)
    shapes = np.zeros((len(alone.shapes) + 3, 2 * count, 2 * count))
    shapes[:-3, :count, :count] = alone.shapes
    first = np.diag(1.0 * (events.start == facts.first))
    shapes[-3:, count:, count:] = np.eye(count), smooth @ smooth.T, first
    known = block_diag(alone.known, of_the_law**2 * np.eye(count))
    if stretch.stamps is not None and facts.errors.stamp:
        slopes = _STEEPNESS / events.intervals
        both = np.vstack([stretch.stamps, by_stamp(slopes, slopes)])
        both = both * facts.errors.stamp / facts.plain.nyquist_interval
        known += both @ both.T
        known[:count, :count] = alone.known
    return known, shapes


def linearised_law(stretch: Stretch, start: Array) -> tuple[Linearised, float]:
    """Give a function for the law's misfits and their Jacobian, and the law's known error."""
    law, basis, events = stretch.facts.law, stretch.basis, stretch.events
    if isinstance(law, LearnedLaw):
        return LearnedResidual(basis, events, law, None, 0.0).linearised, law.misfit.error
    assert law
    residual = law.residual(basis, events, stretch.facts.plain.nyquist_interval)
    residual.infer_modes(start)
    return lambda at: (residual(at), residual.jacobian(at)), 0.0
