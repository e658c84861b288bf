"""The ideal level. Its linear blocks need no op-amp; the rest are macro blocks with no figures."""

from functools import partial

from ...realism import IDEAL
from .. import macro
from ..level import Level
from . import linear

LEVEL = Level(
    IDEAL,
    {
        **macro.LEVEL.builders,
        "shift": partial(linear.summer, kind="shift"),
        "summer": linear.summer,
        "integrator": linear.integrator,
        "differentiator": linear.differentiator,
    },
)
