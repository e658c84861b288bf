"""A datasheet's lines, from the table of its bench tests."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from behavioral.signal import Array

from ...runs.results.costs import effective_bits, figures_of_merit
from ...runs.results.figures import DATASHEET_FIGURES
from ...support.units import Unit
from ..dynamic_range import dynamic_range
from .bench_tests import DC, IDLE, LEVEL, NOISE, RESPONSE, RESPONSE_DB, RIPPLE, SIGNAL

# A tone is told from the noise at this many times the scatter of its fit.
_CLEAR = 3.0
_HALF_POWER_DB = -10 * math.log10(2)


class BenchScale(NamedTuple):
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


def parameters(table: pd.DataFrame, side: str, bench: BenchScale) -> dict[str, float]:
    found = dict(_measured(table, side, bench))
    return {
        name: float(found[name])
        for name in DATASHEET_FIGURES
        if math.isfinite(found.get(name, math.nan))
    }


def _measured(table: pd.DataFrame, side: str, bench: BenchScale) -> Iterator[tuple[str, float]]:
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
    yield from (("peak_sndr_db", peak), ("enob", effective_bits(peak)))
    yield "dynamic_range_db", dynamic_range(levels, sndr) or math.nan
    yield (
        "thd_db",
        dict(zip(*rows_of(table, LEVEL, f"{side}.thd_db"), strict=True)).get(-1.0, math.nan),
    )
    powers = dict(zip(*rows_of(table, LEVEL, f"{side}.power_w"), strict=True))
    if (power := powers.get(levels[sndr.argmax()], 0.0)) > 0:
        yield from figures_of_merit(power, band, peak).items()
