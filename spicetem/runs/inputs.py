"""From a design to the signal and the ideal encoder that it describes."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

from behavioral import Conventional, Signal, TwoLevel, Vbt, signals
from behavioral.errors import LimitError
from behavioral.laws import Encoder

from .. import recordings
from ..design import Design
from ..design.design import shipped
from ..design.keys import flatten
from ..support.errors import DesignError

_FIXED_SIGNALS = {
    "chirp": signals.chirp,
    "four-regions": signals.four_regions,
    "quiet-pulse": signals.quiet_pulse,
    "guided-wave": signals.guided_wave,
}
_DEFAULT_BANDWIDTH = 100.0
_DEFAULT_NYQUIST_INTERVALS = 100


@dataclass(frozen=True)
class Inputs:
    """A design with every default filled in, and what it stands for."""

    design: Design
    signal: Signal
    encoder: Encoder
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()


def prepare(design: Design) -> Inputs:
    signal, notes, warnings = _signal(design)
    if math.ulp(max(abs(signal.start), abs(signal.stop))) > 1e-6 * signal.nyquist_interval:
        raise DesignError(
            f"times near {signal.start:g} s are too coarse in floating point for this bandwidth. "
            "Count them from the start of the signal."
        )
    if idle := [key for key in _foreign_keys(design) if key in flatten(design.to_dict())]:
        warnings.append(f"No effect with this kind of signal or encoder: {', '.join(idle)}.")
    facts = {"signal.bandwidth": signal.bandwidth, "signal.amplitude": _amplitude(design)}
    facts |= {"signal.start": signal.start, "signal.duration": signal.duration}
    if design.signal.kind == "tone":
        facts["signal.frequency"] = _tone_frequency(design, signal.bandwidth)
    defaults = facts | _encoder_defaults(design, signal.bandwidth) | _part_set(design)
    resolved = design.replace({k: v for k, v in defaults.items() if design[k] is None})
    return Inputs(resolved, signal, make_encoder(resolved), tuple(notes), tuple(warnings))


def _foreign_keys(design: Design) -> list[str]:
    signal, encoder = design.signal.kind, design.encoder.kind
    groups = (
        ("signal", "path channel sample_rate time_unit decimal step gaps", signal == "file"),
        ("signal", "frequency", signal == "tone"),
        ("signal", "seed", signal == "sum-of-sincs"),
        ("encoder", "bias threshold", encoder == "conventional"),
        ("encoder", "alpha beta shift cancel_shift gamma1 gamma2", encoder != "conventional"),
        ("encoder", "quiet_alpha quiet_beta delta latched", encoder == "two-level"),
    )
    return [
        f"{section}.{key}" for section, keys, used in groups if not used for key in keys.split()
    ]


def make_encoder(design: Design, bandwidth: float | None = None) -> Encoder:
    """The ideal encoder of a resolved design, or of any design given its `bandwidth`."""
    defaults = _encoder_defaults(design, bandwidth) if bandwidth else {}
    e: dict[str, Any] = {
        key: defaults.get(f"encoder.{key}") if v is None else v for key, v in design.encoder
    }
    if e["kind"] == "conventional":
        return Conventional(e["bias"], e["threshold"])
    names = ("alpha", "beta", "shift", "cancel_shift", "gamma1", "gamma2", "bound")
    vbt = Vbt(**{name: e[name] for name in names})
    if e["kind"] == "two-level":
        return TwoLevel(vbt, e["quiet_alpha"], e["quiet_beta"], e["delta"], e["latched"])
    return vbt


def beta_for_rate(alpha: float, shift: float, bound: float, cancel: bool, rate: float) -> float:
    """The β at which a quiet input fires `rate` times a second, from the closed form."""
    level = shift or bound
    drive, interval = bound if cancel else bound + shift, 1 / rate
    charge = drive * interval + 2 * math.sqrt(interval / alpha) / (math.pi * level)
    return 1 / (charge**2 * level**2 * interval)


def _encoder_defaults(design: Design, bandwidth: float) -> dict[str, float]:
    e = design.encoder
    if e.kind == "conventional":
        bias = e.bias or 1.3 * e.bound
        return {"encoder.bias": bias, "encoder.threshold": (bias - e.bound) / (2 * bandwidth)}
    shift = 3 * e.bound if e.shift is None else e.shift
    beta = e.beta or beta_for_rate(e.alpha, shift, e.bound, e.cancel_shift, 2.2 * bandwidth)
    defaults = {"encoder.shift": shift, "encoder.beta": beta}
    return defaults | ({"encoder.quiet_beta": beta / 230} if e.kind == "two-level" else {})


def _part_set(design: Design) -> dict[str, float]:
    name = design.circuit.parts
    return flatten(shipped("parts", name), "circuit.") if name else {}


def _amplitude(design: Design) -> float:
    amplitude, bound = design.signal.amplitude, design.encoder.bound
    if amplitude is not None and abs(amplitude) > bound:
        raise DesignError(
            f"signal.amplitude: {amplitude:g} exceeds encoder.bound, {bound:g}. Change either."
        )
    return bound if amplitude is None else amplitude


def _tone_frequency(design: Design, bandwidth: float) -> float:
    return design.signal.frequency or 0.23 * bandwidth


def _signal(design: Design) -> tuple[Signal, list[str], list[str]]:
    source, amplitude = design.signal, _amplitude(design)
    bandwidth = source.bandwidth or _DEFAULT_BANDWIDTH
    if source.kind in ("file", "ecg"):
        recording = recordings.load(source, design.limits)
        check_length(design, recording.duration, bandwidth)
        return recordings.condition(recording, bandwidth, amplitude)
    if source.kind in ("tone", "constant"):
        if source.frequency and not source.bandwidth:
            bandwidth = source.frequency / 0.23
        start = source.start or 0.0
        duration = source.duration or _DEFAULT_NYQUIST_INTERVALS / (2 * bandwidth)
        check_length(design, duration, bandwidth)
        if source.kind == "constant":
            return signals.constant(amplitude, bandwidth, duration, start=start), [], []
        frequency = _tone_frequency(design, bandwidth)
        return signals.tone(frequency, bandwidth, duration, amplitude, start=start), [], []
    whole = _FIXED_SIGNALS.get(source.kind, lambda: signals.sum_of_sincs(source.seed))()
    return _stretch(design, whole.scaled(amplitude)), [], []


def _stretch(design: Design, whole: Signal) -> Signal:
    source, slack = design.signal, 1e-9 * whole.duration
    start = whole.start if source.start is None else source.start
    stop = whole.stop if source.duration is None else start + source.duration
    if not whole.start - slack <= start < stop <= whole.stop + slack:
        raise DesignError(
            f"signal.start and signal.duration ask for {start:g} s to {stop:g} s, but the "
            f"{source.kind} signal runs from {whole.start:g} s to {whole.stop:g} s."
        )
    bandwidth = source.bandwidth or whole.bandwidth
    if bandwidth < whole.bandwidth:
        raise DesignError(
            f"signal.bandwidth: the {source.kind} signal needs at least {whole.bandwidth:g} Hz."
        )
    check_length(design, stop - start, bandwidth)
    part = whole.windowed(start, stop)
    if bandwidth > whole.bandwidth:
        return Signal.from_function(part, bandwidth, start, stop)
    return part


def check_length(design: Design, duration: float, bandwidth: float) -> None:
    intervals, limit = 2 * bandwidth * duration, design.limits.max_firings
    if intervals > limit:
        raise LimitError(
            f"{duration:g} s at {bandwidth:g} Hz are {intervals:.3g} Nyquist intervals, and the "
            f"limit is {limit}. Lower signal.duration or raise limits.max_firings."
        )
    if intervals < 2:
        raise DesignError(
            f"{duration:g} s at {bandwidth:g} Hz are {intervals:.2g} Nyquist intervals, too few "
            "to encode. Raise signal.bandwidth or signal.duration."
        )
