"""What the blocks of one deck share while it is put together."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np
from PySpice.Spice.Netlist import Netlist, SubCircuit

from behavioral.signal import Array

from ..design import Design
from ..design.blocks import Model
from . import noise
from .models.staging import Stage
from .pins import CONTRACTS, node_of
from .sizing import Scale

Cell: TypeAlias = SubCircuit
RAILS = ("vdd", "vss")


def number(value: float) -> str:
    """A plain float, since ngspice versions differ on unit suffixes."""
    return f"{value:.10g}"


def signed(value: float) -> str:
    """` + 3` or ` - 3` to append to an expression; nothing for 0."""
    return f" {'+' if value > 0 else '-'} {number(abs(value))}" if value else ""


@dataclass
class Builder:
    design: Design
    scale: Scale
    bandwidth: float
    duration: float
    # Tells the noise of one transient from that of another with the same seed.
    stream: tuple[int, ...] = ()
    # True if every block is ideal, so that nothing loads or slows an edge.
    ideal: bool = False
    # True if any block is made of transistors or comes from a file.
    devices: bool = False
    # True for a deck without XSPICE code models, for other simulators.
    portable: bool = False
    # False on a bench, which measures everything but noise.
    noisy: bool = True
    # The input at time 0, to which a capacitor across it must already be charged.
    initial_input: float = 0.0
    cells: dict[str, Cell] = field(default_factory=dict)
    files: dict[str, str] = field(default_factory=dict)
    stage: Stage = field(default_factory=Stage)
    models: dict[str, str] = field(default_factory=dict)
    noise_step: float | None = None

    def cell(self, name: str, kind: str, remark: str) -> Cell:
        """A new subcircuit with the pins of `kind`."""
        cell = SubCircuit(name, *map(node_of, CONTRACTS[kind].pins))
        cell.raw_spice = f"* {remark}"
        return cell

    def add(self, cell: Cell, shared_name: str | None = None) -> str:
        """Register a subcircuit. Equal parts share one definition, called `shared_name`."""
        if shared_name:
            own_name, cell._name = cell.name, shared_name
            if str(self.cells.setdefault(shared_name, cell)) == str(cell):
                return shared_name
            cell._name = own_name
        self.cells[cell.name] = cell
        return str(cell.name)

    def choose(
        self,
        name: str,
        kind: str,
        settings: Any,
        behavioural: Callable[[], Cell],
        transistors: Callable[[], Cell] | None = None,
        shared_name: str | None = None,
    ) -> str:
        """Build the implementation that `settings` ask for, and give its subcircuit's name."""
        if isinstance(settings.model, Model):
            cell = self.cell(name, kind, "a subcircuit from a model file")
            self.stage.instantiate(
                cell, kind, settings.model, f"the model of {name}", self.scale.supply
            )
        elif transistors and settings.level == "transistor":
            cell = transistors()
        else:
            cell = behavioural()
        return self.add(cell, shared_name)

    def table_source(self, cell: Netlist, name: str, time: Array, **nodes: Array) -> None:
        """Drive nodes from a file. A PWL source would cost time quadratic in its length."""
        if self.portable:
            for node, values in nodes.items():
                points = "".join(
                    f"\n+ {t:.12g} {v:.11g}" for t, v in zip(time, values, strict=True)
                )
                cell.V(node, node, 0, f"PWL({points})")
            return
        file, count = f"{name}.txt", len(nodes)
        rows = np.column_stack([time, *nodes.values()]).ravel().tolist()
        self.files[file] = (("%.12g" + " %.11g" * count + "\n") * time.size) % tuple(rows)
        cell.A("table", f"%v([{' '.join(nodes)}])", model="table")
        zeros, ones = (f"[{' '.join(digit * count)}]" for digit in "01")
        cell.model("table", "filesource", file=f'"{file}"', amploffset=zeros, amplscale=ones)

    def white_noise(self, cell: Cell, density: float, corner: float) -> str:
        """Put noise of a given density on a node of the cell; returns a term to append."""
        if not self.noisy:
            return ""
        self.noise_step = self.scale.shortest / noise.STEPS_PER_INTERVAL
        time = self._noise_times(self.noise_step)
        value = noise.white_and_flicker(self._random(cell), time, density, corner)
        self.table_source(cell, f"{cell.name}_noise", time, noise=value)
        return " + v(noise)"

    def decision_noise(self, cell: Cell, rms: float) -> str:
        """The same for noise that is sampled once for each firing."""
        if not self.noisy:
            return ""
        time = self._noise_times(self.scale.shortest / noise.STEPS_PER_INTERVAL)
        value = noise.independent_at(self._random(cell), time, self.scale.shortest, rms)
        self.table_source(cell, f"{cell.name}_noise", time, noise=value)
        return " + v(noise)"

    def _noise_times(self, step: float) -> Array:
        return np.arange(int(self.duration / step) + 3) * step

    def _random(self, cell: Cell) -> np.random.Generator:
        # Keyed by name, so that adding one noise source leaves the others as they were.
        return np.random.default_rng([self.design.circuit.seed, *self.stream, *cell.name.encode()])
