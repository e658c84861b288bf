"""To other simulators and back: decks out, firings in."""

from __future__ import annotations

import dataclasses
import functools
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ..bench.deck import encoder_deck
from ..bench.simulating import check_size, read_firings
from ..circuit.targets import NGSPICE, PORTABLE
from ..design.section import suggest
from ..receiver.correction import Correction
from ..recordings.captures import Probe
from ..recordings.raw import RawFile, is_raw
from ..recordings.raw_sizes import with_true_size
from ..recordings.reading import blaming
from ..recordings.recording import Request
from ..simulator import Deck, Waveforms
from ..support.diagnostics import of_severity
from ..support.errors import FileError
from ..support.signatures import sharing
from ..support.textfiles import check_file
from .calibration.file import CalibrationFile
from .calibration.fitting import stored_calibration, with_stored
from .captures.reading import CapturedEvents, dead_time, for_its_content, read_captured
from .captures.time_axis import placed
from .inputs import DesignLike, Inputs, hardware_for, ideal_events, prepare
from .keys.unused import unused_keys
from .results.guard import with_last_guard
from .results.receiving import with_capture
from .results.result import Run, as_design
from .results.scoring import score_events
from .running import run_ideal

# Firings that cover less of the window than this leave its NMSE meaningless.
_COVERED = 0.9


def netlist(
    design: DesignLike, changes: Mapping[str, Any] | None = None, *, portable: bool = False
) -> Deck:
    """The design's deck for the whole signal. A `portable` one uses no XSPICE code models."""
    inputs = prepare(design := as_design(design, changes))
    unused = unused_keys(design, "netlist", inputs.signal.bandwidth)
    hardware, target = hardware_for(inputs), PORTABLE if portable else NGSPICE
    check_size(hardware, inputs.signal, inputs.design.limits)
    deck = encoder_deck(hardware, inputs.stimulus, (0, 0), target=target).deck
    said = (*of_severity(inputs.diagnostics), *unused, *deck.diagnostics)
    return dataclasses.replace(deck, files=deck.files | hardware.exported(), diagnostics=said)


@sharing(probe=Probe)
def score(
    design: DesignLike,
    file: str | os.PathLike[str],
    changes: Mapping[str, Any] | None = None,
    *,
    step: int | None = None,
    probe: Probe,
) -> Run:
    """Compare firings simulated or measured elsewhere with the design's ideal encoder.

    `file` is a bench capture or a table of events, or a raw file from the exported deck, with the
    reset pulse on `fire` and the held integral on `held`. Without `offset`, a capture's time offset
    is found from the true input, with a warning.
    """
    design, path = as_design(design, changes), Path(file)
    inputs = prepare(design.replace({"signal.starts": None}))
    check_file(path, "file to score", inputs.design.limits.max_file_bytes)
    with path.open("rb") as stream:
        from_raw = is_raw(stream.read(4096))
    stored = stored_calibration(inputs.design)
    said = unused_keys(design, "score raw" if from_raw else "score", inputs.signal.bandwidth)
    if not from_raw:
        inputs, captured, result = _score_capture(inputs, path, probe, stored)
        said += captured.diagnostics
    elif probe == Probe(probe.fire, probe.held):
        result = _score_raw(inputs, path, step, probe)
    else:
        raise FileError(f"{path.name} is a raw file, which takes only --step, --fire and --held.")
    # What is noted of our own circuit does not hold for these firings.
    result.diagnostics[:] = of_severity(result.diagnostics) + of_severity(
        inputs.diagnostics, "note"
    )
    result.diagnostics.note("firings-from-file", f"The circuit's firings are from {path.name}.")
    if stored:
        result = with_stored(result, inputs, hardware_for(inputs), stored, simulated=False)
    if not (from_raw or captured.has_integrals):
        result = _without_measurement(result)
    result = with_last_guard(result)
    result.diagnostics.extend(said)
    assert result.circuit
    events, signal = result.circuit.events, inputs.signal
    if events.stop[-1] - events.start[0] < _COVERED * signal.duration - 2 * events.intervals.max():
        result.diagnostics.warn(
            "capture-covers-part",
            f"The firings cover only {events.start[0]:.6g} s to {events.stop[-1]:.6g} s of the "
            "signal; go by nmse_covered_db.",
        )
    return result


def _score_capture(
    inputs: Inputs, path: Path, probe: Probe, stored: CalibrationFile | None
) -> tuple[Inputs, CapturedEvents, Run]:
    design, ideal = inputs.design, ideal_events(inputs)
    hardware = functools.cache(functools.partial(hardware_for, inputs, ideal))

    def read(probe: Probe) -> CapturedEvents:
        return read_captured(
            path,
            design,
            inputs.encoder,
            probe,
            hardware,
            lambda: dead_time(design, hardware(), bool(stored)),
        )

    captured = read(probe)
    unsigned = captured.from_law and not probe.active
    if unsigned and captured.seems_inverted(captured.events, inputs.encoded):
        captured = read(dataclasses.replace(probe, active="low"))
        captured.diagnostics.warn(
            "capture-polarity",
            f"{path.name} gives the negative of the true input, so it was read with --active low. "
            "`decode` and `calibrate` need that option.",
        )
    inputs = dataclasses.replace(
        inputs, design=for_its_content(design, captured, bool(stored and stored.law), path.name)
    )
    correction = stored.correction if stored else Correction()
    events = placed(inputs, ideal, captured, probe, correction, path.name)
    circuit = score_events(inputs, events, from_circuit=True)
    return inputs, captured, dataclasses.replace(run_ideal(inputs, ideal), circuit=circuit)


def _without_measurement(result: Run) -> Run:
    """Where no integral was measured, none has an error."""
    sides: dict[str, Any] = {
        side: dataclasses.replace(outcome, measurement_error_db=None)
        for side, outcome in result.outcomes.items()
    }
    return dataclasses.replace(result, **sides)


def _score_raw(inputs: Inputs, path: Path, step: int | None, probe: Probe) -> Run:
    hardware, signal = hardware_for(inputs), inputs.signal
    nodes = {"fire": probe.fire} | ({"held": probe.held} if hardware.has_adc else {})
    request = Request(inputs.design.signal, inputs.design.limits, path.name)
    with blaming(path), with_true_size(path, request) as whole:
        raw = RawFile(whole, step, "--step")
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
    waveforms = Waveforms(raw.time + signal.start - hardware.lead_in(signal), traces)
    capture = read_firings(waveforms, hardware, signal.stop)
    if not capture.stop.size:
        raise FileError(f"{path.name}: the node {probe.fire} shows no firing.")
    capture.waveforms = waveforms
    capture.diagnostics += request.diagnostics + raw.diagnostics
    return with_capture(run_ideal(inputs), inputs, hardware, capture)
