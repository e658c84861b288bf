"""The main job: encode a signal ideally and in the circuit, decode both, and compare."""

from __future__ import annotations

import dataclasses
import functools
from collections.abc import Mapping
from typing import Any

from behavioral import Events

from ..bench.fitted import CircuitModel
from ..bench.implementation import Implementation
from ..circuit.encoders import has_circuit
from ..design import Design
from ..receiver.readout import reading_error
from ..simulator import ngspice_version, start_ngspice
from ..support.diagnostics import Diagnostics, note
from ..support.quantities import format_quantity
from .calibration.fitting import (
    CalibrationError,
    own_calibration,
    stored_calibration,
    with_stored,
)
from .calibration.following import as_it_is, begin_following
from .calibration.matching import match, unit_of
from .calibration.trimming import trimmed
from .inputs import DesignLike, Inputs, hardware_for, ideal_events, prepare
from .keys.unused import unused_keys
from .results.estimates import on_estimates
from .results.guard import readout_errors, with_last_guard
from .results.receiving import received, with_calibration, with_capture
from .results.result import Run, as_design, fitted_remark, versions
from .results.scoring import sampling_warnings, score_events
from .results.starts import later_starts, with_note_on_luck, with_starts
from .transients.cache import single_engine
from .transients.engine import (
    MAIN,
    ON_THE_FITTED_INPUT,
    STARTS,
    WANDER,
    Engine,
    KnownModel,
    Pending,
    from_model,
    known_part,
)

# An error of the intervals that alone holds a decoder from times to about -45 dB.
_POOR_FIT = 5e-3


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
    circuit = circuit and has_circuit(design)
    if circuit and not design.calibration.file:
        start_ngspice()  # a missing simulator should not wait for the slow steps before it
    inputs = prepare(design)
    unused = unused_keys(design, "run", inputs.signal.bandwidth, circuit=circuit)
    inputs = dataclasses.replace(inputs, diagnostics=(*inputs.diagnostics, *unused))
    if not circuit:
        return run_without_circuit(inputs)
    with single_engine(progress) as engine:
        return run_circuit(inputs, engine)


def run_ideal(inputs: Inputs, events: Events | None = None) -> Run:
    events = events or ideal_events(inputs)
    later = (
        ideal_events(dataclasses.replace(inputs, signal=s)) for s in later_starts(inputs, events)
    )
    return Run(
        inputs.design,
        inputs.signal,
        with_starts(score_events(inputs, events, from_circuit=False), inputs, later),
        diagnostics=Diagnostics(
            [*inputs.diagnostics, *sampling_warnings(inputs, events, "The ideal encoder")]
        ),
        versions=versions(),
        unit=inputs.unit,
        encoded=inputs.encoded if inputs.front_end else None,
    )


def run_without_circuit(inputs: Inputs) -> Run:
    result, kind = with_note_on_luck(run_ideal(inputs), inputs), inputs.design.encoder.kind
    if not has_circuit(inputs.design):
        clock = inputs.design.readout.clock
        timer = f", but for its timer of {format_quantity(clock, 'Hz')}" if clock else ""
        said = f"No circuit is generated for the {kind} encoder, so it is ideal{timer}."
        result.diagnostics.note("no-circuit", said)
    return result._saying(*on_estimates(result.outcomes, inputs))


def run_circuit(inputs: Inputs, engine: Engine, known_model: KnownModel | None = None) -> Run:
    """With `known_model` the known input, too, runs on a model and not in ngspice."""
    ideal = ideal_events(inputs)
    # A model is of a chip that was trimmed already.
    inputs = inputs if known_model else trimmed(inputs, engine, ideal)
    design = inputs.design
    hardware, stored = hardware_for(inputs, ideal), stored_calibration(design)
    inputs = dataclasses.replace(inputs, reading_error=reading_error(hardware, design.readout))
    known = functools.partial(_known_from, known_model) if known_model else engine.known
    calibrating = None if stored else own_calibration(known, inputs, hardware, ideal)
    model, fitted_to = None, None
    if known_model:
        model = known_model(design)
    elif design.circuit.engine == "fitted":
        # A stored model would not show any change from the circuit that it was fitted to.
        if stored and stored.model and not any(match(stored, unit_of(design, hardware))):
            model = stored.model
        else:
            model, fitted_to = (
                engine.fit(design, hardware),
                engine.known(design, hardware, WANDER)(),
            )
    begin = functools.partial(from_model, model) if model else engine.simulate
    shorted = functools.partial(_known_from, lambda _: model) if model else known
    follow = begin_following(shorted, design, hardware) if stored or calibrating else as_it_is
    others = [
        begin(design, hardware, dataclasses.replace(inputs, signal=signal).stimulus, stream)
        for stream, signal in enumerate(later_starts(inputs, ideal), STARTS)
    ]
    main, later = begin(design, hardware, inputs.stimulus, MAIN)(), []
    for stream, other in enumerate(others, STARTS):
        main.diagnostics.adopt((fired := other()).diagnostics, "From a later start: ")
        later.append(received(hardware, design.readout, fired, stream)[0])
    if fitted_to:
        main.health = fitted_to.health
        main.diagnostics.adopt(fitted_to.diagnostics, ON_THE_FITTED_INPUT)
    result = with_capture(run_ideal(inputs, ideal), inputs, hardware, main, later)
    if stored:
        result = with_stored(result, inputs, hardware, stored, later, follow=follow)
    elif calibrating:
        try:
            calibration, said = calibrating()
            calibration, more = follow(calibration)
            result.diagnostics.extend([*said, *more])
            result = with_calibration(result, inputs, hardware.has_adc, calibration, later)
        except CalibrationError as error:
            result.diagnostics.warn("no-calibration", str(error))
    if engine.used_ngspice:
        result.versions["ngspice"] = ngspice_version()
    result = with_note_on_luck(_marked(result, model) if model else result, inputs)
    result = result._saying(*on_estimates(result.outcomes, inputs))
    return with_last_guard(result, readout_errors(inputs, hardware, main))


def _known_from(
    known_model: KnownModel, design: Design, hardware: Implementation, stream: int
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
    result.diagnostics.insert(0, note("fitted", fitted_remark(*errors.values())))
    if model.interval_error > _POOR_FIT:
        result.diagnostics.warn(
            "poor-fit",
            f"The fitted model misses ngspice's intervals by {model.interval_error:.1%} RMS, so "
            'its figures are rough. Confirm them with circuit.engine = "ngspice".',
        )
    return dataclasses.replace(result, **sides)
