"""A quick fit to the integrals and the firing law, for events that keep both to rounding error.

There are far more equations than unknowns, so a signal that meets them all needs no weighing of
evidence and no guards. Any other events are left to the consistent decoder.
"""

from __future__ import annotations

import itertools
import math
from functools import partial

import numpy as np
from scipy.linalg import blas, lapack

from ..basis import Basis
from ..encoders.base import Encoder
from ..measurements import Measurements
from ..signal import Array
from .blocks import solve_block

_CORE, _OVERLAP = 64, 24
# Events for each Nyquist interval. Fewer leave directions too weak for the normal equations.
LEAST_DENSITY = 0.8
# The largest misfit that counts as none: the law's logarithm, and a share of the integrals.
# Rounding in the normal equations stalls a signal that fills the band short of the first figure.
_MET, _MET_IF_STALLED = 3e-8, 2e-7
# The law fades by this factor over this many events at each end of a block. The signal there is
# too open to settle in a few steps, and would keep disturbing the core.
_FADE, _FADE_EVENTS = 1e-5, 16
_START_RIDGE = 1e-8
_DAMPING, _LEAST_DAMPING = 0.1, 3e-14
_MAX_STEPS = 12


def exact_block(
    events: Measurements, low: int, high: int, encoder: Encoder, nyquist: float
) -> Array | None:
    """Give the signal at the nodes of these pieces, or None unless every equation is met."""
    edges = np.linspace(low, high, math.ceil((high - low) / _CORE) + 1).astype(int)
    parts = []
    for core in itertools.pairwise(edges):
        if (part := exact_core(events, *core, encoder, nyquist)) is None:
            return None
        parts.append(part)
    return np.hstack(parts)


def exact_core(
    events: Measurements, low: int, high: int, encoder: Encoder, nyquist: float
) -> Array | None:
    """Do what `exact_block` does in one fit, for a short block."""
    solve = partial(_fit, core=(low, high), encoder=encoder, nyquist=nyquist)
    return solve_block(events, solve, low, high, _OVERLAP)


def _fit(
    basis: Basis, events: Measurements, core: tuple[int, int], encoder: Encoder, nyquist: float
) -> Array | None:
    """Take Levenberg-Marquardt steps from the least-energy signal that has these integrals."""
    judged = (events.stop > core[0] - _OVERLAP / 4) & (events.start < core[1] + _OVERLAP / 4)
    if judged.sum() < LEAST_DENSITY * (core[1] - core[0] + _OVERLAP / 2):
        return None
    matrix, data = basis.measured(events), events.value
    factor, failed = lapack.dpotrf(
        blas.dsyrk(1.0, matrix.T, trans=1) + _START_RIDGE * np.eye(len(events))
    )
    if failed:
        return None
    coefficients = lapack.dpotrs(factor, data)[0] @ matrix
    residual = encoder.residual(basis, events, nyquist)
    residual.infer_modes(coefficients)
    gram = blas.dsyrk(1.0, matrix.T)
    rank = np.arange(len(events))
    fade = _FADE ** np.maximum(1 - np.minimum(rank, rank[::-1]) / _FADE_EVENTS, 0)
    scale, last = np.abs(data).max() + 1e-300, np.inf
    for step in range(_MAX_STEPS):
        of_law, of_integrals = residual(coefficients), matrix @ coefficients - data
        size = (np.abs(of_law) + np.abs(of_integrals) / scale)[judged].max()
        if size < _MET:
            return coefficients
        if not size < (last / 1.5 if step > 3 else 1):
            return coefficients if size < _MET_IF_STALLED else None
        rows = residual.jacobian(coefficients)
        # Most of the law repeats the event's own integral. The rest is brought to full size.
        repeated = np.einsum("ij,ij->i", rows, matrix) / np.einsum("ij,ij->i", matrix, matrix)
        rows -= repeated[:, None] * matrix
        weight = fade * np.sqrt(len(rows) / (np.vdot(rows, rows) + 1e-300))
        rows *= weight[:, None]
        of_law = weight * (of_law - repeated * of_integrals)
        both = blas.dsyrk(1.0, rows.T, 1.0, gram)
        # Damping that follows the misfit keeps early steps out of the weak directions.
        damping = _DAMPING * np.mean(of_law**2) / (np.mean(coefficients**2) + 1e-300)
        both[np.diag_indices_from(both)] += max(damping, _LEAST_DAMPING)
        factor, failed = lapack.dpotrf(both, clean=0, overwrite_a=1)
        if failed:
            break
        coefficients -= lapack.dpotrs(factor, of_integrals @ matrix + of_law @ rows)[0]
        last = size
    return None
