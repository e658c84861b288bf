"""The last guard: a result far from its ideal twin says so, whether or not a block is at fault."""

from __future__ import annotations

import numpy as np

from ...support.diagnostics import warning
from .result import Run

# Part sets that work lose up to a tenth of their firings to the reset and to a bounded bias.
_FIRINGS_SHARE = 0.15
_MEASUREMENT_DB = -20.0
# No calibration excuses a raw error as large as the signal.
_RAW_MEASUREMENT_DB = 0.0


def with_last_guard(result: Run) -> Run:
    circuit, faults = result.circuit, []
    assert circuit
    # A capture may cover only part of the signal.
    covered = circuit.events.start[0], circuit.events.stop[-1]
    due = int(np.ptp(np.searchsorted(result.ideal.events.stop, covered)))
    if abs(circuit.firings - due) > max(_FIRINGS_SHARE * due, 1):
        faults.append(f"it fires {circuit.firings} times where {due} are due")
    best = (result.calibrated or circuit).measurement_error_db or 0.0
    raw = circuit.measurement_error_db
    if raw is not None and (raw > _RAW_MEASUREMENT_DB or best > _MEASUREMENT_DB):
        faults.append(
            f"its measurement error is {raw:+.1f} dB"
            + (f" ({best:+.1f} dB calibrated)" if result.calibrated else "")
        )
    if not faults:
        return result
    block, advice = None, "Check the units and the time axis of the firings."
    if result.health:
        block = max(result.health, key=lambda row: row["departure"] / row["limit"])["block"]
        advice = f"The block furthest out is {block}; see the health table and [readout]."
    said = f"The circuit is far from the ideal encoder: {', and '.join(faults)}. {advice}"
    return result._saying(warning("far-from-ideal", said, block))
