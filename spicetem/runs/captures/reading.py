"""From a bench capture to an encoder's events, with only what a receiver could know."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import cast

import numpy as np

from behavioral import Events, Signal
from behavioral.decoding.pulses import mend
from behavioral.encoders.base import Encoder
from behavioral.encoders.cycles import Alternating, Cycle
from behavioral.signal import Array

from ...bench.implementation import Implementation
from ...circuit.encoders import has_circuit
from ...design import Design
from ...design.chain import Readout
from ...receiver.readout import Firings, read_out
from ...recordings.captures import Probe, read_capture
from ...recordings.event_tables import is_version_2, read_events
from ...support.diagnostics import Diagnostics
from ...support.errors import FileError
from ...support.textfiles import check_file
from ..results.estimates import on_faults
from .line import LineReader
from .pulses import Pulses
from .square_wave import SquareWave

READERS: dict[type[Cycle], type[LineReader]] = {Cycle: Pulses, Alternating: SquareWave}


@dataclass(frozen=True)
class CapturedEvents:
    events: Events
    # Whether the integrals were read from the file, or follow from a fixed law. If neither, they
    # are zeros.
    read: bool
    from_law: bool
    # Where the first firing's interval has no start in the file: its event, from a given start.
    opening: Callable[[float], Events | None]
    seems_inverted: Callable[[Events, Signal], bool]
    diagnostics: Diagnostics

    @property
    def has_integrals(self) -> bool:
        return self.read or self.from_law


def dead_time(design: Design, hardware: Callable[[], Implementation], calibrated: bool) -> float:
    """The reset that a list of times does not show. An ideal one is left out if nothing asks."""
    if not has_circuit(design):  # its law has its own
        return 0.0
    counts = calibrated or hardware().realism.real or design.circuit.reset.width
    return hardware().scale.reset_width if counts else 0.0


def read_captured(
    path: Path,
    design: Design,
    encoder: Encoder,
    probe: Probe,
    hardware: Callable[[], Implementation],
    reset: Callable[[], float],
    step: int | None = None,
) -> CapturedEvents:
    check_file(path, "capture", design.limits.max_file_bytes)
    if is_version_2(path):
        return _as_stored(path, design, probe)
    if encoder.sends_symbols:
        raise FileError(
            f"{path.name}: one line does not show the {design.encoder.kind} encoder's readings. "
            "Give a table with the header start_s,stop_s,value,leak_per_s."
        )
    reads, own = not design.decoder.times_only, design.circuit.encoder
    probe = replace(probe, active=probe.active or (own.active if own.model else None))
    record = read_capture(
        path, probe, design.limits, reads, with_held=reads and encoder.needs_readings, step=step
    )
    reader = READERS[type(encoder.cycle)](encoder, probe, path.name, hardware, reset)
    stamps = reader.stamps(record)
    assert stamps.start is not None
    late = probe.offset or 0.0
    start, stop = stamps.start - late, stamps.stop - late
    read = stamps.integral is not None or stamps.held is not None
    if probe.scale != 1 and not read:
        raise FileError(f"{path.name} gives no integrals or held voltage for --scale to act on.")

    def events(start: Array, rows: slice) -> Events:
        bare = encoder.measure(start, stop[rows])
        if stamps.integral is not None:
            return bare.with_integral(probe.scale * stamps.integral[rows])
        if stamps.held is not None:
            unit = hardware()
            held = probe.scale * stamps.held[rows] - unit.scale.middle
            # The bench's own timer and converter have done their work.
            return read_out(unit, Readout(), Firings(bare.start, bare.stop, held))[0]
        return bare

    first = int(bool(start.size) and not np.isfinite(start[0]))
    if start.size <= first:
        raise FileError(f"{path.name} holds no whole interval from one firing to the next.")

    def opening(begin: float) -> Events | None:
        return events(np.array([begin]), slice(1)) if first and begin < stop[0] else None

    if from_law := not (read or encoder.needs_readings):
        record.diagnostics.note(
            "capture-integrals-from-times",
            "The integrals follow from the times, by the encoder's law.",
        )
    whole = events(start[first:], slice(first, None))
    if band := design.signal.bandwidth:
        # Integrals that were read stand as they are, whatever the law.
        lawful = encoder if encoder.needs_readings or from_law else None
        mended, faults = mend(whole, lawful, band, read or from_law)
        whole = cast(Events, mended)
        record.diagnostics += on_faults(faults, path.name)
    return CapturedEvents(whole, read, from_law, opening, reader.seems_inverted, record.diagnostics)


def _as_stored(path: Path, design: Design, probe: Probe) -> CapturedEvents:
    if probe != Probe(offset=probe.offset, scale=probe.scale):
        raise FileError(f"{path.name} is a table of events, which takes only --offset and --scale.")
    events = read_events(path, limits=design.limits).delayed(-(probe.offset or 0.0))
    events = events.with_values(probe.scale * events.value)
    mended, faults = (
        mend(events, None, design.signal.bandwidth) if design.signal.bandwidth else (events, [])
    )
    said = Diagnostics(on_faults(faults, path.name))
    return CapturedEvents(cast(Events, mended), True, False, lambda _: None, lambda *_: False, said)


def for_its_content(
    design: Design, captured: CapturedEvents, has_learned_law: bool, name: str
) -> Design:
    """The design with a decoder that can do without integrals, if the capture has none."""
    if captured.has_integrals or design.decoder.times_only:
        return design
    if not has_learned_law:
        raise FileError(
            f"{name} has no integral column or held voltage, and the {design.encoder.kind} "
            "encoder's times do not give its integrals. Add one (--held names a channel), give a "
            "calibration with a learned law, or set decoder.kind=consistent and "
            "decoder.times_only=true. For a conventional encoder, give its design."
        )
    captured.diagnostics.note(
        "capture-without-integrals",
        f"{name} has no integrals, so the learned law decodes its times alone.",
    )
    return design.replace({"decoder.kind": "consistent", "decoder.times_only": True})
