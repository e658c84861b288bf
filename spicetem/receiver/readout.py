"""The ADC and the timer: from a capture to the events that a receiver gets."""

from __future__ import annotations

import math

import numpy as np

from behavioral import Events, ParameterError, Signal
from behavioral.laws import Law
from behavioral.signal import Array

from ..bench.capture import Capture
from ..circuit.sizing import Scale
from ..design import Design
from ..support.errors import DesignError


def read_out(
    design: Design, law: Law, scale: Scale, capture: Capture, stream: int = 0
) -> tuple[Events, list[str]]:
    """Events from simulated voltages and nominal scale factors alone, and any warnings."""
    random = np.random.default_rng([design.circuit.seed, stream, *b"timer"])
    start, stop = (_stamp(design, random, times) for times in (capture.start, capture.stop))
    warnings: list[str] = []
    if law.adaptive:
        # The integrator and the summer both invert.
        integral = (
            _convert(design, scale, -capture.held, capture.stop, warnings) / scale.volts["held"]
        )
        if design.circuit.integral == "threshold":
            integral -= law.steady_drive * (stop - start)
    else:
        integral = law.fixed_integral(stop - start)
    try:
        return Events(start, stop, integral), warnings
    except ParameterError as error:
        raise DesignError(
            f"the timer cannot tell firings apart ({error}). Raise readout.clock or lower "
            "readout.jitter."
        ) from None


def _stamp(design: Design, random: np.random.Generator, times: Array) -> Array:
    jitter, clock = design.readout.jitter, design.readout.clock
    times = times + jitter * random.standard_normal(times.size) if jitter else times
    # The receiver puts each stamp in the middle of the tick that it was counted in.
    return (np.floor(times * clock) + 0.5) / clock if clock else times


def _convert(
    design: Design, scale: Scale, volts: Array, times: Array, warnings: list[str]
) -> Array:
    bits, full = design.readout.bits, design.readout.range
    if bits is None and full is None:
        return volts
    full = full or scale.held_range
    if (over := np.flatnonzero(np.abs(volts) > 1.001 * full)).size:
        warnings.append(
            f"The ADC clips at ±{full:.3g} V, first at t = {times[over[0]]:.6g} s, in {over.size} "
            f"of {volts.size} readings. Raise readout.range."
        )
    if bits is None:
        return np.clip(volts, -full, full)
    step, top = 2 * full / 2**bits, 2 ** (bits - 1)
    return (np.clip(np.floor(volts / step), -top, top - 1) + 0.5) * step


def bit_rates(
    design: Design, law: Law, events: Events, signal: Signal, nmse_db: float
) -> dict[str, float]:
    """Bits per second, and those of a Nyquist ADC of the same NMSE, if the readout has a size."""
    clock = design.readout.clock
    adc_bits = design.readout.bits if law.adaptive and not design.decoder.times_only else 0
    if clock is None or adc_bits is None:
        return {}
    # A fixed-length code for the ticks between firings; the dead time is a known constant.
    ticks = np.diff(events.stop, prepend=events.start[0]) * clock
    bits = adc_bits + math.ceil(math.log2(round(float(np.ptp(ticks))) + 1))
    noise = float(np.mean(signal(signal.grid(2)) ** 2)) * 10 ** (nmse_db / 10)
    nyquist_bits = max(math.log2(2 * design.encoder.bound / math.sqrt(12 * noise)), 0.0)
    return {
        "bits_per_second": bits * len(events) / signal.duration,
        "nyquist_bits_per_second": nyquist_bits * 2 * signal.bandwidth,
    }
