"""Every figure of a run: its name, unit and meaning."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any, NamedTuple

from behavioral import Events, Signal

from ...support.units import OF_THE_SIGNAL


class Figure(NamedTuple):
    label: str
    meaning: str
    unit: str = ""


def _figure(label: str, unit: str, meaning: str) -> Any:
    return field(default=None, metadata={"about": Figure(label, meaning, unit)})


@dataclass(frozen=True)
class Outcome:
    """One encoder's events, their reconstruction, and its figures (None if one does not apply)."""

    events: Events
    reconstruction: Signal
    firings: int = _figure("firings", "", "Whole intervals in the signal's window.")
    nmse_db: float | None = _figure(
        "NMSE, whole window", "dB", "The error's energy over the signal's, with both ends."
    )
    nmse_covered_db: float | None = _figure(
        "NMSE, first start to last stop",
        "dB",
        "The error's energy over the signal's, where there are events.",
    )
    nmse_median_db: float | None = _figure(
        "NMSE, median over starts", "dB", "The covered NMSE over several start times."
    )
    nmse_worst_db: float | None = _figure(
        "NMSE, worst over starts", "dB", "The worst covered NMSE of several start times."
    )
    interval_error_max: float | None = _figure(
        "largest interval error", "", "An interval over the ideal one from the same start, less 1."
    )
    interval_error_rms: float | None = _figure(
        "RMS interval error", "", "The RMS of that ratio less 1."
    )
    sampling_nmse_db: float | None = _figure(
        "sampling NMSE", "dB", "The NMSE with these firing times and exact integrals."
    )
    measurement_error_db: float | None = _figure(
        "measurement error", "dB", "The integrals' error over the true integrals, before decoding."
    )
    filter_error_db: float | None = _figure(
        "filters' own linear error",
        "dB",
        "The NMSE of the front end's nominal filters alone. No other error includes it.",
    )
    recovery_time_s: float | None = _figure(
        "recovery from overload",
        "s",
        "From the input's return within the bound to a sound interval.",
    )
    dead_time_share: float | None = _figure(
        "share of time in reset", "", "The time in which it is blind."
    )
    rate_over_nyquist: float = _figure(
        "firing rate / Nyquist rate", "", "The mean rate over twice the bandwidth."
    )
    local_condition_min: float = _figure(
        "local condition, least margin",
        "",
        "Above 1, every interval keeps the paper's condition for recovery.",
    )
    sndr_db: float | None = _figure("SNDR", "dB", "The tone over noise and distortion in the band.")
    enob: float | None = _figure(
        "ENOB", "bits", "Those of an ideal ADC with that noise and distortion."
    )
    sfdr_db: float | None = _figure(
        "SFDR", "dB", "The tone over the largest other line in the band."
    )
    thd_db: float | None = _figure("THD", "dB", "The harmonics in the band over the tone.")
    bits_per_second: float | None = _figure(
        "data rate", "bit/s", "Fixed-length codes for the timer and the ADC."
    )
    nyquist_bits_per_second: float | None = _figure(
        "Nyquist ADC of the same NMSE",
        "bit/s",
        "The data rate of an ideal ADC at twice the bandwidth.",
    )
    power_w: float | None = _figure(
        "supply power", "W", "The mean from the supplies. Behavioural blocks draw none."
    )
    energy_per_firing_j: float | None = _figure(
        "energy per firing", "J", "That power over the firing rate."
    )
    capacitance_f: float | None = _figure(
        "capacitance on the die", "F", "The sum of all capacitors."
    )
    resistance_ohm: float | None = _figure(
        "resistance on the die", "Ω", "The sum of all resistors."
    )
    area_m2: float | None = _figure("area, unwired", "m²", "An estimate of the devices alone.")
    outline_m2: float | None = _figure(
        "outline, predicted", "m²", "What `spicetem layout` would draw, to about 20%."
    )
    walden_j: float | None = _figure(
        "Walden figure, for each step",
        "J",
        "Power over twice the bandwidth and the effective levels.",
    )
    schreier_db: float | None = _figure(
        "Schreier figure", "dB", "The SNDR plus 10·log10 of bandwidth over power."
    )
    fit_interval_error: float | None = _figure(
        "FITTED: intervals against ngspice",
        "",
        "The model's RMS error on the input that it was fitted to.",
    )
    fit_measurement_error_db: float | None = _figure(
        "FITTED: integrals against ngspice", "dB", "The same for its integrals."
    )
    nmse_predicted_db: float | None = _figure(
        "NMSE, as the decoder predicts it", "dB", "The covered NMSE, from the events alone."
    )
    error_rms: float | None = _figure(
        "RMS error",
        OF_THE_SIGNAL,
        "Decoded less true, at the input. With no input: the noise about the offset.",
    )
    error_peak: float | None = _figure(
        "peak error",
        OF_THE_SIGNAL,
        "Its largest size; often at a record's ends, which signal.margin leaves out.",
    )
    gain_error: float | None = _figure("gain error", "%", "The decoded signal's gain, less 1.")
    offset_error: float | None = _figure("offset", OF_THE_SIGNAL, "The steady part of the error.")
    delay_s: float | None = _figure("delay", "s", "How late the decoded signal is.")
    residual_db: float | None = _figure(
        "NMSE less gain, offset and delay", "dB", "What is left once those three are fitted out."
    )
    noise_peak_to_peak: float | None = _figure(
        "noise, peak to peak", OF_THE_SIGNAL, "Highest less lowest decoded value, with no input."
    )
    noise_density: float | None = _figure(
        "noise density", f"{OF_THE_SIGNAL}/√Hz", "The RMS noise over the root of the decoded band."
    )
    filter_error_rms: float | None = _figure(
        "filters' own RMS error",
        OF_THE_SIGNAL,
        "What the nominal filters alone change, at the sensor.",
    )
    filter_error_peak: float | None = _figure(
        "filters' own peak error", OF_THE_SIGNAL, "The largest size of that change."
    )
    # The figures of `register_figure`, by name.
    own: Mapping[str, float] = field(default_factory=dict)

    def figures(self) -> dict[str, float]:
        ours = {name: value for name in FIGURES if (value := getattr(self, name)) is not None}
        return ours | dict(self.own)


FIGURES: dict[str, Figure] = {f.name: f.metadata["about"] for f in fields(Outcome) if f.metadata}
# What a command prints unless it is asked for all, as far as a run has them.
MAIN_FIGURES = (
    "firings",
    "nmse_covered_db",
    "nmse_worst_db",
    "error_rms",
    "noise_density",
    "sndr_db",
    "enob",
    "bits_per_second",
    "power_w",
)
