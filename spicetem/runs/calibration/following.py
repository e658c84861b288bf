"""Bringing a calibration up to date, on a chip whose input the receiver can short."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable

from behavioral import LimitError, ParameterError

from ...bench.implementation import Implementation
from ...design import Design
from ...receiver.calibration import Calibration
from ...receiver.decoding import uses_the_law
from ...receiver.drift import followed, measured_bias
from ...support.diagnostics import Diagnostics, warning
from ...support.errors import SimulationError
from ..results.receiving import received
from ..transients.engine import SHORTED, Pending

Follow = Callable[[Calibration], tuple[Calibration, Diagnostics]]
# Beyond this change of the bias, about 10 K, a drift that is not followed shows.
_SMALL_DRIFT = 0.03


def as_it_is(calibration: Calibration) -> tuple[Calibration, Diagnostics]:
    return calibration, Diagnostics()


def begin_following(
    known: Callable[[Design, Implementation, int], Pending],
    design: Design,
    hardware: Implementation,
) -> Follow:
    """Start the transient, under the run's own conditions. What this gives waits for it."""
    drift = hardware.drift
    if not drift:
        return as_it_is
    if not design.calibration.zero_intervals:
        blind = "With calibration.zero_intervals = 0, a calibration holds only at its temperature."
        return lambda calibration: (
            calibration,
            Diagnostics([warning("drift-not-followed", blind)]),
        )
    pending = known(design, hardware, SHORTED)

    def follow(calibration: Calibration) -> tuple[Calibration, Diagnostics]:
        said = Diagnostics()
        if calibration.corrected_db is None:
            said.warn("drift-not-followed", "From times alone the drift is not followed.")
            return calibration, said
        try:
            events = received(hardware, design.readout, pending(), SHORTED)[0]
            bias = measured_bias(calibration.correction, drift, events)
            correction = followed(calibration.correction, drift, bias)
        except (SimulationError, LimitError, ParameterError) as fault:
            said.warn("drift-not-followed", f"The drift is not followed, since {fault}")
            return calibration, said
        said.note(
            "drift-followed",
            f"With its input shorted for {len(events)} intervals, the chip measures a bias "
            f"{bias - 1:+.2%} from the calibration's. The offset follows that, and the gain by "
            f"{drift.gain(bias) - 1:+.2%}.",
        )
        has_moved = abs(bias - 1) > _SMALL_DRIFT
        if has_moved and not drift.is_characterized:
            said.warn(
                "reference-not-characterized",
                "The gain's drift was measured on chips for a band of 100 Hz, and this one runs "
                "on other currents. At 2 kHz and 50 °C that leaves a gain error of about 1%. "
                "Calibrate at this temperature.",
            )
        if has_moved and uses_the_law(design.decoder, hardware.encoder):
            said.warn(
                "drift-not-followed",
                "The decoder uses the learned law, whose drift is not followed. Use "
                'decoder.kind = "least-squares", or calibrate at this temperature.',
            )
        return dataclasses.replace(calibration, correction=correction), said

    return follow
