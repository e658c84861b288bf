"""A decoder that fits the firing law as well as the integrals.

It starts from least squares and moves only as far as the integrals leave the signal open. How far
the law may move it is decided at each step by the marginal likelihood of the law's own residuals.
Events that keep the law badly therefore fall back on least squares, and while the fit is still far
off, the same rule damps the steps.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.polynomial import legendre
from numpy.typing import NDArray

from ..events import Events
from ..laws import Law
from ..signal import Array
from .basis import Basis
from .evidence import Spectrum, decompose, evident_ridge, likeliest_ridge, ridge_solution

_ORDER = 14
_NODES, _WEIGHTS = legendre.leggauss(_ORDER)
_RUNNING = legendre.legvander(_NODES, _ORDER) @ legendre.legint(
    np.linalg.inv(legendre.legvander(_NODES, _ORDER - 1)), lbnd=-1
)
_LEAST_RIDGE = 1e-24
_MAX_STEPS = 60


class _LawResidual:
    """log(main integrator / threshold) at each firing, as a function of the coefficients."""

    def __init__(self, basis: Basis, events: Events, law: Law, nyquist: float) -> None:
        self.law, self.nyquist = law, nyquist
        self.intervals = events.intervals * nyquist
        # In v = √(t - start + lead) the bias is smooth, as in the encoder.
        level = law.shift or law.base_bias
        lead = law.gamma1**2 / (law.alpha[0] * level**2)
        low, high = np.sqrt(lead), np.sqrt(lead + self.intervals)
        half = (self.intervals / (high + low) / 2)[:, None]
        rise = half * (_NODES + 1)
        self.step = 2 * (low + rise) * half
        self.phasors = basis.phasors(events.start[:, None] + rise * (rise + 2 * low) / nyquist)
        self.turn = 1j * basis.frequency / nyquist
        self.use_mode(np.zeros(len(events), int))

    def use_mode(self, mode: NDArray[np.intp]) -> None:
        self.alpha, self.beta = np.array(self.law.alpha)[mode], np.array(self.law.beta)[mode]

    def __call__(self, coefficients: Array, with_jacobian: bool = False) -> tuple[Array, Array]:
        law, weight = self.law, self.step * _WEIGHTS
        amplitudes = np.ascontiguousarray(coefficients).view(complex).conj()
        both = self.phasors @ np.column_stack([amplitudes, amplitudes * self.turn])
        value, slope = both[..., 0].real, both[..., 1].real
        shifted = value + law.shift
        running = np.maximum((shifted**2 * self.step) @ _RUNNING.T, 1e-300)
        under = self.alpha[:, None] * running + law.gamma1**2
        bias = 1 / (np.pi * np.sqrt(under))
        charge = np.maximum(((shifted + law.base_bias + bias) * weight).sum(axis=1), 1e-300)
        energies = ((slope**2 + self.beta[:, None] * shifted**2) * weight).sum(axis=1)
        energies += law.gamma2**2 + 1e-300
        residual = np.log(charge) + np.log(energies) / 2
        if not with_jacobian:
            return residual, np.column_stack([value[:, 0], value[:, -1]])
        through_bias = (
            (-self.alpha[:, None] * bias / under * weight) @ _RUNNING * self.step * shifted
        )
        by_value = (weight + through_bias) / charge[:, None]
        by_value += weight * shifted * (self.beta / energies)[:, None]
        by_slope = weight * slope / energies[:, None]
        rows = np.stack([by_value, by_slope], axis=1) @ self.phasors.view(float)
        rows = rows.view(complex)
        return residual, (rows[:, 0] + rows[:, 1] * self.turn).view(float)


def consistent(
    basis: Basis, events: Events, law: Law, nyquist: float, ridge: float | None, times_only: bool
) -> Array:
    residual = _LawResidual(basis, events, law, nyquist)
    if times_only:
        return _fit_law(residual, np.zeros(len(basis)), np.eye(len(basis)), _lowered_in_steps)
    start, freedom = _open_directions(basis, events, ridge)
    if len(law.alpha) > 1:
        _infer_modes(residual, start)
    return _fit_law(
        residual, start, freedom, lambda spectrum, _: likeliest_ridge(spectrum, _LEAST_RIDGE)
    )


def _open_directions(basis: Basis, events: Events, ridge: float | None) -> tuple[Array, Array]:
    """The least-squares fit, and a square root of its covariance."""
    matrix = basis.integrals(events.start, events.stop)
    spectrum, right = decompose(matrix, events.integral)
    ridge = ridge or evident_ridge(spectrum, _LEAST_RIDGE)
    pinned = 1 - np.sqrt(ridge / (spectrum.gains**2 + ridge))
    return ridge_solution(spectrum, right, ridge), np.eye(len(basis)) - (right.T * pinned) @ right


def _infer_modes(residual: _LawResidual, coefficients: Array) -> None:
    """The mode is not sent, but the two give such different intervals that each event tells."""
    misfits = []
    for mode in (0, 1):
        residual.use_mode(np.full(residual.intervals.size, mode))
        misfits.append(np.abs(residual(coefficients)[0]))
    residual.use_mode(np.argmin(misfits, axis=0))


def _lowered_in_steps(spectrum: Spectrum, step: int) -> float:
    """With no integrals there is no good start, so the fit is led in from a heavy ridge."""
    typical = float(np.median(spectrum.gains)) ** 2
    return max(typical * max(0.3**step, 1e-9), evident_ridge(spectrum, _LEAST_RIDGE))


def _fit_law(
    residual: _LawResidual,
    start: Array,
    freedom: Array,
    choose_ridge: Callable[[Spectrum, int], float],
) -> Array:
    """Gauss-Newton on |law residual|² + ridge·|move|², for the signal start + freedom·move."""
    move, last_ridge = np.zeros(start.size), np.inf
    for count in range(_MAX_STEPS):
        misfit, jacobian = residual(start + freedom @ move, with_jacobian=True)
        matrix = jacobian @ freedom
        spectrum, right = decompose(matrix, matrix @ move - misfit)
        ridge = choose_ridge(spectrum, count)
        step = ridge_solution(spectrum, right, ridge) - move
        cost = new_cost = misfit @ misfit + ridge * move @ move
        for _ in range(12):
            trial = move + step
            after = residual(start + freedom @ trial)[0]
            if (trial_cost := after @ after + ridge * trial @ trial) < cost:
                move, new_cost = trial, trial_cost
                break
            step /= 2
        if new_cost > 0.99 * cost and ridge > last_ridge / 2:
            break
        last_ridge = ridge
    return start + freedom @ move
