"""The top level of a deck, on which an encoder places its blocks."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from ...design.blocks import Block
from ...design.own import FIRE
from ...spice.elements import RAILS
from ...spice.netlist import Module
from .. import noise
from ..builder import Builder
from ..pins import OUTPUT_OF, Placement, contract_of

FIRING_LOOP = ["summer", "main_integrator", "comparator", "one_shot"]


@dataclass(frozen=True)
class Board:
    b: Builder
    top: Module
    encoder: Any
    blocks: Mapping[str, Any]
    placed: list[Placement] = field(default_factory=list)

    def place(
        self, block: str, *inputs: str, name: str = "", output: str = "", **sizes: Any
    ) -> None:
        """Build one of the encoder's blocks at its level. A second copy needs a `name`."""
        name, output, settings = name or block, output or OUTPUT_OF[block], self.blocks[block]
        subcircuit = self.b.build(contract_of(block), name, settings, **sizes)
        rails: tuple[str, ...] = RAILS
        meters: tuple[str, ...] = ()
        if any(part.model for part in settings.with_parts()):
            rails = tuple(f"{name}_{rail}" for rail in RAILS)
            for rail, own in zip(RAILS, rails, strict=True):
                self.top.V(own, rail, own, 0)
            meters = tuple(f"i(v{own})" for own in rails)
        self.top.X(name, subcircuit, *inputs, *rails, output)
        self.placed.append(Placement(block, name, inputs, output, sizes, meters))

    @property
    def _reset(self) -> str:
        return "reset" if self.b.realism.sequenced and "sample_hold" in self.blocks else FIRE

    def integrate(self, block: str, source: str) -> None:
        self.place(block, source, self._reset)

    def add_up(self, block: str, constant: float, *sources: str) -> None:
        """Sum in the law's units, whatever the volts of each source."""
        volts = self.b.scale.volts
        per_unit = volts[OUTPUT_OF[block]]
        gains = tuple(per_unit / volts[node] if node != "0" else 0.0 for node in sources)
        self.place(block, *sources, gains=gains, offset=per_unit * constant)

    def firing_loop(self, bias: str) -> None:
        self.add_up("summer", self.encoder.drive, "input", bias)
        self.integrate("main_integrator", "sum")
        self.compare()
        self.place("one_shot", "trip", "init", width=self.b.scale.reset_width)

    def compare(self) -> None:
        seen = self._sampled("charge", noise.sampled_by_comparator(self.blocks, self.b.scale))
        self.place("comparator", seen, "threshold")

    def hold(self, source: str) -> None:
        """Keep `source` from each firing until the ADC has read it."""
        scale, control = self.b.scale, FIRE
        if scale.hold_time:
            control, width = "holding" if self.b.realism.real else "hold", 1.1 * scale.hold_time
            self.place("one_shot", "trip", "init", name="hold_timer", output=control, width=width)
        if self.b.realism.real:
            self.sequence("hold_gate", control, "init", output="hold")
            control = "hold"
        if self._reset != FIRE:
            guard = max(0.1 * scale.reset_width, 0.75 * scale.edge)
            self.sequence("reset_guard", FIRE, output=self._reset, guard=guard)
        variances = noise.sampled_by_hold(self.b.circuit, self.blocks, scale)
        self.place("sample_hold", self._sampled(source, sum(variances.values())), control)

    def _sampled(self, node: str, variance: float) -> str:
        """Give a copy of the node with its wideband noise, drawn once for each firing."""
        if not variance:
            return node
        adder = self.b.noise_adder(f"{node}_noise", math.sqrt(variance))
        self.top.X(adder, adder, node, *RAILS, f"{node}_sampled")
        return f"{node}_sampled"

    def sequence(
        self, kind: str, *inputs: str, output: str, beside: str = "one_shot", **sizes: float
    ) -> None:
        """Place logic that follows the block `beside`, and is built at its level."""
        settings = Block(level=self.blocks[beside].level)
        self.top.X(kind, self.b.build(kind, kind, settings, **sizes), *inputs, *RAILS, output)
