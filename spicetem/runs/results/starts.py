"""Other start times for a run, since one NMSE depends on where the firings happen to fall."""

from __future__ import annotations

from behavioral import Events, Signal

from ...support.errors import DesignError
from ..inputs import Inputs


def later_starts(inputs: Inputs, ideal: Events) -> list[Signal]:
    """Give the same signal from later start times, spread over one cycle of the encoder."""
    signal, count = inputs.signal, inputs.design.signal.starts or 1
    if count > 1 and len(ideal) < 4:
        raise DesignError("signal.starts needs a signal of four firings or more. Lengthen it.")
    cycle = ideal.intervals[: inputs.encoder.cycle.length].sum() or signal.nyquist_interval
    step = float(cycle) / count
    return [signal.windowed(signal.start + k * step, signal.stop) for k in range(1, count)]
