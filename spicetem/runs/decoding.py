"""Decoding a capture or a table of events when the true signal is not at hand."""

from __future__ import annotations

import contextlib
import functools
import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from behavioral import Errors, Events, ParameterError, Signal, TemError, interval_errors
from behavioral.diagnostics import AMPLE, THIN, thin_stretches
from behavioral.encoders.base import Encoder

from ..bench.implementation import Implementation
from ..design import Design
from ..receiver import decoding
from ..receiver.readout import stamp_variance
from ..recordings.captures import Probe
from ..support.diagnostics import Diagnosed, Diagnostic, Diagnostics, warning
from ..support.errors import DesignError, FileError
from ..support.signatures import sharing
from ..support.units import Unit
from .calibration.file import CalibrationFile
from .calibration.fitting import stored_calibration
from .calibration.matching import remarks, unfit_for, unit_at_the_receiver
from .calibration.once import already_corrected
from .captures.reading import CapturedEvents, dead_time, for_its_content, read_captured
from .front_end import has_front_end
from .inputs import (
    DesignLike,
    check_length,
    hardware_for,
    make_encoder,
    prepare,
    stand_in,
    with_measured,
)
from .keys.scopes import LAW_ONLY_CHECKS
from .keys.unused import unused_keys
from .results.estimates import on_estimate
from .results.result import as_design
from .results.shortfalls import beyond

# As shares of the bound: a mean over an interval that the decoded signal misses by the first is
# wrong, and by the second if it stands out.
_MISSED, _MISSED_ALONE = 0.1, 0.01
# An interval's mean, over the bound. One from times grows fast with a small error of its unit.
_TOO_LARGE, _TOO_LARGE_FROM_TIMES = 2.0, 1.2
# Over the median miss: far beyond what rounded times leave.
_STANDS_OUT = 15
# Errors against the law: a spread that explains little of the intervals' own, a spread that any
# real circuit has, and a median that none has.
_UNEXPLAINED, _REAL_SPREAD, _WRONG_PACE = 0.5, 0.01, 0.25


@dataclass(frozen=True)
class Decoded(Diagnosed):
    """The signal from first start to last stop, and the events that it came from."""

    signal: Signal
    events: Events
    diagnostics: Diagnostics
    # `signal` is normalised; times `unit.size` it is in `unit.name`.
    unit: Unit = field(default_factory=Unit)

    @property
    def nmse_predicted_db(self) -> float | None:
        """From the adaptive decoder, where the events support one."""
        return getattr(self.signal, "nmse_predicted_db", None)


@sharing(probe=Probe)
def decode(
    design: DesignLike,
    file: str | os.PathLike[str],
    changes: Mapping[str, Any] | None = None,
    *,
    probe: Probe,
) -> Decoded:
    """Reconstruct a signal from a bench capture or a table of events. The options are `score`'s.

    The design's signal gives only the band and the sizes of the components.
    """
    return decode_file(Path(file), as_design(design, changes), probe)


def decode_file(path: Path, design: Design, probe: Probe, described: bool = True) -> Decoded:
    """If the design has not `described` the hardware, the calibration is taken to be its own."""
    bandwidth = design.signal.bandwidth or prepare(design).signal.bandwidth
    given, (design, measured) = design, with_measured(design, bandwidth)
    encoder = make_encoder(design := design.replace({"signal.bandwidth": bandwidth}))
    stored = stored_calibration(design)
    captured = _read(path, design, encoder, probe, stored, described)
    events, said = captured.events, captured.diagnostics
    decodes_by_law = decoding.uses_the_law(design.decoder, encoder) or encoder.sends_symbols
    checks_only = described and captured.read and not decodes_by_law
    also = dict(LAW_ONLY_CHECKS if checks_only else {})
    also |= dict.fromkeys(("readout.clock", "readout.jitter") * (design.decoder.kind == "adaptive"))
    unused = unused_keys(given, "decode", bandwidth, also=also)
    if (
        not described
        and not stored
        and design.decoder.kind == "adaptive"
        and "encoder" not in given.to_dict()
    ):
        design = design.replace({"decoder.use_law": False})  # no law was given
    design = for_its_content(design, captured, bool(stored and stored.law), path.name)
    if len(events) < 2 and not events.intervals.all():
        raise FileError(f"{path.name} holds one sample, which spans no time.")
    span = float(events.stop.max() - events.start[0])
    check_length(design, span, bandwidth)
    doubts = Diagnostics()
    rate = len(events) / (2 * bandwidth * span)
    equations = decoding.equations_per_event(design.decoder, encoder)
    if rate * equations < THIN:
        doubts.warn(
            "thin-sampling",
            f"The events come at {rate:.2g} of the Nyquist rate, so the result holds only where "
            "the signal is slow. Check the bandwidth and the unit of the times.",
        )
    mean = float(np.abs(events.means).max())
    if mean > (_TOO_LARGE_FROM_TIMES if captured.from_law else _TOO_LARGE) * design.encoder.bound:
        doubts.warn(
            "capture-wrong-scale",
            f"An integral over its interval is {mean:.3g}, above encoder.bound. "
            + (
                "Check the unit of the times, and the encoder's bias and threshold."
                if captured.from_law
                else "Integrals are in units times seconds; --scale corrects their scale."
            ),
        )
    calibration = None
    if stored and design.calibration.file:
        said += unfit_for(stored, design.decoder, bandwidth)
        receiver = unit_at_the_receiver(design, bandwidth, stored, described)
        said += remarks(stored, receiver, design.calibration.file, simulated=False)
        calibration = stored.calibration()
        corrected = already_corrected(path, captured, calibration)
        said.extend(filter(None, [corrected]))
        try:
            events = events if corrected else calibration.correction.apply(events)
        except ParameterError as error:
            raise FileError(f"{path.name} does not suit this calibration: {error}.") from None
        if captured.has_integrals and calibration.corrected_db is not None:
            said += beyond(events, design, encoder.drive)
    errors = Errors(stamp_variance(design.readout) ** 0.5)
    signal = decoding.decode(design.decoder, encoder, events, bandwidth, None, calibration, errors)
    by_law = decoding.uses_the_law(design.decoder, encoder)
    said += on_estimate(signal, by_law, bool(calibration and calibration.law))
    if not doubts and design.decoder.kind != "iterative":
        if captured.from_law:
            doubts += _odd_intervals(signal, events, design.encoder.bound)
        elif described or stored:
            doubts += _against_the_law(signal, events, encoder, captured.read)
    if not doubts:
        doubts += _thin_stretch(signal, events, equations)
    if not doubts and (spare := rate * equations * bandwidth / signal.bandwidth) < AMPLE:
        captured.diagnostics.note(
            "depends-on-start",
            f"With {spare:.2f} equations for each Nyquist interval there are few to spare. The "
            "result depends on where the firings fall, and errors in the events can come back far "
            "stronger. `score` measures that on a known input.",
        )
    unit = unit_of_signal(given, stored)
    return Decoded(signal, events, Diagnostics(doubts + measured + said + unused), unit)


def unit_of_signal(design: Design, stored: CalibrationFile | None) -> Unit:
    """By the gain that the design gives its input. One whose recording is gone may have none."""
    design = stored.built(design) if stored else design
    if (gain := design.circuit.front_end.gain) is not None:
        design = stand_in(design, design.signal.bandwidth or prepare(design).signal.bandwidth)
    if gain or has_front_end(design) or design.signal.unit or design.signal.kind in ("file", "ecg"):
        with contextlib.suppress(TemError):
            return prepare(design).unit
    return Unit()


def _read(
    path: Path,
    design: Design,
    encoder: Encoder,
    probe: Probe,
    stored: CalibrationFile | None,
    described: bool,
) -> CapturedEvents:
    @functools.cache
    def hardware() -> Implementation:
        if not described:
            raise DesignError("a held voltage is read at the circuit's scale. Give --design.")
        return hardware_for(prepare(stored.built(design) if stored else design))

    def reset() -> float:
        if stored and "circuit.reset.width" in stored.hardware:
            return float(stored.hardware["circuit.reset.width"])
        if design.circuit.reset.width or not described:
            return design.circuit.reset.width or 0.0
        return dead_time(design, hardware, calibrated=False)

    return read_captured(path, design, encoder, probe, hardware, reset)


def _thin_stretch(signal: Signal, events: Events, equations: int) -> Iterator[Diagnostic]:
    """A sound mean rate can hide a stretch with too few firings."""
    if not (thin := thin_stretches(signal, events, equations)):
        return
    start, stop, rate = min(thin, key=lambda stretch: stretch[2])
    yield warning(
        "thin-sampling",
        f"From {start:.4g} s to {stop:.4g} s the signal is active, but the events come at "
        f"{rate:.2f} of the Nyquist rate. The result may be wrong there.",
    )


def _odd_intervals(signal: Signal, events: Events, bound: float) -> Iterator[Diagnostic]:
    """Above the Nyquist rate, no signal in the band explains a lost or a false pulse."""
    misses = np.abs(events.on(signal) - events.value) / events.weights
    if misses.max() <= np.clip(
        _STANDS_OUT * np.median(misses), _MISSED_ALONE * bound, _MISSED * bound
    ):
        return
    yield warning(
        "capture-odd-interval",
        f"No signal in the band gives the interval at t = {events.start[misses.argmax()]:.6g} s. "
        "A pulse may be lost or false there, or the bandwidth too low.",
    )


def _against_the_law(
    signal: Signal, events: Events, encoder: Encoder, read: bool
) -> Iterator[Diagnostic]:
    """The times depend on the input too, so they are a check on the scale of the integrals."""
    if len(events) < 16 or not (encoder.is_continuous and events.intervals.all()):
        return
    inner = events[4:-4]
    errors = interval_errors(signal, encoder, inner)
    spread = float(np.std(np.log(inner.intervals)))
    if read and np.std(errors) > max(_UNEXPLAINED * spread, _REAL_SPREAD):
        yield warning(
            "capture-wrong-scale",
            f"The decoded signal would not fire at these times: they are out by "
            f"{np.std(errors):.1%} RMS. Check the sign and the scale of the integrals (--scale), "
            "and the design.",
        )
    elif abs(typical := float(np.median(errors))) > _WRONG_PACE:
        yield warning(
            "capture-wrong-pace",
            f"The intervals are {1 + typical:.3g} times those that the law gives. Check the unit "
            "of the times, and the design.",
        )
