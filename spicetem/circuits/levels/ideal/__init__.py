"""The ideal level. Its linear blocks need no op-amp; the rest are macro blocks with no figures."""

from ...realism import IDEAL
from .. import macro
from ..level import Level
from . import linear

LEVEL = Level(
    IDEAL,
    {
        **macro.LEVEL.builders,
        "shift": linear.summer,
        "summer": linear.summer,
        "integrator": linear.integrator,
        "differentiator": linear.differentiator,
    },
)
