"""The NMSE over start times, since one alone depends on where the firings happen to fall."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterable

import numpy as np

from behavioral import Events, Signal, nmse_db
from behavioral.diagnostics import AMPLE

from ...receiver.calibration import Calibration
from ...receiver.decoding import equations_per_event, uses_the_law
from ...support.diagnostics import note
from ...support.errors import DesignError
from ..inputs import Inputs
from .figures import Outcome
from .result import Run
from .scoring import covered, reconstruct


def later_starts(inputs: Inputs, ideal: Events) -> list[Signal]:
    """The same signal, begun later. A whole cycle later, the same firings would follow."""
    signal, count = inputs.signal, inputs.design.signal.starts or 1
    if count > 1 and len(ideal) < 4:
        raise DesignError("signal.starts needs a signal of four firings or more. Lengthen it.")
    cycle = ideal.intervals[: inputs.encoder.cycle.length].sum() or signal.nyquist_interval
    step = float(cycle) / count
    return [signal.windowed(signal.start + k * step, signal.stop) for k in range(1, count)]


def with_starts(
    outcome: Outcome,
    inputs: Inputs,
    later: Iterable[Events],
    calibration: Calibration | None = None,
) -> Outcome:
    if inputs.design.signal.starts is None or outcome.nmse_covered_db is None:
        return outcome
    scores, real = [outcome.nmse_covered_db], outcome.interval_error_max is not None
    scores += [
        nmse_db(covered(inputs, e), reconstruct(inputs, e, calibration, real)) for e in later
    ]
    median, worst = float(np.median(scores)), max(scores)
    return dataclasses.replace(outcome, nmse_median_db=median, nmse_worst_db=worst)


def with_note_on_luck(result: Run, inputs: Inputs) -> Run:
    design, encoder = inputs.design, inputs.encoder
    rate = min(outcome.rate_over_nyquist for outcome in result.outcomes.values())
    if (design.signal.starts or 1) > 1 or inputs.is_idle:
        return result
    if rate * equations_per_event(design.decoder, encoder) <= AMPLE:
        cause = f"At {rate:.2f} of the Nyquist rate"
    elif uses_the_law(design.decoder, encoder) and design.decoder.times_only:
        cause = "From times alone"
    elif uses_the_law(design.decoder, encoder) and design.readout.clock and result.circuit:
        cause = "With a law that is fitted to rounded times"
    else:
        return result
    said = (
        f"{cause}, one NMSE depends on where the firings fall: "
        "signal.starts = 16 gives its median and worst"
    )
    if encoder.times_add and design.decoder.kind not in ("consistent", "adaptive"):
        said += ', and decoder.kind = "consistent" or "adaptive" would help'
    return result._saying(note("depends-on-start", f"{said}."))
