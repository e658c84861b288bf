import numpy as np
import pytest

from behavioral import Signal, nmse_db, signals
from behavioral.error_parts import error_parts


def spoilt(signal, gain, offset, delay, extra=lambda t: 0):
    def value(time):
        return (1 + gain) * signal(np.clip(time - delay, *signal.support)) + offset + extra(time)

    return Signal.from_function(value, signal.bandwidth, signal.start, signal.stop)


@pytest.mark.parametrize("seed", range(8))
def test_what_was_planted_comes_back_and_leaves_the_rest(seed):
    random = np.random.default_rng(seed)
    signal = Signal.from_samples(random.standard_normal(800), 400, 100).normalised()
    gain, offset, delay = random.uniform(-1, 1, 3) * [0.3, 0.1, 2e-3]
    estimate = spoilt(signal, gain, offset, delay, lambda t: 1e-4 * np.sin(400 * t))
    parts = error_parts(signal, estimate)
    assert (parts.gain, parts.offset, parts.delay) == pytest.approx((gain, offset, delay), rel=0.01)
    power = np.mean(signal(signal.grid()) ** 2)
    assert parts.residual_db == pytest.approx(10 * np.log10(0.5e-8 / power), abs=0.3)
    assert parts.nmse_db == pytest.approx(nmse_db(signal, estimate))


def test_a_gain_on_a_tone_has_a_closed_form():
    tone = signals.tone(20, 100, 1.0, 0.5)
    parts = error_parts(tone, tone.scaled(0.96))
    assert (parts.rms, parts.peak) == pytest.approx((0.02 / 2**0.5, 0.02), rel=1e-3)
    assert parts.residual_db < -150


@pytest.mark.parametrize("value", [0.0, 0.4])
def test_a_steady_signal_has_only_an_offset(value):
    steady = signals.constant(value, 100, 0.2)
    parts = error_parts(steady, spoilt(steady, 0.1, 0.01, 0))
    assert (parts.gain, parts.delay, parts.nmse_db is None) == (None, None, not value)
    assert parts.offset == pytest.approx(0.01 + 0.1 * value)
