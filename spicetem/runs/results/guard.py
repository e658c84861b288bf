"""The last guard: a result far from its ideal twin says so, and names the block that causes it."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from behavioral import Events
from behavioral.metrics import decibels
from behavioral.signal import Array

from ...bench.implementation import Implementation
from ...bench.simulating import Simulated
from ...implementations import implementation_of
from ...receiver.readout import stamp_variance
from ...support.diagnostics import note, warning
from ..inputs import Inputs
from .receiving import received
from .result import Run

_MEASUREMENT_DB = -20.0
# No calibration excuses a raw error as large as the signal.
_RAW_MEASUREMENT_DB = 0.0
# A signal that is this far out, and this much worse than the ideal one's, is lost.
_NMSE_DB, _LOST_DB = -10.0, 10.0
_FAR = "The circuit is far from the ideal encoder: "
_BY_TIMES = "Decoding from times alone magnifies the timer's errors. Raise readout.clock."
# A part of the readout is the limit if it alone gives half of the error's power.
_HALF_DB = 3.0
# Each block of the readout: its name in a message, what makes it exact, and the remedy.
_READOUT: dict[str, tuple[str, dict[str, Any], str]] = {
    "timer": (
        "timer",
        {"clock": None, "jitter": None},
        "Raise readout.clock or cut the jitter.",
    ),
    "adc": (
        "ADC",
        {"bits": 48, "range": 1e3},
        "Raise readout.bits or cut its range.",
    ),
}


def readout_errors(inputs: Inputs, hardware: Implementation, fired: Simulated) -> dict[str, float]:
    """The measurement error that each part of the readout adds, in dB."""

    def errors(events: Events) -> tuple[Array, Array]:
        true = events.on(inputs.encoded)
        return events.integral - true, true

    readout, added = inputs.design.readout, {}
    has = {
        "timer": stamp_variance(readout),
        "adc": readout.bits or readout.range or hardware.scale.adc_bits,
    }
    for block in filter(has.get, () if inputs.is_idle else _READOUT):
        real, true = errors(received(hardware, readout, fired)[0])
        best, _ = errors(
            received(hardware, readout.model_copy(update=_READOUT[block][1]), fired)[0]
        )
        added[block] = decibels(float(np.sum((real - best) ** 2)), float(true @ true))
    return added


def with_last_guard(result: Run, added: Mapping[str, float] | None = None) -> Run:
    """`added` are the readout's errors, where it is ours."""
    circuit, faults = result.circuit, []
    assert circuit
    # A capture may cover only part of the signal.
    covered = circuit.events.start[0], circuit.events.stop[-1]
    due = int(np.ptp(np.searchsorted(result.ideal.events.stop, covered)))
    slack = implementation_of(result.design.circuit).rate_slack
    if abs(circuit.firings - due) > max(slack * due, 1):
        faults.append(f"it fires {circuit.firings} times where {due} are due")
    best = (result.calibrated or circuit).measurement_error_db or 0.0
    limits = {block: error for block, error in (added or {}).items() if error > best - _HALF_DB}
    block = None if faults else max(limits, key=limits.__getitem__, default=None)
    raw = circuit.measurement_error_db
    # A chip's bias moves with temperature by design, and the receiver measures that.
    is_followed = any(each.code == "drift-followed" for each in result.diagnostics)
    if raw is not None and (
        (raw > _RAW_MEASUREMENT_DB and not is_followed) or best > _MEASUREMENT_DB
    ):
        faults.append(
            f"its measurement error is {raw:+.1f} dB"
            + (f" ({best:+.1f} dB calibrated)" if result.calibrated else "")
        )
    decoded, ideal = (result.calibrated or circuit).nmse_covered_db, result.ideal.nmse_covered_db
    if not faults and decoded and ideal and decoded > max(_NMSE_DB, ideal + _LOST_DB):
        faults.append(f"it decodes to {decoded:+.1f} dB where the ideal one gives {ideal:+.1f} dB")
        # Times alone show no error of an integral, so a timer that is there at all is suspect.
        if result.design.decoder.times_only and "timer" in (added or {}):
            return result._saying(
                warning("far-from-ideal", f"{_FAR}{faults[0]}. {_BY_TIMES}", "timer")
            )
    if block:
        name, _, remedy = _READOUT[block]
        alone = f"alone it gives a measurement error of {limits[block]:.1f} dB"
        advice = f"The {name} is the limit: {alone}. {remedy}"
        if not faults:
            return result._saying(note("readout-limits", advice, block))
    elif not faults:
        return result
    elif result.health:
        block = max(result.health, key=lambda row: row["departure"] / row["limit"])["block"]
        advice = f"The block furthest out is {block}; see the health table."
    else:
        advice = _without_health(result)
    said = f"{_FAR}{', and '.join(faults)}. {advice}"
    return result._saying(warning("far-from-ideal", said, block))


def _without_health(result: Run) -> str:
    if result._fitted:
        return 'With circuit.engine = "ngspice" the block at fault is named.'
    return "The file shows no block, so the cause may be the circuit, the design or how it is read."
