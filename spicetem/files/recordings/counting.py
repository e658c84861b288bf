"""Placing rows by counting them, with a counter or stamps of arrival as a check."""

from __future__ import annotations

import math
from array import array
from collections.abc import Iterable

import numpy as np

from behavioral.signal import Array

from .recording import Recording, Request


def wrap_of(before: float, after: float) -> float:
    """Give the range of a binary or decimal counter that fell from `before` to `after`."""
    fall = before - after
    if after == 0 and before > 0 and math.log10(before + 1).is_integer():
        return before + 1
    return 2.0 ** math.ceil(math.log2(fall + 1))


class Counter:
    """A column that counts the samples, and may wrap. `head` holds its first values."""

    def __init__(self, head: Array) -> None:
        steps = np.diff(head)
        self._step = float(np.median(steps)) if steps.size else 0.0
        # Some boards count packets instead, which says nothing certain about samples.
        self.is_usable = self._step > 0 and np.mean(steps == 0) < 0.2
        falls, counts = np.unique(-steps[steps < 0], return_counts=True)
        self._range = falls[counts.argmax()] + self._step if counts.max(initial=0) > 1 else None

    def lost(self, before: float, after: float) -> int | None:
        """Count the samples missing between two rows, or give None if the counter is senseless."""
        step = after - before
        if step < 0:
            whole = self._range or wrap_of(before, after)
            step += whole
            if step > (whole / 2 if self._range else max(whole / 16, self._step)):
                return None
        lost = step / self._step - 1
        return int(lost) if lost >= 0 and lost.is_integer() else None


def read_counted(
    request: Request,
    rows: Iterable[tuple[int, list[float]]],
    rate: float,
    origin: float,
    unit: str,
    counter: Counter | None,
    stamp_unit: float | None,
    streams: bool,
) -> Recording:
    """Read rows as samples at `rate`, and check them by any counter or stamps of arrival.

    Each row is its line number with its count, sample and stamp.
    """
    first, last = request.rows(rate, origin)
    places, samples, lines, stamps = array("d"), array("d"), array("d"), array("d")
    place, previous = -1, math.nan
    gaps: list[str] = []
    slips: list[str] = []
    for line, (count, sample, stamp) in rows:
        place += 1
        if counter and place and (lost := counter.lost(previous, count)) != 0:
            jump = f"the index jumps from {previous:g} to {count:g} at line {line}"
            place += lost or 0
            if lost is None and not (streams or request.source.sample_rate):
                raise request.error(
                    f"{jump}. Give signal.sample_rate to read the rows as they are."
                )
            if place > first:
                (slips if lost is None else gaps).append(jump)
        previous = count
        if place <= first:  # only one row before the stretch is kept
            del places[:], samples[:], lines[:], stamps[:]
        places.append(place)
        samples.append(sample)
        lines.append(line)
        stamps.append(stamp)
        request.check_size(place - first + 1 if last is None else 0)
        if last is not None and place >= last - 1:
            break
    first, last = request.rows(rate, origin, place + 1)
    if slips:
        request.warn(
            "file-samples-lost", f"{slips[0]}{_more(slips)}. The rows were read as they are."
        )
    known = np.array(places)
    values = request.mend(origin + known / rate, np.array(samples), np.array(lines))
    if gaps:
        request.bridge(f"a gap where {gaps[0]}{_more(gaps)}", streams)
        values = np.interp(np.arange(first, last), known, values)
    if stamp_unit:
        # A counter shows short losses more surely than stamps can.
        slack = 50 / rate if counter else 0.0
        _check_stamps(request, np.array(stamps) * stamp_unit, known / rate, np.array(lines), slack)
    return request.finish(values, rate, origin + first / rate, unit)


def _more(found: list[str]) -> str:
    return f" (and in {len(found) - 1} more places)" if len(found) > 1 else ""


def _check_stamps(
    request: Request, stamps: Array, counted: Array, lines: Array, slack: float
) -> None:
    """Warn where the stamps move against the count for good, as they do after a lost packet."""
    known = np.isfinite(stamps) & (stamps != 0)
    stamps, counted, lines = stamps[known], counted[known], lines[known]
    if stamps.size < 16:
        return
    period = counted[1] - counted[0]
    packets = max(int(np.sum(np.diff(stamps) > period / 2)), 1)
    packet = np.ptp(counted) / packets
    rows = min(round(8 * stamps.size / packets), stamps.size // 2)
    lag = (stamps - counted)[: stamps.size // rows * rows].reshape(-1, rows).min(axis=1)
    slips = np.abs(np.diff(lag)) > 0.6 * packet + 0.02 * rows * period + slack
    if slips.any():
        block = int(slips.argmax())
        request.warn(
            "file-samples-lost",
            f"near line {lines[(block + 1) * rows]:.0f} its time stamps move by "
            f"{lag[block + 1] - lag[block]:.3g} s against the count of rows. Samples may be lost "
            "there, or the rate wrong; the rows were read as evenly spaced.",
        )
