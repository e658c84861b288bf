"""A signal in volts at a sensor, with all that comes with it, and what a front end makes of it."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from behavioral import Signal, nmse_db
from behavioral.signal import MARGIN, Array

from ..circuits.implementations import input_volts
from ..circuits.sensor import Filters, Sensor, Sine
from ..design import Design
from ..design.blocks import FrontEnd
from ..files.recordings import Recording
from ..support.errors import DesignError
from ..support.quantities import format_quantity
from ..support.units import Unit

# The default gain leaves this share of the bound for what the nominal response does not show.
_FILL = 0.9
_MOST_BANDS = 100


@dataclass(frozen=True)
class FrontEndInput:
    """A sensor's signal before and after the front end, in the firing law's units."""

    gain: float
    # The wanted signal through the nominal filters, which results are scored against.
    wanted: Signal
    sensor: Sensor
    # The same before them, if there are any.
    unfiltered: Signal | None
    # What a value of 1 stands for at the sensor.
    unit: Unit
    note: str


def has_front_end(design: Design) -> bool:
    source = design.signal
    extras = (source.volts, source.electrode_offset, source.hum, source.interferer)
    return any(extras) or not source.band_limit or design.circuit.front_end != FrontEnd()


def through_front_end(design: Design, shape: Signal, recording: Recording | None) -> FrontEndInput:
    """Make the sensor's signal, and pass it through the ideal front end.

    `shape` is the wanted signal at any scale, and `design` has its part set filled in.
    """
    source, block, band = design.signal, design.circuit.front_end, shape.bandwidth
    if block.model and not block.gain:
        raise DesignError(
            "circuit.front_end.gain: give the model's nominal gain, for the receiver."
        )
    wanted, whole = _in_volts(design, shape, recording)
    own: list[Sine] = []
    if source.kind == "tone" and source.frequency:
        own = [(math.copysign(wanted.peak, source.amplitude or 1), source.frequency)]
    hum = (source.hum or 0.0, source.hum_frequency)
    tone = (source.interferer or 0.0, source.interferer_frequency or 3 * band)
    leak = (hum[0] / (block.cmrr or math.inf), hum[1])
    widest = max(whole.bandwidth, *(frequency for peak, frequency in (hum, tone) if peak), band)
    if widest > _MOST_BANDS * band:
        raise DesignError(
            f"the sensor's signal reaches {widest:g} Hz, over {_MOST_BANDS} times "
            "signal.bandwidth, which would take too many time steps. Lower that frequency, or set "
            "signal.band_limit."
        )

    def with_extras(*sines: Sine) -> Signal:
        def value(time: Array) -> Array:
            waves = sum(peak * np.sin(2 * np.pi * frequency * time) for peak, frequency in sines)
            return whole(np.clip(time, *whole.support)) + (source.electrode_offset or 0) + waves

        # As long a margin as the wanted signal has, for the circuit's lead-in.
        margin = MARGIN * (0.5 / band - 0.5 / widest)
        return Signal.from_function(value, widest, shape.start - margin, shape.stop + margin)

    def mean(signal: Signal) -> float:
        return 0.0 if own else float(signal.integral(shape.start, shape.stop)) / shape.duration

    filters = Filters(block)
    passed, _ = filters.respond(wanted, mean(wanted), own)
    rest = mean(whole) + (source.electrode_offset or 0)
    linear, states = filters.respond(with_extras(tone, leak), rest, [*own, tone, leak])
    linear = linear.windowed(shape.start, shape.stop)
    sized = design.circuit.model_copy(update={"front_end": block.model_copy(update={"gain": 1.0})})
    volts = input_volts(design.encoder, sized)
    # The gain is for what swings. An offset that the filters let through then shows as clipping.
    swing = passed.peak + sum(peak for peak, _ in (tone, leak)) * (linear.peak > passed.peak)
    swing = min(swing, max(linear.peak, passed.peak)) if wanted.peak else source.volts or 1.0
    gain = block.gain or float(f"{_FILL * design.encoder.bound * volts / swing:.3g}")
    sensor = Sensor(
        with_extras(tone),
        hum,
        lambda time: dict(zip(filters.nodes, map(float, states(time)), strict=True)),
        linear.scaled(gain / volts),
    )
    note = (
        f"The sensor's {format_quantity(wanted.peak, 'V')} peak passes a gain of {gain:g}, so one "
        f"unit of the signal is {format_quantity(volts / gain, 'V')} at the sensor."
    )
    if filtered := filters.nodes and wanted.peak:
        note += (
            " Errors are against the wanted signal after the filters' nominal response, which "
            f"alone is {nmse_db(wanted, passed):.1f} dB from the sensor's."
        )
    unfiltered = wanted.scaled(gain / volts) if filtered else None
    unit = Unit(volts / gain, "V")
    return FrontEndInput(gain, passed.scaled(gain / volts), sensor, unfiltered, unit, note)


def _in_volts(design: Design, shape: Signal, recording: Recording | None) -> tuple[Signal, Signal]:
    """Give the wanted signal and all that the source puts out, both in volts."""
    source, recorded = design.signal, Unit.of(1.0, recording.unit if recording else "")
    unit = recorded.size if recorded.name == "V" else None
    if recording is None and not source.band_limit:
        raise DesignError("signal.band_limit: only a recording has anything beyond its band.")
    if source.kind == "idle" and (source.volts or design.circuit.front_end.gain):
        return shape, shape
    if source.volts is None and unit is None:
        raise DesignError(
            "signal.volts: a front end needs the signal's peak at the sensor, and this signal has "
            "no unit of volts. Give it."
        )
    if recording is None:
        assert source.volts
        return shape.normalised(source.volts), shape.normalised(source.volts)
    rate, samples = recording.sample_rate, recording.samples
    wanted = Signal.from_samples(samples - samples.mean(), rate, shape.bandwidth, recording.start)
    factor = source.volts / wanted.peak if source.volts else unit or 1.0
    if source.band_limit:
        return wanted.scaled(factor), wanted.scaled(factor)
    # Mirrored, as the band limit has it, far enough to cover the wanted signal's margin.
    extra = math.ceil(MARGIN * rate / (2 * shape.bandwidth))
    padded = np.pad(samples, extra, "symmetric")
    whole = Signal.from_samples(padded, rate, rate / 2, recording.start - extra / rate)
    return wanted.scaled(factor), whole.scaled(factor)
