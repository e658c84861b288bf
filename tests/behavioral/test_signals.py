import numpy as np
import pytest
from scipy.special import sici

from behavioral import (
    Events,
    ParameterError,
    Signal,
    interpolate,
    nmse_db,
    sample_uniformly,
    signals,
    tone_figures,
)


def test_value_slope_and_integral_of_a_band_edge_tone():
    signal, turn = signals.tone(100, 100, 1.0), 2 * np.pi * 100
    time = np.random.default_rng(0).uniform(0, 1, 200)
    np.testing.assert_allclose(signal(time), np.sin(turn * time), atol=1e-12)
    np.testing.assert_allclose(signal.slope(time), turn * np.cos(turn * time), atol=1e-10 * turn)
    np.testing.assert_allclose(
        signal.integral(0, time), (1 - np.cos(turn * time)) / turn, atol=1e-13
    )


def test_chirp_is_the_papers_sum_scaled_to_its_true_peak():
    m = np.arange(1, 131)
    weights = (
        np.sin(2 * np.pi * 0.005 * m) * np.sin(2 * np.pi * 0.081 * m**2.1 / 260) / 0.99829282348
    )
    chirp = signals.chirp()
    assert chirp(0.1234) == pytest.approx(np.sinc(200 * 0.1234 - m + 65) @ weights, abs=1e-10)
    primitive = [
        sici(np.pi * (200 * t - m + 65))[0] @ weights / (200 * np.pi) for t in (-0.2, 0.31)
    ]
    assert chirp.integral(-0.2, 0.31) == pytest.approx(primitive[1] - primitive[0], abs=1e-12)


@pytest.mark.parametrize(
    "make", [signals.sum_of_sincs, signals.four_regions, signals.quiet_pulse, signals.guided_wave]
)
def test_built_in_signals_have_peak_one_and_keep_to_their_band(make):
    signal = make()
    value = signal(signal.grid(64))
    assert 0.999 < np.abs(value).max() <= 1 + 1e-12
    power = np.abs(np.fft.rfft(value * np.kaiser(value.size, 14))) ** 2
    above = (
        np.fft.rfftfreq(value.size, signal.duration / value.size)
        > signal.bandwidth + 6 / signal.duration
    )
    assert power[above].sum() < 1e-9 * power.sum()


def test_band_limiting_keeps_what_is_below_and_removes_what_is_above():
    time = np.arange(4000) / 1000
    low = np.sin(2 * np.pi * 17.3 * time + 1)
    signal = Signal.from_samples(low + np.sin(2 * np.pi * 301 * time), 1000, 100, start=5)
    assert (signal.start, signal.stop) == (5, 9)
    np.testing.assert_allclose(signal(5 + time[1000:3000]), low[1000:3000], atol=3e-3)


def test_uniform_sampling_is_exact_on_the_chirps_own_grid():
    chirp = signals.chirp()
    samples = sample_uniformly(chirp)
    assert samples.size == 180
    assert nmse_db(chirp, interpolate(samples, 100, chirp.start, chirp.stop)) < -200


def test_tone_figures_of_known_distortion():
    def distorted(t):
        return sum(
            size * np.sin(2 * np.pi * f * t) for f, size in ((20, 0.5), (60, 5e-4), (47.3, 1e-3))
        )

    figures = tone_figures(Signal.from_function(distorted, 100, 0, 3), 20)
    assert figures.thd_db == pytest.approx(-60, abs=0.1)
    assert figures.sfdr_db == pytest.approx(20 * np.log10(0.5 / 1e-3), abs=0.1)
    assert figures.sndr_db == pytest.approx(10 * np.log10(0.25 / 1.25e-6), abs=0.1)
    assert figures.enob == pytest.approx((figures.sndr_db + 6.02 - 1.76) / 6.02, abs=0.01)


@pytest.mark.parametrize(
    ("attempt", "cause"),
    [
        (lambda: signals.chirp()(2.0), "known only from"),
        (lambda: signals.tone(200, 100, 1), "within the bandwidth"),
        (lambda: Signal.from_samples([0, 1, 2], 10, 6), "needs samples at 12"),
        (lambda: Events([0, 1], [1, 1], [0, 0]), "event 2 does not stop"),
        (lambda: Events([0, 1], [1, 2], [0, np.nan]), "event 2 holds"),
    ],
)
def test_bad_input_names_its_cause(attempt, cause):
    with pytest.raises(ParameterError, match=cause):
        attempt()
