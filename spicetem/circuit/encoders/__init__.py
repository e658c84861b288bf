"""The encoders. A new one is an `EncoderUnit` that is passed to `register`."""

from __future__ import annotations

import hashlib
import inspect
import sys
import uuid

from behavioral.encoders.base import Encoder

from ...design.chain import ENCODER_SECTIONS, EncoderKeys
from ...design.circuit import Circuit
from .fixed import AsdmUnit, ConventionalUnit
from .two_level import TwoLevelUnit
from .unit import EncoderUnit
from .vbt import VbtUnit

_OWN = (ConventionalUnit(), VbtUnit(), TwoLevelUnit(), AsdmUnit())
UNITS: dict[str, EncoderUnit] = {unit.kind: unit for unit in _OWN}


def register(unit: EncoderUnit) -> None:
    """Let designs name `unit` as their `encoder.kind`. A study hands it on to its workers."""
    if not unit.revision:
        try:
            source = inspect.getsource(sys.modules[type(unit).__module__])
        except (KeyError, OSError, TypeError):  # as in a notebook, where it may change at any time
            source = uuid.uuid4().hex
        unit.revision = hashlib.sha256(source.encode()).hexdigest()
    UNITS[unit.kind], ENCODER_SECTIONS[unit.kind] = unit, unit.section


def with_defaults(keys: EncoderKeys, bandwidth: float) -> EncoderKeys:
    defaults = UNITS[keys.kind].defaults(keys, bandwidth)
    return keys.model_copy(update={k: v for k, v in defaults.items() if getattr(keys, k) is None})


def ideal_encoder(keys: EncoderKeys, bandwidth: float) -> Encoder:
    return UNITS[keys.kind].model(with_defaults(keys, bandwidth))


def kind_with(block: str, keys: EncoderKeys, circuit: Circuit) -> str:
    """The design's own encoder if it has that block, or else the first that does."""
    having = [kind for kind in (keys.kind, *UNITS) if block in UNITS[kind].blocks(circuit)]
    return having[0] if having else keys.kind
