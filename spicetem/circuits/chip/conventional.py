"""The conventional encoder as a chip. Its bias is the reference across the input's own resistor."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

from ...design.circuit import Circuit, Pdk
from ...spice.netlist import ENCODER, Module
from ..checks.blocks import LAW
from ..checks.trace import Trace
from ..micropower.blocks import integrator
from ..micropower.chip import Chip, joined
from ..micropower.health import Transfer, gathered
from ..micropower.noise import THRESHOLD, Noise, NoiseBench
from ..micropower.sizing import SLOPE_VOLTS, Amplifier, IntegratorSizes, Sizes, unit_current
from ..scale import Scale
from . import blocks
from .references import characterized
from .self_contained import PINS, SelfContained, first_blocks

# The current in the resistor with no input.
_BIAS_UNITS = 26


@dataclass(frozen=True)
class ConventionalWhole(SelfContained):
    pacers: ClassVar[Mapping[str, float]] = {
        "xcomparator.first": 30e-12,
        "trip": 2e-12,
        "xone_shot.waiting": 2e-12,
    }

    @classmethod
    def sized(
        cls, model: Any, band: float, circuit: Circuit, pdk: Pdk, scale: Scale, bound: float
    ) -> tuple[Chip, Scale]:
        known = characterized(pdk)
        volts = known.low / model.drive
        unit = unit_current(scale.usual, 1.15e-3)
        ohms = known.low / (_BIAS_UNITS * unit)
        # The reset, the comparator's delay and the amplifier's lag take the rest.
        farads = 0.905 * volts * model.threshold / (ohms * known.span)
        rc = IntegratorSizes(ohms, farads, Amplifier(24, 78, 0.3e-12))
        sizes = Sizes(unit, volts, known.low, circuit.reset.width or 0.065 * scale.usual, rc, 0)
        placed = joined(
            *first_blocks(pdk, unit, False),
            (integrator("main_integrator", sizes, 0), "sensed ref fire charge"),
            (blocks.high_comparator(), "charge top trip"),
            (blocks.one_shot(sizes), "trip fire running"),
        )
        charge = volts / (ohms * farads)
        chip = cls(pdk, sizes, PINS, placed, {}, {})
        return chip, scale.plus(volts={"charge": charge, "threshold": charge})

    def add_reading(self, top: Module, is_noisy: bool) -> dict[str, str]:
        """No pin reaches the threshold, so its noise is a current that unbalances the pair."""
        if is_noisy:
            inside = f"x{ENCODER}.xcomparator"
            conductance = blocks.COMPARATOR_TAIL * self.sizes.unit / (2 * SLOPE_VOLTS)
            top.VCCS("decision", 0, f"{inside}.first", THRESHOLD, 0, conductance)
        return {}

    def noises(self, bench: NoiseBench, interval: float) -> Iterator[Noise]:
        amplifier, fed = bench.integrator("main_integrator", 0, None)
        level = self.sizes.reference + characterized(self.pdk).span
        yield from (bench.as_decided(amplifier), fed, bench.comparator(level))
        yield bench.switch("main_integrator", THRESHOLD, self.sizes.integrator.capacitance, fed)
        yield from self.reference_noises(bench, "main_integrator", THRESHOLD, 1.0)

    def transfers(self, trace: Trace) -> dict[str, Transfer]:
        rc = self.sizes.integrator
        due = gathered(trace, trace["ref"] - trace["inverted"]) / (rc.resistance * rc.capacitance)
        return {"main_integrator": Transfer(trace["charge"][trace.late], due, 0.1, LAW, "v")}
