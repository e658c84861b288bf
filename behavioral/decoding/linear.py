"""The decoders that use the measurements alone: least squares, and the paper's iteration."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy.linalg import LinAlgError, blas, cho_factor, cho_solve

from ..basis import Basis
from ..errors import ParameterError
from ..measurements import Measurements
from ..signal import Array
from .evidence import Spectrum, decompose, weak_ridge

# Below this the normal equations are lost in rounding error.
_LEAST_RIDGE = 1e-14
_SAMPLE_EVENTS = 300
_SAMPLES = 4


def estimate_ridge(events: Measurements) -> float:
    """Estimate the noise-to-signal ratio of the integrals, from a few stretches of the record."""
    count = min(-(-len(events) // _SAMPLE_EVENTS), _SAMPLES)
    spectra = []
    for first in np.linspace(0, max(len(events) - _SAMPLE_EVENTS, 0), count).astype(int):
        part = events[first : first + _SAMPLE_EVENTS]
        # Sparse events have no redundancy to measure, and would need a long basis.
        part = part[: max(int(np.searchsorted(part.stop, part.start[0] + 2 * _SAMPLE_EVENTS)), 1)]
        if part.intervals[0] < 2 * _SAMPLE_EVENTS:
            spectra.append(decompose(*Basis(part.start[0], part.stop.max()).whitened(part))[0])
    if not spectra:
        return _LEAST_RIDGE
    gains, projections, leftover, spare = zip(*spectra, strict=True)
    pooled = np.concatenate(gains), np.concatenate(projections), sum(leftover), sum(spare)
    return weak_ridge(Spectrum(*pooled), _LEAST_RIDGE)


def least_squares(basis: Basis, events: Measurements, ridge: float) -> Array:
    """Minimise |integrals - fit|² + ridge·(energy of the signal), then the same for what is left.

    The second pass takes the ridge's shrinkage off the directions that are well measured.
    """
    matrix, data = basis.whitened(events)
    few_events = len(events) < len(basis)
    gram = blas.dsyrk(1.0, matrix.T, trans=int(few_events))
    while True:
        try:
            factor = cho_factor(
                gram + ridge * np.eye(len(gram)), overwrite_a=True, check_finite=False
            )
            break
        except LinAlgError:
            ridge *= 10
    coefficients = np.zeros(len(basis))
    for _ in range(2):
        misfit = data - matrix @ coefficients
        if few_events:
            coefficients += matrix.T @ cho_solve(factor, misfit, check_finite=False)
        else:
            coefficients += cho_solve(factor, matrix.T @ misfit, check_finite=False)
    return coefficients


def iterate(basis: Basis, events: Measurements, report_at: list[int]) -> Iterator[Array]:
    """Run the paper's f ← f + A(input - f) from f = A(input), and yield f at each `report_at`."""
    if events.leak or not events.intervals.all():
        raise ParameterError("the iterative decoder takes only plain integrals. Use least squares.")
    sincs = basis.values((events.start + events.stop) / 2)
    integrals = basis.measured(events)
    # Whichever of the two spaces is smaller carries the iteration.
    few_events = len(events) < len(basis)
    loop = integrals @ sincs.T if few_events else sincs.T @ integrals
    data = events.value if few_events else sincs.T @ events.value
    state, done = data.copy(), 0
    for steps in report_at:
        with np.errstate(over="ignore", invalid="ignore"):
            for _ in range(steps - done):
                state += data - loop @ state
        if not np.abs(state).max() < 1e100:
            raise ParameterError(
                "the iterative decoder diverges on these events. Use least squares, or fire more "
                "often."
            )
        done = steps
        yield sincs.T @ state if few_events else state.copy()
