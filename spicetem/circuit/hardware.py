"""One sized encoder. Decks, benches, calibration and studies all take it, and none changes it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from types import MappingProxyType
from typing import Any

from behavioral import Events, Signal, encode
from behavioral.encoders.base import Encoder

from ..design.blocks import Block
from ..design.chain import EncoderKeys, Readout
from ..design.circuit import Circuit
from .blocks import realism_of
from .encoders import UNITS, ideal_encoder
from .encoders.unit import EncoderUnit
from .micropower.chip import Chip, rails, size_chip
from .realism import Realism
from .scale import Scale
from .sizing import Brief, first_scale, input_scale, probe
from .supplies import within_supply


@dataclass(frozen=True)
class Hardware:
    """It holds nothing of the input but its band and its bound."""

    unit: EncoderUnit
    # As it was drawn.
    encoder: Encoder
    bandwidth: float
    bound: float
    circuit: Circuit
    # The settings of each block, by instance name.
    blocks: Mapping[str, Any]
    realism: Realism
    scale: Scale
    # At the micropower level, the whole encoder. `blocks` then holds any front end alone.
    chip: Chip | None = None

    @property
    def has_adc(self) -> bool:
        return "held" in self.scale.volts

    def components(self, readout: Readout) -> dict[str, float]:
        """The nominal values, each under the design key that would set it."""
        scale = self.scale
        values = (
            {"circuit.single_supply": 2 * scale.supply}
            if scale.one_rail
            else {"circuit.supply": scale.supply}
        )
        if not self.chip:
            values["circuit.scaling.span"] = scale.span
        if "front_end" in self.blocks:
            values["circuit.front_end.gain"] = self.blocks["front_end"].gain
        if self.chip:  # it is sized from the law alone, so nothing else needs pinning
            return values | {"circuit.reset.width": scale.reset_width}
        for node in ("input", "shifted", "slope", "bias", "sum"):
            if node in scale.volts:
                values[f"circuit.scaling.{node}"] = scale.volts[node]
        values["circuit.scaling.resistance"] = scale.feedback
        for name, resistance in scale.resistance.items():
            values[f"circuit.{name}.resistance"] = resistance
            values[f"circuit.{name}.capacitance"] = scale.capacitance[name]
        values |= {f"circuit.{name}.scale": volts for name, volts in scale.product_scale.items()}
        if scale.reset_width:
            values["circuit.reset.width"] = scale.reset_width
        if scale.hold_time:
            values["circuit.sample_hold.hold_time"] = scale.hold_time
        if scale.held_range and readout.bits:
            values["readout.range"] = readout.range or scale.held_range
        return values


def blocks_of(keys: EncoderKeys, circuit: Circuit) -> Mapping[str, Any]:
    """The settings of each block that the encoder needs, by instance name."""
    names = ["front_end"] * bool(circuit.front_end.gain)
    if circuit.level == "micropower":
        circuit = circuit.model_copy(
            update={"single_supply": 2 * rails(circuit, keys.bound).supply}
        )
    else:
        names += UNITS[keys.kind].blocks(circuit)
    blocks = {name: circuit.block(name) for name in names}
    realism = _realism(circuit, blocks)
    return MappingProxyType(
        {k: within_supply(block, circuit, realism) for k, block in blocks.items()}
    )


def _realism(circuit: Circuit, blocks: Mapping[str, Any]) -> Realism:
    # An ideal deck leaves no capacitor under error control, and knows only split rails.
    real = [Block(level="macro")] * bool(circuit.single_supply or "front_end" in blocks)
    return realism_of(*blocks.values(), *real)


def input_volts(keys: EncoderKeys, circuit: Circuit) -> float:
    """Volts at the encoder's input for each unit of the signal."""
    if circuit.level == "micropower":
        return rails(circuit, keys.bound).volts["input"]
    blocks = blocks_of(keys, circuit)
    return input_scale(circuit, blocks, _realism(circuit, blocks), keys.bound).volts["input"]


def size_hardware(keys: EncoderKeys, circuit: Circuit, signal: Signal, ideal: Events) -> Hardware:
    """Size every block so that `signal`, and any full-scale input, keeps each node in the span."""
    unit, model = UNITS[keys.kind], ideal_encoder(keys, signal.bandwidth)
    blocks = blocks_of(keys, circuit)
    if circuit.level == "micropower":
        chip, scale = size_chip(keys, circuit, model, signal.bandwidth)
        realism = realism_of(Block(level="macro"), *blocks.values())
        return Hardware(
            unit, model, signal.bandwidth, keys.bound, circuit, blocks, realism, scale, chip
        )
    if signal.peak > keys.bound * (1 + 1e-6):  # an overload must not get hardware that suits it
        signal = signal.normalised(keys.bound)
        ideal = encode(signal, model)
    realism, reach = _realism(circuit, blocks), probe(model, keys.bound, signal, ideal)
    brief = Brief(circuit, blocks, realism, model, signal.bandwidth, keys.bound, reach)
    scale = unit.size(first_scale(brief), brief)
    if circuit.accuracy == "fine":
        scale = scale.plus(timing_demand=10 * scale.timing_demand)
    scale = unit.size_timing(scale, brief)
    return Hardware(unit, model, signal.bandwidth, keys.bound, circuit, blocks, realism, scale)
