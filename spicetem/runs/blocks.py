"""One block of a design on its own: measured on a bench, or as a template to edit."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from typing import Any

from ..bench.characterization import BENCHES, Bench, Figures, section_for
from ..bench.chip_blocks import block_called, measure_in_place
from ..circuit.hardware import blocks_of
from ..circuit.pins import CONTRACTS, OUTPUT_OF, contract_of
from ..design.section import plain_key, suggest
from ..simulator import Deck
from ..support.diagnostics import Diagnostic, messages, note
from ..support.errors import DesignError, SimulationError
from .exchange import netlist
from .front_end import has_front_end
from .inputs import DesignLike, hardware_for, prepare
from .results.result import as_design


def characterize(
    block: str, design: DesignLike = "chirp", changes: Mapping[str, Any] | None = None
) -> Figures:
    """Measure the design's `block`; gives values for the keys of `[circuit.<block>]`.

    `block` is opamp, comparator, reset, multiplier, squarer or generator; at the micropower
    level it is any block of the die. Doubts about a model file are Python warnings.
    """
    figures, diagnostics = measure_block(block, design, changes)
    for doubt in messages(diagnostics, "warning"):
        warnings.warn(doubt, stacklevel=2)
    return figures


def measure_block(
    block: str, design: DesignLike, changes: Mapping[str, Any] | None
) -> tuple[Figures, list[Diagnostic]]:
    design = as_design(design, changes)
    if design.circuit.level == "micropower":
        hardware = hardware_for(prepare(design.replace({"circuit.thermal_noise": False})))
        figures, doubts = measure_in_place(hardware, block_called(hardware, block), design.limits)
        return figures, [
            note("measured-in-place", "Measured in place, on a tone. These are results, not keys."),
            *doubts,
        ]
    measure, inputs = BENCHES[section_for(block)], prepare(design)
    # The benches need the volts of a squarer and a generator.
    if "bias_generator" not in blocks_of(inputs.design.encoder, inputs.design.circuit):
        inputs = prepare(inputs.design.replace({"encoder.kind": "vbt"}))
    bench = Bench(hardware_for(inputs), inputs.design.limits.timeout)
    try:
        figures = measure(bench)
    except SimulationError as error:
        error.args = (
            " ".join([error.args[0], *dict.fromkeys(messages(bench.diagnostics, "warning"))]),
        )
        raise
    return figures, list(dict.fromkeys(bench.diagnostics))


def template(
    block: str, design: DesignLike = "chirp", changes: Mapping[str, Any] | None = None
) -> str:
    """A model file for `block` to edit: its pins, and a behavioural body sized for the design."""
    name = {"switch": "reset", "integrator": "main_integrator", "squarer": "energy_squarer"}.get(
        plain_key(block), plain_key(block)
    )
    parts = {"opamp": "opamp", "reset": "main_integrator_reset", "multiplier": "multiplier"}
    if name not in OUTPUT_OF and name not in parts:
        raise DesignError(f"there is no block {block!r}. {suggest(name, [*OUTPUT_OF, *parts])}")
    needs: dict[str, Any] = {
        "circuit.level": "macro" if name == "opamp" else "ideal",
        "circuit.parts": None,
    }
    needs |= {"encoder.kind": "two-level"} if name == "activity_detector" else {}
    needs |= {"encoder.kind": "asdm"} if name == "dac" else {}
    needs |= {"circuit.integral": "threshold"} if name == "readout_summer" else {}
    needs |= {"circuit.single_supply": None, "circuit.thermal_noise": False}
    design = as_design(design, changes)
    if name == "front_end" and not has_front_end(design):
        needs["signal.volts"] = 1e-3
    # A dead time in the design keeps the ideal blocks in the form that suits real neighbours.
    needs |= {"circuit.one_shot.level": "macro", "circuit.dac.level": "macro"}
    definitions = _subcircuits(netlist(design, needs))
    wanted = next((n for n in (parts.get(name, name), f"active_{name}") if n in definitions), None)
    if wanted is None:
        raise DesignError(f"this design's encoder has no {name}.")
    contract = CONTRACTS[contract_of(name)]
    header = [
        f"* Template for {name}: {contract.does}",
        f"* Pins, in order: {' '.join(contract.pins)}. Logic is high above 0 V.",
        f'* Use it with: [circuit.{name}] model = {{ file = "THIS_FILE" }}',
    ]
    return "\n".join([*header, *_with_its_parts(definitions, wanted), ""])


def _subcircuits(deck: Deck) -> dict[str, str]:
    return {text.split()[1]: text for text in deck.text.split("\n\n") if text.startswith(".subckt")}


def _with_its_parts(definitions: dict[str, str], name: str) -> list[str]:
    calls = [line.split()[-1] for line in definitions[name].splitlines() if line.startswith("X")]
    inner = [
        text for call in calls if call in definitions for text in _with_its_parts(definitions, call)
    ]
    return list(dict.fromkeys([definitions[name], *inner]))
