"""To other simulators and back: decks out, firings in."""

from __future__ import annotations

import dataclasses
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ..bench.capture import check_size, read_firings
from ..circuit.deck import encoder_deck, lead_in
from ..circuit.targets import NGSPICE, PORTABLE
from ..design.section import suggest
from ..recordings import read_events
from ..recordings.raw import RawFile, is_raw
from ..recordings.reading import blaming
from ..simulator import Deck, Waveforms
from ..support.errors import FileError
from ..support.textfiles import check_file
from .calibrating import stored_calibration, with_stored
from .guard import with_last_guard
from .inputs import Inputs, prepare
from .receiving import with_capture
from .result import Run
from .running import DesignLike, as_design, hardware_for, run_ideal
from .scoring import score_events


def netlist(
    design: DesignLike, changes: Mapping[str, Any] | None = None, *, portable: bool = False
) -> Deck:
    """The design's deck for the whole signal. A `portable` one uses no XSPICE code models."""
    inputs = prepare(as_design(design, changes))
    hardware, target = hardware_for(inputs), PORTABLE if portable else NGSPICE
    check_size(hardware, inputs.signal, inputs.design.limits)
    return encoder_deck(hardware, inputs.stimulus, (0, 0), target=target).deck


def score(
    design: DesignLike,
    file: str | os.PathLike[str],
    changes: Mapping[str, Any] | None = None,
    *,
    step: int | None = None,
    fire: str = "fire",
    held: str = "held",
) -> Run:
    """Compare firings simulated or measured elsewhere with the design's ideal encoder.

    `file` is a table of events, on the signal's time axis and in its units, or a raw file from the
    exported deck, with the reset pulse on node `fire` and the held integral on node `held`.
    """
    # A file holds the firings from one start time.
    inputs, path = prepare(as_design(design, changes).replace({"signal.starts": None})), Path(file)
    check_file(path, "file to score", inputs.design.limits.max_file_bytes)
    with path.open("rb") as stream:
        from_raw = is_raw(stream.read(4096))
    result = _score_raw(inputs, path, step, fire, held) if from_raw else _score_table(inputs, path)
    result = dataclasses.replace(
        result, notes=[*inputs.notes, f"The circuit's firings are from {path.name}."]
    )
    if stored := stored_calibration(inputs.design):
        result = with_stored(result, inputs, hardware_for(inputs), stored)
    result = with_last_guard(result)
    assert result.circuit
    events, signal = result.circuit.events, inputs.signal
    if events.stop[-1] - events.start[0] < 0.9 * signal.duration - 2 * events.intervals.max():
        result.warnings.append(
            f"The firings cover only {events.start[0]:.6g} s to {events.stop[-1]:.6g} s of the "
            "signal; "
            "go by nmse_covered_db."
        )
    return result


def _score_table(inputs: Inputs, path: Path) -> Run:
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


def _score_raw(inputs: Inputs, path: Path, step: int | None, fire: str, held: str) -> Run:
    hardware, signal = hardware_for(inputs), inputs.signal
    nodes = {"fire": fire} | ({"held": held} if hardware.has_adc else {})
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
    if "held" in traces:
        traces["held"] = traces["held"] - hardware.scale.middle
    waveforms = Waveforms(raw.time + signal.start - lead_in(hardware), traces)
    capture = read_firings(waveforms, hardware.scale, signal.stop)
    if not capture.stop.size:
        raise FileError(f"{path.name}: the node {fire} shows no firing.")
    capture.waveforms = waveforms
    return with_capture(run_ideal(inputs), inputs, hardware, capture)
