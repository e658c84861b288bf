"""One block of a design on its own: measured on a bench, or as a template to edit."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from typing import Any

from ..circuits.bench.deck import encoder_deck
from ..circuits.bench.implementation import Figures
from ..circuits.encoders import kind_with
from ..circuits.implementations import characterizer_of
from ..circuits.pins import CONTRACTS, OUTPUT_OF, contract_of
from ..design import Design
from ..design.section import plain_key, suggest
from ..spice.netlist import Module
from ..support.diagnostics import Diagnostic, messages
from ..support.errors import DesignError
from .front_end import has_front_end
from .inputs import DesignLike, hardware_for, prepare
from .keys.unused import unused_keys
from .results.result import as_design


def characterize(
    block: str, design: DesignLike = "chirp", changes: Mapping[str, Any] | None = None
) -> Figures:
    """Measure one block of a design on a test bench in ngspice.

    Doubts about a model file are given as Python warnings.

    Args:
        block: opamp, comparator, reset, multiplier, squarer or generator; on a die, any of its
            blocks; or `encoder`, for a user's whole circuit.
        design: A `Design`, a preset's name or a design file's path.
        changes: Changes to the design, by dotted key.

    Returns:
        Values in SI for the keys of `[circuit.<block>]`, as a dict. For `encoder` they are the
        keys of `[encoder]`, and the attribute `measured` has the rest.

    Example:
        >>> import spicetem
        >>> figures = spicetem.characterize("opamp", changes={"circuit.opamp.gbw": "2 MHz"})
        >>> round(figures["gbw"] / 1e6, 1)
        2.0
    """
    figures, diagnostics = measure_block(block, design, changes)
    for doubt in messages(diagnostics):
        warnings.warn(doubt, stacklevel=2)
    return figures


def measure_block(
    block: str, design: DesignLike, changes: Mapping[str, Any] | None
) -> tuple[Figures, list[Diagnostic]]:
    """Do the work of `characterize`, and give its doubts as diagnostics."""
    design = as_design(design, changes)
    implementation = characterizer_of(design.circuit)
    if plain_key(block) == "encoder":
        if not design.circuit.encoder.model:
            raise DesignError(
                "circuit.encoder.model: give the subcircuit to measure. `spicetem netlist` writes "
                "one of a generated circuit."
            )
        band = design.signal.bandwidth or prepare(design).signal.bandwidth
        design = design.replace({"signal.bandwidth": band})
    unused = unused_keys_of(block, design)
    figures, said = implementation.measure(block, design, lambda d: hardware_for(prepare(d)))
    return figures, [*said, *unused]


def unused_keys_of(block: str, design: Design) -> list[Diagnostic]:
    """Report the block's own keys that cannot act, by trying them in a circuit that has it."""
    if (name := plain_key(block)) == "encoder":
        return unused_keys(design, "characterize encoder", design.signal.bandwidth or 0.0)
    own = {f"circuit.{name}": None}
    return unused_keys(_design_with(name, design), "one block", 0.0, also=own)


def _design_with(block: str, design: Design) -> Design:
    """Change the design to an encoder that has this block."""
    design = design.replace({"circuit.integral": "threshold"} if block == "readout_summer" else {})
    instance = {
        "multiplier": "energy_squarer",
        "squarer": "energy_squarer",
        "generator": "bias_generator",
    }
    return design.replace(
        {"encoder.kind": kind_with(instance.get(block, block), design.encoder, design.circuit)}
    )


def template(
    block: str, design: DesignLike = "chirp", changes: Mapping[str, Any] | None = None
) -> str:
    """Make a model file for one block, for you to edit.

    Args:
        block: The block's name, such as opamp, comparator or integrator.
        design: A `Design`, a preset's name or a design file's path.
        changes: Changes to the design, by dotted key.

    Returns:
        The file's text: a subcircuit with the block's pins, and a behavioural body that is sized
        for the design.

    Example:
        >>> import spicetem
        >>> print(spicetem.template("comparator"))
        * Template for comparator: ...
        .subckt comparator ...
    """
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
    needs |= {"circuit.integral": "threshold"} if name == "readout_summer" else {}
    design = as_design(design, changes)
    own = hardware_for(prepare(design)).scale
    rails = "circuit.single_supply" if own.one_rail else "circuit.supply"
    needs |= {rails: own.supply * (1 + own.one_rail), "circuit.thermal_noise": False}
    if name in ("activity_detector", "dac"):  # few encoders have these
        needs["encoder.kind"] = kind_with(name, design.encoder, design.circuit)
    if name == "front_end" and not has_front_end(design):
        needs["signal.volts"] = 1e-3
    # A dead time in the design keeps the ideal blocks in the form that suits real neighbours.
    needs |= {"circuit.one_shot.level": "macro", "circuit.dac.level": "macro"}
    inputs = prepare(design.replace(needs))
    b = encoder_deck(hardware_for(inputs), inputs.stimulus).b
    wanted = next((n for n in (parts.get(name, name), f"active_{name}") if n in b.cells), None)
    if wanted is None:
        raise DesignError(f"this design's encoder has no {name}.")
    contract = CONTRACTS[contract_of(name)]
    header = [
        f"* Template for {name}: {contract.does}",
        f"* Pins, in order: {' '.join(contract.pins)}. Logic is high above {b.scale.middle:g} V.",
        f'* Use it with: [circuit.{name}] model = {{ file = "THIS_FILE" }}',
    ]
    texts = (
        b.cells[name].as_spice(b.stage.device_for) for name in _with_its_parts(b.cells, wanted)
    )
    return "\n".join([*header, *texts, ""])


def _with_its_parts(modules: Mapping[str, Module], name: str) -> list[str]:
    called = [str(each.value) for each in modules[name].all_of("X") if each.value in modules]
    inner = [part for call in called for part in _with_its_parts(modules, call)]
    return list(dict.fromkeys([name, *inner]))
