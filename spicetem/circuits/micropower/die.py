"""The micropower encoder as an implementation. Only a front end is built by level."""

from __future__ import annotations

import math
import threading
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np

from behavioral import Events, Signal
from behavioral.signal import Array

from ...design import Design
from ...design.blocks import Block
from ...design.chain import EncoderKeys, Readout
from ...design.circuit import Circuit, Pdk
from ...pdks.processes import USUAL_PDK, rated_voltage
from ...spice.netlist import Module, number
from ...spice.ngspice import Waveforms
from ...support.diagnostics import Diagnostic, note
from ...support.errors import DesignError
from ...support.quantities import format_quantity
from ..bench.identity import identify
from ..bench.implementation import Figures, Harness, Implementation, Package, Variances
from ..builder import Builder
from ..checks.blocks import RATED, Rule
from ..checks.trace import Trace
from ..encoders import ideal_encoder, unit_for
from ..hardware import settings_of
from ..levels import make, realism_of
from ..pins import Placement
from ..scale import MID_RAIL, Scale
from ..staging.stage import Stage
from ..supplies import powered
from ..targets import NGSPICE, Target
from .bench import add_references, place_chip, solver_table
from .chip import Chip
from .conventional import ConventionalChip
from .health import Transfer, findings
from .in_place import block_called, measure_in_place
from .noise import HOLD, THRESHOLD, Noise, NoiseBench
from .sizing import INPUT_VOLTS, REFERENCE_UNITS
from .vbt import VbtChip

SUPPLY = 1.8
_STEPS_PER_INTERVAL = {"draft": 10, "default": 16, "fine": 48}
_MOST_KEPT = 64
_noises: dict[str, list[Noise]] = {}
_measuring = threading.Lock()


def _rail(circuit: Circuit) -> float:
    if circuit.supply:
        raise DesignError(
            f"circuit.supply: the {circuit.level} level has one rail. Give it as "
            "circuit.single_supply."
        )
    return circuit.single_supply or SUPPLY


@dataclass(frozen=True)
class Die(Implementation):
    chip: Chip

    chips: ClassVar[Mapping[str, type[Chip]]] = {"conventional": ConventionalChip, "vbt": VbtChip}
    segment_firings = 1500
    why_no_figures = (
        "the micropower level has none. Its run gives the noise and the health of each block"
    )
    # Every term of its correction is large, so the fit must see the slowest tone whole.
    tone_periods = 24.0

    @classmethod
    def sized(cls, keys: EncoderKeys, circuit: Circuit, signal: Signal, ideal: Events) -> Self:
        band, bound, blocks = signal.bandwidth, keys.bound, cls.blocks_of(keys, circuit)
        encoder = ideal_encoder(keys, band)
        if keys.kind not in cls.chips or not encoder.is_regular_within(bound):
            raise DesignError(
                f"circuit.level: the {circuit.level} level has the conventional encoder, and the "
                "VBT encoder with encoder.shift above encoder.bound. Its currents flow one way "
                "only."
            )
        shortest, usual, longest = map(encoder.steady_interval, (bound, 0.0, -bound))
        scale = Scale(_rail(circuit) / 2, 0.6, one_rail=True)
        scale = scale.plus(volts={"input": cls.input_volts(keys, circuit)})
        scale = scale.plus(shortest=shortest, usual=usual, longest=longest)
        chip, scale = cls.chips[keys.kind].sized(
            encoder, band, circuit, cls.pdk_of(circuit), scale, bound
        )
        scale = scale.plus(reference=chip.sizes.reference, reset_width=chip.sizes.reset_width)
        realism = realism_of(Block(level="macro"), *blocks.values())
        return cls(unit_for(keys.kind), encoder, band, bound, circuit, blocks, realism, scale, chip)

    @classmethod
    def blocks_of(cls, keys: EncoderKeys, circuit: Circuit) -> Mapping[str, Any]:
        return settings_of([], circuit.model_copy(update={"single_supply": _rail(circuit)}))

    @classmethod
    def input_volts(cls, keys: EncoderKeys, circuit: Circuit) -> float:
        return INPUT_VOLTS / keys.bound

    @classmethod
    def section_of(cls, block: str, from_file: bool) -> str:
        if from_file:
            raise DesignError("--file: the micropower level takes no model files.")
        return block

    @classmethod
    def measure(
        cls, block: str, design: Design, size: Callable[[Design], Any]
    ) -> tuple[Figures, list[Diagnostic]]:
        die = size(design.replace({"circuit.thermal_noise": False}))
        figures, doubts = measure_in_place(die, block_called(die, block), design.limits)
        said = "Measured in place, on a tone. These are results, not keys."
        return figures, [note("measured", said), *doubts]

    @classmethod
    def part_set(cls, circuit: Circuit) -> dict[str, float]:
        """A die has no bought parts, and their split supply is one that it would refuse."""
        return {}

    @classmethod
    def pdk_of(cls, circuit: Circuit) -> Pdk:
        return circuit.pdk or USUAL_PDK

    @classmethod
    def has_device_noise(cls, circuit: Circuit) -> bool:
        return circuit.thermal_noise is not False

    def lead_in(self, signal: Signal) -> float:
        """Its own one-shot lets go, a little sooner in a fast corner."""
        return 0.7 * self.scale.reset_width

    def longest_step(self, signal: Signal) -> float:
        shortest = min(self.scale.shortest, signal.nyquist_interval / 2)
        return shortest / _STEPS_PER_INTERVAL[self.circuit.accuracy]

    def builder(self, signal: Signal, attempt: int, target: Target) -> Builder:
        return self._builder(
            self.lead_in(signal) + signal.duration + 2.5 * self.scale.reset_width, target
        )

    def _builder(self, stop: float, target: Target) -> Builder:
        # A front end is behavioural, and swings about 0 V on rails of its own.
        scale = self.scale.plus(one_rail=False, reference=None)
        stage = Stage(self.circuit, self.chip.pdk, trims_bins=True)
        return Builder(make, self.circuit, scale, self.bandwidth, stop, stage, target=target)

    def subcircuit(self, b: Builder) -> tuple[Module, list[Placement]]:
        return self.chip.subcircuit(b), []

    def connect(self, harness: Harness) -> tuple[Module, list[str]]:
        b, placed, step = harness.b, harness.placed, number(harness.step)
        top = powered(b) if self.blocks else Module()
        top.include(harness.drive)
        noises = self.block_noises() if self.has_device_noise(self.circuit) else []
        self._feed(b, top)
        commands = place_chip(self.chip, harness, top, noises)
        if front_end := self.blocks.get("front_end"):
            inner = ["v(xfront_end.amplified)"] * (not front_end.model and bool(placed))
            meters = [meter for placement in placed for meter in placement.meters]
            commands.append(" ".join([".save i(vdd) i(vss)", *inner, *meters]))
        return top, [*commands, f".tran {step} {number(b.duration)} 0 {step}"]

    def references(self, b: Builder) -> Module:
        # Its devices' noise is added from outside, and so stands in no subcircuit.
        top = Module(remark="with device noise" * self.has_device_noise(self.circuit))
        self._feed(b, top)
        return top

    def _feed(self, b: Builder, top: Module) -> None:
        add_references(self.chip, b, top)

    def named(self, waveforms: Waveforms, b: Builder) -> Waveforms:
        """As the other levels call them, with half the supply as `mid_rail`."""
        probes, time = self.chip.current_probes(b.stage), waveforms.time
        traces = dict(super().named(waveforms, b))
        traces |= {ours: traces[theirs] for theirs, ours in probes.items() if theirs in traces}
        # Beside their other quantities, the currents keep ngspice's names too.
        traces = {k: v for k, v in traces.items() if k not in probes or k[:-3] + "gm]" in traces}
        traces["input"] = traces["input"] + self.scale.supply
        if "top" in self.chip.references:
            traces["threshold"] = np.full(time.size, self.chip.references["top"])
        return Waveforms(time, traces | {MID_RAIL: np.full(time.size, self.scale.supply)})

    def at_the_pin(self, values: Array) -> Array:
        """The input pin inverts, about its reference."""
        return self.scale.middle - super().at_the_pin(values)

    def packaged(self, signal: Signal, target: Target = NGSPICE) -> Package:
        chip, b, scale = self.chip, self._builder(0.0, target), self.scale
        sources = {"iref": f"{REFERENCE_UNITS * chip.sizes.unit:.10g} A"}
        sources |= {pin: f"{level:.10g} V" for pin, level in chip.references.items()}
        roles = {"vdd": "v+", "vss": "v-"}
        table: dict[str, Any] = {
            "model": {
                "pins": [roles.get(pin, pin) for pin in chip.pins],
                "logic_threshold": scale.supply,
            },
            "input": {"centre": scale.middle, "per_unit": -scale.volts["input"]},
            "sources": sources,
            "active": "high",
            "start": "settled",
            "start_up": self.lead_in(signal),
            "initial": chip.initial_volts,
            "solver": solver_table(chip, self.circuit.accuracy)
            | {"step": self.longest_step(signal)},
        }
        if self.has_adc:
            table["held"] = {"centre": scale.middle, "per_unit": -scale.volts["held"]}
        needs = [f"{REFERENCE_UNITS * chip.sizes.unit:.3g} A into iref"]
        needs += [f"{level:g} V on {pin}" for pin, level in chip.references.items()]
        process, volts = chip.pdk.name or chip.pdk.library, f"{chip.sizes.volts:.4g} V"
        remark = f"A micropower time encoder for {process}, on {SUPPLY:g} V. It needs that PDK, "
        remark += f"{', '.join(needs)}, and {volts} for each unit of the input."
        b.add(chip.subcircuit(b))
        return Package(b, table, remark)

    def from_zeros(self, trace: Trace) -> Trace:
        """From voltages about mid-rail: logic as it is, and each other node from its own zero."""
        moved = {node: trace[node] + trace[MID_RAIL] - x for node, x in self.chip.zeros.items()}
        waveforms = Waveforms(trace.time, dict(trace.waveforms) | moved)
        return Trace(waveforms, trace.start, trace.stop, trace.firings)

    def transfers(self, trace: Trace) -> dict[str, Transfer]:
        unit = self.chip.sizes.unit
        due = np.full(trace.late.shape, REFERENCE_UNITS / 2 * unit)
        biasing = Transfer(trace["i(biasing.diode)"][trace.late], due, unit)
        return {"biasing": biasing} | self.chip.transfers(trace)

    def findings(self, trace: Trace) -> Iterator[tuple[str, Rule, float]]:
        yield "biasing", RATED, max(2 * self.scale.supply / rated_voltage(self.chip.pdk) - 1, 0.0)
        trace = self.from_zeros(trace)
        judged = {name: self._as_judged(each) for name, each in self.transfers(trace).items()}
        yield from findings(self.chip.blocks, judged, self.scale, trace)

    def _as_judged(self, transfer: Transfer) -> Transfer:
        return transfer

    def rating(self, block: str) -> float | None:
        return rated_voltage(self.chip.pdk) if block in self.chip.blocks else super().rating(block)

    def ratings(self) -> list[float | None]:
        return [*super().ratings(), rated_voltage(self.chip.pdk)]

    def suspects(self, block: str, rule: Rule) -> list[str]:
        keys = [key for key in rule.keys if key == "circuit.reset.width"]
        if block in self.blocks:
            return super().suspects(block, rule._replace(keys=tuple(keys)))
        return ["circuit.single_supply", "circuit.temperature", "circuit.pdk", "[encoder]", *keys]

    def power_by_block(self, trace: Trace, outside: float | None) -> dict[str, float]:
        """The biasing has the reference current."""
        supply, power = 2 * self.scale.supply, {}
        for name, (cell, _) in self.chip.blocks.items():
            fed = [f"i({name}.{m.name})" for m in cell.mosfets if "vdd" in m.nets[::2]]
            power[name] = supply * sum(trace.mean(trace[device]) for device in fed)
        power["biasing"] += supply * self.chip.fed_current
        # What the input or the reference gives counts as if it came from the supply.
        sourced = (np.maximum(-trace[meter], 0) for meter in self.chip.meters)
        whole = supply * trace.mean(sum(sourced, -trace["i(vsupply)"]))
        power["input, reference and edges"] = whole - sum(power.values())
        return power | ({"front_end": outside} if outside else {})

    def costs(self, power: Mapping[str, float]) -> list[dict[str, Any]]:
        """The fitted engine knows only the total power."""
        rows = {name: self.chip.inventory(name)._asdict() for name in self.chip.blocks}
        names = dict.fromkeys([*rows, *power])
        return [{"block": n, "power_w": power.get(n)} | rows.get(n, {}) for n in names]

    def block_noises(self) -> list[Noise]:
        """Kept, since each takes several runs of ngspice."""
        circuit, chip, bench = self.circuit, self.chip, self._noise_bench()
        pdk, conditions = bench.pdk, (circuit.temperature, bench.supply)
        key = repr((pdk, chip.sizes, *conditions, circuit.compatibility, circuit.spiceinit))
        with _measuring:
            if key not in _noises or pdk.library or pdk.include:  # a user's files may have changed
                if len(_noises) > _MOST_KEPT:
                    _noises.clear()
                _noises[key] = list(chip.noises(bench, self.scale.usual))
            return _noises[key]

    def _noise_bench(self) -> NoiseBench:
        chip = self.chip
        pdk = chip.pdk.model_copy(update={"mismatch": False, "process_spread": False})
        cells = {name: placed.cell for name, placed in chip.blocks.items()}
        return NoiseBench(self.circuit, pdk, 2 * self.scale.supply, chip.sizes, cells)

    def noise(self, readout: Readout, interval: float, count: int) -> Variances:
        """The injected spectra that reach an integral. The others move only the firings."""
        chip, scale, variances = self.chip, self.scale, Variances()
        sampled, per_unit = (HOLD, "held") if self.has_adc else (THRESHOLD, "charge")
        low, farads = 0.5 / (interval * count), chip.sizes.integrator.capacitance
        for source in self.block_noises() if self.has_device_noise(self.circuit) else ():
            if source.node.endswith(".virtual"):
                gain = (interval * np.sinc(source.frequency * interval) / farads) ** 2
                # Among the nulls of that response, its mean is what counts.
                envelope = (np.pi * source.frequency * farads) ** -2 / 2
                gain = np.where(source.frequency * interval < 0.75, gain, envelope)
                source = source._replace(density=source.density * gain)
            elif source.node != sampled:
                continue
            volts = source.variance(low, math.inf)
            variances[source.block] = (
                variances.get(source.block, 0) + volts / scale.volts[per_unit] ** 2
            )
        if self.has_adc:
            step = (
                2 * (readout.range or scale.held_range) / 2 ** (readout.bits or scale.adc_bits or 0)
            )
            variances["ADC"] = (step / scale.volts["held"]) ** 2 / 12
        return variances

    def _simulated_as(self) -> str:
        circuit = self.circuit
        die = f"the die of seed {circuit.seed}" if identify(self).die is not None else "no mismatch"
        noise = "device noise" if self.has_device_noise(circuit) else "no noise"
        return (
            f"These figures are simulated, before layout: {self.chip.pdk.name or 'your PDK'} on "
            f"{2 * self.scale.supply:g} V with {noise} and {die}"
        )

    def facts(self) -> dict[str, str]:
        return {
            "simulation": f"{self._simulated_as()}, from a reference of "
            f"{format_quantity(self.chip.fed_current, 'A')}. Its passives are ideal, and the power "
            "leaves out the references' own circuits and the timer that stamps the firings. "
            'circuit.level = "chip" has them all.'
        }

    def remarks(self, design: Design) -> Iterable[Diagnostic]:
        return ()
