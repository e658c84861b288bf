"""The main job: encode a signal ideally and in the circuit, decode both, and compare."""

from __future__ import annotations

import dataclasses
import functools
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from importlib import metadata
from typing import Any

import behavioral
from behavioral import Events

from ..bench.capture import Capture
from ..bench.fitted import CircuitModel
from ..circuit.hardware import Hardware, size_hardware
from ..design import Design
from ..receiver.decoding import uses_the_law
from ..simulator import ngspice_version, start_ngspice
from ..support.progress import progress_bar
from ..support.version import VERSION
from .cache import Cache, recall
from .calibrating import (
    CalibrationError,
    begin_calibration,
    hardware_keys,
    stored_calibration,
    with_stored,
)
from .conditions import at_calibration
from .engine import MAIN, STARTS, TONES, WANDER, Engine, KnownModel, Pending, from_model, known_part
from .guard import with_last_guard
from .inputs import Inputs, prepare
from .receiving import received, with_calibration, with_capture
from .result import Run, check_figure, fitted_remark
from .scoring import check_firings, sampling_warnings, score_events
from .starts import later_starts, with_note_on_luck, with_starts

DesignLike = Design | str | os.PathLike[str]
_POOR_FIT = 5e-3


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
        return run_without_circuit(prepare(design))
    if not design.calibration.file:
        start_ngspice()  # a missing simulator should not wait for the slow steps before it
    with single_engine(progress) as engine:
        return run_circuit(prepare(design), engine)


@contextmanager
def single_engine(progress: bool) -> Iterator[Engine]:
    """It runs the known input beside the signal, and caches that alone."""
    caches: list[Cache] = []

    def known_only(design: Design, hardware: Hardware, stream: int, simulate: Pending) -> Capture:
        if stream not in (TONES, WANDER):
            return simulate()
        caches.append(Cache())
        return recall(caches[-1], design, hardware, stream, simulate)

    with progress_bar("ngspice", 1.0, progress) as bar, Engine(known_only, bar, True) as engine:
        yield engine
    for cache in caches[:1]:
        cache.trim()


def ideal_events(inputs: Inputs) -> Events:
    limit = inputs.design.limits.max_firings
    return check_firings(
        inputs, behavioral.encode(inputs.encoded, inputs.encoder, max_firings=limit)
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
    later = (
        ideal_events(dataclasses.replace(inputs, signal=s)) for s in later_starts(inputs, events)
    )
    return Run(
        inputs.design,
        inputs.signal,
        with_starts(score_events(inputs, events, from_circuit=False), inputs, later),
        warnings=[*inputs.warnings, *sampling_warnings(inputs, events, "The ideal encoder")],
        notes=list(inputs.notes),
        versions=versions(),
        encoded=inputs.encoded if inputs.sensed else None,
    )


def run_without_circuit(inputs: Inputs) -> Run:
    return with_note_on_luck(run_ideal(inputs), inputs)


def run_circuit(inputs: Inputs, engine: Engine, known_model: KnownModel | None = None) -> Run:
    """With `known_model` the known input, too, runs on a model and not in ngspice."""
    design, ideal = inputs.design, ideal_events(inputs)
    hardware, stored = hardware_for(inputs, ideal), stored_calibration(design)
    enabled, calibrating = design.calibration.enabled, None
    if not stored and (hardware.regime.real if enabled is None else enabled):
        then, unit = at_calibration(inputs, hardware, ideal)
        known = functools.partial(_known_from, known_model) if known_model else engine.known
        with_law = uses_the_law(design.decoder, inputs.encoder)
        calibrating = begin_calibration(known, then.design, unit, with_law)
    model, fitted_to = None, None
    if known_model:
        model = known_model(design)
    elif design.circuit.engine == "fitted":
        # A stored model would not show any change from the circuit that it was fitted to.
        if stored and stored.model and not stored.differences(hardware_keys(design, hardware)):
            model = stored.model
        else:
            model, fitted_to = (
                engine.fit(design, hardware),
                engine.known(design, hardware, WANDER)(),
            )
    begin = functools.partial(from_model, model) if model else engine.simulate
    others = [
        begin(design, hardware, dataclasses.replace(inputs, signal=signal).stimulus, stream)
        for stream, signal in enumerate(later_starts(inputs, ideal), STARTS)
    ]
    main, later = begin(design, hardware, inputs.stimulus, MAIN)(), []
    for stream, other in enumerate(others, STARTS):
        main.also_warn_of(fired := other(), "From a later start: ")
        later.append(received(hardware, design.readout, fired, stream)[0])
    if fitted_to:
        main.health = fitted_to.health
        main.also_warn_of(fitted_to, "On the input that the model was fitted to: ")
    result = with_capture(run_ideal(inputs, ideal), inputs, hardware, main, later)
    if stored:
        result = with_stored(result, inputs, hardware, stored, later)
    elif calibrating:
        try:
            calibration, warnings = calibrating()
            result.warnings.extend(warnings)
            result = with_calibration(result, inputs, hardware.has_adc, calibration, later)
        except CalibrationError as error:
            result.warnings.append(str(error))
    if engine.used_ngspice:
        result.versions["ngspice"] = ngspice_version()
    return with_last_guard(with_note_on_luck(_marked(result, model) if model else result, inputs))


def _known_from(
    known_model: KnownModel, design: Design, hardware: Hardware, stream: int
) -> Pending:
    stimulus = known_part(design, hardware, stream)
    return from_model(known_model(design), design, hardware, stimulus, stream)


def _marked(result: Run, model: CircuitModel) -> Run:
    """Each side of the circuit says that it is fitted, and how well."""
    errors: dict[str, Any] = {
        "fit_interval_error": model.interval_error,
        "fit_measurement_error_db": model.reading_error_db,
    }
    sides: dict[str, Any] = {
        side: dataclasses.replace(outcome, **errors)
        for side, outcome in result.outcomes.items()
        if side != "ideal"
    }
    notes = [fitted_remark(model.interval_error, model.reading_error_db), *result.notes]
    if model.interval_error > _POOR_FIT:
        result.warnings.append(
            f"The fitted model misses ngspice's intervals by {model.interval_error:.1%} RMS, so "
            'its figures are rough. Confirm them with circuit.engine = "ngspice".'
        )
    return dataclasses.replace(result, notes=notes, **sides)
