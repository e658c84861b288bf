"""From a column of times to a sample rate: even, coarsely rounded, with gaps, or uneven."""

from __future__ import annotations

import math

import numpy as np

from behavioral.signal import Array

from . import cells, resampling
from .recording import SAME_RATE, Recording, Request, TimeBaseError


def mean_step(time: Array) -> float:
    """Give the step of rows that may come in packets. A few wild times do not move it."""
    apart = max(time.size // 3, 1)
    return float(np.median(time[apart:] - time[:-apart])) / apart if time.size > 1 else 0.0


def unit_for_rate(step: float, rate: float) -> str | None:
    """Find the unit of time in which `step` is one sample at this `rate`."""
    return next((u for u, s in cells.SECONDS.items() if abs(step * s * rate - 1) < 0.2), None)


def are_whole(time: Array) -> bool:
    return time.size > 1 and bool(np.all(time == np.round(time)))


def comes_in_packets(time: Array) -> bool:
    """Whether rows share their stamps, or nearly, yet keep a steady pace on the whole."""
    step = mean_step(time)
    if not step > 0:
        return False
    behind = time - step * np.arange(time.size)
    is_steady = np.median(np.abs(behind - np.median(behind))) < 0.1 * step * time.size
    return bool(is_steady and np.mean(np.diff(time) < 0.3 * step) > 0.3)


def from_whole_record(request: Request, time: Array, samples: Array, unit: str = "") -> Recording:
    """Do as `from_times` does, but fall back on a stated rate if the times cannot be used."""
    try:
        return from_times(request, time, samples, unit)
    except TimeBaseError as error:
        rate = request.ignore_times(error)
    first, last = request.rows(rate, 0.0, samples.size)
    return request.finish(samples[first:last], rate, first / rate, unit)


def from_times(
    request: Request,
    time: Array,
    samples: Array,
    unit: str = "",
    lines: Array | None = None,
    has_transitions: bool = False,
) -> Recording:
    """Make an even recording of samples that each have a time.

    `time` may reach beyond the wanted stretch. `lines` are the rows' places in the file.
    """
    time, samples = np.asarray(time, dtype=float), np.asarray(samples, dtype=float)

    def place(row: int) -> str:
        return f"sample {row + 1}" if lines is None else f"line {lines[row]:.0f}"

    if not np.isfinite(time).all():
        raise request.bad_times(f"{place(int(np.argmin(np.isfinite(time))))} has no time.")
    if time.size < 2:
        raise request.error("it holds fewer than two instants in the stretch asked for.")
    if np.ptp(time) == 0:
        raise request.bad_times("all its times are the same. Save them with more digits.")
    if (backwards := np.flatnonzero(np.diff(time) < 0)).size:
        row = int(backwards[0]) + 1
        raise request.bad_times(
            f"time runs backwards at {place(row)}, from {time[row - 1]:.9g} s to {time[row]:.9g} "
            "s. "
            "Sort the rows, or save each run in a file of its own."
        )
    is_steady = np.ptp(np.diff(time)) < 0.01 * mean_step(time)
    between = request.source.between_rows
    if between is None and has_transitions and (not is_steady or time.size < 5):
        if not np.isin(samples[np.isfinite(samples)], (0, 1)).all():
            raise request.error(
                "its rows may be the steps of a square wave, or the corners of a triangle wave. "
                'Set signal.between_rows to "hold" or "interpolate".'
            )
        between = "hold"
    if between == "hold":
        return resampling.held(request, time, request.mend(time, samples, lines), unit)
    if is_steady and time.size > 2:  # before the stretch, which is on the stated rate's axis
        _agreed(request, 1 / mean_step(time))
    rows = _stretch(request, time)
    time, samples, lines = time[rows], samples[rows], None if lines is None else lines[rows]
    request.check_size(time.size)
    samples = request.mend(time, samples, lines)
    if between == "interpolate" and not is_steady:
        return resampling.interpolated(request, time, samples, unit)
    steps = np.diff(time)
    usual = float(np.median(steps))
    rounding = _rounding(time)
    regular = np.abs(steps - usual) <= 0.3 * usual + (rounding if rounding < 0.9 * usual else 0)
    gaps = ~regular & (steps > usual)
    gapped = usual > 0 and gaps.any() and regular.mean() > 0.8 and (regular | gaps).all()
    rate = _even_rate(time, rounding)
    # Coarse rounding also lengthens a step now and then, but it does so often and evenly.
    if rate and not (gapped and gaps.sum() < 3):
        return request.finish(samples, _agreed(request, rate), float(time[0]), unit)
    if gapped:
        row = int(gaps.argmax()) + 1
        found = f"a gap of {steps[row - 1]:.4g} s before {place(row)} (t = {time[row]:.6g} s)"
        is_refused = request.source.gaps == "refuse" and not request.source.sample_rate
        if is_refused and gaps.sum() > 8 and comes_in_packets(time):
            raise request.bad_times(
                f"its times come in bunches, with {found}. If samples are missing between them, "
                'set signal.gaps = "interpolate".'
            )
        rate = _agreed(request, float(1 / steps[regular].mean()))
        request.bridge(f"{found}, where samples are {usual:.4g} s apart")
        count = round(np.ptp(time) * rate) + 1
        request.check_size(count)
        filled = np.interp(time[0] + np.arange(count) / rate, time, samples)
        return request.finish(filled, rate, float(time[0]), unit)
    if (repeats := steps == 0).mean() > 0.2:
        raise request.bad_times(
            f"times repeat from {place(int(repeats.argmax()) + 1)} on and fit no steady rate. "
            "Save them with more digits."
        )
    if given := request.source.sample_rate:
        strays = np.ptp((time - time[0]) * given - np.arange(time.size))
        if strays < 2 or (comes_in_packets(time) and abs(mean_step(time) * given - 1) < 0.02):
            raise request.bad_times("its times jitter about a steady rate.")
    return resampling.interpolated(request, time, samples, unit)


def _agreed(request: Request, rate: float) -> float:
    given = request.source.sample_rate
    if given and abs(given / rate - 1) > SAME_RATE:
        raise request.bad_times(f"its own rate is {rate:.6g} S/s.")
    return request.rate(rate)


def _stretch(request: Request, time: Array) -> slice:
    start, duration = request.source.start, request.source.duration
    step = float(np.ptp(time)) / (time.size - 1)
    begin = time[0] if start is None else start
    end = math.inf if duration is None else begin + duration
    first, last = np.searchsorted(time, [begin - step / 4, end - step / 4])
    if begin < time[0] - step or last - first < 2 or math.inf > end > time[-1] + 1.6 * step:
        raise request.outside(time[0], time[-1] + step)
    return slice(first, last)


def _rounding(time: Array) -> float:
    """Find the size of the last digit that the times were printed to."""
    largest = np.abs(time).max()
    decade = math.floor(math.log10(largest))
    coarse = time[np.abs(time) >= 10.0**decade / 10][:5000]
    for digits in range(15):
        unit = 10.0 ** (decade - digits)
        top = coarse[np.abs(coarse) >= 10.0**decade]
        probe = (top if top.size > 20 else coarse) / unit
        if np.abs(probe - probe.round()).max() < 1e-3:
            return unit
    return 0.0


def _even_rate(time: Array, rounding: float) -> float | None:
    """Find the steady rate that explains every time to within its rounding, if there is one."""
    count = np.arange(time.size) - (time.size - 1) / 2
    offset = time - time[0]
    step = float(count @ offset / (count @ count))
    scatter = float(np.ptp(offset - step * count))
    # Instruments keep times in single precision.
    if scatter > 1.2 * rounding + 0.1 * step + 2.4e-7 * min(np.abs(time).max(), 10 * offset[-1]):
        return None
    # Among the rates that fit as well, the roundest is the one that was meant.
    for digits in range(10):
        for candidate in (1 / float(f"{1 / step:.{digits}e}"), float(f"{step:.{digits}e}")):
            if np.ptp(offset - candidate * count) <= 1.1 * scatter + 0.01 * step:
                return 1 / candidate
    return 1 / step
