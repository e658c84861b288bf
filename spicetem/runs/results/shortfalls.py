"""Saying so where figures stand under "calibrated", but the calibration did less than that."""

from __future__ import annotations

from collections.abc import Iterator

from ...receiver.calibration import Calibration
from ...receiver.correction import Correction
from ...support.diagnostics import Diagnostic, note, warning
from .scoring import Outcome

# A measurement error above this is one that a calibration is expected to take down.
POOR_DB = -30.0
# A loss beyond the scatter of a short record, in an error that is above the solver's own.
_HARM_DB, _SOLVER_DB = 3.0, -70.0


def shortfalls(calibration: Calibration) -> Iterator[Diagnostic]:
    error = calibration.corrected_db
    if error is not None and calibration.correction == Correction():
        say = warning if error > POOR_DB else note
        yield say(
            "correction-dropped",
            f"The calibration corrects no integral, since no correction proved itself on its known "
            f"input, where the measurement error is {error:.0f} dB. That error is noise or "
            "rounding, or of a kind that it has no term for.",
        )


def harm(circuit: Outcome, calibrated: Outcome) -> Iterator[Diagnostic]:
    raw, corrected = circuit.measurement_error_db, calibrated.measurement_error_db
    if raw is not None and corrected is not None and corrected > max(raw + _HARM_DB, _SOLVER_DB):
        yield warning(
            "calibration-harms",
            f"The calibration takes the measurement error from {raw:.1f} dB up to {corrected:.1f} "
            "dB. The circuit has drifted from it, or this signal is unlike its known input.",
        )
