"""What the default decoder does with events that keep the drawn law to rounding error.

A signal that meets all their equations needs no prior and no guards.
"""

from __future__ import annotations

import math

import numpy as np

from ..encoders.base import Encoder
from . import treatments
from .consistent import Rival, consistent
from .exact import LEAST_DENSITY, exact_core
from .law_fit import linearised_law
from .posterior import Posterior, Prior, Problem
from .stretches import Facts
from .treatments import EXACT, Treated

# The most that a quick fit leaves, over the signal's power.
_LEFT = 1e-12
# The largest misfit of the law that counts as none.
_MET = 2e-7
# The time that a careful fit takes, over that of a quick one.
_CAREFUL_EFFORT = 12.0


def are_exact(facts: Facts, ridge: float) -> bool:
    """Whether a fit to some events in the middle meets all their equations."""
    law, nyquist, span = facts.law, facts.plain.nyquist_interval, facts.last - facts.first
    if not isinstance(law, Encoder) or facts.errors.are_known:
        return False
    middles = [round(facts.first + share * span) for share in (0.5, 0.3)]
    if len(facts.events) < LEAST_DENSITY * span:
        return any(_careful_fit(facts, ridge, at - 8, at + 8) for at in middles)
    return any(exact_core(facts.events, at - 4, at + 4, law, nyquist) is not None for at in middles)


def exactly(facts: Facts, ridge: float, low: int, high: int) -> Treated:
    """Fit a stretch to rounding error: quickly, or with more care if it is sparse or at an end."""
    assert isinstance(facts.law, Encoder)
    if facts.first < low - facts.overlap and high + facts.overlap < facts.last:
        table = exact_core(facts.events, low, high, facts.law, facts.plain.nyquist_interval)
        if table is not None:
            time = np.arange(low, high, 0.5)
            variance = np.full(time.size, _LEFT * np.mean(table**2))
            return Treated(table, np.array([time, variance]), 1.0, math.inf)
    best = treatments.with_a_prior(facts, low, high)
    if _expected_error(facts, best) < EXACT * facts.power:
        return best
    effort, careful = best.effort + _CAREFUL_EFFORT, _careful_fit(facts, ridge, low, high)
    if careful and _expected_error(facts, careful) < _expected_error(facts, best):
        best = careful
    return best._replace(effort=effort)


def _expected_error(facts: Facts, treated: Treated) -> float:
    """Give the mean squared error that is expected where there are events."""
    time, variance = treated.variances
    covered = (time >= facts.first) & (time <= facts.last)
    return float(variance[covered].sum() / max(covered.sum(), 1))


def _careful_fit(facts: Facts, ridge: float, low: int, high: int) -> Treated | None:
    """Give the consistent decoder's fit, if it meets the law at every firing."""
    assert isinstance(facts.law, Encoder)
    if not (stretch := facts.stretch(low, high)):
        return None
    time = np.arange(max(low, facts.first), min(high, facts.last), 0.25)
    rival, nyquist = Rival(time, facts.plain_at(time), ridge), facts.plain.nyquist_interval
    if (found := consistent(stretch.basis, stretch.events, facts.law, nyquist, rival)) is None:
        return None
    misfit, jacobian = linearised_law(stretch, found)[0](found)
    if not np.abs(misfit).max() < _MET:
        return None
    # Its error is what both equations leave open of a white signal.
    matrix = np.vstack([stretch.problem.matrix, jacobian])
    each = np.eye(len(matrix))
    both = Problem(matrix, matrix @ found, stretch.problem.samples, 0 * each, [each])
    power, noise = stretch.energy / stretch.before.size, np.array([np.mean(misfit**2)])
    posterior = Posterior(both, Prior(np.full(both.frames.shape, power), power, noise))
    return Treated(stretch.table(found), stretch.variances(posterior, found), 0.0, math.inf)
