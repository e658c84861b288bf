"""One sized encoder. Decks, benches, calibration and studies all take it, and none changes it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from types import MappingProxyType
from typing import Any

from behavioral import Events, Signal
from behavioral.laws import Encoder, Law

from ..design.chain import EncoderKeys, Readout
from ..design.circuit import Circuit
from .blocks import regime_of
from .encoders import UNITS, ideal_encoder
from .encoders.unit import EncoderUnit
from .regimes import Regime
from .scale import Scale
from .sizing import Brief, first_scale, probe, size_timing


@dataclass(frozen=True)
class Hardware:
    """It holds nothing of the input but its band and its bound."""

    unit: EncoderUnit
    # The law that was drawn, as an ideal encoder.
    model: Encoder
    bandwidth: float
    bound: float
    circuit: Circuit
    # The settings of each block, by instance name.
    blocks: Mapping[str, Any]
    regime: Regime
    scale: Scale

    @property
    def law(self) -> Law:
        return self.model.law

    @property
    def has_adc(self) -> bool:
        return "held" in self.scale.volts

    def components(self, readout: Readout) -> dict[str, float]:
        """The nominal values, each under the design key that would set it."""
        scale = self.scale
        values = {"circuit.supply": scale.supply, "circuit.scaling.span": scale.span}
        for node in ("input", "shifted", "slope", "bias", "sum"):
            if node in scale.volts:
                values[f"circuit.scaling.{node}"] = scale.volts[node]
        values["circuit.scaling.resistance"] = scale.feedback
        for name, resistance in scale.resistance.items():
            values[f"circuit.{name}.resistance"] = resistance
            values[f"circuit.{name}.capacitance"] = scale.capacitance[name]
        values |= {f"circuit.{name}.scale": volts for name, volts in scale.product_scale.items()}
        values["circuit.reset.width"] = scale.reset_width
        if scale.hold_time:
            values["circuit.sample_hold.hold_time"] = scale.hold_time
        if scale.held_range and readout.bits:
            values["readout.range"] = readout.range or scale.held_range
        return values


def blocks_of(keys: EncoderKeys, circuit: Circuit) -> Mapping[str, Any]:
    """The settings of each block that the encoder needs, by instance name."""
    names = UNITS[keys.kind].blocks(circuit)
    return MappingProxyType({name: circuit.block(name) for name in names})


def size_hardware(keys: EncoderKeys, circuit: Circuit, signal: Signal, ideal: Events) -> Hardware:
    """Size every block so that `signal`, and any full-scale input, keeps each node in the span."""
    unit, model = UNITS[keys.kind], ideal_encoder(keys, signal.bandwidth)
    blocks = blocks_of(keys, circuit)
    regime, reach = regime_of(*blocks.values()), probe(model, keys.bound, signal, ideal)
    brief = Brief(circuit, blocks, regime, model.law, signal.bandwidth, keys.bound, reach)
    scale = size_timing(unit.size(first_scale(brief), brief), brief)
    return Hardware(unit, model, signal.bandwidth, keys.bound, circuit, blocks, regime, scale)
