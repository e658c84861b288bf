"""A design's deck and its files, for another simulator."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping
from typing import Any

from ..circuits.bench.abilities import Exportable
from ..circuits.bench.deck import encoder_deck
from ..circuits.bench.simulating import check_size
from ..circuits.targets import NGSPICE, PORTABLE
from ..spice.ngspice import Deck
from ..support.diagnostics import of_severity
from .exporting import exported, schematics
from .inputs import DesignLike, hardware_for, prepare
from .keys.unused import unused_keys
from .results.result import as_design


def netlist(
    design: DesignLike,
    changes: Mapping[str, Any] | None = None,
    *,
    portable: bool = False,
    xschem: bool = False,
) -> Deck:
    """Make the design's SPICE deck for the whole signal, without simulating it.

    Args:
        design: A `Design`, a preset's name or a design file's path.
        changes: Changes to the design, by dotted key.
        portable: Whether to do without XSPICE code models, for another simulator.
        xschem: Whether to add a transistor circuit's schematics, under `xschem/`.

    Returns:
        The deck, with its `text` and `write(folder)`. Its `files` hold the encoder as one
        subcircuit, `encoder.sub`, and the design that loads it, `encoder.toml`.

    Example:
        >>> import spicetem
        >>> deck = spicetem.netlist("tone", {"signal.duration": 0.1})
        >>> ".tran" in deck.text, "encoder.sub" in deck.files
        (True, True)
    """
    inputs = prepare(design := as_design(design, changes))
    unused = unused_keys(design, "netlist", inputs.signal.bandwidth)
    hardware, target = hardware_for(inputs), PORTABLE if portable else NGSPICE
    check_size(hardware, inputs.signal, inputs.design.limits)
    deck = encoder_deck(hardware, inputs.stimulus, (0, 0), target=target).deck
    said = (*of_severity(inputs.diagnostics), *unused, *deck.diagnostics)
    package = hardware.packaged(inputs.signal, target) if isinstance(hardware, Exportable) else None
    files = exported(inputs, hardware, package) if package else {}
    files |= schematics(design, package) if xschem else {}
    return dataclasses.replace(deck, files=deck.files | files, diagnostics=said)
