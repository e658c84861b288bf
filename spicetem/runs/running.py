"""The main job: encode a signal ideally and in the circuit, decode both, and compare."""

from __future__ import annotations

import dataclasses
import os
from collections.abc import Callable, Mapping
from importlib import metadata
from typing import Any

import behavioral
from behavioral import Events, Signal

from ..bench.capture import Capture, capture
from ..bench.faults import headroom
from ..circuit.inventory import blocks_in, is_ideal
from ..circuit.remarks import circuit_notes, circuit_warnings, components
from ..circuit.sizing import Scale, choose_scale
from ..design import Design
from ..receiver.calibration import fit_correction, known_input
from ..receiver.readout import bit_rates, read_out
from ..simulator import ngspice_version
from ..support.errors import SimulationError
from ..support.progress import Progress, progress_bar
from ..support.version import VERSION
from .inputs import Inputs, prepare
from .result import Result, check_figure
from .scoring import Outcome, check_firings, sampling_warnings, score_events

DesignLike = Design | str | os.PathLike[str]
# Given the inputs, a stream number and the way to simulate, gives the capture; a cache can answer.
Recall = Callable[[Inputs, int, Callable[[], Capture]], Capture]

_FEWEST_FOR_CALIBRATION = 8


def as_design(design: DesignLike, changes: Mapping[str, Any] | None = None) -> Design:
    if not isinstance(design, Design):
        design, changes = Design.load(design, changes), None
    design = design.replace(changes) if changes else design
    for name in design.specs:
        check_figure(name, "specs")
    return design


def run(
    design: DesignLike,
    changes: Mapping[str, Any] | None = None,
    *,
    circuit: bool = True,
    progress: bool = False,
) -> Result:
    """Run a design, a preset's name or a design file, with optional `changes` by dotted key.

    With `circuit=False` only the ideal encoder runs, and ngspice is not needed.
    """
    design = as_design(design, changes)
    if not circuit:
        return run_ideal(prepare(design))
    ngspice_version()  # a missing simulator should not wait for the slow steps before it
    with progress_bar("ngspice", 1.0, progress) as bar:
        return run_circuit(prepare(design), bar)


def ideal_events(inputs: Inputs) -> Events:
    limit = inputs.design.limits.max_firings
    return check_firings(
        inputs, behavioral.encode(inputs.signal, inputs.encoder, max_firings=limit)
    )


def scale_for(inputs: Inputs) -> Scale:
    return choose_scale(inputs, ideal_events(inputs))


def versions() -> dict[str, str]:
    return {"spicetem": VERSION} | {
        name: metadata.version(name) for name in ("PySpice", "numpy", "scipy")
    }


def run_ideal(inputs: Inputs, events: Events | None = None) -> Result:
    events = events or ideal_events(inputs)
    return Result(
        inputs.design,
        inputs.signal,
        score_events(inputs, events, from_circuit=False),
        warnings=[*inputs.warnings, *sampling_warnings(inputs, events, "The ideal encoder")],
        notes=list(inputs.notes),
        versions=versions(),
    )


def run_circuit(
    inputs: Inputs, progress: Progress | None = None, recall: Recall | None = None
) -> Result:
    design, law, ideal = inputs.design, inputs.encoder.law, ideal_events(inputs)
    scale = choose_scale(inputs, ideal)

    def captured(design: Design, signal: Signal, stream: int, bar: Progress | None) -> Capture:
        def simulate() -> Capture:
            return capture(design, law, scale, signal, bar, stream)

        return recall(inputs, stream, simulate) if recall else simulate()

    main = captured(design, inputs.signal, 0, progress)
    result = with_capture(run_ideal(inputs, ideal), inputs, scale, main)
    result.versions["ngspice"] = ngspice_version()
    if not _calibrates(design):
        return result
    known = known_input(design, inputs.signal.bandwidth, scale.usual)
    try:
        # The kind is changed so that the deck takes the known input from a table.
        reference = captured(design.replace({"signal.kind": "chirp"}), known, 1, None)
    except (SimulationError, behavioral.LimitError) as fault:
        result.warnings.append(f"No calibration, since on its input {fault}")
        return result
    return _with_calibration(result, inputs, scale, main, known, reference)


def with_capture(result: Result, inputs: Inputs, scale: Scale, capture: Capture) -> Result:
    """`result` with the circuit's side added."""
    design, law = inputs.design, inputs.encoder.law
    events, warnings = read_out(design, law, scale, capture)
    if not any("ideal encoder fires" in warning for warning in result.warnings):
        warnings += sampling_warnings(inputs, events, "The circuit")
    circuit = _score_circuit(inputs, events, capture)
    if len(law.alpha) > 1 and (circuit.interval_error_max or 0) > 0.2:
        warnings.append(
            "Some intervals differ widely from the ideal encoder's. Where f·f' is near delta, as "
            "at a zero of the signal, the two can choose different modes."
        )
    return dataclasses.replace(
        result,
        circuit=circuit,
        warnings=result.warnings
        + circuit_warnings(design, law, scale)
        + capture.warnings
        + warnings,
        notes=result.notes + circuit_notes(design, law, scale, capture.transients),
        components=components(design, scale),
        headroom=headroom(design, scale, capture.peaks),
        waveforms=capture.waveforms,
        deck=capture.deck,
    )


def _score_circuit(inputs: Inputs, events: Events, capture: Capture) -> Outcome:
    outcome = score_events(inputs, events, from_circuit=True)
    extra: dict[str, Any] = bit_rates(
        inputs.design, inputs.encoder.law, events, inputs.signal, outcome.nmse_covered_db
    )
    if capture.power is not None:
        energy = capture.power * inputs.signal.duration / len(events)
        extra |= {"power_w": capture.power, "energy_per_firing_j": energy}
    return dataclasses.replace(outcome, **extra)


def _calibrates(design: Design) -> bool:
    enabled = design.calibration.enabled
    return not is_ideal(*blocks_in(design).values()) if enabled is None else enabled


def _with_calibration(
    result: Result, inputs: Inputs, scale: Scale, main: Capture, known: Signal, reference: Capture
) -> Result:
    assert result.circuit
    law = inputs.encoder.law
    events, _ = read_out(inputs.design, law, scale, reference, stream=1)
    if len(events) < _FEWEST_FOR_CALIBRATION:
        result.warnings.append(
            "No calibration, since its run fired too seldom. Raise calibration.intervals."
        )
        return result
    correction = fit_correction(known, events, law)
    try:
        corrected = correction.apply(result.circuit.events)
    except behavioral.ParameterError:
        result.warnings.append("No calibration, since the fitted dead time exceeds an interval.")
        return result
    calibrated = _score_circuit(inputs, corrected, main)
    return dataclasses.replace(
        result, calibrated=calibrated, calibration=dataclasses.asdict(correction)
    )
