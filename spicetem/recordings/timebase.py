"""From a column of times to a sample rate: even, coarsely rounded, with gaps, or uneven."""

from __future__ import annotations

import math

import numpy as np

from behavioral.signal import Array

from .recording import Recording, Request


def from_times(
    request: Request, time: Array, samples: Array, unit: str = "", lines: Array | None = None
) -> Recording:
    """`time` may reach beyond the wanted stretch. `lines` are the rows' places in the file."""
    time, samples = np.asarray(time, dtype=float), np.asarray(samples, dtype=float)

    def place(row: int) -> str:
        return f"sample {row + 1}" if lines is None else f"line {lines[row]:.0f}"

    if not np.isfinite(time).all():
        raise request.error(f"{place(int(np.argmin(np.isfinite(time))))} has no time.")
    if time.size < 2 or np.ptp(time) == 0:
        raise request.error("it holds fewer than two instants in the stretch asked for.")
    if (backwards := np.flatnonzero(np.diff(time) < 0)).size:
        row = int(backwards[0]) + 1
        raise request.error(
            f"time runs backwards at {place(row)}, from {time[row - 1]:.9g} s to {time[row]:.9g} "
            "s. "
            "Sort the rows, or save each run in a file of its own."
        )
    rows = _stretch(request, time)
    time, samples, lines = time[rows], samples[rows], None if lines is None else lines[rows]
    request.check_size(time.size)
    samples = request.mend(time, samples, lines)
    steps = np.diff(time)
    usual = float(np.median(steps))
    rounding = _rounding(time)
    regular = np.abs(steps - usual) <= 0.3 * usual + (rounding if rounding < 0.9 * usual else 0)
    gaps = ~regular & (steps > usual)
    gapped = usual > 0 and gaps.any() and regular.mean() > 0.8 and (regular | gaps).all()
    rate = _even_rate(time, rounding)
    # Coarse rounding also lengthens a step now and then, but it does so often and evenly.
    if rate and not (gapped and gaps.sum() < 3):
        return request.finish(samples, request.rate(rate), float(time[0]), unit)
    if gapped:
        row = int(gaps.argmax()) + 1
        found = f"a gap of {steps[row - 1]:.4g} s before {place(row)} (t = {time[row]:.6g} s)"
        if request.source.gaps == "refuse":
            raise request.error(
                f"there is {found}, where samples are {usual:.4g} s apart. Choose a stretch "
                'without it, or set signal.gaps = "interpolate".'
            )
        request.warnings.append(
            f"{request.name}: {gaps.sum()} gaps were interpolated, first {found}."
        )
        rate = request.rate(float(1 / steps[regular].mean()))
        count = round(np.ptp(time) * rate) + 1
        request.check_size(count)
        filled = np.interp(time[0] + np.arange(count) / rate, time, samples)
        return request.finish(filled, rate, float(time[0]), unit)
    if (repeats := steps == 0).mean() > 0.2:
        raise request.error(
            f"times repeat from {place(int(repeats.argmax()) + 1)} on and fit no steady rate. "
            "Save them with more digits."
        )
    return _resampled(request, time, samples, unit)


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
    """The last digit that the times were printed to."""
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
    """The steady rate that explains every time to within its rounding, if there is one."""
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


def _resampled(request: Request, time: Array, samples: Array, unit: str) -> Recording:
    distinct = np.append(np.diff(time) > 0, True)
    span, steps = float(np.ptp(time)), np.diff(time[distinct])
    count = int(
        min(max(4 * time.size, span / np.median(steps)), 64 * time.size, request.limits.max_samples)
    )
    request.notes.append(
        f"{time.size} uneven time points (steps up to {steps.max():.3g} s) were interpolated "
        f"onto {count} even ones."
    )
    bandwidth = request.source.bandwidth
    if bandwidth and 2 * bandwidth * steps.max() > 1:
        request.warnings.append(
            f"{request.name}: the step at t = {time[distinct][steps.argmax()]:.6g} s is "
            f"{steps.max():.3g} s, longer than the Nyquist interval. Detail there is interpolated."
        )
    from scipy.interpolate import PchipInterpolator  # slow to import, and seldom needed

    even = PchipInterpolator(time[distinct], samples[distinct])(
        time[0] + np.arange(count) * span / count
    )
    return request.finish(even, count / span, float(time[0]), unit, time.size)
