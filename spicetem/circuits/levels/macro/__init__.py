"""The macro level: resistors, capacitors and behavioural parts, ideal but for the figures given."""

from ...realism import BEHAVIOURAL
from ..level import Level
from . import front_end, linear, logic, nonlinear, parts, trigger

LEVEL = Level(
    BEHAVIOURAL,
    {
        "opamp": parts.opamp,
        "reset": parts.switch,
        "multiplier": parts.multiplier,
        "comparator": parts.comparator,
        "front_end": front_end.front_end,
        "shift": linear.summer,
        "summer": linear.summer,
        "integrator": linear.integrator,
        "differentiator": linear.differentiator,
        "sample_hold": linear.sample_hold,
        "squarer": nonlinear.squarer,
        "bias_generator": nonlinear.bias_generator,
        "threshold_generator": nonlinear.threshold_generator,
        "one_shot": logic.one_shot,
        "activity_detector": logic.activity_detector,
        "hold_gate": logic.hold_gate,
        "reset_guard": logic.reset_guard,
        "selector": logic.selector,
        "driver": trigger.driver,
        "dac": trigger.dac,
    },
)
