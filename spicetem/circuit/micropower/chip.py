"""A whole encoder: its blocks, and how they are joined."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

from ...design.chain import EncoderKeys
from ...design.circuit import Circuit, Pdk
from ...support.errors import DesignError
from ..models.processes import USUAL_PDK
from ..scale import Scale
from . import blocks, sizing, steering
from .cells import Cell, Inventory, inventory
from .sizing import ConventionalSizes, Sizes, VbtSizes

SUPPLY = 1.8
ADC_BITS = 12
# ngspice's defaults take a picoampere for nothing, and here it is not. On chgtol, see the pacers.
SOLVER = "gmin=1e-15 abstol=1e-14 chgtol=1e-11"


class Placed(NamedTuple):
    cell: Cell
    # For the pins before the supplies.
    nodes: tuple[str, ...]


@dataclass(frozen=True)
class Chip:
    pdk: Pdk
    sizes: Sizes
    pins: tuple[str, ...]
    # In the order of the signal's flow.
    blocks: dict[str, Placed]

    def inventories(self) -> dict[str, Inventory]:
        return {name: inventory(placed.cell, self.pdk) for name, placed in self.blocks.items()}


def _joined(*blocks_and_nodes: tuple[Cell, str]) -> dict[str, Placed]:
    return {cell.name: Placed(cell, tuple(nodes.split())) for cell, nodes in blocks_and_nodes}


def _conventional(pdk: Pdk, sizes: ConventionalSizes) -> Chip:
    placed = _joined(
        (blocks.biasing(), ""),
        (blocks.integrator("main_integrator", sizes, sizes.bias_units), "in ref fire charge"),
        (blocks.comparator(), "charge top trip"),
        (blocks.one_shot(sizes), "trip fire running"),
    )
    return Chip(pdk, sizes, ("in", "ref", "top", "iref", "vdd", "vss", "fire"), placed)


def _vbt(pdk: Pdk, sizes: VbtSizes) -> Chip:
    energy = steering.energy_integrator(
        "energy_integrator",
        ["shifted"],
        ["first", "second"],
        sizing.ENERGY_STACK,
        sizes.energy_capacitance,
    )
    slope = steering.energy_integrator(
        "slope_integrator",
        ["rising", "falling"],
        ["first"],
        sizes.slope_stack,
        sizes.slope_capacitance,
    )
    threshold = steering.generator(
        "threshold_generator", sizes.threshold, sizes.threshold_resistance
    )
    placed = _joined(
        (blocks.biasing(), ""),
        (steering.shift(sizes), "in ref shifted charge"),
        (steering.differentiator(sizes), "in rising falling"),
        (energy, "shifted fire energy both_energies"),
        (slope, "rising falling fire both_energies"),
        (steering.generator("bias_generator", sizes.bias), "energy charge"),
        (threshold, "both_energies threshold"),
        (steering.main_integrator(sizes), "fire charge"),
        (blocks.comparator(), "charge threshold trip"),
        (blocks.one_shot(sizes), "trip fire running"),
        (blocks.integrator("signal_integrator", sizes, 0), "in ref fire integral"),
        (steering.sample_hold(sizes), "integral running held"),
    )
    return Chip(pdk, sizes, ("in", "ref", "iref", "vdd", "vss", "fire", "held"), placed)


def rails(circuit: Circuit, bound: float) -> Scale:
    if circuit.supply:
        raise DesignError(
            "circuit.supply: the micropower level has one rail. Give it as circuit.single_supply."
        )
    supply = (circuit.single_supply or SUPPLY) / 2
    return Scale(supply, 0.6, one_rail=True).plus(volts={"input": sizing.INPUT_VOLTS / bound})


def size_chip(
    keys: EncoderKeys, circuit: Circuit, model: Any, bandwidth: float
) -> tuple[Chip, Scale]:
    _check(keys, circuit, model)
    pdk, bound, width = circuit.pdk or USUAL_PDK, keys.bound, circuit.reset.width
    usual, longest = (model.steady_interval(level) for level in (0.0, -bound))
    # A steep input can halve the VBT encoder's interval.
    shortest = model.steady_interval(bound) / (1.5 if model.times_add else 1)
    scale = rails(circuit, bound).plus(shortest=shortest, usual=usual, longest=longest)
    if keys.kind == "conventional":
        chip = _conventional(pdk, sizing.size_conventional(model, bound, width))
        rc = chip.sizes.integrator
        charge = chip.sizes.volts / (rc.resistance * rc.capacitance)
    else:
        chip = _vbt(pdk, sizes := sizing.size_vbt(model, bound, bandwidth, width))
        charge = sizes.main_current / sizes.main_capacitance
        per_integral = sizes.volts / (sizes.integrator.resistance * sizes.integrator.capacitance)
        # The receiver expects an integrator that inverts. With the input inverted, this does not.
        scale = scale.plus(
            volts={"integral": per_integral, "held": -per_integral},
            # With room for the spread of R and C, and for a longer interval than was drawn.
            held_range=1.2 * bound * longest * per_integral,
            adc_bits=ADC_BITS,
        )
    return chip, scale.plus(
        volts={"charge": charge, "threshold": charge},
        reference=chip.sizes.reference,
        reset_width=chip.sizes.reset_width,
    )


def _check(keys: EncoderKeys, circuit: Circuit, model: Any) -> None:
    if keys.kind not in ("vbt", "conventional") or not model.is_regular_within(keys.bound):
        raise DesignError(
            "circuit.level: the micropower level has the conventional encoder, and the VBT "
            "encoder with encoder.shift above encoder.bound. Its currents flow one way only."
        )
    if model.needs_readings and circuit.integral != "integrator":
        raise DesignError('circuit.integral: the micropower level has only "integrator".')
