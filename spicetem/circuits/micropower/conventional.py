"""The conventional encoder on a die: one precise integrator, against a threshold on a pin."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from behavioral import Conventional

from ...design.circuit import Circuit, Pdk
from ...spice.netlist import Module
from ..checks.blocks import LAW
from ..checks.trace import Trace
from ..scale import Scale
from . import blocks
from .chip import Chip, joined
from .health import Transfer, gathered
from .noise import THRESHOLD, Noise, NoiseBench
from .sizing import INPUT_VOLTS, Amplifier, IntegratorSizes, Sizes, unit_current


@dataclass(frozen=True)
class ConventionalSizes(Sizes):
    top: float


def size_conventional(model: Conventional, bound: float, width: float | None) -> ConventionalSizes:
    interval, volts = model.steady_interval(0.0), INPUT_VOLTS / bound
    unit, reference, top, bias_units = unit_current(interval, 1.15e-3), 0.25, 0.7, 13
    per_unit = bias_units * unit / model.bias
    # The comparator's delay and the amplifier's lag take the rest.
    capacitance = 0.95 * per_unit * model.threshold / (top - reference)
    integrator = IntegratorSizes(volts / per_unit, capacitance, Amplifier(48, 88, 0.7e-12))
    return ConventionalSizes(
        unit, volts, reference, width or 0.04 * interval, integrator, bias_units, top
    )


class ConventionalChip(Chip):
    @classmethod
    def sized(
        cls, model: Any, band: float, circuit: Circuit, pdk: Pdk, scale: Scale, bound: float
    ) -> tuple[Chip, Scale]:
        sizes = size_conventional(model, bound, circuit.reset.width)
        placed = joined(
            (blocks.biasing(), ""),
            (blocks.integrator("main_integrator", sizes, sizes.bias_units), "in ref fire charge"),
            (blocks.comparator(), "charge top trip"),
            (blocks.one_shot(sizes), "trip fire running"),
        )
        pins, rc = ("in", "ref", "top", "iref", "vdd", "vss", "fire"), sizes.integrator
        zeros = dict.fromkeys(("inverted", "charge", "threshold"), sizes.reference)
        charge = sizes.volts / (rc.resistance * rc.capacitance)
        chip = cls(pdk, sizes, pins, placed, {"ref": sizes.reference, "top": sizes.top}, zeros)
        return chip, scale.plus(volts={"charge": charge, "threshold": charge})

    def add_reading(self, top: Module, is_noisy: bool) -> dict[str, str]:
        if not is_noisy:
            return {}
        top.VCVS("decision", "noisy_top", "top", THRESHOLD, 0, 1)
        return {"top": "noisy_top"}

    def noises(self, bench: NoiseBench, interval: float) -> Iterator[Noise]:
        amplifier, fed = bench.integrator("main_integrator", self.sizes.bias_units, None)
        yield from (bench.as_decided(amplifier), fed, bench.comparator(self.sizes.top))
        yield bench.switch("main_integrator", THRESHOLD, self.sizes.integrator.capacitance, fed)

    def transfers(self, trace: Trace) -> dict[str, Transfer]:
        rc = self.sizes.integrator
        current = -trace["inverted"] / rc.resistance + self.sizes.bias_units * self.sizes.unit
        due = gathered(trace, current) / rc.capacitance
        return {"main_integrator": Transfer(trace["charge"][trace.late], due, 0.1, LAW, "v")}
