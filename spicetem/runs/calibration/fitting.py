"""A run's calibration: from the known input on the same hardware, or from a stored file."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable, Sequence

from behavioral import Events, LimitError, ParameterError
from behavioral.errors import TemError

from ...bench.implementation import Implementation
from ...design import Design
from ...receiver.calibration import FEWEST_EVENTS, Calibration, calibrate
from ...receiver.decoding import uses_the_law
from ...receiver.known_input import known_input
from ...support.diagnostics import Diagnostics
from ...support.errors import SimulationError
from ..inputs import Inputs, hardware_for, with_part_set
from ..results.receiving import received, with_calibration
from ..results.result import Run
from ..results.shortfalls import POOR_DB
from ..transients.engine import TONES, WANDER, Pending
from .file import CalibrationFile, read_calibration
from .following import Follow, as_it_is
from .matching import remarks, unfit_for, unit_of

# Begins a part of the known input, by its stream.
Known = Callable[[Design, Implementation, int], Pending]


class CalibrationError(TemError):
    """The known input gave nothing to calibrate with."""


def begin_calibration(
    known: Known, design: Design, hardware: Implementation, with_law: bool
) -> Callable[[], tuple[Calibration, Diagnostics]]:
    """Start its transients. Calling what this gives waits for them, and fits."""
    # A receiver with no ADC has no integrals to correct.
    reads = not (design.decoder.times_only and hardware.has_adc)
    streams = [WANDER] * (with_law and not hardware.encoder.why_not_learnable) + [TONES] * reads
    pending = {stream: known(design, hardware, stream) for stream in streams}

    def finish() -> tuple[Calibration, Diagnostics]:
        events: dict[int, Events] = {}
        diagnostics = Diagnostics()
        for stream, capture in pending.items():
            try:
                events[stream] = received(hardware, design.readout, capture(), stream)[0]
            except (SimulationError, LimitError) as fault:
                if stream == TONES or not reads:
                    raise CalibrationError(f"No calibration, since on its input {fault}") from fault
                diagnostics.warn(
                    "no-law-learned", f"The calibration has no law, since on its input {fault}"
                )
        calibration = fit(design, hardware, events.get(TONES), events.get(WANDER))
        if (calibration.corrected_db or -math.inf) > POOR_DB:
            diagnostics.adopt(pending[TONES]().diagnostics, "On the calibration's known input: ")
        return calibration, diagnostics

    return finish


def own_calibration(
    known: Known, inputs: Inputs, hardware: Implementation, ideal: Events
) -> Callable[[], tuple[Calibration, Diagnostics]] | None:
    """Begin the one that a run makes for itself, if the design wants it."""
    design, enabled = inputs.design, inputs.design.calibration.enabled
    if not (hardware.realism.real if enabled is None else enabled):
        return None
    then, unit = at_calibration(inputs, hardware, ideal)
    return begin_calibration(known, then.design, unit, uses_the_law(design.decoder, inputs.encoder))


def fit(
    design: Design, hardware: Implementation, tones: Events | None, wander: Events | None
) -> Calibration:
    if tones is not None and len(tones) < FEWEST_EVENTS:
        raise CalibrationError(
            "No calibration, since its run fired too seldom. Raise calibration.intervals."
        )
    try:
        known = known_input(hardware, design.calibration)
        return calibrate(hardware, design.readout, known, tones, wander)
    except ParameterError:
        raise CalibrationError(
            "No calibration, since the fitted dead time exceeds an interval."
        ) from None


def stored_calibration(design: Design) -> CalibrationFile | None:
    path = design.calibration.file
    return read_calibration(path) if path and design.calibration.enabled is not False else None


def with_stored(
    result: Run,
    inputs: Inputs,
    hardware: Implementation,
    stored: CalibrationFile,
    later: Sequence[Events] = (),
    simulated: bool = True,
    corrected: bool = False,
    follow: Follow = as_it_is,
) -> Run:
    """Events that are `corrected` already get only its law."""
    design = inputs.design
    assert design.calibration.file
    result = result._saying(
        *remarks(stored, unit_of(design, hardware), design.calibration.file, simulated),
        *unfit_for(stored, design.decoder, hardware.bandwidth),
    )
    calibration, said = follow(stored.calibration())
    return with_calibration(
        result._saying(*said), inputs, hardware.has_adc, calibration, later, corrected
    )


def at_calibration(
    inputs: Inputs, hardware: Implementation, ideal: Events
) -> tuple[Inputs, Implementation]:
    """What the calibration runs on: the same components, with the changes of `calibration.at`."""
    design = inputs.design
    if not design.calibration.at:
        return inputs, hardware
    design = with_part_set(design.replace(hardware.components(design.readout)).at_calibration())
    then = dataclasses.replace(inputs, design=design)
    return then, hardware_for(then, ideal)
