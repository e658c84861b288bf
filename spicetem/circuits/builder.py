"""What the blocks of one deck share while it is put together."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from behavioral.signal import Array

from ..design.blocks import Block
from ..design.circuit import Circuit
from ..spice.netlist import Module, number
from ..spice.ngspice import Deck
from . import noise
from .pins import CONTRACTS, node_of
from .realism import BEHAVIOURAL, Realism
from .scale import Scale
from .staging.stage import Stage
from .targets import NGSPICE, Target

# Parts of which a deck holds many, often alike.
_SHARED = ("opamp", "multiplier")


@dataclass
class Builder:
    # Builds a block at the level that its settings ask for.
    make: Callable[..., Module]
    circuit: Circuit
    scale: Scale
    bandwidth: float
    duration: float
    stage: Stage
    # Tells the noise of one transient from that of another with the same seed.
    stream: tuple[int, ...] = ()
    realism: Realism = BEHAVIOURAL
    target: Target = NGSPICE
    # False on a bench, which measures everything but noise.
    noisy: bool = True
    # The input at time 0, to which a capacitor across it must already be charged.
    initial_input: float = 0.0
    cells: dict[str, Module] = field(default_factory=dict)
    files: dict[str, str] = field(default_factory=dict)
    noise_step: float | None = None
    thermal_noise: bool = False

    def cell(self, name: str, kind: str, remark: str = "") -> Module:
        """Begin a subcircuit with the pins of `kind`."""
        return Module(name, tuple(map(node_of, CONTRACTS[kind].pins)), remark)

    def build(self, kind: str, name: str, block: Block, **sizes: Any) -> str:
        """Define a block or part, and give its subcircuit's name."""
        return self.add(self.make(self, kind, name, block, **sizes), kind)

    def add(self, cell: Module, kind: str = "") -> str:
        """Register a subcircuit. Equal parts share one definition, named after their kind."""
        shared = replace(cell, name=kind)
        if kind in _SHARED and self.cells.setdefault(kind, shared) == shared:
            return kind
        self.cells[cell.name] = cell
        return cell.name

    def table_source(self, cell: Module, name: str, time: Array, **nodes: Array) -> None:
        self.files |= self.target.table(cell, f"{name}.txt", time, **nodes)

    def noise_cell(self, name: str, time: Array, nodes: dict[str, Array]) -> str:
        """Define a subcircuit that drives each of its pins from a table, and give its name."""
        cell = Module(name, tuple(nodes))
        self.table_source(cell, name, time, **nodes)
        return self.add(cell)

    def white_noise(self, cell: Module, density: float, corner: float) -> str:
        """Put noise of a given density on a node of the cell; returns a term to append."""
        if not self.noisy:
            return ""
        self.noise_step = self.scale.shortest / noise.STEPS_PER_INTERVAL
        time = self._noise_times(self.noise_step)
        value = noise.white_and_flicker(self._random(cell), time, density, corner)
        self.table_source(cell, f"{cell.name}_noise", time, noise=value)
        return " + v(noise)"

    def decision_noise(self, cell: Module, rms: float) -> str:
        """Put on a node of the cell noise that is new at each firing, and give a term to append."""
        if not self.noisy:
            return ""
        time = self._noise_times(self.scale.shortest / noise.STEPS_PER_INTERVAL)
        value = noise.independent_at(self._random(cell), time, self.scale.shortest, rms)
        self.table_source(cell, f"{cell.name}_noise", time, noise=value)
        return " + v(noise)"

    def noise_current(
        self, cell: Module, node: str, conductance: float, density: float | None
    ) -> None:
        """Inject into a summing node its resistors' thermal noise and its amplifier's own."""
        power = (
            noise.thermal_current(self.circuit, conductance) * self.thermal_noise
            + (density or 0) ** 2
        )
        # In volts across the resistors, since a table of picoamperes is below the solver's notice.
        if power and self.white_noise(cell, power**0.5 / conductance, 0.0):
            cell.VCCS("noise", 0, node, "noise", 0, conductance)

    def noise_adder(self, name: str, rms: float) -> str:
        """Define a subcircuit that adds noise which is new at each firing, and give its name."""
        cell = self.cell(name, "noise", f"noise of {number(rms)} V RMS, as it is sampled")
        cell.B("out", "out", 0, v=f"v(input){self.decision_noise(cell, rms)}")
        return self.add(cell)

    def ripple(self, rejection: float | None) -> str:
        """Give a term to append for the supply's ripple that a block lets through."""
        if not rejection:
            return ""
        return f" + (v(vdd, vss) - {number(2 * self.scale.supply)}) / {number(rejection)}"

    def deck(self, title: str, top: Module, commands: list[str], stop: float | None) -> Deck:
        """Write the deck: its includes, subcircuits, top level and commands, in that order."""
        modules = [each.as_spice(self.stage.device_for) for each in (*self.cells.values(), top)]
        staged, scale = self.stage.finish(self.files), self.scale
        head = [
            f".title spicetem: {title}",
            *[f".global {scale.ground} {scale.zero}"] * scale.one_rail,
        ]
        ending = [f".temp {number(self.circuit.temperature)}", *commands, ".end"]
        sections = ["\n".join([*head, *staged.text.splitlines()]), *modules, "\n".join(ending)]
        return replace(staged, text="\n\n".join(sections) + "\n", stop=stop)

    def _noise_times(self, step: float) -> Array:
        return np.arange(int(self.duration / step) + 3) * step

    def _random(self, cell: Module) -> np.random.Generator:
        # Keyed by name, so that adding one noise source leaves the others as they were.
        return np.random.default_rng([self.circuit.seed, *self.stream, *cell.name.encode()])
