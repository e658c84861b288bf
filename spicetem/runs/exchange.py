"""To other simulators and back: decks out, firings in."""

from __future__ import annotations

import dataclasses
import functools
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ..bench.deck import encoder_deck
from ..bench.simulating import check_size
from ..circuit.targets import NGSPICE, PORTABLE
from ..implementations import implementation_of
from ..receiver.correction import Correction
from ..recordings.captures import Probe
from ..recordings.raw import is_raw
from ..simulator import Deck
from ..support.diagnostics import Diagnostic, of_severity
from ..support.errors import FileError
from ..support.signatures import sharing
from ..support.textfiles import check_file
from .calibration.file import CalibrationFile
from .calibration.fitting import stored_calibration, with_stored
from .calibration.once import already_corrected
from .captures.raw_files import read_raw
from .captures.reading import CapturedEvents, dead_time, for_its_content, read_captured
from .captures.time_axis import placed
from .exporting import exported, schematics
from .inputs import DesignLike, Inputs, hardware_for, ideal_events, prepare
from .keys.unused import unused_keys
from .results.estimates import on_estimates
from .results.guard import readout_errors, with_last_guard
from .results.receiving import with_capture
from .results.result import Run, as_design
from .results.scoring import score_events
from .running import run_ideal

# Firings that cover less of the window than this leave its NMSE meaningless.
_COVERED = 0.9


def netlist(
    design: DesignLike,
    changes: Mapping[str, Any] | None = None,
    *,
    portable: bool = False,
    xschem: bool = False,
) -> Deck:
    """The design's deck for the whole signal. A `portable` one uses no XSPICE code models.

    Its `files` hold the encoder as one subcircuit, `encoder.sub`, and its design, `encoder.toml`.
    With `xschem` they hold its schematics too, under `xschem/`.
    """
    inputs = prepare(design := as_design(design, changes))
    unused = unused_keys(design, "netlist", inputs.signal.bandwidth)
    hardware, target = hardware_for(inputs), PORTABLE if portable else NGSPICE
    check_size(hardware, inputs.signal, inputs.design.limits)
    deck = encoder_deck(hardware, inputs.stimulus, (0, 0), target=target).deck
    said = (*of_severity(inputs.diagnostics), *unused, *deck.diagnostics)
    package = hardware.packaged(inputs.signal)
    files = exported(inputs, hardware, package) if package else {}
    files |= schematics(design, package) if xschem else {}
    return dataclasses.replace(deck, files=deck.files | files, diagnostics=said)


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

    `file` is a bench capture, a table of events or a simulator's raw file, with the
    reset pulse on `fire` and the held integral on `held`. Without `offset`, its time offset
    is found from the true input, with a warning.
    """
    design, path = as_design(design, changes), Path(file)
    inputs = prepare(design.replace({"signal.starts": None}))
    check_file(path, "file to score", inputs.design.limits.max_file_bytes)
    with path.open("rb") as stream:
        from_raw = is_raw(stream.read(4096)) and implementation_of(design.circuit).is_ours
    stored = stored_calibration(inputs.design)
    said = unused_keys(design, "score raw" if from_raw else "score", inputs.signal.bandwidth)
    corrected, added = None, {}
    if not from_raw:
        inputs, captured, result, corrected = _score_capture(inputs, path, probe, stored, step)
        said += [*captured.diagnostics, *filter(None, [corrected])]
    elif probe == Probe(probe.fire, probe.held, offset=probe.offset):
        hardware, correction = hardware_for(inputs), stored.correction if stored else Correction()
        fired, of_its_time = read_raw(inputs, hardware, path, step, probe, correction)
        result, added = (
            with_capture(run_ideal(inputs), inputs, hardware, fired),
            readout_errors(inputs, hardware, fired),
        )
        said += of_its_time
    else:
        raise FileError(
            f"{path.name} is a raw file, which takes only --step, --fire, --held and --offset."
        )
    # What is noted of our own circuit does not hold for these firings.
    result.diagnostics[:] = of_severity(result.diagnostics) + of_severity(
        inputs.diagnostics, "note"
    )
    result.diagnostics.note("firings-from-file", f"The circuit's firings are from {path.name}.")
    if stored:
        result = with_stored(
            result, inputs, hardware_for(inputs), stored, (), False, bool(corrected)
        )
    if not (from_raw or captured.has_integrals):
        result = _without_measurement(result)
    result = with_last_guard(result, added)._saying(*on_estimates(result.outcomes, inputs))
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
    inputs: Inputs, path: Path, probe: Probe, stored: CalibrationFile | None, step: int | None
) -> tuple[Inputs, CapturedEvents, Run, Diagnostic | None]:
    design, ideal = inputs.design, ideal_events(inputs)
    hardware = functools.cache(functools.partial(hardware_for, inputs, ideal))

    def read(probe: Probe) -> CapturedEvents:
        return read_captured(
            path,
            design,
            inputs.encoder,
            probe,
            hardware,
            lambda: dead_time(design, hardware, bool(stored)),
            step,
        )

    if not (captured := read(probe)).events.intervals.all():
        raise FileError(f"{path.name} holds samples, with no intervals to score. Use `decode`.")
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
    corrected = already_corrected(path, captured, stored.calibration()) if stored else None
    correction = stored.correction if stored and not corrected else Correction()
    events = placed(inputs, ideal, captured, probe, correction, path.name)
    circuit = score_events(inputs, events, from_circuit=True)
    return (
        inputs,
        captured,
        dataclasses.replace(run_ideal(inputs, ideal), circuit=circuit),
        corrected,
    )


def _without_measurement(result: Run) -> Run:
    """Where no integral was measured, none has an error."""
    sides: dict[str, Any] = {
        side: dataclasses.replace(outcome, measurement_error_db=None)
        for side, outcome in result.outcomes.items()
    }
    return dataclasses.replace(result, **sides)
