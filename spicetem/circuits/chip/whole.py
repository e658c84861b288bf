"""The chip as an implementation: its bench drives only the supply, the input and the logic pins."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from behavioral import Signal
from behavioral.signal import Array

from ...design import Design
from ...design.circuit import TRIM_BITS, Circuit, Pdk
from ...spice.netlist import ENCODER, Module
from ...spice.ngspice import Deck, Waveforms
from ...support.diagnostics import Diagnostic, warning
from ..bench.implementation import Harness, Package
from ..builder import Builder
from ..checks.trace import Trace
from ..hardware import Drift
from ..micropower.chip import Chip
from ..micropower.die import SUPPLY, Die
from ..micropower.health import Transfer
from ..micropower.noise import NoiseBench
from ..micropower.sizing import INPUT_VOLTS
from ..scale import MID_RAIL
from ..targets import NGSPICE, Target
from .conventional import ConventionalWhole
from .making import NOMINAL_CODE, TRIM_PINS, trimmed_share
from .quickening import with_bypass
from .references import CHARACTERIZED_UNITS, CORE_UNITS, characterized, guesses
from .self_contained import SelfBiasedNoise, SelfContained
from .vbt import VbtWhole

# The process, the trim's step and the temperature together move a sound block's gain this far.
_SOUND_GAIN = 1.6


@dataclass(frozen=True)
class WholeChip(Die):
    is_shorted: bool = False

    chips: ClassVar[Mapping[str, type[Chip]]] = {"conventional": ConventionalWhole, "vbt": VbtWhole}
    why_no_figures = "the chip level has none. Its run gives the noise and the health of each block"
    tone_periods = 14.0
    counts_the_timer = True
    # Its bias rises with temperature, and its trim has steps.
    rate_slack = 0.3

    @property
    def input_size(self) -> tuple[float, str]:
        """Its reference is its bias, so this is less than a front end's gain is reckoned for."""
        return self.chip.sizes.volts, "V"

    @property
    def drift(self) -> Drift:
        known, sizes = characterized(self.chip.pdk), self.chip.sizes
        least, most = CHARACTERIZED_UNITS
        law = known.exponents[self.unit.kind], known.curvature
        return Drift(known.low / sizes.volts, *law, least <= sizes.unit <= most)

    @property
    def outline(self) -> float | None:
        assert isinstance(self.chip, SelfContained)
        return self.chip.outline

    def shorted(self) -> WholeChip:
        """A front end's offset is in the calibration, so then the short must stand before it."""
        return self if "front_end" in self.blocks else replace(self, is_shorted=True)

    @classmethod
    def needs_trim(cls, circuit: Circuit) -> bool:
        return circuit.trim is None

    def trim_for(self, period: float) -> int:
        """Every time in the chip goes as its resistors."""
        due = trimmed_share(self._code) * self.scale.usual / period
        return min(range(2**TRIM_BITS), key=lambda code: abs(math.log(trimmed_share(code) / due)))

    @property
    def _code(self) -> int:
        return NOMINAL_CODE if self.circuit.trim is None else self.circuit.trim

    def _logic(self) -> dict[str, bool]:
        bits = {pin: bool(self._code >> bit & 1) for bit, pin in enumerate(TRIM_PINS)}
        return {"zero": self.is_shorted} | bits

    def _feed(self, b: Builder, top: Module) -> None:
        super()._feed(b, top)
        for pin, is_high in self._logic().items():
            top.V(pin, pin, "supply" if is_high else 0, 0.0)

    def connect(self, harness: Harness) -> tuple[Module, list[str]]:
        top, commands = super().connect(harness)
        saved = ".save v(ref) v(top) v(sampled)" * self.has_adc
        hints = guesses(2 * self.scale.supply, f"x{ENCODER}.xbiasing", f"x{ENCODER}.")
        return top, [hints, *filter(None, [saved]), *commands]

    def quickened(self, deck: Deck, timeout: float) -> Deck:
        return deck if self.circuit.accuracy == "fine" else with_bypass(deck, timeout)

    def named(self, waveforms: Waveforms, b: Builder) -> Waveforms:
        traces = dict(super().named(waveforms, b))
        return Waveforms(waveforms.time, {"threshold": traces["top"]} | traces)

    def at_the_pin(self, values: Array) -> Array:
        return -values * self.chip.sizes.volts

    def from_zeros(self, trace: Trace) -> Trace:
        ref, ground = trace["ref"], -trace[MID_RAIL]
        moved = {"ref": ref - ground, "inverted": trace["sensed"] - ground}
        moved["pin"] = trace["inverted"] - ground
        if self.has_adc:
            moved |= {"held": trace["sampled"] - ref, "integral": trace["integral"] - ref}
            moved["lifted"] = trace["lifted"] - ground
        moved |= {n: trace[n] - (ground if self.has_adc else ref) for n in ("charge", "threshold")}
        waveforms = Waveforms(trace.time, dict(trace.waveforms) | moved)
        return Trace(waveforms, trace.start, trace.stop, trace.firings)

    def transfers(self, trace: Trace) -> dict[str, Transfer]:
        unit, known, late = self.chip.sizes.unit, characterized(self.chip.pdk), trace.late
        ones, passed = np.ones(late.shape), trace["pin"][late] * (not self.is_shorted)
        found = {
            "biasing": Transfer(trace["i(biasing.diode)"][late], CORE_UNITS * unit * ones, unit),
            "reference": Transfer(trace["ref"][late], known.low * ones, known.low, unit="v"),
            "input_switch": Transfer(trace["inverted"][late], passed, known.low, unit="v"),
        }
        return found | self.chip.transfers(trace)

    def _as_judged(self, transfer: Transfer) -> Transfer:
        output, due = transfer.output, transfer.due
        gain = np.sum(output * due) / (np.sum(due**2) or 1.0)
        return transfer._replace(due=due * np.clip(gain, 1 / _SOUND_GAIN, _SOUND_GAIN))

    def packaged(self, signal: Signal, target: Target = NGSPICE) -> Package:
        b, table, _ = super().packaged(signal, target)
        roles = {pin: "v+" if is_high else "v-" for pin, is_high in self._logic().items()}
        roles |= {"ref": "nc", "top": "nc"}
        table["model"]["pins"] = [roles.get(pin, pin) for pin in table["model"]["pins"]]
        table["input"] = {"centre": 0.0, "per_unit": -self.chip.sizes.volts}
        table["initial"] |= {"xbiasing.start": 0.0}
        if self.has_adc:
            table["held"]["bias"] = self.scale.held_bias
        process = self.chip.pdk.name or self.chip.pdk.library
        remark = (
            f"A time encoder chip for {process}, on {SUPPLY:g} V, at trim code {self._code}. "
            f"It needs that PDK, and {self.chip.sizes.volts:.4g} V for each unit of the input."
        )
        return Package(b, table | {"sources": {}}, remark)

    def _noise_bench(self) -> NoiseBench:
        """A trimmed die's currents, and so its noise, hardly depend on its corner or supply."""
        plain = super()._noise_bench()
        pdk = Pdk(name=plain.pdk.name) if _is_as_characterized(plain.pdk) else plain.pdk
        supply = SUPPLY if _is_as_characterized(plain.pdk) else plain.supply
        return SelfBiasedNoise(plain.circuit, pdk, supply, plain.sizes, plain.cells)

    def facts(self) -> dict[str, str]:
        facts = {"simulation": f"{self._simulated_as()}, at trim code {self._code}."}
        if "front_end" in self.blocks:
            share = self.chip.sizes.volts / self.scale.volts["input"]
            facts["chip's input"] = (
                f"The front end's gain is reckoned for ±{INPUT_VOLTS:g} V, and the chip's pin gets "
                f"{share:.3g} of its output. A real front end has that much less gain."
            )
        return facts

    def remarks(self, design: Design) -> Iterator[Diagnostic]:
        pdk = self.chip.pdk
        if not pdk.name:
            said = "A PDK with no name gives the chip only transistors, so its passives are ideal."
            yield warning("model-in-doubt", said)
        if not pdk.name or pdk.nmos or pdk.pmos:
            yield warning(
                "model-in-doubt",
                "The chip's reference is sized for a named PDK's usual transistors. With others, "
                "a calibration may hold only at its own temperature.",
            )


def _is_as_characterized(pdk: Pdk) -> bool:
    return not (pdk.library or pdk.include or pdk.nmos or pdk.pmos)
