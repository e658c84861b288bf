"""A block of the die against its equation, on the currents that it really had."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

import numpy as np

from behavioral.signal import Array

from ..checks.blocks import CHECKS, EMPTY, EQUATION, Rule
from ..checks.trace import Trace
from ..pins import OUTPUT_OF, Placement
from ..scale import Scale


class Transfer(NamedTuple):
    """A block's output at many instants, beside what its equation asks for."""

    output: Array
    due: Array
    # The least output that an error is taken as a share of.
    least: float
    rule: Rule = EQUATION
    # Amperes, or "v" for volts.
    unit: str = "a"

    @property
    def departure(self) -> float:
        return float(np.abs(self.output - self.due).max() / max(np.abs(self.due).max(), self.least))


def gathered(trace: Trace, value: Array) -> Array:
    """Its integral from each interval's start, at the late instants."""
    whole = np.concatenate([[0.0], np.cumsum((value[1:] + value[:-1]) / 2 * np.diff(trace.time))])
    return whole[trace.late] - np.interp(trace.start, trace.time, whole)[:, None]


def findings(
    blocks: Iterable[str], found: Mapping[str, Transfer], scale: Scale, trace: Trace
) -> Iterator[tuple[str, Rule, float]]:
    """Each block, check and departure. Those with no transfer get the other levels' checks."""
    inputs = {
        "comparator": ("charge", "threshold"),
        "one_shot": ("trip",),
        "sample_hold": ("integral",),
    }
    for name in blocks:
        if name in ("main_integrator", "signal_integrator"):
            left = trace.left_by_reset(OUTPUT_OF[name], scale.reset_width)
            yield name, EMPTY, float(np.abs(left).max()) / scale.span
        if name in found:
            yield name, found[name].rule, found[name].departure
        else:
            at = Placement(name, name, inputs[name], OUTPUT_OF[name], {"width": scale.reset_width})
            yield from ((name, *finding) for finding in CHECKS[name](trace, at, scale))
