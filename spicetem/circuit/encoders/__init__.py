"""The encoders. A new one is an `EncoderUnit` that is passed to `register`."""

from __future__ import annotations

from behavioral.laws import Encoder

from ...design.chain import ENCODER_SECTIONS, EncoderKeys
from .asdm import AsdmUnit
from .conventional import ConventionalUnit
from .two_level import TwoLevelUnit
from .unit import EncoderUnit
from .vbt import VbtUnit

UNITS: dict[str, EncoderUnit] = {}


def register(unit: EncoderUnit) -> None:
    """Let designs in this process name `unit` as their `encoder.kind`."""
    UNITS[unit.kind], ENCODER_SECTIONS[unit.kind] = unit, unit.section


def with_defaults(keys: EncoderKeys, bandwidth: float) -> EncoderKeys:
    defaults = UNITS[keys.kind].defaults(keys, bandwidth)
    return keys.model_copy(update={k: v for k, v in defaults.items() if getattr(keys, k) is None})


def ideal_encoder(keys: EncoderKeys, bandwidth: float) -> Encoder:
    return UNITS[keys.kind].model(with_defaults(keys, bandwidth))


for _unit in (ConventionalUnit(), VbtUnit(), TwoLevelUnit(), AsdmUnit()):
    register(_unit)
