"""From events back to a signal. A decoder sees only what a receiver could know."""

from __future__ import annotations

import math

import numpy as np

from ..encoders.base import Encoder
from ..encoders.learned import LearnedLaw
from ..errors import ParameterError
from ..measurements import Measurements
from ..signal import MARGIN, Signal
from . import automatic
from .adaptive import improve
from .estimate import Errors, Fault
from .learned import decode_learned
from .pulses import mend
from .records import ScaledRecord

KINDS = ("auto", "least-squares", "iterative", "consistent", "adaptive")


def decode(
    events: Measurements,
    bandwidth: float,
    window: tuple[float, float] | None = None,
    *,
    kind: str = "auto",
    encoder: Encoder | None = None,
    iterations: int = 1000,
    regularisation: float | None = None,
    times_only: bool = False,
    use_law: bool = True,
    errors: Errors | None = None,
    learned: LearnedLaw | None = None,
    mend_pulses: bool = True,
) -> Signal:
    """Reconstruct a signal from its events.

    `kind` names the decoder:

    - `auto` is least squares, improved by the signal's spectrum and the firing law wherever the
      measurements leave the signal open. It does not filter out noise that they do measure.
    - `least-squares` uses the measurements alone.
    - `iterative` is the paper's decoder.
    - `consistent` also fits the firing law.
    - `adaptive` learns the signal's spectrum, and filters the noise by it too.

    Args:
        events: The firings or samples.
        bandwidth: The band limit, in Hz.
        window: The result's start and stop, in seconds. Default: the first start and last stop.
        kind: One of the decoders above.
        encoder: Gives the firing law, and what a silence means. `consistent` needs it.
        iterations: The number of steps that `iterative` takes.
        regularisation: The noise-to-signal power ratio for least squares to assume. By default it
            is estimated. Stating it fixes the prior, so `auto` then stays with least squares.
        times_only: Whether `auto` and `consistent` ignore the readings. It needs `encoder`.
        use_law: Whether `auto` and `adaptive` may use the firing law.
        errors: The errors of the events that are known in advance.
        learned: A law that was learned from the circuit, to take the place of the encoder's.
        mend_pulses: Whether `auto` and `adaptive` first mend lost and false pulses.

    Returns:
        The signal. From `auto` and `adaptive` it is an `Estimate`, which knows its own error.

    Example:
        >>> import behavioral as tem
        >>> signal = tem.signals.tone(23, 100, 0.2)
        >>> estimate = tem.decode(tem.encode(signal, tem.Conventional(2, 0.004)), bandwidth=100)
        >>> print(f"{signal(0.1):.6f} {estimate(0.1):.6f}")
        0.951057 0.951057
    """
    _check(events, bandwidth, kind, encoder, regularisation, times_only)
    span = float(events.start[0]), float(events.stop.max())
    asked = window = window or span
    # These decide stretch by stretch, so a window that cut other stretches would move the result.
    is_near = np.abs(np.subtract(asked, span)).max() * 2 * bandwidth < MARGIN / 2
    if kind in ("auto", "adaptive") and is_near and events.intervals.all():
        window = span
    errors = errors or Errors()
    faults: list[Fault] = []
    if kind in ("auto", "adaptive") and mend_pulses:
        events, faults = mend(events, encoder, bandwidth, has_values=not times_only)
    if encoder and times_only and not encoder.times_add:
        events, times_only = encoder.measure(events.start, events.stop), False
    record = ScaledRecord(events, bandwidth, window, encoder)
    if kind == "iterative":
        return record.iterated(iterations)
    lawful = encoder and encoder.times_add and (use_law or times_only or kind == "consistent")
    law = (learned or encoder) if lawful and kind != "least-squares" else None
    ridge, plain = 0.0, None
    if not times_only:
        ridge, plain = record.least_squares(regularisation, errors.misfit)
    if law and (times_only or kind == "consistent"):
        if isinstance(law, LearnedLaw):
            plain = decode_learned(events, law, window, plain, errors.integral)
        else:
            plain = record.with_law(law, ridge, plain)
    assert plain
    if kind == "adaptive":
        estimate = improve(plain, events, encoder, errors, law)
    elif kind != "auto":
        return plain
    elif times_only:
        estimate = automatic.from_times(record, plain, errors, law)
    elif regularisation:
        estimate = automatic.as_it_is(record, plain, errors, ridge)
    else:
        estimate = automatic.from_measurements(record, plain, errors, law, ridge)
    estimate.faults = faults
    return estimate if window == asked else estimate.windowed(*asked)


def _check(
    events: Measurements,
    bandwidth: float,
    kind: str,
    encoder: Encoder | None,
    regularisation: float | None,
    times_only: bool,
) -> None:
    if kind not in KINDS:
        raise ParameterError(f"there is no decoder {kind!r}; choose from {', '.join(KINDS)}")
    if not len(events):
        raise ParameterError("there are no events to decode")
    if not 0 < bandwidth < math.inf:
        raise ParameterError(f"the bandwidth must be positive, not {bandwidth:g} Hz")
    if regularisation is not None and not regularisation > 0:
        raise ParameterError(f"regularisation must be above 0, not {regularisation:g}")
    if times_only and kind not in ("auto", "consistent"):
        raise ParameterError("times_only needs the auto or the consistent decoder")
    if encoder is None and (times_only or kind == "consistent"):
        needy = "the consistent decoder" if kind == "consistent" else "times_only"
        raise ParameterError(f"{needy} needs the encoder, for its firing law")
