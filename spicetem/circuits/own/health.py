"""A user's encoder, judged by its pins."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from behavioral.signal import Array

from ..checks.blocks import COMPLIANT, LINEAR, SINGLE, STARTED, Rule
from ..checks.trace import Trace
from ..hardware import Hardware
from .bench import Rails
from .pins import NETS
from .survey import weighted_median

# An interval below this share of the usual one, and of the law's shortest, is a second pulse.
_BOUNCE = 0.2
_FEWEST = 16
# In its longest intervals: a circuit that runs has begun one by then.
_LATE = 2
# As a share of the bound, the inputs about the middle that a sound encoder is sure to follow.
_MIDDLE = 0.35


def findings(hardware: Hardware, rails: Rails, trace: Trace) -> Iterator[tuple[Rule, float]]:
    lengths, scale = (trace.stop - trace.start)[: trace.firings], hardware.scale
    waited = trace.start[0] - trace.time[0]
    if "init" not in trace.waveforms:
        yield STARTED, float(waited / np.ptp(trace.time)) if waited > _LATE * scale.longest else 0.0
    if not lengths.size:
        return
    second = lengths < _BOUNCE * min(weighted_median(lengths), scale.shortest)
    yield SINGLE, float(second.sum() / max((~second).sum(), 1))
    if hardware.circuit.encoder.input.kind == "current":
        beyond = np.abs(trace[NETS["in"]] - rails.middle).max() - scale.supply
        yield COMPLIANT, max(float(beyond), 0.0) / (2 * scale.supply)
    if lengths.size >= _FEWEST and not second.any():
        yield LINEAR, _bend(hardware, trace)


def _bend(hardware: Hardware, trace: Trace) -> float:
    """Measure how far the input's means depart from a line in what the encoder gave.

    The line is fitted in the middle of the range.
    """
    events = hardware.encoder.measure(trace.start[: trace.firings], trace.stop[: trace.firings])[1:]
    primitive, start, stop, length = (
        trace.primitive("input"),
        events.start,
        events.stop,
        events.intervals,
    )
    gathered = np.interp(stop, trace.time, primitive) - np.interp(start, trace.time, primitive)
    means = gathered / length / hardware.scale.volts["input"] / hardware.bound
    signs = hardware.encoder.cycle.signs(trace.firings)[1:]
    given: list[Array]
    if hardware.has_adc:
        given = [
            trace.at("held", trace.readings(hardware.scale.hold_time)[1:]) / length,
            1 / length,
        ]
    else:
        given = [signs / events.weights, 1.0 * signs]
    columns = np.column_stack([np.ones(length.size), *given])
    columns /= np.linalg.norm(columns, axis=0) + 1e-300
    ranked = np.sort(np.abs(means))
    middle = np.abs(means) <= max(_MIDDLE, ranked[ranked.size // 3])
    terms = np.linalg.lstsq(columns[middle], means[middle], rcond=1e-6)[0]
    return float(np.abs(columns @ terms - means).max())
