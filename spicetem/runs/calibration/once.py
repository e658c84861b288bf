"""Telling events that a calibration has corrected already, so that none is corrected twice."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from behavioral import Events, ParameterError, decode

from ...receiver.calibration import Calibration
from ...receiver.correction import Correction
from ...support.diagnostics import Diagnostic, note, warning
from ..captures.reading import CapturedEvents

# As a run stores them. The table itself has no room for a mark, since its format is fixed.
_NAME = "events_calibrated"
# Enough events to judge by, and those at each end that a decoder cannot pin down.
_MOST, _ENDS = 200, 6
# The law fits this much better without a second correction, where there is no doubt.
_CLEARLY = 3.0


def already_corrected(
    path: Path, captured: CapturedEvents, calibration: Calibration
) -> Diagnostic | None:
    """By the name that a run gave the file, or else by the law that the calibration learned."""
    if not captured.read or calibration.correction == Correction():
        return None
    lead = f"The events in {path.name} are corrected already, so they were not corrected again."
    if _NAME in path.name.lower():
        return note("corrected-already", lead)
    if _keeps_the_law_as_it_is(captured.events[:_MOST], calibration):
        said = f"{lead} They keep the learned law as they are, and would not once corrected."
        return warning("corrected-already", said)
    return None


def _keeps_the_law_as_it_is(events: Events, calibration: Calibration) -> bool:
    law = calibration.law
    if law is None or len(events) < 3 * _ENDS:
        return False

    def misfit(events: Events) -> float:
        inner = events[_ENDS:-_ENDS]
        drawn, traits = law.describe(decode(events, law.bandwidth), inner.start, inner.stop)
        return float(np.median(np.abs(drawn - law.misfit(traits))))

    try:
        return _CLEARLY * misfit(events) < misfit(calibration.correction.apply(events))
    except ParameterError:
        return False
