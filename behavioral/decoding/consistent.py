"""A decoder that fits the firing law as well as the integrals.

It starts from least squares and moves only as far as the integrals leave the signal open. Three
things keep it safe on a real circuit, none of which needs the true signal:

- the law's weight is chosen at each step by the marginal likelihood of its own residuals;
- what a gain or offset error could explain, and events that stand out, do not move the signal;
- the move is kept only if it explains most of what was wrong with the law.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy.linalg import orth

from ..events import Events
from ..laws import Law
from ..signal import Array
from .basis import Basis
from .evidence import Spectrum, decompose, evident_ridge, likeliest_ridge, ridge_solution
from .residual import LawResidual

_LEAST_RIDGE = 1e-24
_MAX_STEPS = 60
_FEWEST_EVENTS = 12
# The share of the law's misfit that may be left when a move is kept.
_MOST_LEFT = 0.3
_BEYOND_DOUBT = 1e-5
# Events that miss the law by this much (as a logarithm) were not made by it.
_HOPELESS = 0.5


def consistent(
    basis: Basis, events: Events, law: Law, nyquist: float, ridge: float, times_only: bool
) -> Array | None:
    """The coefficients, or None if the law cannot be trusted to improve on least squares."""
    residual = LawResidual(basis, events, law, nyquist)
    if times_only:
        everything = np.eye(len(events))
        return _fit(
            residual, np.zeros(len(basis)), np.eye(len(basis)), everything, _lowered_in_steps
        )
    plain, start, freedom = _from_integrals(basis, events, ridge)
    if len(events) < _FEWEST_EVENTS:
        return None
    residual.infer_modes(plain)
    first = residual(plain)
    if np.median(np.abs(first)) > _HOPELESS:
        return None

    def fit(view: Array) -> Array:
        return _fit(residual, start, freedom, view, lambda s, _: likeliest_ridge(s, _LEAST_RIDGE))

    def share_left(fitted: Array, view: Array) -> float:
        return float(
            np.sum((view @ residual(fitted)) ** 2) / (np.sum((view @ first) ** 2) + 1e-300)
        )

    # The first interval follows power-on rather than a reset, and has no neighbour to check it.
    trusted = np.arange(len(events)) > 0
    view = _view(residual, events, plain, trusted)
    # Exact events need no guards, and sparse ones cannot spare the equations that guards cost.
    if share_left(fitted := fit(np.eye(len(events))), view) < _BEYOND_DOUBT:
        return fitted
    for _ in range(3):
        left = share_left(fitted := fit(view), view)
        odd = _outliers(
            view @ residual.jacobian(fitted) @ freedom, view @ first, view @ residual(fitted)
        )
        if left < _BEYOND_DOUBT or not odd.any():
            return fitted if left < _MOST_LEFT else None
        trusted &= ~odd
        view = _view(residual, events, plain, trusted)
    return None


def _from_integrals(basis: Basis, events: Events, ridge: float) -> tuple[Array, Array, Array]:
    """What `least_squares` gives; then the tightest fit, and a root of its covariance."""
    spectrum, right = decompose(basis.integrals(events.start, events.stop), events.integral)
    twice = spectrum.projections * (1 + ridge / (spectrum.gains**2 + ridge))
    plain = ridge_solution(spectrum._replace(projections=twice), right, ridge)
    noise = evident_ridge(spectrum, _LEAST_RIDGE)
    pinned = 1 - np.sqrt(noise / (spectrum.gains**2 + noise))
    return (
        plain,
        ridge_solution(spectrum, right, noise),
        np.eye(len(basis)) - (right.T * pinned) @ right,
    )


def _view(residual: LawResidual, events: Events, start: Array, trusted: np.ndarray) -> Array:
    """A projection that hides untrusted events, and smooth errors that follow level or slope."""
    level = events.integral / events.intervals
    errors = np.column_stack([level**0, level, level**2, residual.slope_share(start)])
    columns = np.hstack([errors * (trusted & (residual.mode == m))[:, None] for m in (0, 1)])
    hidden = orth(columns, 1e-9)
    return np.diag(trusted.astype(float)) - hidden @ hidden.T


def _outliers(matrix: Array, before: Array, after: Array) -> np.ndarray:
    """Events whose misfit stands out once it is allowed for that each pulls the fit to itself."""
    spectrum, _ = decompose(matrix, before)
    ridge = likeliest_ridge(spectrum, _LEAST_RIDGE)
    left = np.linalg.svd(matrix, full_matrices=False)[0]
    pull = left**2 @ (spectrum.gains**2 / (spectrum.gains**2 + ridge))
    size = np.abs(after) / np.sqrt(np.maximum(1 - pull, 1e-9))
    return size > max(12 * np.median(size), 0.3 * size.max())


def _lowered_in_steps(spectrum: Spectrum, step: int) -> float:
    """With no integrals there is no good start, so the fit is led in from a heavy ridge."""
    typical = float(np.median(spectrum.gains)) ** 2
    return max(typical * max(0.3**step, 1e-9), evident_ridge(spectrum, _LEAST_RIDGE))


def _fit(
    residual: LawResidual,
    start: Array,
    freedom: Array,
    view: Array,
    choose_ridge: Callable[[Spectrum, int], float],
) -> Array:
    """Gauss-Newton on |view·residual|² + ridge·|move|², for the signal start + freedom·move."""
    move, last_ridge = np.zeros(start.size), np.inf
    # Hidden directions show no misfit, which must not be taken for a law that is well kept.
    view = orth(view).T
    for count in range(_MAX_STEPS):
        misfit = view @ residual(start + freedom @ move)
        matrix = view @ residual.jacobian(start + freedom @ move) @ freedom
        spectrum, right = decompose(matrix, matrix @ move - misfit)
        ridge = choose_ridge(spectrum, count)
        step = ridge_solution(spectrum, right, ridge) - move
        cost = new_cost = misfit @ misfit + ridge * move @ move
        for _ in range(12):
            trial = move + step
            after = view @ residual(start + freedom @ trial)
            if (trial_cost := after @ after + ridge * trial @ trial) < cost:
                move, new_cost = trial, trial_cost
                break
            step /= 2
        if new_cost > 0.99 * cost and ridge > last_ridge / 2:
            break
        last_ridge = ridge
    return start + freedom @ move
