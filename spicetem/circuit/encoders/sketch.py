"""A schematic as plain data, which the report draws."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

from ...support.quantities import format_quantity


class Box(NamedTuple):
    text: str
    second_input: str = ""


class Integrating(NamedTuple):
    block: str
    net: str
    # What closes its switch.
    control: str = "fire"


class Comparing(NamedTuple):
    reference: str


class SignalPath(NamedTuple):
    source: str
    steps: list[Box | Integrating | Comparing]
    output: str


def firing_path(summer: Box, values: Mapping[str, float]) -> SignalPath:
    one_shot = Box(f"one-shot\n{format_quantity(values['circuit.reset.width'], 's')}")
    integrator = Integrating("main_integrator", "charge")
    return SignalPath("input", [summer, integrator, Comparing("threshold"), one_shot], "fire")
