"""The sinc kernel as a short sum of damped oscillations, so that it can be applied by recursion.

The sum is the autocorrelation of an elliptic low-pass filter. It is thus a covariance in its own
right, which a truncated or fitted sinc is not. Time is counted in Nyquist intervals.
"""

from __future__ import annotations

import functools

import numpy as np
from numpy.typing import NDArray
from scipy.special import ellipj, ellipk

# The power is within _RIPPLE of 1 up to π, and below 1e-14 from π·(1 + _TRANSITION) on.
_ORDER = 48
_RIPPLE = 2e-3
_TRANSITION = 2e-4


@functools.cache
def modes() -> tuple[NDArray[np.complex128], NDArray[np.complex128]]:
    """Give poles and sizes such that sinc(t) ≈ Re Σ size·exp(pole·|t|)."""
    parameter = (1 + _TRANSITION) ** -2
    step = ellipk(parameter) / _ORDER
    sn, cn, dn, _ = ellipj(np.arange(1, _ORDER, 2) * step, parameter)
    sv, cv, dv, _ = ellipj(2 / np.pi * step * np.arcsinh(_RIPPLE**-0.5), 1 - parameter)
    poles = np.pi * (1j * sn * dv - cn * dn * sv * cv) / (1 - (dn * sv) ** 2)
    zeros = 1j * np.pi * (1 + _TRANSITION) / sn
    # Residues of H(s)·H(-s) as products, so that rounding errors do not spoil the stop band.
    every_pole, every_zero = (np.concatenate([x, x.conj()]) for x in (poles, zeros))
    at = poles[:, None]
    apart = at - every_pole
    np.fill_diagonal(apart, 1)
    factors = (at - every_zero) * (at + every_zero) / (apart * (at + every_pole))
    gain = np.prod(np.abs(poles / zeros) ** 4) / (1 + _RIPPLE / 2)
    return poles, 2 * gain * factors.prod(axis=1)
