"""Making a calibration to keep: from ngspice, or from a bench capture of the known input."""

from __future__ import annotations

import dataclasses
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from behavioral import Events, Signal
from behavioral.learned import learnable

from ..bench.fitted import CircuitModel
from ..circuit.hardware import Hardware
from ..design import Design
from ..receiver.calibration import Calibration
from ..receiver.known_input import known_input
from ..recordings import read_events
from ..recordings.event_tables import write_columns
from ..simulator import ngspice_version
from ..support.errors import FileError
from .calibrating import begin_calibration, fit, hardware_keys
from .calibration_file import CalibrationFile, StoredLaw, check_target, write_calibration
from .conditions import at_calibration
from .engine import TONES, WANDER
from .inputs import prepare
from .running import DesignLike, as_design, hardware_for, ideal_events, single_engine, versions

File = str | os.PathLike[str]
# Points for each Nyquist interval. A generator's straight lines between them err by -85 dB.
_POINTS = 128
# Beyond these a fit has not found the circuit in the firings.
_POOR_DB, _POOR_MISFIT = -30.0, 0.01


@dataclasses.dataclass(frozen=True)
class Calibrated:
    """The fitted terms and how well they held, as in `Result.calibration`."""

    figures: dict[str, float]
    warnings: list[str]


def _hardware(design: DesignLike, changes: Mapping[str, Any] | None) -> tuple[Design, Hardware]:
    inputs = prepare(as_design(design, changes).replace({"calibration.file": None}))
    ideal = ideal_events(inputs)
    then, hardware = at_calibration(inputs, hardware_for(inputs, ideal), ideal)
    return then.design, hardware


def write_known_input(
    design: DesignLike, out: File, changes: Mapping[str, Any] | None = None
) -> None:
    """Write the known input for a signal generator: `time_s`, and `volts` at the input."""
    design, hardware = _hardware(design, changes)
    signal = known_input(hardware, design.calibration).whole
    time = signal.grid(_POINTS)
    write_columns(Path(out), time_s=time, volts=signal(time) * hardware.scale.volts["input"])


def calibrate(
    design: DesignLike,
    out: File,
    changes: Mapping[str, Any] | None = None,
    *,
    capture: File | None = None,
    progress: bool = False,
) -> Calibrated:
    """Calibrate the design's hardware, and store that in `out` for `calibration.file`.

    The known input runs in ngspice, unless `capture` is a table of the events that it caused on a
    bench, on its own time axis.
    """
    check_target(Path(out))
    design, hardware = _hardware(design, changes)
    made_with = versions()
    if capture is None:
        calibration, model, warnings = _from_ngspice(design, hardware, progress)
        made_with["ngspice"] = ngspice_version()
    else:
        calibration, model, warnings = _from_capture(design, hardware, Path(capture))
    law = None
    if learned := calibration.law:
        errors = calibration.drawn_misfit, calibration.integral_error
        law = StoredLaw(learned.misfit, learned.reach, *errors)
    if doubt := _doubt(calibration):
        if capture:
            raise FileError(
                f"{Path(capture).name} does not fit the known input: {doubt}. Check that its times "
                "count from the input's first point, and the unit of its integrals."
            )
        warnings.append(f"The calibration fits poorly: {doubt}.")
    stored = CalibrationFile(
        Path(capture).name if capture else "ngspice",
        hardware_keys(design, hardware),
        list(hardware.components(design.readout)),
        calibration.correction,
        calibration.uncorrected_db,
        calibration.corrected_db,
        law,
        model,
        warnings,
        made_with,
    )
    write_calibration(stored, Path(out))
    return Calibrated(calibration.figures(), warnings)


def _doubt(calibration: Calibration) -> str | None:
    if calibration.corrected_db is not None and calibration.corrected_db > _POOR_DB:
        return f"its measurement error is {calibration.corrected_db:.0f} dB once corrected"
    if abs(calibration.correction.gain - 1) > 0.5:
        return f"its integrals need a gain of {calibration.correction.gain:.3g}"
    if calibration.law and calibration.law.misfit.error > _POOR_MISFIT:
        return f"the learned law is out by {calibration.law.misfit.error:.1%}"
    return None


def _from_ngspice(
    design: Design, hardware: Hardware, progress: bool
) -> tuple[Calibration, CircuitModel | None, list[str]]:
    with single_engine(progress) as engine:
        calibration, warnings = begin_calibration(engine.known, design, hardware, True)()
        model = engine.fit(design, hardware) if calibration.law else None
        for stream in (WANDER, TONES):
            if model if stream == WANDER else calibration.corrected_db is not None:
                return (
                    calibration,
                    model,
                    warnings + engine.known(design, hardware, stream)().warnings,
                )
    return calibration, model, warnings


def _from_capture(
    design: Design, hardware: Hardware, path: Path
) -> tuple[Calibration, CircuitModel | None, list[str]]:
    times_only, known = design.decoder.times_only, known_input(hardware, design.calibration)
    events = read_events(path, times_only=times_only, limits=design.limits)
    if not hardware.has_adc:
        events = events.with_integral(hardware.law.fixed_integral(events.intervals))
    reads = not (times_only and hardware.has_adc)
    tones, wander = _within(events, known.tones, path), _within(events, known.wander, path)
    calibration = fit(design, hardware, tones if reads else None, wander)
    warnings = []
    if learnable(hardware.law) and not calibration.law:
        warnings.append(f"No law was learned, since {path.name} has too few firings for it.")
    # The fitted engine's errors are stated against ngspice, so a bench capture gives it no model.
    return calibration, None, warnings


def _within(events: Events, part: Signal, path: Path) -> Events:
    first = int(np.searchsorted(events.start, part.start))
    inside = events[first : max(int(np.searchsorted(events.stop, part.stop)), first)]
    if not len(inside) or inside.stop[-1] - inside.start[0] < 0.5 * part.duration:
        raise FileError(
            f"{path.name} has events from {events.start[0]:g} s to {events.stop[-1]:g} s, but a "
            f"part of the known input runs from {part.start:g} s to {part.stop:g} s. Capture "
            "all of it."
        )
    return inside
