"""The main job: encode a signal ideally and in the circuit, decode both, and compare."""

from __future__ import annotations

import dataclasses
import os
from collections.abc import Callable, Mapping
from importlib import metadata
from typing import Any

import behavioral
from behavioral import Events

from ..bench.capture import Capture, capture
from ..bench.faults import headroom
from ..circuit.hardware import Hardware, size_hardware
from ..circuit.remarks import circuit_notes, circuit_warnings
from ..circuit.stimulus import Stimulus
from ..design import Design
from ..receiver.correction import fit_correction, known_input
from ..receiver.readout import Firings, read_out
from ..simulator import ngspice_version, start_ngspice
from ..support.errors import SimulationError
from ..support.progress import Progress, progress_bar
from ..support.version import VERSION
from .conditions import at_calibration
from .guard import with_last_guard
from .inputs import Inputs, prepare
from .result import Run, check_figure
from .scoring import Outcome, bit_rates, check_firings, sampling_warnings, score_events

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
) -> Run:
    """Run a design, a preset's name or a design file, with optional `changes` by dotted key.

    With `circuit=False` only the ideal encoder runs, and ngspice is not needed.
    """
    design = as_design(design, changes)
    if not circuit:
        return run_ideal(prepare(design))
    start_ngspice()  # a missing simulator should not wait for the slow steps before it
    with progress_bar("ngspice", 1.0, progress) as bar:
        return run_circuit(prepare(design), bar)


def ideal_events(inputs: Inputs) -> Events:
    limit = inputs.design.limits.max_firings
    return check_firings(
        inputs, behavioral.encode(inputs.signal, inputs.encoder, max_firings=limit)
    )


def hardware_for(inputs: Inputs, ideal: Events | None = None) -> Hardware:
    design = inputs.design
    return size_hardware(
        design.encoder, design.circuit, inputs.signal, ideal or ideal_events(inputs)
    )


def versions() -> dict[str, str]:
    return {"spicetem": VERSION} | {
        name: metadata.version(name) for name in ("PySpice", "numpy", "scipy")
    }


def run_ideal(inputs: Inputs, events: Events | None = None) -> Run:
    events = events or ideal_events(inputs)
    return Run(
        inputs.design,
        inputs.signal,
        score_events(inputs, events, from_circuit=False),
        warnings=[*inputs.warnings, *sampling_warnings(inputs, events, "The ideal encoder")],
        notes=list(inputs.notes),
        versions=versions(),
    )


def run_circuit(
    inputs: Inputs, progress: Progress | None = None, recall: Recall | None = None
) -> Run:
    return with_last_guard(_run_circuit(inputs, progress, recall))


def _run_circuit(inputs: Inputs, progress: Progress | None, recall: Recall | None) -> Run:
    design, ideal = inputs.design, ideal_events(inputs)
    hardware = hardware_for(inputs, ideal)

    def captured(inputs: Inputs, hardware: Hardware, stimulus: Stimulus, stream: int) -> Capture:
        def simulate() -> Capture:
            return capture(hardware, stimulus, design.limits, None if stream else progress, stream)

        return recall(inputs, stream, simulate) if recall else simulate()

    main = captured(inputs, hardware, inputs.stimulus, 0)
    result = with_capture(run_ideal(inputs, ideal), inputs, hardware, main)
    result.versions["ngspice"] = ngspice_version()
    enabled = design.calibration.enabled
    if not (hardware.regime.real if enabled is None else enabled):
        return result
    then, unit = at_calibration(inputs, hardware, ideal)
    try:
        reference = captured(then, unit, Stimulus(known_input(unit, design.calibration)), 1)
    except (SimulationError, behavioral.LimitError) as fault:
        result.warnings.append(f"No calibration, since on its input {fault}")
        return result
    events, _ = read_out(unit, then.design.readout, _firings(reference), stream=1)
    return _with_calibration(result, inputs, hardware, main, events)


def with_capture(result: Run, inputs: Inputs, hardware: Hardware, capture: Capture) -> Run:
    """`result` with the circuit's side added."""
    design = inputs.design
    events, warnings = read_out(hardware, design.readout, _firings(capture))
    if not any("ideal encoder fires" in warning for warning in result.warnings):
        warnings += sampling_warnings(inputs, events, "The circuit")
    circuit = _score_circuit(inputs, hardware, events, capture)
    if excuse := hardware.unit.excuse(circuit.interval_error_max or 0):
        warnings.append(excuse)
    return dataclasses.replace(
        result,
        circuit=circuit,
        warnings=result.warnings + circuit_warnings(design, hardware) + capture.warnings + warnings,
        notes=result.notes + circuit_notes(hardware, capture.transients),
        components=hardware.components(design.readout),
        headroom=headroom(hardware, capture.peaks),
        health=capture.health,
        waveforms=capture.waveforms,
        deck=capture.deck,
    )


def _firings(capture: Capture) -> Firings:
    """The receiver gets these alone, since a capture's waveforms hold the input."""
    return Firings(capture.start, capture.stop, capture.held)


def _score_circuit(inputs: Inputs, hardware: Hardware, events: Events, capture: Capture) -> Outcome:
    outcome = score_events(inputs, events, from_circuit=True)
    extra: dict[str, Any] = bit_rates(
        inputs.design, hardware.has_adc, events, inputs.signal, outcome.nmse_covered_db
    )
    if capture.power is not None:
        energy = capture.power * inputs.signal.duration / len(events)
        extra |= {"power_w": capture.power, "energy_per_firing_j": energy}
    return dataclasses.replace(outcome, **extra)


def _with_calibration(
    result: Run, inputs: Inputs, hardware: Hardware, main: Capture, events: Events
) -> Run:
    assert result.circuit
    if len(events) < _FEWEST_FOR_CALIBRATION:
        result.warnings.append(
            "No calibration, since its run fired too seldom. Raise calibration.intervals."
        )
        return result
    correction = fit_correction(hardware, inputs.design.calibration, events)
    try:
        corrected = correction.apply(result.circuit.events)
    except behavioral.ParameterError:
        result.warnings.append("No calibration, since the fitted dead time exceeds an interval.")
        return result
    calibrated = _score_circuit(inputs, hardware, corrected, main)
    return dataclasses.replace(
        result, calibrated=calibrated, calibration=dataclasses.asdict(correction)
    )
