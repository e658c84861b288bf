"""The pins of every block and part. All implementations of one share them."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

from ..design.circuit import KIND_OF
from ..design.own import FIRE


class Contract(NamedTuple):
    pins: tuple[str, ...]
    does: str


class Placement(NamedTuple):
    """A block where it stands in a deck, with the sizes that it was built to."""

    block: str
    name: str
    inputs: tuple[str, ...]
    output: str
    sizes: Mapping[str, Any]
    # The sources through which it draws from the rails, if it holds a model file.
    meters: tuple[str, ...] = ()


def _contract(pins: str, does: str) -> Contract:
    return Contract(tuple(pins.split()), does)


# Logic is high above 0 V and low below it, and swings from v- to v+.
CONTRACTS = {
    "opamp": _contract("in+ in- v+ v- out", "out = A·(in+ - in-)"),
    "comparator": _contract("in+ in- v+ v- out", "out is high while in+ is above in-"),
    "reset": _contract("a b control v+ v-", "joins a and b while control is high"),
    "multiplier": _contract("x y v+ v- out", "out = x·y / scale"),
    "front_end": _contract("in+ in- ref v+ v- out", "out = ref + gain·(in+ - in-), filtered"),
    "noise": _contract("in v+ v- out", "out = in, with noise that is new at each firing"),
    "shift": _contract("in v+ v- out", "out = -(gain·in + offset)"),
    "differentiator": _contract("in v+ v- out", "out = -RC·d(in)/dt"),
    "squarer": _contract("in v+ v- out", "out = in² / scale"),
    "integrator": _contract("in reset v+ v- out", "out = -∫ in / RC, and 0 while reset is high"),
    "bias_generator": _contract("e v+ v- out", "out = gain / √(floor - e), for e <= 0"),
    "threshold_generator": _contract(
        "e d v+ v- out", "out = gain / √(floor - e - weight·d), for e, d <= 0"
    ),
    "summer": _contract("a b v+ v- out", "out = -(gain_a·a + gain_b·b + offset)"),
    "one_shot": _contract(
        "trigger init v+ v- out",
        "out is high for the reset width after trigger rises, and while init is high",
    ),
    "sample_hold": _contract("in hold v+ v- out", "out follows in, and stays while hold is high"),
    "activity_detector": _contract(
        "in slope latch v+ v- out",
        "out is high where abs(in·slope) > level; it may change only while latch is high",
    ),
    "hold_gate": _contract("in init v+ v- out", "out follows in, but is low while init is high"),
    "reset_guard": _contract("in v+ v- out", "out rises a guard time after in, and falls with it"),
    "driver": _contract("in init v+ v- out", "out is high while in or init is"),
    "dac": _contract("in v+ v- out", "out = -level while in is high, else +level"),
    "selector": _contract("a b select v+ v- out", "out = a while select is high, else b"),
}

# The node that each block drives.
OUTPUT_OF = {
    "front_end": "input",
    "shift": "shifted",
    "differentiator": "slope",
    "energy_squarer": "power",
    "slope_squarer": "slope_power",
    "energy_integrator": "energy",
    "slope_integrator": "slope_energy",
    "bias_generator": "bias",
    "threshold_generator": "threshold",
    "summer": "sum",
    "main_integrator": "charge",
    "comparator": "trip",
    "one_shot": FIRE,
    "signal_integrator": "integral",
    "readout_summer": "difference",
    "sample_hold": "held",
    "activity_detector": "active",
    "dac": "threshold",
}

# ngspice refuses some of the names that designers use.
_NODES = {"in+": "inp", "in-": "inn", "v+": "vdd", "v-": "vss", "in": "input"}


def node_of(pin: str) -> str:
    return _NODES.get(pin, pin)


def contract_of(block: str) -> str:
    """Give the entry of `CONTRACTS` that an instance keeps to."""
    return block if block in CONTRACTS else (KIND_OF | {"readout_summer": "summer"})[block]
