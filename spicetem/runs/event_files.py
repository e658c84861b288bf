"""Decoding a table of events when the true signal is not at hand."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from behavioral import ParameterError, Signal
from behavioral.diagnostics import THIN

from ..circuit.encoders import ideal_encoder
from ..design import Design
from ..receiver.decoding import decode, equations_per_event
from ..recordings import read_events
from ..support.errors import FileError
from .calibrating import stored_calibration
from .calibration_file import describe_hardware
from .inputs import check_length, prepare


def decode_file(path: Path, design: Design, described: bool = True) -> tuple[Signal, list[str]]:
    """The signal from first start to last stop, and any warnings.

    If the design has not `described` the hardware, the calibration is taken to be its own.
    """
    bandwidth = design.signal.bandwidth or prepare(design).signal.bandwidth
    events = read_events(path, times_only=design.decoder.times_only, limits=design.limits)
    span = float(events.stop.max() - events.start[0])
    check_length(design, span, bandwidth)
    encoder, warnings = ideal_encoder(design.encoder, bandwidth), []
    rate = len(events) / (2 * bandwidth * span)
    if rate * equations_per_event(design.decoder, encoder) < THIN:
        warnings.append(
            f"The events come at {rate:.2g} of the Nyquist rate, so the result holds only where "
            "the "
            "signal is slow. Check the bandwidth and the unit of the times."
        )
    if (mean := float(np.abs(events.integral / events.intervals).max())) > 2 * design.encoder.bound:
        warnings.append(
            f"An integral over its interval is {mean:.3g}, above encoder.bound. Integrals are in "
            "units times seconds."
        )
    calibration = None
    if design.calibration.file and (stored := stored_calibration(design)):
        warnings += stored.unfit_for(design.decoder, bandwidth)
        # The components are sized from the signal, which a receiver does not have.
        hardware = describe_hardware(design, bandwidth, {}) if described else stored.hardware
        warnings += stored.remarks(hardware, design.calibration.file)[1]
        calibration = stored.calibration()
        try:
            events = calibration.correction.apply(events)
        except ParameterError as error:
            raise FileError(f"{path.name} does not suit this calibration: {error}.") from None
    return decode(design.decoder, encoder, events, bandwidth, None, calibration), warnings
