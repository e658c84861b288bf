"""Decoding a record of any length in overlapping blocks, in O(N) time and bounded memory.

A block is solved with the exact sinc kernel, and only its middle is kept. What lies beyond a block
acts on its middle as exp(-π·(ρ - 1)·distance), with ρ the number of equations for each Nyquist
interval, so the overlap need be long only where ρ is near 1.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable
from functools import partial

import numpy as np

from ..basis import Basis
from ..measurements import Measurements
from ..signal import MARGIN, NODES, Array, Signal

Solver = Callable[[Basis, Measurements], Array | None]
# Takes the edges of a block, and gives its values at the nodes if it can.
Block = Callable[[int, int], Array | None]


def least_density(events: Measurements, reach: int = 32) -> float:
    """Give the fewest events for each Nyquist interval over any `reach` consecutive events."""
    reach = min(reach, len(events))
    spans = events.stop[reach - 1 :] - events.start[: len(events) - reach + 1]
    return reach / max(float(spans.max()), 1e-300)


def stitch(
    events: Measurements,
    solve: Solver,
    bandwidth: float,
    window: tuple[float, float],
    core: int,
    overlap: int,
) -> Signal:
    """Decode `events`, given in Nyquist intervals from the start of `window`."""
    block = partial(solve_block, events, solve, overlap=overlap)
    return assemble(block, bandwidth, window, core, overlap)


def divide(
    bandwidth: float, window: tuple[float, float], core: int, overlap: int
) -> list[tuple[int, int]]:
    """Divide the window into blocks of about `core` Nyquist intervals, and give their edges.

    There is only one block if the overlaps would cost more.
    """
    length = math.ceil((window[1] - window[0]) * 2 * bandwidth)
    count = 1 if length <= core + 2 * overlap else math.ceil(length / core)
    edges = np.linspace(-MARGIN, length + MARGIN, count + 1).round().astype(int)
    return list(itertools.pairwise(edges.tolist()))


def assemble(
    find: Block,
    bandwidth: float,
    window: tuple[float, float],
    core: int,
    overlap: int,
    fallback: Signal | None = None,
) -> Signal:
    """Join the blocks of `divide`. One for which `find` gives None is taken from `fallback`."""
    length = math.ceil((window[1] - window[0]) * 2 * bandwidth)
    values = np.zeros((NODES.size, length + 2 * MARGIN))
    for low, high in divide(bandwidth, window, core, overlap):
        block = find(low, high)
        if block is None and fallback:
            block = fallback(
                window[0] + np.add.outer(NODES, np.arange(low, high)) / (2 * bandwidth)
            )
        if block is not None:
            values[:, low + MARGIN : high + MARGIN] = block
    return Signal._from_nodes(values, bandwidth, *window)


def solve_block(
    events: Measurements, solve: Solver, low: int, high: int, overlap: int
) -> Array | None:
    """Decode one block, and give the signal at the nodes of the pieces from `low` to `high`."""
    first = int(np.searchsorted(events.start, low - overlap))
    inside = events[first : max(int(np.searchsorted(events.stop, high + overlap)), first)]
    if not len(inside):
        return None
    basis = Basis(min(low, inside.start[0]), max(high, inside.stop.max()))
    coefficients = solve(basis, inside)
    if coefficients is None:
        return None
    return basis.tabulate(coefficients, np.arange(low, high, dtype=float))
