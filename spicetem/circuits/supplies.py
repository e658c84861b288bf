"""The rails of a deck, and what they allow a macro block."""

from __future__ import annotations

from typing import Any

from ..design.blocks import PARTS, Block, FrontEnd, SampleHold
from ..design.circuit import Circuit
from ..spice.netlist import Module, number
from ..support.errors import DesignError
from .builder import Builder
from .realism import Realism


def each_rail(circuit: Circuit, realism: Realism) -> float:
    """Give the volts from the signals' zero to either rail."""
    return circuit.single_supply / 2 if circuit.single_supply else circuit.supply or realism.supply


def within_supply(block: Any, circuit: Circuit, realism: Realism) -> Any:
    """Give the block with its swing and its limit cut to the rails.

    One that states none gets the rails' where they could matter: on one supply, in a front end, or
    if the span reaches them. Elsewhere it stays unbounded, as an ideal bias needs.
    """
    rail = each_rail(circuit, realism)
    room = rail - circuit.headroom
    tight = circuit.single_supply or (circuit.scaling.span or rail / 2) > room

    def bounded(part: Block, most: float) -> Block:
        key = next((key for key in ("swing", "limit") if hasattr(part, key)), None)
        if part.model or (part.level != "macro" and not isinstance(part, FrontEnd)):
            return part
        if min(room, rail - circuit.input_headroom) <= 0 or 2 * rail < circuit.least_supply:
            raise DesignError(
                f"circuit.{'single_' * bool(circuit.single_supply)}supply: {2 * rail:g} V from "
                "rail to rail leaves a real block no room. Raise it, or lower "
                "circuit.least_supply, circuit.headroom or circuit.input_headroom."
            )
        # A squarer's own limit would hide its multiplier's.
        given = key and getattr(part, key)
        if not key or not (
            given or (tight and not hasattr(part, "multiplier")) or isinstance(part, FrontEnd)
        ):
            return part
        return part.model_copy(update={key: min(given or most, most)})

    # Only a follower's inputs move with its output.
    inner = min(room, rail - circuit.input_headroom) if isinstance(block, SampleHold) else room
    parts = {key: bounded(getattr(block, key), inner) for key in PARTS if hasattr(block, key)}
    return bounded(block, room).model_copy(update=parts)


def powered(b: Builder) -> Module:
    top, scale, circuit = Module(), b.scale, b.circuit
    high = number(scale.middle + scale.supply)
    if circuit.ripple and b.noisy:
        high = f"SIN({high} {number(circuit.ripple)} {number(circuit.ripple_frequency)})"
    top.V("dd", "vdd", 0, high)
    top.V("ss", "vss", 0, scale.middle - scale.supply)
    if scale.one_rail:
        add_mid_rail(b, top)
    return top


def add_mid_rail(b: Builder, top: Module) -> None:
    scale, reference, source = b.scale, b.circuit.reference, "half"
    top.V("half", "half", 0, scale.middle)
    if reference.noise:
        adder, source = b.noise_adder("reference_noise", reference.noise), "reference"
        top.X("reference", adder, "half", "vdd", "vss", source)
    top.R("reference", source, scale.ground, reference.impedance)
    top.VCVS("zero", scale.zero, 0, scale.ground, 0, 1)
