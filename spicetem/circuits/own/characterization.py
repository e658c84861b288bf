"""Measuring a user's encoder: its transfer curve, and the `[encoder]` table that fits it."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from behavioral import Events, Signal, interval_errors
from behavioral.leak import fit_leaky_law
from behavioral.signal import Array

from ...design import Design
from ...support.diagnostics import Diagnostic, failure, note, warning
from ...support.errors import DesignError
from ...support.quantities import format_quantity
from ..bench.simulating import Simulated
from ..encoders import ideal_encoder, with_defaults
from .survey import BLOCK, Beat, Survey

# Shares of the bound.
LEVELS = (-1.0, -0.5, 0.0, 0.5, 1.0)
# A leak counts if an interval loses this share to it, and if it explains half of the misfit.
_LEAKS, _EXPLAINS = 0.01, 0.5
# A law that leaves more of the integrals than this is not the circuit's.
_POOR = 0.05


class EncoderTable(dict[str, Any]):
    """The keys of `[encoder]`. `measured` has the rest, in SI."""

    measured: dict[str, Any]


def probe_signal(period: float, bound: float) -> Signal:
    """Make tones that an encoder of this period follows, the fastest of which shows its delays."""

    def value(time: Array) -> Array:
        turns = 2 * np.pi * time / period
        tones = ((0.013, 0.45, 0.3), (0.047, 0.2, 1.7), (0.11, 0.15, 4.1))
        return bound * np.sum(
            [size * np.sin(share * turns + at) for share, size, at in tones], axis=0
        )

    return Signal.from_function(value, 0.12 / period, 0.0, 90 * period)


@dataclass(frozen=True)
class Fit:
    """A law as it was fitted to the firings on a known input."""

    table: dict[str, Any]
    # What is known beside the table, and the share of the integrals that the law leaves.
    facts: dict[str, float]
    error: float


def fit_table(design: Design, band: float, survey: Survey, known: Signal, fired: Simulated) -> Fit:
    """Fit the keys of `[encoder]` to the firings on a known input.

    A design that names one of the plain laws, or none, gets the one of them that fits.
    """
    keys, events = design.encoder, Events(fired.start, fired.stop, fired.held)[2:]
    pulse = float(np.median(events.start[1:] - events.stop[:-1]))
    if fired.held.any():
        return _with_readings(design, band, known, events, pulse)
    if survey.alternates:
        signs, lengths = (-1.0) ** np.arange(len(events)), events.intervals
        (travel, bias, offset), error = _line(events.on(known), signs, -signs * lengths, lengths)
        table = {"kind": "asdm", "bias": bias, "threshold": travel / 2}
        return Fit(table, {"dead_time_s": 0.0, "offset": -offset}, error)
    plain, leaky = (fit_leaky_law(known, events, leaks) for leaks in (False, True))
    loses = leaky.leak * float(np.median(events.intervals))
    leaks = loses > _LEAKS and leaky.error < _EXPLAINS * plain.error
    law = leaky if leaks or keys.kind == "leaky" else plain
    dead_time = max(pulse + law.start_shift - law.stop_shift, 0.0)
    table = {"kind": "conventional", "bias": law.bias, "threshold": law.threshold}
    if law is leaky:
        slowest = 1e-6 / survey.quiet.period
        table |= {
            "kind": "leaky",
            "time_constant": 1 / max(law.leak, slowest),
            "refractory": dead_time,
        }
    facts = {"dead_time_s": dead_time, "delay_s": -law.stop_shift, "leak_per_s": leaky.leak}
    return Fit(table, facts, law.error)


def _line(values: Array, *columns: Array) -> tuple[list[float], float]:
    matrix = np.column_stack(columns)
    sizes = np.linalg.norm(matrix, axis=0)
    terms = np.linalg.lstsq(matrix / sizes, values)[0] / sizes
    return terms.tolist(), float(np.linalg.norm(values - matrix @ terms) / np.linalg.norm(values))


def _with_readings(design: Design, band: float, known: Signal, events: Events, pulse: float) -> Fit:
    """Fit the scale of `held`, and β.

    The intervals hardly tell α and the shift from β, so those stay as they are.
    """
    keys, true = with_defaults(design.encoder, band), events.on(known)
    true = true + (design.circuit.encoder.held.bias or 0.0) * events.intervals
    (per_unit, centre), _ = _line(events.value, true, np.ones(true.size))
    error = float(np.linalg.norm((events.value - centre) / per_unit - true) / np.linalg.norm(true))
    table: dict[str, Any] = {"kind": keys.kind}
    if keys.kind == "vbt" and keys.beta:
        table |= {"alpha": keys.alpha, "beta": keys.beta, "shift": keys.shift}
        for _ in range(12):
            encoder = ideal_encoder(keys.model_copy(update=table), band)
            late = float(np.median(interval_errors(known, encoder, events)))
            table["beta"] /= min(max(1 + late, 0.1), 10) ** 2
    facts = {"dead_time_s": pulse, "held.per_unit": per_unit, "held.centre": centre}
    return Fit(table, facts, error)


def upright(fit: Fit, design: Design) -> tuple[dict[str, Any], bool]:
    """Give the fitted table to four digits, and whether it needs the input inverted."""
    inverts = fit.table.get("threshold", 1) < 0
    table: dict[str, Any] = {
        k: x if isinstance(x, str) else float(f"{abs(x):.4g}") for k, x in fit.table.items()
    }
    if table["kind"] in ("conventional", "asdm") and table["bias"] <= design.encoder.bound:
        raise DesignError(
            f"circuit.encoder.input: the circuit stops firing at {table['bias']:.3g} units of the "
            f"signal, within encoder.bound, {design.encoder.bound:g}. Lower per_unit, or move "
            "centre."
        )
    return table, inverts


def described(
    design: Design, fit: Fit, active_high: bool, beats: list[Beat | None], power: float | None
) -> tuple[EncoderTable, list[Diagnostic]]:
    values, inverts = upright(fit, design)
    table, bound = EncoderTable(values), design.encoder.bound
    rates = [1 / each.period if each else 0.0 for each in beats]
    duties = [each[not active_high] / each.period if each else math.nan for each in beats]
    table.measured = fit.facts | {
        "active": "high" if active_high else "low",
        "inverts": inverts,
        "power_w": power,
        "misfit": fit.error,
        "transfer": {"input": [x * bound for x in LEVELS], "rate_hz": rates, "duty": duties},
    }
    return table, [
        *(note("measured", line) for line in _lines(table.measured)),
        *([inverted(design)] if inverts else []),
        *doubts(design, fit, rates),
    ]


def _lines(measured: dict[str, Any]) -> Iterator[str]:
    yield f"`fire` is active {measured['active']}."
    named = {
        "dead_time_s": ("Dead time", "s"),
        "delay_s": ("Delay", "s"),
        "leak_per_s": ("Leak", "/s"),
        "power_w": ("Power", "W"),
        "held.centre": ("circuit.encoder.held.centre", "V"),
        "held.per_unit": ("circuit.encoder.held.per_unit", ""),
        "offset": ("Offset, in units of the signal", ""),
    }
    for key, (name, unit) in named.items():
        if (value := measured.get(key)) is not None:
            shown = f"{value:.4g} {unit}" if unit in ("", "/s") else format_quantity(value, unit)
            yield f"{name}: {shown.strip()}."
    yield f"This law leaves {20 * math.log10(measured['misfit']):.0f} dB of the integrals."
    for level, rate, duty in zip(*measured["transfer"].values(), strict=True):
        fires = f"{format_quantity(rate, 'Hz', 5)}, active {duty:.2%}" if rate else "no firing"
        yield f"At {level:+.3g}: {fires}."


def doubts(design: Design, fit: Fit, rates: list[float]) -> Iterator[Diagnostic]:
    if silent := [
        f"{x * design.encoder.bound:+.3g}"
        for x, rate in zip(LEVELS, rates, strict=False)
        if not rate
    ]:
        said = f"{BLOCK} saturates: it does not fire on a steady {' or '.join(silent)}."
        yield failure("unhealthy", f"{said} Look at circuit.encoder.input.", BLOCK)
    if fit.error > _POOR:
        said = (
            f"The best law leaves {fit.error:.0%} of the integrals, so the circuit keeps another."
        )
        yield warning("off-law", said, BLOCK)


def inverted(design: Design) -> Diagnostic:
    negated = -(design.circuit.encoder.input.per_unit or 0.0)
    said = "It fires more slowly as the signal rises."
    said += f" Set circuit.encoder.input.per_unit = {negated:g}."
    return warning("off-law", said, BLOCK)
