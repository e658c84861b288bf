"""How far a trial signal is from keeping the firing law, and how that changes with it."""

from __future__ import annotations

import numpy as np
from numpy.polynomial import legendre
from numpy.typing import NDArray

from ..events import Events
from ..laws import Law
from ..signal import Array
from .basis import Basis

_ORDER = 14
_NODES, _WEIGHTS = legendre.leggauss(_ORDER)
_RUNNING = legendre.legvander(_NODES, _ORDER) @ legendre.legint(
    np.linalg.inv(legendre.legvander(_NODES, _ORDER - 1)), lbnd=-1
)
_TINY = 1e-100


class LawResidual:
    """log(main integrator / threshold) at each firing, as a function of the coefficients."""

    def __init__(self, basis: Basis, events: Events, law: Law, nyquist: float) -> None:
        self.law = law
        intervals = events.intervals * nyquist
        # In v = √(t - start + lead) the bias is smooth, as in the encoder.
        lead = law.gamma1**2 / (law.alpha[0] * (law.shift or law.base_bias) ** 2)
        low, high = np.sqrt(lead), np.sqrt(lead + intervals)
        half = (intervals / (high + low) / 2)[:, None]
        rise = half * (_NODES + 1)
        self._step = 2 * (low + rise) * half
        self._phasors = basis.phasors(events.start[:, None] + rise * (rise + 2 * low) / nyquist)
        self._turn = 1j * basis.frequency / nyquist
        self.mode: NDArray[np.intp] = np.zeros(len(events), np.intp)

    def __call__(self, coefficients: Array) -> Array:
        *_, charge, energies = self._state(coefficients)
        return np.log(charge) + np.log(energies) / 2

    def jacobian(self, coefficients: Array) -> Array:
        shifted, slope, bias, charge, energies = self._state(coefficients)
        alpha, beta = self._parameters()
        weight = self._step * _WEIGHTS
        through_bias = (-alpha * np.pi**2 * bias**3 * weight) @ _RUNNING * self._step * shifted
        by_value = (weight + through_bias) / charge[:, None]
        by_value += weight * shifted * beta / energies[:, None]
        by_slope = weight * slope / energies[:, None]
        rows = (np.stack([by_value, by_slope], axis=1) @ self._phasors.view(float)).view(complex)
        return (rows[:, 0] + rows[:, 1] * self._turn).view(float)

    def slope_share(self, coefficients: Array) -> Array:
        """The part of each threshold that comes from the slope."""
        _, slope, *_, energies = self._state(coefficients)
        return (slope**2 * self._step) @ _WEIGHTS / energies

    def _parameters(self) -> tuple[Array, Array]:
        return np.array(self.law.alpha)[self.mode, None], np.array(self.law.beta)[self.mode, None]

    def _state(self, coefficients: Array) -> tuple[Array, Array, Array, Array, Array]:
        law, (alpha, beta) = self.law, self._parameters()
        amplitudes = np.ascontiguousarray(coefficients).view(complex).conj()
        both = (self._phasors @ np.column_stack([amplitudes, amplitudes * self._turn])).real
        shifted, slope = both[..., 0] + law.shift, both[..., 1]
        running = np.maximum((shifted**2 * self._step) @ _RUNNING.T, _TINY)
        bias = 1 / (np.pi * np.sqrt(alpha * running + law.gamma1**2))
        charge = np.maximum(((shifted + law.base_bias + bias) * self._step) @ _WEIGHTS, _TINY)
        energies = ((slope**2 + beta * shifted**2) * self._step) @ _WEIGHTS + law.gamma2**2
        return shifted, slope, bias, charge, energies + _TINY
