"""The VBT encoder as a chip. Its ADC reads the input's integral with a bias, against `top`."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np

from ...design.circuit import Circuit, Pdk
from ...spice.netlist import Module, number
from ..checks.blocks import LAW
from ..checks.trace import Trace
from ..micropower import steering
from ..micropower.chip import Chip, joined
from ..micropower.health import Transfer, gathered
from ..micropower.noise import HOLD, Noise, NoiseBench
from ..micropower.sizing import Amplifier, IntegratorSizes, size_vbt
from ..micropower.vbt import ADC_BITS, VbtChip, check_readout, steered
from ..scale import Scale
from . import blocks
from .references import characterized
from .self_contained import PINS, SelfContained, first_blocks

# The readout's bias, over the bound. Its integrator can only rise.
READOUT_BIAS = 1.3
# The hold's largest swing on a typical die; an n-channel switch must pass it.
_SWING = 0.47
# More current makes the threshold's resistor smaller.
_THRESHOLD_CURRENT = 3


@dataclass(frozen=True)
class VbtWhole(SelfContained, VbtChip):
    # `fire` has a capacitor of its own.
    pacers: ClassVar[Mapping[str, float]] = {k: x for k, x in Chip.pacers.items() if k != "fire"}

    @classmethod
    def sized(
        cls, model: Any, band: float, circuit: Circuit, pdk: Pdk, scale: Scale, bound: float
    ) -> tuple[Chip, Scale]:
        check_readout(circuit)
        known, bias = characterized(pdk), READOUT_BIAS * bound
        volts = known.low / bias
        width = circuit.reset.width or 0.026 * scale.usual
        plain = size_vbt(model, bound, band, width, volts * bound)
        most = max((bias + f) * model.steady_interval(f) for f in np.linspace(-bound, bound, 5))
        ohms, gain = known.low / (13 * plain.unit), _SWING / float(most)
        copies = round(plain.threshold.output_copies * _THRESHOLD_CURRENT)
        sizes = replace(
            plain,
            reference=known.low,
            integrator=IntegratorSizes(ohms, volts / (ohms * gain), Amplifier(120, 180, 6e-12)),
            slope_stack=2 * plain.slope_stack,
            slope_capacitance=plain.slope_capacitance / 4,
            threshold=replace(plain.threshold, output_copies=copies),
            threshold_resistance=plain.threshold_resistance / _THRESHOLD_CURRENT,
        )
        placed = joined(
            *first_blocks(pdk, sizes.unit, True),
            (blocks.shift(sizes), "sensed shifted charge"),
            (blocks.level_shift(), "sensed lifted"),
            (steering.differentiator(sizes), "lifted rising falling"),
            *steered(sizes, "sensed", blocks.one_shot(sizes)),
        )
        charge = sizes.main_current / sizes.main_capacitance
        return cls(pdk, sizes, (*PINS, "held", "ref", "top"), placed, {}, {}), scale.plus(
            volts={"integral": gain, "held": -gain, "charge": charge, "threshold": charge},
            # With room for a low `top`, the trim's step, and the bias of a hot die.
            held_range=0.75 * _SWING,
            held_bias=bias,
            adc_bits=ADC_BITS,
            shortest=scale.shortest / 1.5,
        )

    def add_reading(self, top: Module, is_noisy: bool) -> dict[str, str]:
        """The bench's `held` is what the ADC makes of the pin, in a typical die's volts."""
        known, noise = characterized(self.pdk), f" + v({HOLD})" * is_noisy
        if is_noisy:
            self.add_threshold_noise(top)
        # The floor lets the solver begin with every node at 0 V.
        share = f"(v(sampled, ref){noise}) / max(v(top, ref), 0.1)"
        top.B("adc", "held", 0, v=f"{number(known.low)} + {number(known.span)} * {share}")
        return {"held": "sampled"}

    def input_levels(self) -> tuple[list[float], float]:
        peak = self.sizes.reference / READOUT_BIAS
        return [-peak / 2, 0.0, peak / 2], blocks.LIFT_VOLTS

    def noises(self, bench: NoiseBench, interval: float) -> Iterator[Noise]:
        yield from super().noises(bench, interval)
        share = _SWING / characterized(self.pdk).span
        yield from self.reference_noises(bench, "signal_integrator", HOLD, share)

    def transfers(self, trace: Trace) -> dict[str, Transfer]:
        rc = self.sizes.integrator
        due = gathered(trace, trace["ref"] - trace["inverted"]) / (rc.resistance * rc.capacitance)
        own = Transfer(trace["integral"][trace.late], due, 0.1, LAW, "v")
        lift = trace["inverted"][trace.late] + blocks.LIFT_VOLTS
        lifted = Transfer(trace["lifted"][trace.late], lift, blocks.LIFT_VOLTS, LAW, "v")
        return super().transfers(trace) | {"signal_integrator": own, "level_shift": lifted}
