"""What some measurements say of a signal under a prior, and the prior that makes them likeliest."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import blas, lapack

from ..signal import Array
from .spectrogram import blur, frames

# The least noise, as a share of a measurement's mean variance. Less is lost in rounding error.
_JITTER = 3e-14
# The most that one step changes a noise, or the power beyond the frames.
_STRIDE = 30.0
# A variance that the data bear on less than this, in degrees of freedom, stays as it is.
_IDLE = 1e-9
# A direction counts as measured while its noise is below this multiple of the usual noise.
_STILL_MEASURED = 6.0


@dataclass(frozen=True)
class Prior:
    """What is assumed of the signal and the noise: a variance for each frame and frequency."""

    variances: Array
    # The power of the signal beyond the frames, which reaches in by its sincs' tails.
    outside: float
    # The size of each shape of noise.
    noises: Array


class Problem:
    """The linear model `data` = `matrix` @ coefficients + noise.

    `samples` takes the coefficients to the samples that the prior's frames cover. The noise has the
    covariance `known`, and an unknown share of each of `shapes`.
    """

    def __init__(
        self, matrix: Array, data: Array, samples: Array, known: Array, shapes: ArrayLike
    ) -> None:
        self.matrix, self.data, self.samples = matrix, data, samples
        self.known, self.shapes = known, np.asarray(shapes)
        self.frames, self.inside = frames(len(samples)), matrix @ samples.T
        self.white = matrix @ matrix.T
        self.beyond = self.white - self.inside @ self.inside.T


class Posterior:
    """The Gaussian estimate of a `Problem`'s coefficients under a `Prior`, with its evidence."""

    def __init__(self, problem: Problem, prior: Prior) -> None:
        self.problem, self.prior = problem, prior
        self._within = problem.frames.covariance(prior.variances)
        covariance = problem.inside @ self._within @ problem.inside.T
        covariance += prior.outside * problem.beyond + problem.known
        covariance += np.tensordot(prior.noises, problem.shapes, 1)
        floor = _JITTER * (prior.variances.max() * np.trace(problem.white)) / len(covariance)
        factor, self._floor = _cholesky(covariance, floor + 1e-300)
        log_determinant = 2 * np.log(np.diag(factor)).sum()
        self._whitener = lapack.dtrtri(factor, 1, overwrite_c=1)[0]
        white = self._whitener @ problem.data
        self._weights = self._whitener.T @ white
        # Twice the log likelihood.
        self.evidence = -float(white @ white + log_determinant)

    def improved(self, in_time: float, in_frequency: float, pace: float = 1.0) -> Prior:
        """Move the prior one step towards more evidence, pooling variances over so many neighbours.

        Each variance grows by the power that the data show there, over that which it leads one to
        expect.
        """
        problem, prior, weights = self.problem, self.prior, self._weights
        whitened = blas.dtrmm(1.0, self._whitener, problem.inside, lower=1)
        seen = problem.frames.power(weights @ problem.inside) * prior.variances
        due = problem.frames.expected_power(whitened.T @ whitened) * prior.variances
        rows, columns = blur(len(seen), in_time), blur(seen.shape[1], in_frequency)
        ratio = (rows @ seen @ columns + _IDLE) / (rows @ due @ columns + _IDLE)
        inverse = self._whitener.T @ self._whitener

        def grown(shape: Array) -> float:
            growth = max(weights @ shape @ weights, 0.0) / max(np.vdot(inverse, shape), 1e-300)
            return float(np.clip(growth, 1 / _STRIDE, _STRIDE))

        variances = prior.variances * ratio**pace
        # What lies beyond is not far unlike what lies at the ends.
        ends = variances[np.r_[:6, -6:0]]
        outside = np.clip(prior.outside * grown(problem.beyond), ends.min(), ends.max())
        noises = np.maximum(prior.noises * [grown(x) for x in problem.shapes], 1e-3 * self._floor)
        return replace(prior, variances=variances, outside=float(outside), noises=noises)

    @cached_property
    def noise(self) -> Array:
        """The covariance of the measurements' errors."""
        problem = self.problem
        estimated = np.tensordot(self.prior.noises, problem.shapes, 1)
        return problem.known + estimated + self._floor * np.eye(len(estimated))

    @cached_property
    def noise_levels(self) -> Array:
        """The power of white noise on the signal that would equal the measurements' errors.

        There is one for each frame within the measurements, and each frequency within the band.
        """
        problem = self.problem
        whitened = blas.dtrsm(1.0, _cholesky(self.noise, self._floor)[0], problem.inside, lower=1)
        precision = problem.frames.in_band(whitened.T @ whitened)
        reach = problem.frames.in_band(problem.inside.T @ problem.inside)[:, 0]
        return 1 / (precision[reach >= np.median(reach) / 2] + 1e-300)

    @cached_property
    def unfiltered(self) -> Array:
        """The mean's coefficients, with all that the prior took out of well measured directions.

        Noise there comes through as it does with least squares. The prior fills in only what the
        measurements leave open.
        """
        problem, power = self.problem, _STILL_MEASURED * np.quantile(self.noise_levels, 0.75)
        root = _cholesky(power * problem.white + self.noise, self._floor)[0]
        coefficients = self.coefficients
        for _ in range(2):
            left = problem.data - problem.matrix @ coefficients
            coefficients = coefficients + power * lapack.dpotrs(root, left, 1)[0] @ problem.matrix
        return coefficients

    def _times_prior(self, rows: Array) -> Array:
        """Multiply rows of coefficients by the prior's covariance."""
        samples, outside = self.problem.samples, self.prior.outside
        sampled = rows @ samples.T
        return (sampled @ self._within - outside * sampled) @ samples + outside * rows

    @cached_property
    def coefficients(self) -> Array:
        return self._times_prior(self._weights @ self.problem.matrix)

    def variance(self, rows: Array) -> Array:
        """Give the variance of the error in each of `rows` @ coefficients."""
        spread = self._times_prior(rows)
        told = spread @ self.problem.matrix.T @ self._whitener.T
        before = np.einsum("ij,ij->i", spread, rows)
        per_unit = len(self._weights) / np.trace(self.problem.white)
        least = 1e-13 * before + self._floor * per_unit * np.einsum("ij,ij->i", rows, rows)
        return np.maximum(before - np.einsum("ij,ij->i", told, told), least)


def _cholesky(covariance: Array, floor: float) -> tuple[Array, float]:
    """Give the lower Cholesky factor, and what was added to the diagonal: at least `floor`."""
    while True:
        raised = covariance.T.copy("F")
        raised[np.diag_indices_from(raised)] += floor
        factor, failed = lapack.dpotrf(raised, 1, overwrite_a=1)
        if not failed:
            return factor, floor
        floor *= 10
