"""Decoding a train of events and scoring it against the true input."""

from __future__ import annotations

import dataclasses
import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

import behavioral
from behavioral import Errors, Events, Signal, diagnostics
from behavioral.metrics import error_db

from ...circuit.encoders import has_circuit
from ...design import Design
from ...receiver.calibration import Calibration
from ...receiver.decoding import decode, equations_per_event
from ...receiver.readout import stamp_variance
from ...support.diagnostics import Diagnostic, warning
from ..inputs import Inputs
from .missing_figures import FEWEST_PERIODS

# An interval's mean is sound again within this share of the bound.
_RECOVERED = 0.01


def _figure(label: str, unit: str = "") -> Any:
    return field(default=None, metadata={"label": label, "unit": unit})


@dataclass(frozen=True)
class Outcome:
    """One encoder's events, their reconstruction, and its figures (None if one does not apply)."""

    events: Events
    reconstruction: Signal
    firings: int = _figure("firings")
    nmse_db: float = _figure("NMSE, whole window", "dB")
    nmse_covered_db: float = _figure("NMSE, first start to last stop", "dB")
    nmse_median_db: float | None = _figure("NMSE, median over starts", "dB")
    nmse_worst_db: float | None = _figure("NMSE, worst over starts", "dB")
    interval_error_max: float | None = _figure("largest interval error")
    interval_error_rms: float | None = _figure("RMS interval error")
    sampling_nmse_db: float | None = _figure("sampling NMSE", "dB")
    measurement_error_db: float | None = _figure("measurement error", "dB")
    filter_error_db: float | None = _figure("filters' own linear error", "dB")
    recovery_time_s: float | None = _figure("recovery from overload", "s")
    dead_time_share: float | None = _figure("share of time in reset")
    rate_over_nyquist: float = _figure("firing rate / Nyquist rate")
    local_condition_min: float = _figure("local condition, least margin")
    sndr_db: float | None = _figure("SNDR", "dB")
    enob: float | None = _figure("ENOB", "bits")
    sfdr_db: float | None = _figure("SFDR", "dB")
    thd_db: float | None = _figure("THD", "dB")
    bits_per_second: float | None = _figure("data rate", "bit/s")
    nyquist_bits_per_second: float | None = _figure("Nyquist ADC of the same NMSE", "bit/s")
    power_w: float | None = _figure("supply power", "W")
    energy_per_firing_j: float | None = _figure("energy per firing", "J")
    capacitance_f: float | None = _figure("capacitance on the die", "F")
    resistance_ohm: float | None = _figure("resistance on the die", "Ω")
    area_m2: float | None = _figure("area, unwired", "m²")
    walden_j: float | None = _figure("Walden figure, for each step", "J")
    schreier_db: float | None = _figure("Schreier figure", "dB")
    fit_interval_error: float | None = _figure("FITTED: intervals against ngspice")
    fit_measurement_error_db: float | None = _figure("FITTED: integrals against ngspice", "dB")
    nmse_predicted_db: float | None = _figure("NMSE, as the decoder predicts it", "dB")

    def figures(self) -> dict[str, float]:
        return {name: value for name in FIGURES if (value := getattr(self, name)) is not None}


FIGURES = {f.name: f.metadata for f in dataclasses.fields(Outcome) if f.metadata}


def reconstruct(
    inputs: Inputs,
    events: Events,
    calibration: Calibration | None = None,
    from_circuit: bool = False,
) -> Signal:
    signal, design = inputs.signal, inputs.design
    timed = from_circuit or not has_circuit(design)
    errors = Errors(
        timed * stamp_variance(design.readout) ** 0.5, from_circuit * inputs.reading_error
    )
    window = (signal.start, signal.stop)
    return decode(
        design.decoder, inputs.encoder, events, signal.bandwidth, window, calibration, errors
    )


def score_events(
    inputs: Inputs, events: Events, from_circuit: bool, calibration: Calibration | None = None
) -> Outcome:
    """Only the scores see the true signal; the decoder gets the events, the band and the law."""
    signal, design = inputs.signal, inputs.design
    estimate = reconstruct(inputs, events, calibration, from_circuit)
    figures: dict[str, Any] = {
        "firings": len(events),
        "filter_error_db": inputs.front_end.filter_error_db if inputs.front_end else None,
        "nmse_predicted_db": getattr(estimate, "nmse_predicted_db", None),
        "nmse_db": behavioral.nmse_db(signal, estimate),
        "nmse_covered_db": behavioral.nmse_db(signal, estimate, events),
        "rate_over_nyquist": len(events) * signal.nyquist_interval / signal.duration,
    }
    if events.intervals.all():
        margins = diagnostics.local_condition(inputs.encoded, events, inputs.encoder.energy_shift)
        figures["local_condition_min"] = float(margins.min())
    if from_circuit:
        exact = events.with_integral(events.on(inputs.encoded))
        errors = behavioral.interval_errors(inputs.encoded, inputs.encoder, events)
        figures |= {
            "interval_error_max": float(np.abs(errors).max()),
            "dead_time_share": max(
                1 - float(events.intervals.sum() / (events.stop[-1] - events.start[0])), 0.0
            ),
            "interval_error_rms": float(np.sqrt(np.mean(errors**2))),
            "sampling_nmse_db": behavioral.nmse_db(signal, reconstruct(inputs, exact, calibration)),
            "recovery_time_s": _recovery_time(inputs, events, exact),
            "measurement_error_db": error_db(exact.integral, events.integral),
        }
    frequency = design.signal.frequency
    decoded = design.signal.kind == "tone" and frequency and frequency <= estimate.bandwidth
    if decoded and frequency and frequency * signal.duration >= FEWEST_PERIODS:
        figures |= behavioral.tone_figures(estimate, frequency, design.encoder.bound)._asdict()
    return Outcome(events, estimate, **figures)


def _recovery_time(inputs: Inputs, events: Events, exact: Events) -> float | None:
    """The longest wait for a sound interval to start, once the input is back within the bound."""
    signal, bound = inputs.encoded, inputs.design.encoder.bound
    if signal.peak <= bound * (1 + 1e-6):
        return None
    time = signal.grid(32)
    over = np.abs(signal(time)) > bound
    ends = time[1:][over[:-1] & ~over[1:]]
    # An error of gain is not the overload's doing, so the limit stands above the usual error.
    errors = np.abs(events.integral - exact.integral) / events.intervals
    calm = np.interp(events.stop, time, np.cumsum(over)) == np.interp(
        events.start, time, np.cumsum(over)
    )
    limit = _RECOVERED * bound + (2 * float(np.median(errors[calm])) if calm.any() else 0.0)
    waits = []
    for end in ends:
        first = int(np.searchsorted(events.stop, end))
        sound = np.flatnonzero(errors[first:] <= limit)
        if sound.size:
            waits.append(max(float(events.start[first + sound[0]] - end), 0.0))
    return max(waits, default=None)


def sampling_warnings(inputs: Inputs, events: Events, whose: str) -> list[Diagnostic]:
    decoder, band = inputs.design.decoder, inputs.signal.bandwidth
    # An equation goes further in a narrower band.
    reach = band / min(decoder.bandwidth or band, band)
    equations = reach * equations_per_event(decoder, inputs.encoder)
    thin = diagnostics.thin_stretches(inputs.signal, events, equations)
    if not thin:
        return []
    start, stop, rate = min(thin, key=lambda stretch: stretch[2])
    said = (
        f"{whose} fires at {rate:.2f} of the Nyquist rate from {start:.4g} s to {stop:.4g} s, "
        "where the signal is active; that is too thin to promise recovery. Make it fire more often "
        "(a higher beta, or a lower threshold or step)."
    )
    return [warning("thin-sampling", said)]


def bit_rates(
    design: Design, has_adc: bool, events: Events, signal: Signal, nmse_db: float
) -> dict[str, float]:
    """Bits per second, and those of a Nyquist ADC of the same NMSE, if the readout has a size."""
    clock = design.readout.clock
    adc_bits = design.readout.bits if has_adc and not design.decoder.times_only else 0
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
