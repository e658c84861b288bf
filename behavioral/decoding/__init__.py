"""From events back to a signal. A decoder sees only what a receiver could know."""

from __future__ import annotations

import math
from functools import partial

import numpy as np

from ..encoders.base import Encoder
from ..errors import ParameterError
from ..measurements import Measurements
from ..signal import Array, Signal
from . import linear
from .adaptive import improve
from .blocks import assemble, least_density, solve_block, stitch
from .consistent import Rival, consistent, from_times
from .estimate import Errors
from .exact import exact_block
from .pulses import mend

KINDS = ("least-squares", "iterative", "consistent", "adaptive")
# In events and in Nyquist intervals.
_LONG = 600
_SAFE_RIDGE = 1e-6
# A signal with this multiple of its intervals' mean power holds amplified noise.
_AMPLIFIED = 1.5
# Above this many events for each Nyquist interval, a short overlap of blocks is enough.
_DENSE = 1.3


def decode(
    events: Measurements,
    bandwidth: float,
    window: tuple[float, float] | None = None,
    *,
    kind: str = "least-squares",
    encoder: Encoder | None = None,
    iterations: int = 1000,
    regularisation: float | None = None,
    times_only: bool = False,
    use_law: bool = True,
    errors: Errors | None = None,
) -> Signal:
    """Reconstruct the input over `window` (by default, first start to last stop).

    `iterative` is the paper's decoder, with `iterations` steps. `least-squares` assumes the
    noise-to-signal power ratio `regularisation`, or estimates it from the events. `consistent` also
    fits the firing law of `encoder`; with `times_only` it ignores the integrals. Every
    decoder takes from `encoder` what a silence means.

    `adaptive` learns the signal's spectrum, and gives an `Estimate`. It mends bad pulses, takes the
    `errors` that are known, and fits the law of `encoder` too unless `use_law` is false.
    """
    if kind not in KINDS:
        raise ParameterError(f"there is no decoder {kind!r}; choose from {', '.join(KINDS)}")
    if not len(events):
        raise ParameterError("there are no events to decode")
    if not 0 < bandwidth < math.inf:
        raise ParameterError(f"the bandwidth must be positive, not {bandwidth:g} Hz")
    if regularisation is not None and not regularisation > 0:
        raise ParameterError(f"regularisation must be above 0, not {regularisation:g}")
    if times_only and kind != "consistent":
        raise ParameterError("times_only needs the consistent decoder")
    window = window or (float(events.start[0]), float(events.stop.max()))
    if kind == "consistent" and encoder is None:
        raise ParameterError("the consistent decoder needs the encoder, for its firing law")
    if kind == "adaptive":
        events, faults = mend(events, encoder, bandwidth)
        first = decode(events, bandwidth, window, encoder=encoder, regularisation=regularisation)
        law = encoder if use_law and encoder and encoder.times_add else None
        estimate = improve(first, events, encoder, errors or Errors(), law)
        estimate.faults = faults
        return estimate
    if encoder and times_only and not encoder.times_add:
        events = encoder.measure(events.start, events.stop)
    events = encoder.completed(events, bandwidth, window) if encoder else events
    scaled = events.in_units(2 * bandwidth, window[0])
    core, overlap = (192, 48) if least_density(scaled) > _DENSE else (1024, 256)
    if kind == "iterative":
        return stitch(
            scaled,
            lambda b, e: next(linear.iterate(b, e, [iterations])),
            bandwidth,
            window,
            core,
            overlap,
        )
    lawful = encoder if kind == "consistent" and encoder and encoder.times_add else None
    ridge, plain = 0.0, None
    if not (lawful and times_only):
        ridge = regularisation or linear.estimate_ridge(scaled)
        solve = partial(_least_squares, scaled, bandwidth, window, core, overlap)
        plain = solve(ridge)
        # Noise that the estimate missed can come back stronger than the signal itself.
        means = float(np.sum(events.value**2 / events.weights) / events.weights.sum())
        if (
            not regularisation
            and ridge < _SAFE_RIDGE
            and _power(plain, events) > _AMPLIFIED * means
        ):
            safer = solve(_SAFE_RIDGE)
            if _power(plain, events) > _AMPLIFIED * _power(safer, events):
                ridge, plain = _SAFE_RIDGE, safer
        if not lawful:
            return plain
    assert lawful
    return _with_law(scaled, lawful, bandwidth, window, ridge, plain)


def _least_squares(
    events: Measurements,
    bandwidth: float,
    window: tuple[float, float],
    core: int,
    overlap: int,
    ridge: float,
) -> Signal:
    plain = not events.leak and events.covariance is None
    alike = events.intervals.all() or not events.intervals.any()
    if _is_long(events) and plain and alike and (events.start[1:] >= events.stop[:-1]).all():
        # Compiled code, which short records need not load.
        from .recursive import least_squares

        return least_squares(events, ridge, bandwidth, window)
    return stitch(
        events, partial(linear.least_squares, ridge=ridge), bandwidth, window, core, overlap
    )


def _power(estimate: Signal, events: Measurements) -> float:
    """Between the first start and the last stop."""
    time = estimate.grid(1)
    covered = time[(time >= events.start[0]) & (time <= events.stop.max())]
    return float(np.mean(estimate(covered) ** 2)) if covered.size else 0.0


def _with_law(
    events: Measurements,
    encoder: Encoder,
    bandwidth: float,
    window: tuple[float, float],
    ridge: float,
    plain: Signal | None,
) -> Signal:
    """Improve on least squares, `plain`, block by block. Without it, fit the times alone."""
    nyquist, core, overlap = 0.5 / bandwidth, 128, 32
    if plain is None:
        solve = partial(from_times, encoder=encoder, nyquist=nyquist)
        return stitch(events, solve, bandwidth, window, core, overlap)
    first, last = events.start[0], events.stop.max()

    def block(low: int, high: int) -> Array | None:
        # The ends of a record are the hardest part, and always get the careful fit.
        inner = _is_long(events) and first < low - overlap and high + overlap < last
        if inner and (values := exact_block(events, low, high, encoder, nyquist)) is not None:
            return values
        time = np.arange(max(low, first), min(high, last), 0.25)
        rival = Rival(time, plain(window[0] + time * nyquist), ridge)
        solve = partial(consistent, encoder=encoder, nyquist=nyquist, rival=rival)
        return solve_block(events, solve, low, high, overlap)

    return assemble(block, bandwidth, window, core, overlap, plain)


def _is_long(events: Measurements) -> bool:
    return bool(min(len(events), events.stop[-1] - events.start[0]) > _LONG)
