"""The ADC and the timer: from firings to the events that a receiver gets."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from behavioral import Events, ParameterError
from behavioral.signal import Array

from ..circuit.hardware import Hardware
from ..design.chain import Readout
from ..support.diagnostics import Diagnostics
from ..support.errors import DesignError

# A full-scale reading may pass the range by the solver's error.
_CLIPS = 1.001


class Firings(NamedTuple):
    """All that leaves the circuit: the edges of `fire`, and the volts on the hold."""

    start: Array
    stop: Array
    held: Array


def read_out(
    hardware: Hardware, readout: Readout, firings: Firings, stream: int = 0
) -> tuple[Events, Diagnostics]:
    """Events from simulated voltages and nominal scale factors alone, and any warnings."""
    random = np.random.default_rng([hardware.circuit.seed, stream, *b"timer"])
    start, stop = _time(readout, random, firings)
    diagnostics = Diagnostics()
    reading, scale = firings.held, hardware.scale
    if hardware.has_adc:
        # The integrator and the summer both invert.
        readout = readout.model_copy(update={"bits": readout.bits or scale.adc_bits})
        centre = (readout.range or scale.held_range) * np.sign(
            scale.held_bias * scale.volts["held"]
        )
        volts = _convert(
            readout, scale.held_range, -firings.held - centre, firings.stop, diagnostics
        )
        reading = (volts + centre) / scale.volts["held"] - scale.held_bias * (stop - start)
    reading = hardware.unit.reading(hardware.encoder, hardware.circuit, reading, stop - start)
    try:
        return hardware.encoder.measure(start, stop, reading), diagnostics
    except ParameterError as error:
        raise DesignError(
            f"the timer cannot tell firings apart ({error}). Raise readout.clock or lower "
            "readout.jitter."
        ) from None


def reading_error(hardware: Hardware, readout: Readout) -> float:
    """The RMS error of the ADC's steps, as an integral of the input."""
    scale = hardware.scale
    if not (hardware.has_adc and (bits := readout.bits or scale.adc_bits)):
        return 0.0
    return abs(2 * (readout.range or scale.held_range) / 2**bits / scale.volts["held"]) / 12**0.5


def stamp_variance(readout: Readout) -> float:
    """Of one time stamp's error, in s²."""
    return (readout.jitter or 0.0) ** 2 + (readout.clock**-2 / 12 if readout.clock else 0.0)


def _time(readout: Readout, random: np.random.Generator, firings: Firings) -> tuple[Array, Array]:
    """A real timer sends one stamp for each firing, and the receiver adds the dead time."""
    if not (readout.clock or readout.jitter):
        return firings.start, firings.stop
    stamps = _stamp(readout, random, np.append(firings.start[0], firings.stop))
    # A constant of the hardware, as it would be measured once on its reset pulse.
    resets = firings.start[1:] - firings.stop[:-1]
    dead_time = float(np.median(resets)) if resets.size else 0.0
    return np.append(stamps[0], stamps[1:-1] + dead_time), stamps[1:]


def _stamp(readout: Readout, random: np.random.Generator, times: Array) -> Array:
    jitter, clock = readout.jitter, readout.clock
    times = times + jitter * random.standard_normal(times.size) if jitter else times
    # The receiver puts each stamp in the middle of the tick that it was counted in.
    return (np.floor(times * clock) + 0.5) / clock if clock else times


def _convert(
    readout: Readout, largest: float, volts: Array, times: Array, diagnostics: Diagnostics
) -> Array:
    bits, full = readout.bits, readout.range
    if bits is None and full is None:
        return volts
    full = full or largest
    if (over := np.flatnonzero(np.abs(volts) > _CLIPS * full)).size:
        diagnostics.warn(
            "adc-clips",
            f"The ADC clips at ±{full:.3g} V, first at t = {times[over[0]]:.6g} s, in {over.size} "
            f"of {volts.size} readings. Raise readout.range.",
        )
    if bits is None:
        return np.clip(volts, -full, full)
    step, top = 2 * full / 2**bits, 2 ** (bits - 1)
    middle = 0.0 if readout.zero_code else 0.5
    return (np.clip(np.floor(volts / step + 0.5 - middle), -top, top - 1) + middle) * step
