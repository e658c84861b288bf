"""Following a drift from firings with the input shorted, on an encoder in closed form."""

import numpy as np
import pytest

from behavioral import Events
from spicetem.receiver.correction import Correction
from spicetem.receiver.drift import followed, measured_bias
from spicetem.receiver.nominal import Drift

BIAS, THRESHOLD, DELAY = 1.3, 1.5e-3, 20e-6


def fired(level, bias, threshold):
    """As a receiver reads them, which knows only the drawn bias and threshold."""
    interval = threshold / (bias + level) + DELAY
    start = np.arange(12) * (interval + 1e-4)
    return Events(start, start + interval, np.full(12, THRESHOLD - BIAS * interval))


@pytest.mark.parametrize("kelvin", [253, 273, 300, 323, 358])
def test_a_bias_in_proportion_to_temperature_gives_the_gain(kelvin):
    # The threshold goes as T^-0.25, so the measured bias goes as T^1.25.
    drift, warmth = Drift(BIAS, -0.25 / 1.25, 0.0), kelvin / 300
    now = BIAS * warmth, THRESHOLD * warmth**-0.25
    calibrated = Correction(pedestal=BIAS * DELAY, stop_shift=-DELAY)
    bias = measured_bias(calibrated, drift, fired(0.0, *now))
    assert bias == pytest.approx(warmth**1.25)
    for level in (-0.8, 0.0, 1.0):
        events = followed(calibrated, drift, bias).apply(fired(level, *now))
        assert events.means == pytest.approx(level, abs=1e-9)
