"""Putting a capture on the time axis of the signal that it is scored against."""

from __future__ import annotations

import numpy as np

from behavioral import Events, ParameterError, interval_errors

from ...receiver.correction import Correction
from ...recordings.captures import Probe
from ...support.errors import FileError
from ...support.quantities import format_quantity
from ..inputs import Inputs
from .aligning import Alignment, align, pace
from .reading import CapturedEvents

# Real circuits fire within this share of the ideal rate.
_PACE = 0.25
# Errors of an interval: a lost or a false pulse gives 0.5 or more,
# and a first interval that is out by the second did not begin with the signal.
_ODD, _NOT_FROM_RESET = 0.4, 0.2


def placed(
    inputs: Inputs,
    ideal: Events,
    captured: CapturedEvents,
    probe: Probe,
    correction: Correction,
    name: str,
) -> Events:
    """The events to score. What was found is added to the diagnostics of `captured`."""
    signal, events = inputs.encoded, captured.events
    ratio = pace(events, float(np.median(ideal.intervals)), name)
    try:
        # A delay that the calibration knows of is no offset.
        corrected = correction.apply(events)
    except ParameterError:
        corrected = events
    found = align(corrected, signal, inputs.encoder, captured.has_integrals)
    late = found.offset if found and found.beyond_delay and probe.offset is None else 0.0
    if found:
        _remark(found, captured, probe, name)
    if abs(np.log(ratio)) > _PACE and not (found and found.gain is None):
        captured.diagnostics.warn(
            "capture-wrong-pace",
            f"The intervals in {name} are {ratio:.3g} times the ideal encoder's. Check its time "
            "base, and the design.",
        )
    events = events.delayed(-late)
    slack = signal.nyquist_interval
    if events.start[0] < signal.start - slack or events.stop.max() > signal.stop + slack:
        first = int(np.searchsorted(events.start, signal.start - 0.01 * events.intervals.min()))
        first = inputs.encoder.cycle.next_whole(first)
        last = int(np.searchsorted(events.stop, signal.stop, "right"))
        steady = inputs.design.signal.kind == "constant"
        if last <= first or not (found or steady or probe.offset is not None):
            raise FileError(
                f"{name}: its events run from {events.start[0]:g} s to {events.stop[-1]:g} s, but "
                f"the signal from {signal.start:g} s to {signal.stop:g} s, and no offset makes "
                f"them agree. Its intervals are {ratio:.3g} times the ideal encoder's. Check the "
                "design and the time base, or put them on the signal's time axis with --offset."
            )
        captured.diagnostics.note(
            "capture-beyond-window",
            f"{len(events) - last + first} firings outside the signal's window were left out.",
        )
        events = events[first:last]
        if first:
            return _checked(inputs, events, captured, name)
    return _checked(inputs, _with_opening(inputs, events, captured, late), captured, name)


def _remark(found: Alignment, captured: CapturedEvents, probe: Probe, name: str) -> None:
    how = f"{format_quantity(abs(found.offset), 's', 5)} {'late' if found.offset > 0 else 'early'}"
    lead = f"Fitted to the true input, {name} is"
    option = f"--offset {(probe.offset or 0) + found.offset:.9g}"
    if found.beyond_delay and probe.offset is None:
        captured.diagnostics.warn(
            "capture-time-offset",
            f"{lead} {how}. That time offset was taken out before scoring, and with it any delay "
            f"of the circuit's. State it with {option}, or keep the times with --offset 0.",
        )
    elif found.beyond_delay:
        captured.diagnostics.warn(
            "capture-time-offset", f"{lead} still {how}. {option} would take that time offset out."
        )
    elif found.offset:
        captured.diagnostics.note(
            "capture-time-offset",
            f"{lead} {how}. That may be the circuit's delay, so it stays; if it is a time offset, "
            f"give {option}.",
        )
    if found.stretch:
        captured.diagnostics.warn(
            "capture-clock-error",
            f"Fitted to the true input, the clock of {name} runs {abs(found.stretch) * 1e6:.3g} "
            f"ppm {'fast' if found.stretch > 0 else 'slow'}. That time scale was not corrected.",
        )
    if found.gain is not None:
        advice = "Check encoder.bias, encoder.threshold and the signal's amplitude."
        if captured.read:
            advice = f"If that is a unit or a probe, give --scale {probe.scale / found.gain:.6g}."
        captured.diagnostics.warn(
            "capture-wrong-scale",
            f"The scale of {name} is wrong: its integrals are {found.gain:.4g} times the true "
            f"input's, and were scored so. {advice}",
        )


def _with_opening(inputs: Inputs, events: Events, captured: CapturedEvents, late: float) -> Events:
    """The first firing counts if the encoder, reset at the signal's start, would give it."""
    signal = inputs.encoded
    if (found := captured.opening(signal.start + late)) is None:
        return events
    joined = Events(
        np.append(signal.start, events.start),
        np.append(found.stop - late, events.stop),
        np.append(found.integral, events.integral),
        events.leak,
    )
    if joined.stop[0] > signal.stop:
        return events
    first, *others = np.abs(interval_errors(signal, inputs.encoder, joined[:33]))
    if first <= min(2 * max(others) + 1e-5, _NOT_FROM_RESET):
        captured.diagnostics.note(
            "capture-first-interval",
            "The first interval has no start in the file. It was taken from the signal's start, "
            "which the true input bears out.",
        )
        return joined
    captured.diagnostics.note(
        "capture-first-interval",
        "The first firing was left out, since its interval has no known start.",
    )
    return events


def _checked(inputs: Inputs, events: Events, captured: CapturedEvents, name: str) -> Events:
    """A lost or a false pulse changes one interval, and too few for the count to show."""
    if captured.read or not inputs.encoder.is_continuous:
        return events
    errors = interval_errors(inputs.encoded, inputs.encoder, events)
    odd = np.abs(errors - np.median(errors)) > _ODD
    if odd.any() and odd.mean() < 0.5:
        captured.diagnostics.warn(
            "capture-odd-interval",
            f"In {name}, {odd.sum()} interval(s) are far from the ideal encoder's, first at "
            f"t = {events.start[odd][0]:.6g} s. A pulse may be lost or false there.",
        )
    return events
