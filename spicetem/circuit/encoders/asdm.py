"""The asynchronous sigma-delta modulator: an integrator and a Schmitt trigger, with no reset.

The trigger is a comparator and a one-bit DAC. The DAC's output is the comparator's threshold and,
through the summer, the bias too.
"""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from behavioral import Asdm, Signal
from behavioral.laws import Law
from behavioral.signal import Array

from ...design.chain import EncoderKeys
from ...design.circuit import Circuit
from ...support.errors import DesignError
from ..scale import Scale
from ..sizing import Brief, size_integrator
from .board import Board
from .sketch import Box, Comparing, Integrating, SignalPath
from .unit import EncoderUnit


def trigger_level(law: Law, scale: Scale) -> float:
    """The volts at which the integrator turns round, either way."""
    return scale.volts["charge"] / (2 * law.gamma2)


class AsdmUnit(EncoderUnit):
    kind = "asdm"
    keys = ("bias", "threshold")

    def defaults(self, keys: EncoderKeys, bandwidth: float) -> dict[str, float]:
        bias = keys.bias or 1.3 * keys.bound
        return {"bias": bias, "threshold": (bias - keys.bound) / (4 * bandwidth)}

    def model(self, keys: EncoderKeys) -> Asdm:
        assert keys.bias and keys.threshold
        return Asdm(keys.bias, keys.threshold)

    def blocks(self, circuit: Circuit) -> list[str]:
        return ["summer", "main_integrator", "comparator", "dac"]

    def size(self, scale: Scale, brief: Brief) -> Scale:
        for name, block in brief.blocks.items():
            if any(part.level == "transistor" for part in block.with_parts()):
                raise DesignError(
                    "circuit.level: the ASDM has no transistor level, which is asked of its "
                    f'{name}. Use "ideal" or "macro", with model files for real parts.'
                )
        law = brief.law
        per_unit = brief.circuit.scaling.sum or scale.span / (brief.bound + law.steady_drive)
        scale = scale.plus(volts={"sum": per_unit}, timing_demand=5.0)
        scale = size_integrator(scale, brief, "main_integrator", "sum", 0.5 / law.gamma2)
        # The integrator is let go from 0 V, half of a falling interval before the first edge.
        return scale.plus(volts={"threshold": scale.volts["charge"]}, run_up=0.5 * scale.longest)

    def wire(self, board: Board) -> None:
        volts, level = board.b.scale.volts, trigger_level(board.law, board.b.scale)
        gains = volts["sum"] / volts["input"], volts["sum"] * board.law.steady_drive / level
        board.place("summer", "input", "threshold", gains=gains, offset=0.0)
        board.place("main_integrator", "sum", "init")
        board.compare()
        board.sequence("driver", "trip", "init", output="fire", beside="comparator")
        board.place("dac", "fire", level=level)

    def head_start(self, law: Law, signal: Signal, most: float) -> float:
        """So that the ideal loop falls to its lower level, and turns, just as the window opens.

        The first interval then runs from edge to edge like every other, whatever the circuit's
        offsets and delay.
        """
        early = np.linspace(0, most, 4097)
        fall = law.steady_drive * early - signal.integral(signal.start - early, signal.start)
        return float(np.interp(0.5 / law.gamma2, np.maximum.accumulate(fall), early))

    def integrals(self, law: Law, circuit: Circuit, reading: Array, intervals: Array) -> Array:
        return law.fixed_integral(intervals)

    def sketch(
        self, keys: EncoderKeys, circuit: Circuit, values: Mapping[str, float]
    ) -> list[SignalPath]:
        summer = Box(f"summer\n−(f ± {keys.bias:g})", "threshold")
        integrator = Integrating("main_integrator", "charge", "init")
        loop = SignalPath("input", [summer, integrator, Comparing("threshold")], "fire")
        return [loop, SignalPath("fire", [Box("one-bit\nDAC")], "threshold")]
