"""Sizing the blocks, joining them as one subcircuit, and the bench's needs for it."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import Any, Self

import numpy as np

from behavioral import Events, Signal

from ...design import Design
from ...design.chain import EncoderKeys, Readout
from ...design.circuit import Circuit
from ...design.design import shipped
from ...design.keys import flatten
from ...spice.elements import RAILS
from ...spice.netlist import ENCODER, Element, Module, number
from ...support.diagnostics import Diagnostic, messages, warning
from ...support.errors import SimulationError
from ..bench.implementation import Figures, Harness, Implementation, Package, Variances
from ..builder import Builder
from ..encoders import ideal_encoder, kind_with, unit_for
from ..encoders.board import Board
from ..hardware import Hardware, realism_for, settings_of
from ..levels import make, realism_of
from ..noise import has_thermal_noise
from ..pins import OUTPUT_OF, Placement
from ..realism.behavioural import ACCURACY, Options
from ..sizing import Brief, first_scale, input_scale, probe
from ..staging.stage import Stage
from ..supplies import add_mid_rail, powered
from ..targets import NGSPICE, Target
from .characterization import BENCHES, Bench, section_for
from .noise import NoiseSources

_PINS = "init holds it at rest while high. The pins after the rails are outputs, to read or probe."

_PACKAGED = (
    "init holds it at rest while high. Elements named fade, pacer or find_ load nothing, and only\n"
    "steer ngspice's time steps."
)


class ByLevel(Implementation):
    """An encoder that its unit wires from blocks, each ideal, macro, transistors or a file."""

    @classmethod
    def sized(cls, keys: EncoderKeys, circuit: Circuit, signal: Signal, ideal: Events) -> Self:
        """Size it so that `signal`, and any full-scale input, keeps each node in the span."""
        unit, encoder, band = (
            unit_for(keys.kind),
            ideal_encoder(keys, signal.bandwidth),
            signal.bandwidth,
        )
        if not unit.is_generated:
            raise unit.no_circuit()
        if signal.peak > keys.bound * (1 + 1e-6):  # an overload must not get hardware that suits it
            signal = signal.normalised(keys.bound)
            ideal = encoder.encode(signal)
        blocks, reach = cls.blocks_of(keys, circuit), probe(encoder, keys.bound, signal, ideal)
        realism = realism_for(circuit, blocks)
        brief = Brief(circuit, blocks, realism, encoder, band, keys.bound, reach)
        scale = unit.size(first_scale(brief), brief)
        if circuit.accuracy == "fine":
            scale = scale.plus(timing_demand=10 * scale.timing_demand)
        scale = unit.size_timing(scale, brief)
        return cls(unit, encoder, band, keys.bound, circuit, blocks, realism, scale)

    @classmethod
    def blocks_of(cls, keys: EncoderKeys, circuit: Circuit) -> Mapping[str, Any]:
        return settings_of(unit_for(keys.kind).blocks(circuit), circuit)

    @classmethod
    def input_volts(cls, keys: EncoderKeys, circuit: Circuit) -> float:
        blocks = cls.blocks_of(keys, circuit)
        return input_scale(circuit, blocks, realism_for(circuit, blocks), keys.bound).volts["input"]

    @classmethod
    def section_of(cls, block: str, from_file: bool) -> str:
        return f"circuit.{section_for(block)}"

    @classmethod
    def measure(
        cls, block: str, design: Design, size: Callable[[Design], Any]
    ) -> tuple[Figures, list[Diagnostic]]:
        measure = BENCHES[section_for(block)]
        # The benches need the volts of a squarer and a generator.
        kind = kind_with("bias_generator", design.encoder, design.circuit)
        bench = Bench(size(design.replace({"encoder.kind": kind})), design.limits.timeout)
        try:
            return measure(bench), list(dict.fromkeys(bench.diagnostics))
        except SimulationError as error:
            doubts = dict.fromkeys(messages(bench.diagnostics))
            error.args = (" ".join([error.args[0], *doubts]),)
            raise

    @classmethod
    def part_set(cls, circuit: Circuit) -> dict[str, float]:
        return flatten(shipped("parts", circuit.parts), "circuit.") if circuit.parts else {}

    @classmethod
    def takes_any_law(cls, circuit: Circuit) -> bool:
        return circuit.level != "transistor"

    def components(self, readout: Readout) -> dict[str, float]:
        scale = self.scale
        values = super().components(readout) | {"circuit.scaling.span": scale.span}
        for node in ("input", "shifted", "slope", "bias", "sum"):
            if node in scale.volts:
                values[f"circuit.scaling.{node}"] = scale.volts[node]
        values["circuit.scaling.resistance"] = scale.feedback
        for name, resistance in scale.resistance.items():
            values[f"circuit.{name}.resistance"] = resistance
            values[f"circuit.{name}.capacitance"] = scale.capacitance[name]
        values |= {f"circuit.{name}.scale": volts for name, volts in scale.product_scale.items()}
        if scale.hold_time:
            values["circuit.sample_hold.hold_time"] = scale.hold_time
        if scale.held_range and readout.bits:
            values["readout.range"] = readout.range or scale.held_range
        return values

    def lead_in(self, signal: Signal) -> float:
        held = 0.5 / self.bandwidth * self.realism.lead_in
        # A signal is known for only a few Nyquist intervals before its window.
        return min(held + self.scale.run_up, 0.99 * (signal.start - signal.support[0]))

    def longest_step(self, signal: Signal) -> float:
        accuracy, scale = ACCURACY[self.circuit.accuracy], self.scale
        time = signal.grid(4)
        power = max(float(np.mean(signal(time) ** 2)), 1e-300)
        frequency = (float(np.mean(signal.slope(time, 2) ** 2)) / power) ** 0.25
        # A few very short intervals are found by the comparator; they need not set the pace.
        interval = max(scale.shortest, min(scale.longest, signal.nyquist_interval) / 4)
        return min(
            accuracy.phase / scale.harmonic / max(frequency, 1e-9),
            interval / (accuracy.steps_per_interval * scale.step_share),
            signal.nyquist_interval / 4,
        )

    def builder(self, signal: Signal, attempt: int, target: Target) -> Builder:
        circuit, scale, realism = self.circuit, self.scale, target.realism(self.realism)
        if circuit.reset.width is None:
            least = target.least_reset * scale.shortest
            scale = scale.plus(reset_width=max(scale.reset_width, least))
        if attempt:
            scale = realism.eased(scale, attempt)
        # The last firing's value is read at the end of its hold.
        tail = min(1.5 * max(scale.reset_width, scale.hold_time or 0), 4 * signal.nyquist_interval)
        stop, stage = self.lead_in(signal) + signal.duration + tail, Stage(circuit, circuit.pdk)
        b = Builder(make, circuit, scale, self.bandwidth, stop, stage, (), realism, target)
        b.thermal_noise = has_thermal_noise(circuit, self.blocks)
        return b

    def subcircuit(self, b: Builder) -> tuple[Module, list[Placement]]:
        board = Board(b, Module(ENCODER, remark=_PINS), self.encoder, self.blocks)
        self.unit.wire(board)
        board.top.pins = tuple(
            dict.fromkeys(["input", "init", *RAILS, *_probed(self, board.placed)])
        )
        return board.top, board.placed

    def connect(self, harness: Harness) -> tuple[Module, list[str]]:
        b, encoder, drive, placed, signal, step, attempt = harness
        top, scale, lead = powered(b), b.scale, self.lead_in(signal)
        free = lead - self.unit.head_start(self.encoder, signal, 0.99 * lead)
        release = [(0, 1), (free - scale.edge / 2, 1), (free + scale.edge / 2, -1)]
        corners = (f"{time:.14g} {number(scale.middle + x * scale.supply)}" for time, x in release)
        top.V("init", "init", 0, f"PWL({' '.join(corners)})")
        top.X(ENCODER, ENCODER, *encoder.pins)
        top.include(drive)
        fixed = " ".join(f"{name}={value:g}" for name, value in b.target.fixed_options)
        options = fixed or _as_text(*_control_steps(self, b, top, attempt))
        line = self.unit.lines.names[0]
        return top, [
            f".options {options}",
            ".save " + " ".join(_saved(self, placed)),
            f".tran {number(step)} {number(b.duration)} 0 {number(step)}{b.realism.start}",
            f".meas tran first_firing when v({line})={number(scale.middle)} rise=1",
        ]

    def packaged(self, signal: Signal, target: Target = NGSPICE) -> Package:
        b, scale = replace(self.builder(signal, 0, target), noisy=False), self.scale
        encoder = self.subcircuit(b)[0]
        method, options = _control_steps(self, b, encoder, 0)
        pins = {"input": "in", "init": "init", "vdd": "v+", "vss": "v-"}
        pins |= {line: line for line in self.unit.lines.names}
        if scale.one_rail:
            add_mid_rail(b, encoder)
            encoder.VCVS("input", "input", scale.ground, "pin", "half", 1)
            pins = {"pin": pins.pop("input")} | pins
        pins |= {"held": "held"} if self.has_adc else {}
        b.add(replace(encoder, pins=tuple(pins), remark=_PACKAGED))
        table = {
            "model": {"pins": list(pins.values()), "logic_threshold": scale.middle},
            "input": {"centre": scale.middle, "per_unit": scale.volts["input"]},
            "active": "high",
            "start": "empty" if b.realism.start else "settled",
            "start_up": self.lead_in(signal),
            "solver": {"step": self.longest_step(signal), "method": method, "options": options},
        }
        if self.has_adc:
            held = {"per_unit": -scale.volts["held"], "delay": scale.hold_time}
            table["held"] = {"centre": scale.middle} | held
        return Package(b, table, f"The {self.unit.kind} time encoder, without its noise.")

    def diagram(self) -> list[Element]:
        """List the instances. Their subcircuits are left empty, so no model file is needed."""
        b = Builder(_empty, self.circuit, self.scale, self.bandwidth, 0.0, Stage(self.circuit))
        return self.subcircuit(replace(b, realism=self.realism, noisy=False))[0].all_of("X")

    def noise(self, readout: Readout, interval: float, count: int) -> Variances:
        sources = NoiseSources(self, interval, count)
        loop = sources.loop() if self.integrates_by_timing else {}
        return loop | (sources.hold(readout) if self.has_adc else {})

    def facts(self) -> dict[str, str]:
        return self.unit.facts(self.encoder, self.scale, self.blocks)

    def remarks(self, design: Design) -> Iterator[Diagnostic]:
        if self.scale.span > self.scale.supply:
            yield warning(
                "model-in-doubt",
                f"The span lies beyond the supply of ±{self.scale.supply:g} V. Ideal blocks do not "
                "stop at the rails.",
            )


def _empty(b: Builder, kind: str, *_: Any, **sizes: Any) -> Module:
    return Module(kind)


def _probed(hardware: Hardware, placed: list[Placement]) -> list[str]:
    wired = [node for placement in placed for node in (*placement.inputs, placement.output)]
    nodes = ["input", "threshold", *(OUTPUT_OF[name] for name in hardware.blocks), *wired]
    nodes += hardware.unit.lines.names
    return [node for node in dict.fromkeys(nodes) if node not in ("0", "vdd", "init")]


def _control_steps(
    hardware: Hardware, b: Builder, top: Module, attempt: int
) -> tuple[str, Options]:
    """Add the elements that steer the time step, and give the solver's method and options."""
    if b.target.fixed_options:
        return "trap", dict(b.target.fixed_options)
    tolerances = b.realism.tolerances(b.scale, ACCURACY[b.circuit.accuracy])
    method, options = b.realism.solver(tolerances, attempt)
    if hardware.unit.paced_against:
        b.realism.pace(b.scale, top, hardware.unit.paced_against)
    for name in (name for name in ("comparator", "one_shot") if name in hardware.blocks):
        realism_of(hardware.blocks[name]).find_edges(b.scale, top, OUTPUT_OF[name], options)
    # By default a code model's input may move only a little in each Newton iteration.
    options["convabsstep"] = 1e3
    return method, {name: float(f"{value:.2g}") for name, value in options.items()}


def _as_text(method: str, options: Options) -> str:
    return " ".join([f"method={method}", *(f"{k}={value:.2g}" for k, value in options.items())])


def _saved(hardware: Hardware, placed: list[Placement]) -> list[str]:
    nodes = _probed(hardware, placed)
    nodes += [hardware.scale.ground] * hardware.scale.one_rail
    front_end = hardware.blocks.get("front_end")
    if front_end and not front_end.model:
        nodes.append("xfront_end.amplified")
    saved = [f"v({node})" for node in dict.fromkeys(nodes)]
    if hardware.realism.stated:
        return saved + ["i(vdd)", "i(vss)"] * bool(front_end and front_end.power)
    # These show the power and the saturation of devices.
    inverting = [
        f"v(x{ENCODER}.x{name}.virtual)"
        for name, block in hardware.blocks.items()
        if name != "sample_hold" and not block.model and hasattr(block, "opamp")
        if not realism_of(block.opamp).stated
    ]
    meters = [
        meter if at.block == "front_end" else meter.replace("(", f"(v.x{ENCODER}.")
        for at in placed
        for meter in at.meters
    ]
    return [*saved, "i(vdd)", "i(vss)", *meters, *inverting]
