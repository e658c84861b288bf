"""Bringing a calibration up to date, on a chip whose input the receiver can short."""

from __future__ import annotations

from behavioral import Events, ParameterError

from ..support.diagnostics import Diagnostics
from .receiver import Receiver

# Beyond this change of the bias, about 10 K, an error in the law of the gain's drift shows.
_SMALL_DRIFT = 0.03
_FEWEST_EVENTS = 3
# A shorted input's means may scatter by this share of the bound, and this many timer roundings.
_STEADY, _ROUNDINGS = 0.02, 2.0


def following(receiver: Receiver, shorted: Events) -> tuple[Receiver, Diagnostics]:
    """Give the receiver with the drift followed, and a warning if its law of drift may not hold.

    Raises:
        ParameterError: The events are not those of a shorted input.
    """
    if len(shorted) < _FEWEST_EVENTS:
        raise ParameterError(f"it has {len(shorted)} intervals, and {_FEWEST_EVENTS} are needed")
    nominal, errors, settled = receiver.nominal, receiver.errors, shorted[1:]
    rounding = (2 * nominal.timed_bias * errors.stamp + errors.reading) / settled.intervals.min()
    if settled.means.std() > _STEADY * nominal.bound + _ROUNDINGS * abs(rounding):
        raise ParameterError("its events are not steady, as they are with the input shorted")
    receiver, said = receiver.following(shorted), Diagnostics()
    assert receiver.calibration
    assert nominal.drift
    has_moved = abs(receiver.calibration.bias_drift or 0.0) > _SMALL_DRIFT
    if has_moved and not nominal.drift.is_characterized:
        said.warn(
            "drift-unknown",
            "The gain's drift was measured on chips for a band of 100 Hz, and this one runs on "
            "other currents or sizes. At 2 kHz and 50 °C that leaves a gain error of about 1%. "
            "Calibrate at this temperature.",
        )
    return receiver, said
