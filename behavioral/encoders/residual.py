"""How far a trial signal is from keeping the firing law, and how that changes with it."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from ..basis import Basis, WithinIntervals
from ..measurements import Measurements
from ..signal import Array
from ._intervals import RULE, RUNNING, place_each
from .equation import Law, energies, integrands, inverse_bias

_TINY = 1e-100
_State = tuple[Array, Array, Array, Array, Array]


class LawResidual:
    """log(main integrator / threshold) at each firing, as a function of the coefficients."""

    def __init__(
        self, law: Law, signs: Array, basis: Basis, events: Measurements, nyquist: float
    ) -> None:
        self._law, self._signs = law, signs[:, None]
        at = place_each(law, events.intervals * nyquist)
        self._step, self._within = at[:, 1], WithinIntervals(basis, events, at[:, 0], nyquist)
        self.mode: NDArray[np.intp] = np.zeros(len(events), np.intp)
        self._latest: dict[bytes, _State] = {}

    def __call__(self, coefficients: Array) -> Array:
        *_, charge, both = self._state(coefficients)
        return np.log(charge) + np.log(both) / 2

    def jacobian(self, coefficients: Array) -> Array:
        shifted, slope, bias, charge, both = self._state(coefficients)
        alpha, beta = self._parameters()
        weight = self._step * RULE.weights
        through_bias = (-alpha * np.pi**2 * bias**3 * weight) @ RUNNING * self._step * shifted
        by_value = (weight * self._signs + through_bias) / charge[:, None]
        by_value += weight * shifted * beta / both[:, None]
        by_slope = weight * slope * self._law.slope_weight / both[:, None]
        return self._within.jacobian(np.stack([by_value, by_slope], axis=1))

    def infer_modes(self, coefficients: Array) -> None:
        """Choose the mode that fits each event best. It is not sent, but the intervals tell."""
        if len({*zip(self._law.alpha, self._law.beta, strict=True)}) > 1:
            misfits = []
            for mode in (0, 1):
                self.mode[:] = mode
                misfits.append(np.abs(self(coefficients)))
            self.mode = np.argmin(misfits, axis=0)

    def slope_share(self, coefficients: Array) -> Array:
        """Give the share of each threshold that comes from the slope."""
        _, slope, *_, both = self._state(coefficients)
        return self._law.slope_weight * (slope**2 * self._step) @ RULE.weights / both

    def _parameters(self) -> tuple[Array, Array]:
        return np.array(self._law.alpha)[self.mode, None], np.array(self._law.beta)[self.mode, None]

    def _state(self, coefficients: Array) -> _State:
        # A fit asks for the residual and then for its Jacobian at the same point.
        key = coefficients.tobytes() + self.mode.tobytes()
        if key not in self._latest:
            self._latest = {key: self._evaluate(coefficients)}
        return self._latest[key]

    def _evaluate(self, coefficients: Array) -> _State:
        law, (alpha, beta) = self._law, self._parameters()
        value, slope = self._within(coefficients).transpose(1, 0, 2)
        power, slope_power, drive = integrands(law, value, slope, self._signs)
        bias = 1 / inverse_bias(law, alpha, np.maximum((power * self._step) @ RUNNING.T, _TINY))
        energy, slope_energy, charge = (
            (rate * self._step) @ RULE.weights for rate in (power, slope_power, drive + bias)
        )
        both = energies(law, beta[:, 0], energy, slope_energy) + _TINY
        return value + law.shift, slope, bias, np.maximum(charge, _TINY), both
