"""Unwrapping the times of a counter that overflows."""

from __future__ import annotations

import numpy as np

from behavioral.signal import Array

_FEWEST_BITS = 8
# The usual step across a wrap, against its neighbours. Beyond this the counter has another length.
_MOST_APART = 1.2


def unwrapped(counts: Array) -> tuple[Array, int] | None:
    """Give the counts carried on through each wrap, and the counter's bits.

    It gives None unless the steps round each fall bear it out as a wrap.
    """
    if counts.size < 5 or counts.min() < 0 or np.any(counts != counts.round()):
        return None
    steps, bits = np.diff(counts), int(counts.max()).bit_length()
    falls = np.flatnonzero(steps < 0)
    if not falls.size or bits < _FEWEST_BITS or np.mean(steps == 0) > 0.1:
        return None
    steps[falls] += 2**bits
    # Long and short steps may come by turns, so each is set against the next but one.
    before = steps[np.where(falls >= 2, falls - 2, falls + 2)]
    after = steps[np.where(falls + 2 < steps.size, falls + 2, falls - 2)]
    with np.errstate(divide="ignore"):
        apart = np.log(steps[falls] / np.sqrt(before * after))
    if not (abs(np.median(apart)) < np.log(_MOST_APART) and np.abs(apart).max() < np.log(3)):
        return None
    return counts[0] + np.append(0, np.cumsum(steps)), bits
