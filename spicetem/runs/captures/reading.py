"""From a bench capture to an encoder's events, with only what a receiver could know."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from behavioral import Events
from behavioral.laws import Law
from behavioral.signal import Array

from ...bench.trace import reading_times
from ...circuit.hardware import Hardware
from ...design import Design
from ...design.chain import Readout
from ...receiver.readout import Firings, read_out
from ...recordings.captures import Channel, Line, Probe, Record, Stamps, read_capture
from ...support.diagnostics import Diagnostics
from ...support.errors import FileError
from ...support.quantities import format_quantity
from .pulses import pulses_of
from .square_wave import turns_of

# Pairs that cover less of the time than this are the pulses, not the intervals between them.
_LEAST_COVER = 0.4


@dataclass(frozen=True)
class CapturedEvents:
    events: Events
    # Whether the integrals were read from the file, or follow from a fixed law. If neither, they
    # are zeros.
    read: bool
    from_law: bool
    # Where the first firing's interval has no start in the file: its event, from a given start.
    opening: Callable[[float], Events | None]
    diagnostics: Diagnostics

    @property
    def has_integrals(self) -> bool:
        return self.read or self.from_law


def dead_time(design: Design, hardware: Hardware, calibrated: bool) -> float:
    """The reset that a list of times does not show. An ideal one is left out if nothing asks."""
    counts = calibrated or hardware.realism.real or design.circuit.reset.width
    return hardware.scale.reset_width if counts else 0.0


def read_captured(
    path: Path,
    design: Design,
    law: Law,
    probe: Probe,
    hardware: Callable[[], Hardware],
    reset: Callable[[], float],
) -> CapturedEvents:
    """`hardware` is asked for only to read a held voltage, and `reset` only for a list of times."""
    reads = not design.decoder.times_only
    record = read_capture(path, probe, design.limits, reads, with_held=reads and law.adaptive)
    if law.alternating:
        stamps = turns_of(record, probe, law, path.name)
    else:
        stamps = _stamps(record, probe, path.name, hardware, reset)
    assert stamps.start is not None
    late = probe.offset or 0.0
    start, stop = stamps.start - late, stamps.stop - late
    read = stamps.integral is not None or stamps.held is not None
    if probe.scale != 1 and not read:
        raise FileError(f"{path.name} gives no integrals or held voltage for --scale to act on.")

    def events(start: Array, rows: slice) -> Events:
        bare = Events(start, stop[rows], np.zeros(start.size))
        if stamps.integral is not None:
            return bare.with_integral(probe.scale * stamps.integral[rows])
        if stamps.held is not None:
            unit = hardware()
            held = probe.scale * stamps.held[rows] - unit.scale.middle
            # The bench's own timer and converter have done their work.
            return read_out(unit, Readout(), Firings(bare.start, bare.stop, held))[0]
        return bare if law.adaptive else bare.with_integral(law.fixed_integral(bare.intervals))

    first = int(bool(start.size) and not np.isfinite(start[0]))
    if start.size <= first:
        raise FileError(f"{path.name} holds no whole interval from one firing to the next.")

    def opening(begin: float) -> Events | None:
        return events(np.array([begin]), slice(1)) if first and begin < stop[0] else None

    if not (read or law.adaptive):
        record.diagnostics.note(
            "capture-integrals-from-times",
            "The integrals follow from the times, by the encoder's law.",
        )
    whole = events(start[first:], slice(first, None))
    return CapturedEvents(whole, read, not (read or law.adaptive), opening, record.diagnostics)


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


def _stamps(
    record: Record,
    probe: Probe,
    name: str,
    hardware: Callable[[], Hardware],
    reset: Callable[[], float],
) -> Stamps:
    """With a start for each stop; the first may be -inf."""
    content = record.content
    if isinstance(content, Line):
        fire, release = pulses_of(content, probe.active, name, record.diagnostics)
        start, seen = np.append(-np.inf, release[:-1]), np.isfinite(fire)
        if record.held is None:
            return Stamps(fire[seen], start[seen])
        reading = reading_times(fire[seen], release[seen], hardware().scale.hold_time)
        return _with_held(start[seen], fire[seen], reading, record.held, name)
    if content.start is None:
        width, stop = reset(), content.stop
        if np.any(np.diff(stop) <= width):
            raise FileError(
                f"{name}: two firings are closer than the reset, which takes "
                f"{format_quantity(width, 's')}. Check their unit and circuit.reset.width."
            )
        _refuse_both_edges(stop, name)
        record.diagnostics.note(
            "capture-reset-assumed",
            f"Each interval starts {format_quantity(width, 's')} after a firing, as "
            "circuit.reset.width says."
            if width
            else "Each interval starts at a firing. Set circuit.reset.width if a reset takes time.",
        )
        return dataclasses.replace(content, start=np.append(-np.inf, stop[:-1] + width))
    start, stop = content.start, content.stop
    if content.integral is None and stop.size > 2:
        cover = np.median((stop - start)[:-1] / np.diff(start))
        if cover < _LEAST_COVER:
            record.diagnostics.note(
                "capture-read-as", "The starts and stops were read as those of the reset pulses."
            )
            return Stamps(start, np.append(-np.inf, stop[:-1]), held=content.held)
    return content


def _refuse_both_edges(times: Array, name: str) -> None:
    steps = np.diff(times)
    pairs = steps[: steps.size // 2 * 2].reshape(-1, 2)
    if len(pairs) > 3 and np.any(np.all(pairs < 0.3 * pairs[:, ::-1], axis=0)):
        raise FileError(
            f"{name}: its times come in close pairs, like both edges of each pulse. Keep one time "
            "for each firing, or add the line's level as a column."
        )


def _with_held(start: Array, stop: Array, reading: Array, held: Channel, name: str) -> Stamps:
    # The capture may end before the last pulse has been read.
    inside = np.isfinite(reading) & (held.stepped or reading <= held.time[-1])
    start, stop, reading = start[inside], stop[inside], reading[inside]
    if held.step:
        # The sample after this one may be from after the hold has let go.
        reading = held.time[np.searchsorted(held.time, reading, "right") - 1]
        if np.any(reading < stop):
            raise FileError(
                f"{name}: at one sample in {format_quantity(held.step, 's')}, some pulses have "
                "none of the held voltage. Sample faster, or widen the pulse."
            )
    volts = held.at(reading)
    for time in reading[~np.isfinite(volts)]:
        raise FileError(f"{name}: the held voltage is missing or overloaded at t = {time:.9g} s.")
    return Stamps(stop, start, held=volts)
