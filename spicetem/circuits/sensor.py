"""What a sensor gives a front end, and the front end's nominal, linear response to it."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from behavioral import Signal
from behavioral.signal import Array

from ..design.blocks import FrontEnd

# A peak and a frequency: peak·sin(2π·frequency·t).
Sine = tuple[float, float]
_POINTS = 24


class Filters:
    """A front end's filters in state space: x' = a·x + b·u and y = c·x + d·u.

    Each state is a node of the front end's subcircuit.
    """

    def __init__(self, block: FrontEnd) -> None:
        low, high = 2 * math.pi * (block.highpass or 0), 2 * math.pi * (block.lowpass or 0)
        a = np.array([[-low, 0, 0], [-high, -math.sqrt(2) * high, -high], [0, high, 0]])
        used = np.array([low, high, high]) > 0
        self.nodes = [node for node, on in zip(("slow", "rate", "smooth"), used, strict=True) if on]
        self._a, self._b = a[used][:, used], np.array([low, high, 0])[used]
        self._c, self._d = np.array([0.0, 0, 1] if high else [-1.0, 0, 0])[used], float(not high)

    def respond(
        self, source: Signal, rest: float, sines: Sequence[Sine]
    ) -> tuple[Signal, Callable[[float], Array]]:
        """Give the output, and the states at any time.

        The states begin settled on the level `rest` and the `sines`.
        """
        if not self.nodes:
            return source, lambda _: np.empty(0)
        from scipy.interpolate import make_interp_spline
        from scipy.signal import lfilter

        time = source.windowed(*source.support).grid(_POINTS)
        step = time[1] - time[0]
        # Straight lines between the points miss this much of the curvature.
        drive = source(time) - step**2 / 12 * source.slope(time, 2)
        poles, modes = np.linalg.eig(self._a.astype(complex))
        states = []
        for pole, weight in zip(poles, np.linalg.solve(modes, self._b), strict=True):
            first = -rest / pole + sum(_settled(pole, *sine, time[0]) for sine in sines)
            grown = np.expm1(pole * step)
            new = (grown / (pole * step) - 1) / pole
            taps = [new, grown / pole - new]
            states.append(
                weight * lfilter(taps, [1, -1 - grown], drive, zi=[first - new * drive[0]])[0]
            )
        spline = make_interp_spline(time, (modes @ np.array(states)).real.T, k=5)

        def output(at: Array) -> Array:
            at = np.clip(at, time[0], time[-1])
            return spline(at) @ self._c + self._d * source(at)

        return Signal.from_function(output, source.bandwidth, source.start, source.stop), spline


def _settled(pole: complex, peak: float, frequency: float, time: float) -> complex:
    turn = 2j * math.pi * frequency
    return peak * (np.exp(turn * time) / (turn - pole) + np.exp(-turn * time) / (turn + pole)) / 2j


@dataclass(frozen=True)
class Sensor:
    # Volts between its leads, and the hum that is common to both.
    difference: Signal
    hum: Sine
    # The filters' states at any time, at unit gain, by node.
    states: Callable[[float], dict[str, float]]
    # What a front end with no limit would give, in the law's units.
    linear: Signal
