"""The transistor level. Its linear blocks are the macro ones, round its amplifier and switch."""

from ...regimes import TRANSISTORS
from .. import macro
from ..level import Level
from . import mos, translinear

LEVEL = Level(
    TRANSISTORS,
    {
        **macro.LEVEL.builders,
        "opamp": mos.opamp,
        "reset": mos.switch,
        "comparator": mos.comparator,
        "one_shot": mos.one_shot,
        "sample_hold": mos.sample_hold,
        "squarer": translinear.squarer,
        "bias_generator": translinear.bias_generator,
        "threshold_generator": translinear.threshold_generator,
    },
)
