"""To other simulators and back: decks and block templates out, firings in."""

from __future__ import annotations

import dataclasses
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ..bench.capture import check_size, read_firings
from ..circuit.deck import encoder_deck, lead_in
from ..circuit.inventory import OUTPUT_OF
from ..circuit.pins import CONTRACTS
from ..design.circuit import KIND_OF
from ..design.section import plain_key, suggest
from ..recordings import read_events
from ..recordings.raw import RawFile, is_raw
from ..recordings.reading import blaming
from ..simulator import Deck, Waveforms
from ..support.errors import DesignError, FileError
from ..support.textfiles import check_file
from .inputs import Inputs, prepare
from .result import Result
from .running import DesignLike, as_design, run_ideal, scale_for, with_capture
from .scoring import score_events

_CONTRACT_OF = KIND_OF | {"readout_summer": "summer", "switch": "reset"}


def netlist(
    design: DesignLike, changes: Mapping[str, Any] | None = None, *, portable: bool = False
) -> Deck:
    """The design's deck for the whole signal. A `portable` one uses no XSPICE code models."""
    inputs = prepare(as_design(design, changes))
    arguments = (inputs.design, inputs.encoder.law, scale_for(inputs), inputs.signal)
    check_size(*arguments)
    return encoder_deck(*arguments, (0, 0), portable=portable).deck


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
    needs = {"circuit.level": "macro" if name == "opamp" else "ideal", "circuit.parts": None}
    needs |= {"encoder.kind": "two-level"} if name == "activity_detector" else {}
    needs |= {"circuit.integral": "threshold"} if name == "readout_summer" else {}
    # A dead time in the design keeps the ideal blocks in the form that suits real neighbours.
    needs |= {"circuit.one_shot.level": "macro"}
    definitions = _subcircuits(netlist(as_design(design, changes), needs))
    wanted = next((n for n in (parts.get(name, name), f"active_{name}") if n in definitions), None)
    if wanted is None:
        raise DesignError(f"this design's encoder has no {name}.")
    contract = CONTRACTS[name if name in CONTRACTS else _CONTRACT_OF[name]]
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


def score(
    design: DesignLike,
    file: str | os.PathLike[str],
    changes: Mapping[str, Any] | None = None,
    *,
    step: int | None = None,
    fire: str = "fire",
    held: str = "held",
) -> Result:
    """Compare firings simulated or measured elsewhere with the design's ideal encoder.

    `file` is a table of events, on the signal's time axis and in its units, or a raw file from the
    exported deck, with the reset pulse on node `fire` and the held integral on node `held`.
    """
    inputs, path = prepare(as_design(design, changes)), Path(file)
    check_file(path, "file to score", inputs.design.limits.max_file_bytes)
    with path.open("rb") as stream:
        from_raw = is_raw(stream.read(4096))
    result = _score_raw(inputs, path, step, fire, held) if from_raw else _score_table(inputs, path)
    assert result.circuit
    events, signal = result.circuit.events, inputs.signal
    if events.stop[-1] - events.start[0] < 0.9 * signal.duration - 2 * events.intervals.max():
        result.warnings.append(
            f"The firings cover only {events.start[0]:.6g} s to {events.stop[-1]:.6g} s of the "
            "signal; "
            "go by nmse_covered_db."
        )
    return dataclasses.replace(
        result, notes=[*inputs.notes, f"The circuit's firings are from {path.name}."]
    )


def _score_table(inputs: Inputs, path: Path) -> Result:
    signal = inputs.signal
    events = read_events(
        path, times_only=inputs.design.decoder.times_only, limits=inputs.design.limits
    )
    slack = signal.nyquist_interval
    if events.start[0] < signal.start - slack or events.stop.max() > signal.stop + slack:
        raise FileError(
            f"{path.name}: its events run from {events.start[0]:g} s to {events.stop[-1]:g} s, but "
            "the "
            f"signal from {signal.start:g} s to {signal.stop:g} s. Put them on the signal's time "
            "axis."
        )
    return dataclasses.replace(
        run_ideal(inputs), circuit=score_events(inputs, events, from_circuit=True)
    )


def _score_raw(inputs: Inputs, path: Path, step: int | None, fire: str, held: str) -> Result:
    scale, signal = scale_for(inputs), inputs.signal
    nodes = {"fire": fire} | ({"held": held} if inputs.encoder.law.adaptive else {})
    with blaming(path):
        raw = RawFile(path, step, "--step")
        names = {name.lower(): name for name in raw.names}
        traces = {}
        for role, node in nodes.items():
            found = names.get(node.lower()) or names.get(f"v({node.lower()})")
            if found is None:
                raise FileError(
                    f"{path.name} has no node {node}. Save it, or name yours with --{role}. "
                    f"{suggest(node, names)}"
                )
            traces[role] = raw.trace(found)
    # Another circuit's logic may swing between any two levels.
    traces["fire"] = traces["fire"] - (traces["fire"].max() + traces["fire"].min()) / 2
    waveforms = Waveforms(raw.time + signal.start - lead_in(inputs.design, scale, signal), traces)
    capture = read_firings(waveforms, scale.hold_time, signal.stop)
    if not capture.stop.size:
        raise FileError(f"{path.name}: the node {fire} shows no firing.")
    capture.waveforms = waveforms
    return with_capture(run_ideal(inputs), inputs, scale, capture)
