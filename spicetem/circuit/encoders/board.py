"""The top level of a deck, on which an encoder places its blocks."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from PySpice.Spice.Netlist import Circuit

from behavioral.laws import Law

from ..builder import Builder
from ..elements import RAILS
from ..pins import OUTPUT_OF, contract_of

FIRING_LOOP = ["summer", "main_integrator", "comparator", "one_shot"]


@dataclass(frozen=True)
class Board:
    b: Builder
    top: Circuit
    law: Law
    blocks: Mapping[str, Any]

    def place(
        self, block: str, *inputs: str, name: str = "", output: str = "", **sizes: Any
    ) -> None:
        """Build one of the encoder's blocks at its level. A second copy needs a `name`."""
        name = name or block
        subcircuit = self.b.build(contract_of(block), name, self.blocks[block], **sizes)
        self.top.X(name, subcircuit, *inputs, *RAILS, output or OUTPUT_OF[block])

    def integrate(self, block: str, source: str) -> None:
        self.place(block, source, "fire")

    def add_up(self, block: str, constant: float, *sources: str) -> None:
        """Sum in the law's units, whatever the volts of each source."""
        volts = self.b.scale.volts
        per_unit = volts[OUTPUT_OF[block]]
        gains = tuple(per_unit / volts[node] if node != "0" else 0.0 for node in sources)
        self.place(block, *sources, gains=gains, offset=per_unit * constant)

    def firing_loop(self, bias: str) -> None:
        self.add_up("summer", self.law.steady_drive, "input", bias)
        self.integrate("main_integrator", "sum")
        self.place("comparator", "charge", "threshold")
        self.place("one_shot", "trip", "init", width=self.b.scale.reset_width)

    def hold(self, source: str) -> None:
        """Keep `source` from each firing until the ADC has read it."""
        control = "fire"
        if hold_time := self.b.scale.hold_time:
            control, width = "hold", 1.1 * hold_time
            self.place("one_shot", "trip", "init", name="hold_timer", output=control, width=width)
        self.place("sample_hold", source, control)
