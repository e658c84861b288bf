"""How far a trial signal is from keeping the firing law, and how that changes with it."""

from __future__ import annotations

import math

import numpy as np
from numpy.polynomial import chebyshev, legendre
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
_State = tuple[Array, Array, Array, Array, Array]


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
        # About an interval's middle each sinusoid is a short Chebyshev series, the same for every
        # interval. That spares a sine for each node and frequency.
        reach = events.intervals.max() / 2
        terms = math.ceil(np.pi * reach + 11 * (np.pi * reach) ** (1 / 3) + 4)
        offsets = rise * (rise + 2 * low) / nyquist - events.intervals[:, None] / 2
        points = chebyshev.chebpts1(terms)
        series = np.linalg.solve(
            chebyshev.chebvander(points, terms - 1),
            np.exp(1j * np.outer(points * reach, basis.frequency)),
        )
        self._series = np.vstack([series, series * (1j * basis.frequency / nyquist)])
        self._polynomials = np.ascontiguousarray(chebyshev.chebvander(offsets / reach, terms - 1))
        self._phasors = basis.phasors((events.start + events.stop) / 2)
        self.mode: NDArray[np.intp] = np.zeros(len(events), np.intp)
        self._latest: dict[bytes, _State] = {}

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
        moments = np.stack([by_value, by_slope], axis=1) @ self._polynomials
        rows = (moments.reshape(len(moments), -1) @ self._series.view(float)).view(complex)
        rows *= self._phasors
        return rows.view(float)

    def infer_modes(self, coefficients: Array) -> None:
        """The mode is not sent, but the two give such different intervals that each event tells."""
        if len(self.law.alpha) > 1:
            misfits = []
            for mode in (0, 1):
                self.mode[:] = mode
                misfits.append(np.abs(self(coefficients)))
            self.mode = np.argmin(misfits, axis=0)

    def slope_share(self, coefficients: Array) -> Array:
        """The part of each threshold that comes from the slope."""
        _, slope, *_, energies = self._state(coefficients)
        return (slope**2 * self._step) @ _WEIGHTS / energies

    def _parameters(self) -> tuple[Array, Array]:
        return np.array(self.law.alpha)[self.mode, None], np.array(self.law.beta)[self.mode, None]

    def _state(self, coefficients: Array) -> _State:
        # A fit asks for the residual and then for its Jacobian at the same point.
        key = coefficients.tobytes() + self.mode.tobytes()
        if key not in self._latest:
            self._latest = {key: self._evaluate(coefficients)}
        return self._latest[key]

    def _evaluate(self, coefficients: Array) -> _State:
        law, (alpha, beta) = self.law, self._parameters()
        amplitudes = np.ascontiguousarray(coefficients).view(complex)
        local = self._phasors.view(float) @ (self._series.conj() * amplitudes).view(float).T
        both = self._polynomials @ local.reshape(len(local), 2, -1).transpose(0, 2, 1)
        shifted, slope = both[..., 0] + law.shift, both[..., 1]
        running = np.maximum((shifted**2 * self._step) @ _RUNNING.T, _TINY)
        bias = 1 / (np.pi * np.sqrt(alpha * running + law.gamma1**2))
        charge = np.maximum(((shifted + law.base_bias + bias) * self._step) @ _WEIGHTS, _TINY)
        energies = ((slope**2 + beta * shifted**2) * self._step) @ _WEIGHTS + law.gamma2**2
        return shifted, slope, bias, charge, energies + _TINY
