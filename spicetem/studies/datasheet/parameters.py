"""A datasheet's lines, from the table of its bench tests."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from behavioral.signal import Array

from ...runs.results.costs import figures_of_merit
from ...support.units import Unit
from ..dynamic_range import dynamic_range
from .bench_tests import DC, IDLE, LEVEL, NOISE, RESPONSE, RESPONSE_DB, RIPPLE, SIGNAL

# A tone is told from the noise at this many times the scatter of its fit.
_CLEAR = 3.0
_HALF_POWER_DB = -10 * math.log10(2)


class Parameter(NamedTuple):
    label: str
    # With [input] for the unit of the input.
    unit: str
    meaning: str


PARAMETERS = {
    "noise_rms": Parameter(
        "noise, RMS",
        "[input]",
        "In the decoded band, beside a tone at -12 dBFS and its harmonics.",
    ),
    "noise_peak_to_peak": Parameter(
        "noise, peak to peak", "[input]", "Over 400 Nyquist intervals."
    ),
    "noise_density": Parameter(
        "noise density", "[input]/√Hz", "The RMS over the root of the band."
    ),
    "idle_noise_rms": Parameter(
        "noise, with no input",
        "[input]",
        "RMS. A timer and an ADC may add less here than they do to a signal.",
    ),
    "offset": Parameter("offset", "[input]", "The mean output with no input."),
    "dc_gain_error": Parameter(
        "DC gain error",
        "%",
        "The slope of the best line through eight inputs within ±90% of full scale, less 1.",
    ),
    "inl": Parameter(
        "non-linearity",
        "%",
        "The largest departure from that line, over the span from -full scale to +full scale.",
    ),
    "gain_flatness_db": Parameter(
        "gain flatness",
        "fine dB",
        "Highest less lowest gain at -6 dBFS, up to 0.9 of the band, with the filters.",
    ),
    "low_corner_hz": Parameter("lower -3 dB frequency", "Hz", "Between the measured tones."),
    "high_corner_hz": Parameter("upper -3 dB frequency", "Hz", "Between the measured tones."),
    "peak_sndr_db": Parameter(
        "peak SNDR", "dB", "The best of five levels from -60 to -1 dBFS, at 0.13 of the band."
    ),
    "enob": Parameter("effective bits", "bits", "(Peak SNDR - 1.76 dB) / 6.02 dB."),
    "thd_db": Parameter("THD", "dB", "The harmonics in the band over the tone, at -1 dBFS."),
    "dynamic_range_db": Parameter("dynamic range", "dB", "From full scale to an SNDR of 0 dB."),
    "psrr_db": Parameter(
        "supply rejection",
        "dB",
        "With no input: ripple on the positive rail, over the input that gives the same output.",
    ),
    "psrr_at_least_db": Parameter(
        "supply rejection, at least",
        "dB",
        "The ripple does not show above the noise, which sets this bound.",
    ),
    "idle_power_w": Parameter(
        "power, with no input", "W", "From the supplies. Behavioural blocks draw none."
    ),
    "power_w": Parameter("power, on the design's signal", "W", "As `run` counts it."),
    "firings_per_second": Parameter("firings a second", "", "On the design's signal."),
    "error_rms": Parameter("RMS error", "[input]", "On the design's signal."),
    "nmse_covered_db": Parameter(
        "NMSE", "dB", "On the design's signal: the error's energy over its own."
    ),
    "walden_j": Parameter(
        "Walden figure", "J", "Power at the peak SNDR over twice the band and the effective levels."
    ),
    "schreier_db": Parameter(
        "Schreier figure", "dB", "The peak SNDR plus 10·log10 of band over power."
    ),
}


class Bench(NamedTuple):
    bound: float
    band: float
    # Of the design's own signal.
    duration: float
    # One unit of the signal: in the datasheet, in the design's own run, and in the tests' runs.
    unit: Unit
    signal_size: float
    test_size: float
    # The ripple's peak over the full scale of the real input; None where that is not in volts.
    ripple: float | None


def rows_of(table: pd.DataFrame, test: str, column: str) -> tuple[Array, Array]:
    """The settings of one test, and a column, where it has a value."""
    rows = table[table["test"] == test].reindex(columns=["setting", column]).dropna(subset=column)
    return rows["setting"].to_numpy(float), rows[column].to_numpy(float)


def transfer(table: pd.DataFrame, side: str) -> tuple[Array, Array, float]:
    """The steady inputs, their departures from the best line, and its slope."""
    given, found = rows_of(table, DC, f"{side}.output_mean")
    if given.size < 3:
        return given[:0], found[:0], math.nan
    line = np.polyfit(given, found, 1)
    return given, found - np.polyval(line, given), float(line[0])


def response(table: pd.DataFrame, side: str) -> tuple[Array, Array]:
    frequency, tone = rows_of(table, RESPONSE, f"{side}.output_tone")
    return frequency, 20 * np.log10(tone) - RESPONSE_DB


def parameters(table: pd.DataFrame, side: str, bench: Bench) -> dict[str, float]:
    found = dict(_measured(table, side, bench))
    return {
        name: float(found[name]) for name in PARAMETERS if math.isfinite(found.get(name, math.nan))
    }


def _measured(table: pd.DataFrame, side: str, bench: Bench) -> Iterator[tuple[str, float]]:
    def one(test: str, figure: str) -> float:
        return next(iter(rows_of(table, test, f"{side}.{figure}")[1]), math.nan)

    size = bench.unit.size / bench.test_size
    full_scale = bench.unit.size * bench.bound
    yield "noise_rms", (noise := full_scale * one(NOISE, "output_noise"))
    yield "noise_density", noise / math.sqrt(bench.band)
    yield "noise_peak_to_peak", full_scale * one(NOISE, "output_span")
    yield "idle_noise_rms", size * one(IDLE, "error_rms")
    yield "offset", size * one(IDLE, "offset_error")
    yield "idle_power_w", one(IDLE, "power_w")
    yield from ((name, one(SIGNAL, name)) for name in ("power_w", "nmse_covered_db"))
    yield "error_rms", one(SIGNAL, "error_rms") * bench.unit.size / bench.signal_size
    yield "firings_per_second", one(SIGNAL, "firings") / bench.duration
    _, departures, slope = transfer(table, side)
    if departures.size:
        yield from (
            ("dc_gain_error", slope - 1),
            ("inl", np.abs(departures).max() / (2 * abs(slope))),
        )
    yield from _of_the_response(*response(table, side))
    yield from _of_the_levels(table, side, bench.band)
    tone, floor = one(RIPPLE, "output_tone"), _CLEAR * one(RIPPLE, "output_floor")
    if bench.ripple and max(tone, floor) > 0:
        name = "psrr_db" if tone > floor else "psrr_at_least_db"
        yield name, 20 * math.log10(bench.ripple / max(tone, floor))


def _of_the_response(frequency: Array, gain: Array) -> Iterator[tuple[str, float]]:
    if gain.size < 2:
        return
    yield "gain_flatness_db", float(np.ptp(gain))
    top = int(gain.argmax())
    for name, part in (
        ("low_corner_hz", slice(top, None, -1)),
        ("high_corner_hz", slice(top, None)),
    ):
        # What a pole takes away is a power of the frequency, so this is a straight line.
        loss = np.log(np.maximum(10 ** ((gain[top] - gain[part]) / 10) - 1, 1e-12))[1:]
        if loss.size > 1 and gain[part].min() - gain[top] < 0.9 * _HALF_POWER_DB:
            near = np.argsort(np.abs(loss))[:2]
            yield name, math.exp(np.polyfit(loss[near], np.log(frequency[part][1:][near]), 1)[1])


def _of_the_levels(table: pd.DataFrame, side: str, band: float) -> Iterator[tuple[str, float]]:
    levels, sndr = rows_of(table, LEVEL, f"{side}.sndr_db")
    if not sndr.size:
        return
    peak = float(sndr.max())
    yield from (("peak_sndr_db", peak), ("enob", (peak - 1.76) / 6.02))
    yield "dynamic_range_db", dynamic_range(levels, sndr) or math.nan
    yield (
        "thd_db",
        dict(zip(*rows_of(table, LEVEL, f"{side}.thd_db"), strict=True)).get(-1.0, math.nan),
    )
    powers = dict(zip(*rows_of(table, LEVEL, f"{side}.power_w"), strict=True))
    if (power := powers.get(levels[sndr.argmax()], 0.0)) > 0:
        yield from figures_of_merit(power, band, peak).items()
