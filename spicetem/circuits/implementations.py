"""The ways to build an encoder. A new one is a folder here, and a row in `_BY_LEVEL`."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from ..design.chain import EncoderKeys
from ..design.circuit import Circuit
from .bench.implementation import Implementation
from .blocks.by_level import ByLevel
from .chip.whole import WholeChip
from .own.circuit import OwnCircuit

_BY_LEVEL: dict[str, type[Implementation]] = {"chip": WholeChip}


def implementation_of(circuit: Circuit) -> type[Implementation]:
    return OwnCircuit if circuit.encoder.model else _BY_LEVEL.get(circuit.level, ByLevel)


def blocks_of(keys: EncoderKeys, circuit: Circuit) -> Mapping[str, Any]:
    return implementation_of(circuit).blocks_of(keys, circuit)


def input_volts(keys: EncoderKeys, circuit: Circuit) -> float:
    return implementation_of(circuit).input_volts(keys, circuit)
