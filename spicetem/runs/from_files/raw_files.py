"""Firings from a simulator's raw file: of our exported deck, or of the user's own."""

from __future__ import annotations

import contextlib
import math
from pathlib import Path

import numpy as np

from behavioral import ParameterError

from ...circuits.bench.implementation import Implementation
from ...circuits.bench.simulating import Simulated, read_firings
from ...design.chain import Readout
from ...design.own import FIRE
from ...design.section import suggest
from ...files.captures import Probe
from ...files.captures.aligning import DELAY, Alignment, align
from ...files.recordings.raw import RawFile
from ...files.recordings.raw_sizes import with_true_size
from ...files.recordings.reading import blaming
from ...files.recordings.recording import Request
from ...receiver.correction import Correction
from ...spice.ngspice import Waveforms
from ...support.diagnostics import Diagnostics
from ...support.errors import FileError
from ...support.quantities import format_quantity
from ..inputs import Inputs
from ..results.receiving import received


def read_raw(
    inputs: Inputs,
    hardware: Implementation,
    path: Path,
    step: int | None,
    probe: Probe,
    correction: Correction,
) -> tuple[Simulated, Diagnostics]:
    """Read a raw file's firings onto the signal's time axis, with remarks on the file's own."""
    signal, (raw, doubts) = inputs.encoded, _waveforms(inputs, hardware, path, step, probe)
    lead = hardware.lead_in(signal)
    late = lead - signal.start if probe.offset is None else probe.offset
    fired = read_firings(raw.shifted(-late), hardware, math.inf)
    if not fired.stop.size:
        raise FileError(f"{path.name}: the node {probe.fire} shows no firing.")
    events, said = received(hardware, Readout(), fired)[0], Diagnostics()
    with contextlib.suppress(ParameterError):  # a delay that the calibration knows of is no offset
        events = correction.apply(events)
    found = align(events, signal, inputs.encoder, integrals=True)
    if probe.offset is None:
        late = _time_offset(late, found, (-signal.start, 0.0), hardware.scale.usual, path, said)
    elif found and found.beyond_delay:
        better = f"--offset {late + found.offset:.9g} would put it on the signal's time axis"
        said.warn("capture-time-offset", f"Fitted to the true input, {path.name} is out: {better}.")
    waveforms = raw.shifted(-late)
    fired = read_firings(waveforms, hardware, signal.stop)
    early = signal.start - lead - DELAY * hardware.scale.usual
    rows = slice(inputs.encoder.cycle.next_whole(int(np.searchsorted(fired.start, early))), None)
    if not fired.stop[rows].size:
        raise FileError(f"{path.name} has no firing within the signal's window. Check --offset.")
    kept = fired.start[rows], fired.stop[rows], fired.held[rows]
    return Simulated(*kept, diagnostics=doubts, waveforms=waveforms), said


def _time_offset(
    ours: float,
    found: Alignment | None,
    usual: tuple[float, ...],
    interval: float,
    path: Path,
    said: Diagnostics,
) -> float:
    """Decide how late the file is. Near a `usual` offset, the rest is the circuit's delay."""
    if found is None:
        with path.open("rb") as file:
            is_ours = b"spicetem" in file.read(1024).replace(b"\0", b"").lower()
        say = said.note if is_ours else said.warn
        say(
            "capture-time-offset",
            f"The firings in {path.name} do not show its time offset, so it was taken to have the "
            "exported deck's lead-in. For another deck, give --offset.",
        )
        return ours
    fitted = ours + found.offset
    late = min((ours, *usual), key=lambda offset: abs(offset - fitted))
    if abs(late - fitted) > DELAY * interval:
        late = fitted
    if late != ours:
        said.warn(
            "capture-time-offset",
            f"Fitted to the true input, the times in {path.name} are not the exported deck's, but "
            f"{format_quantity(late, 's', 5)} later than the signal's. That offset was taken out; "
            f"state it with --offset {late + 0.0:.9g}.",
        )
    return late


def _waveforms(
    inputs: Inputs, hardware: Implementation, path: Path, step: int | None, probe: Probe
) -> tuple[Waveforms, Diagnostics]:
    """Read the output lines and any held voltage from a raw file, each about its middle."""
    lines = hardware.unit.lines.names
    nodes = {line: probe.fire if line == FIRE else line for line in lines}
    nodes |= {"held": probe.held} if hardware.has_adc else {}
    request = Request(inputs.design.signal, inputs.design.limits, path.name)
    with blaming(path), with_true_size(path, request) as whole:
        raw = RawFile(whole, step, "--step")
        names = {name.lower(): name for name in raw.names}
        traces = {}
        for role, node in nodes.items():
            found = names.get(node.lower()) or names.get(f"v({node.lower()})")
            if found is None:
                raise FileError(
                    f"{path.name} has no node {node}. Save it, or name yours with --{role}. "
                    f"{suggest(node, names)}"
                )
            traces[role] = raw.trace(found)
    # Another circuit's logic may swing between any two levels.
    for line in lines:
        traces[line] = traces[line] - (traces[line].max() + traces[line].min()) / 2
    if "held" in traces:
        traces["held"] = traces["held"] - hardware.scale.middle
    return Waveforms(raw.time, traces), Diagnostics(request.diagnostics)
