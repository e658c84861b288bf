"""From the circuit's firings to the scored sides of a result, raw and calibrated."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from typing import Any

from behavioral import Events, ParameterError

from ...bench.faults import headroom
from ...bench.implementation import Implementation
from ...bench.noise_budget import noise_budget
from ...bench.simulating import Simulated
from ...design.chain import Readout
from ...receiver.calibration import Calibration
from ...receiver.correction import Correction
from ...receiver.decoding import uses_the_law
from ...receiver.readout import Firings, read_out
from ...support.diagnostics import Diagnostics, messages, note, warning
from ...support.errors import DesignError
from ..inputs import Inputs
from .costs import COSTS, estimated_power, merits, notes_on_estimates, totals
from .remarks import circuit_notes, circuit_warnings
from .result import Run
from .scoring import bit_rates, sampling_warnings, score_events
from .shortfalls import beyond, harm, shortfalls
from .starts import with_starts

_NO_TONE = (
    "With no tone there is no SNDR, so the Walden and Schreier figures take the NMSE. They do not "
    "compare with published ones; `spicetem levels` gives those."
)


def received(
    hardware: Implementation, readout: Readout, capture: Simulated, stream: int = 0
) -> tuple[Events, Diagnostics]:
    """The receiver gets the firings alone, since a capture's waveforms hold the input."""
    try:
        return read_out(
            hardware, readout, Firings(capture.start, capture.stop, capture.held), stream
        )
    except DesignError as error:
        # Firings too close for the timer are the circuit's fault, if a block is unsound.
        raise DesignError(" So ".join([*messages(capture.diagnostics)[:1], str(error)])) from None


def with_capture(
    result: Run,
    inputs: Inputs,
    hardware: Implementation,
    capture: Simulated,
    later: Sequence[Events] = (),
) -> Run:
    """`result` with the circuit's side added. `later` are the events from other start times."""
    design = inputs.design
    events, said = received(hardware, design.readout, capture)
    if all(each.code != "thin-sampling" for each in result.diagnostics):
        said += sampling_warnings(inputs, events, "The circuit")
    circuit = with_starts(score_events(inputs, events, from_circuit=True), inputs, later)
    extra: dict[str, Any] = bit_rates(
        design, hardware.has_adc, events, inputs.signal, circuit.nmse_covered_db
    )
    rate, power, notes = len(events) / inputs.signal.duration, capture.power, Diagnostics()
    if costs := hardware.costs(capture.power_by_block):
        estimated = estimated_power(design, hardware, rate)
        costs += [{"block": name, "power_w": watts} for name, watts in estimated.items()]
        power, notes = (
            power and power + sum(estimated.values()),
            notes_on_estimates(design, hardware),
        )
        if circuit.sndr_db is None and not inputs.is_idle:
            notes.note("merit-from-nmse", _NO_TONE)
        extra |= totals(costs) | merits(circuit, power, hardware.bandwidth)
        extra["outline_m2"] = hardware.outline
    if power is not None:
        extra |= {"power_w": power, "energy_per_firing_j": power / rate}
    return result._saying(
        *circuit_warnings(design, hardware),
        *notes,
        *circuit_notes(inputs, hardware, capture.transients),
        *capture.diagnostics,
        *said,
        *hardware.unit.excuse(circuit.interval_error_max or 0),
        circuit=dataclasses.replace(circuit, **extra),
        components=hardware.components(design.readout),
        headroom=headroom(hardware, capture.peaks),
        health=capture.health,
        noise=noise_budget(hardware, design.readout, inputs.encoded, events),
        waveforms=capture.waveforms,
        deck=capture.deck,
        costs=costs,
    )


def with_calibration(
    result: Run,
    inputs: Inputs,
    has_adc: bool,
    calibration: Calibration,
    later: Sequence[Events] = (),
    corrected: bool = False,
) -> Run:
    """`result` with the calibrated side added. Its events may be `corrected` already."""
    circuit = result.circuit
    assert circuit
    try:
        correction = Correction() if corrected else calibration.correction
        events, *later = map(correction.apply, (circuit.events, *later))
    except ParameterError:
        said = "No calibration, since the fitted dead time exceeds an interval."
        return result._saying(warning("no-calibration", said))
    outcome = with_starts(
        score_events(inputs, events, True, calibration), inputs, later, calibration
    )
    extra: dict[str, Any] = {name: getattr(circuit, name) for name in (*COSTS, "outline_m2")}
    if result.costs:
        extra |= merits(outcome, circuit.power_w, inputs.signal.bandwidth)
    if circuit.bits_per_second is not None:
        extra |= bit_rates(inputs.design, has_adc, events, inputs.signal, outcome.nmse_covered_db)
    if uses_the_law(inputs.design.decoder, inputs.encoder) and not calibration.law:
        said = "No law was learned from this circuit, so the decoder uses the drawn one."
        result = result._saying(note("drawn-law-used", said))
    calibrated = dataclasses.replace(outcome, **extra)
    # Before its correction the error is mostly gain and offset, which no decoder can see.
    result = dataclasses.replace(
        result, circuit=dataclasses.replace(circuit, nmse_predicted_db=None)
    )
    result = result._saying(*shortfalls(calibration), *harm(circuit, calibrated))
    if calibration.corrected_db is not None:
        result = result._saying(*beyond(events, inputs.design, inputs.encoder.drive))
    return dataclasses.replace(result, calibrated=calibrated, calibration=calibration.figures())
