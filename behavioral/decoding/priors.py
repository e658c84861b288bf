"""Learning a prior from the measurements: white, then one spectrum, then one for each frame.

A richer prior always fits better, so it must win by a margin.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..signal import Array
from .posterior import Posterior, Prior, Problem

_ALL = 1e3


class Rung(NamedTuple):
    """One kind of prior to try, and how it is learned."""

    steps: int
    # The neighbours that a variance is pooled over, in frames and in frequencies.
    in_time: float
    in_frequency: float
    pace: float
    # For each event, what it must add to twice the log likelihood. White noise gives up to this.
    margin: float


WHITE = Rung(3, _ALL, _ALL, 1.0, 0.0)
# Both richer priors begin from this: a sharp spectrum would hold back a signal that changes.
_BROAD = Rung(4, _ALL, 1.0, 1.0, 0.0)
RICHER = (Rung(5, _ALL, 0.5, 1.4, 0.5), Rung(17, 1.1, 1.0, 1.3, 1.6))
# With an error above this share of the signal's energy, aliases cannot be told apart.
HOPELESS = 0.03


def _settled(problem: Problem, prior: Prior, rung: Rung) -> Posterior:
    for _ in range(rung.steps):
        prior = Posterior(problem, prior).improved(rung.in_time, rung.in_frequency, rung.pace)
    return Posterior(problem, prior)


def white(problem: Problem, misfit: float) -> Posterior:
    """Fit under a white prior, with the noise that the data show. `misfit` is as in `Errors`."""
    power = float(problem.data @ problem.data / np.trace(problem.white))
    noises = np.full(len(problem.shapes), 1e-10 * power)
    noises[0] += misfit**2 * np.mean(problem.data**2)
    return _settled(problem, Prior(np.full(problem.frames.shape, power), power, noises), WHITE)


def climb(
    best: Posterior, view: Array, energy: float, rungs: tuple[Rung, ...]
) -> tuple[Posterior, Rung]:
    """Try ever richer priors after the white one, and keep the last that is clearly better.

    `view` takes the coefficients to the values that matter, whose `energy` is given.
    """
    problem, error, chosen = best.problem, best.variance(view).sum(), WHITE
    broad = _settled(problem, best.prior, _BROAD).prior
    for rung in rungs:
        latest = _settled(problem, broad, rung)
        left = latest.variance(view).sum()
        wins = latest.evidence - best.evidence > rung.margin * problem.data.size
        if wins and left < max(HOPELESS * energy, error / 2):
            best, error, chosen = latest, left, rung
    return best, chosen


def is_worth_it(
    posterior: Posterior, view: Array, before: Array, to: Array, safety: float = 2.0
) -> bool:
    """Whether to move from the values `before` to the coefficients `to`.

    With b and a the distances from the posterior's mean before and after, and e the mean's own
    error, the move doubles the error's energy if 2·e·(2·b - a) > 2·b² - a² + e². That must lie
    `safety` standard deviations away.
    """
    mean, error = view @ posterior.coefficients, posterior.variance(view).sum()
    was, will_be = before - mean, view @ to - mean
    along = math.sqrt(posterior.variance(((2 * was - will_be) @ view)[None])[0])
    room = 2 * was @ was - will_be @ will_be + error
    return bool(error < HOPELESS * before @ before and room > 2 * safety * along)
