"""Which blocks a design's encoder is made of, and the settings of each."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from ..design import Design
from ..design.blocks import Block
from ..design.circuit import PARTS

# The node that each block drives.
OUTPUT_OF = {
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
    "one_shot": "fire",
    "signal_integrator": "integral",
    "readout_summer": "difference",
    "sample_hold": "held",
    "activity_detector": "active",
}


def blocks_in(design: Design) -> dict[str, Any]:
    """The settings of each block that the encoder needs, by instance name."""
    kind = design.encoder.kind
    if kind == "conventional":
        names = ["summer", "main_integrator", "comparator", "one_shot"]
    else:
        absent = {
            "activity_detector": kind != "two-level",
            "readout_summer": design.circuit.integral != "threshold",
        }
        names = [name for name in OUTPUT_OF if not absent.get(name)]
    return {name: design.circuit.block(name) for name in names}


def with_parts(block: Block) -> Iterator[Block]:
    """A block, and the parts inside it unless a user's subcircuit replaces them all."""
    yield block
    if block.model is None:
        yield from (getattr(block, part) for part in PARTS if hasattr(block, part))


def is_ideal(*blocks: Block) -> bool:
    return all(part.level == "ideal" for block in blocks for part in with_parts(block))


def has_devices(*blocks: Block) -> bool:
    """Whether any is made of transistors or comes from a file, so that its figures are unknown."""
    parts = [part for block in blocks for part in with_parts(block)]
    return any(part.model or part.level == "transistor" for part in parts)


def has_transistors(*blocks: Block) -> bool:
    return any(part.level == "transistor" for block in blocks for part in with_parts(block))


def output_limit(block: Block) -> float | None:
    """The stated bound on a block's output voltage."""
    limits = [getattr(p, key, None) for p in with_parts(block) for key in ("swing", "limit")]
    return min((limit for limit in limits if limit), default=None)
