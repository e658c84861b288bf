"""Point samples, leaky integrals and correlated errors, each against a result found another way."""

import numpy as np
import pytest
from scipy.integrate import quad

import behavioral as tem
from behavioral.basis import Basis
from behavioral.encoders.uniform import Uniform
from behavioral.measurements import Measurements


def wave(time):
    return 0.5 * np.sin(2 * np.pi * 23 * time) + 0.3 * np.cos(2 * np.pi * 71 * time + 1)


def tones(duration=0.3):
    return tem.Signal.from_function(wave, 100, 0, duration)


def error_db(measurements, **options):
    found = tem.decode(measurements, 100, **options)
    return tem.nmse_db(tones(measurements.stop[-1]), found, measurements[20:-20])


@pytest.mark.parametrize("duration", [0.3, 5.0], ids=["dense blocks", "one sweep"])
def test_the_uniform_adc_is_an_encoder_of_point_samples(duration):
    samples = tem.encode(tones(duration), Uniform(300))
    time = np.arange(round(300 * duration)) / 300
    np.testing.assert_allclose([samples.start, samples.stop], [time, time], atol=1e-15)
    np.testing.assert_allclose(samples.value, wave(time), atol=1e-12)
    assert error_db(samples) < -100


@pytest.mark.parametrize("leak", [0.0, 400.0])
def test_samples_and_leaky_integrals_decode_together(leak):
    start = np.arange(120) / 400
    stop = start + np.arange(120) % 2 * 2e-3

    def measured(a, b):
        return quad(lambda t: wave(t) * np.exp(-leak * (b - t)), a, b)[0] if b > a else wave(a)

    values = list(map(measured, start, stop))
    assert error_db(Measurements(start, stop, values, leak)) < -100
    assert error_db(Measurements(start, stop, values, leak + 100)) > -60


def test_a_known_covariance_gives_generalised_least_squares():
    random, time = np.random.default_rng(0), np.arange(240) / 800
    sigma = np.where(np.arange(240) % 2, 1e-2, 1e-5)
    noisy = wave(time) + sigma * random.standard_normal(240)
    blind, told = (error_db(Measurements(time, time, noisy, 0, c)) for c in (None, sigma**2))
    assert told < -85 < -55 < blind

    shared = Measurements(time[:9], time[:9], noisy[:9], 0, [[2.0] * 9, [-1.0] * 9])
    dense = 2 * np.eye(9) - np.eye(9, k=1) - np.eye(9, k=-1)
    basis = Basis(0, 1)
    (matrix, values), plain = basis.whitened(shared), basis.measured(shared)
    np.testing.assert_allclose(matrix.T @ values, plain.T @ np.linalg.solve(dense, noisy[:9]))


def test_the_papers_decoder_refuses_what_it_was_not_made_for():
    with pytest.raises(tem.ParameterError, match="only plain integrals"):
        tem.decode(tem.encode(tones(), Uniform(300)), 100, kind="iterative")


@pytest.mark.parametrize(
    "encoder",
    [
        tem.Conventional(1.3, 0.002),
        tem.Asdm(1.3, 0.001),
        tem.Vbt(0.5, 30000, 4.2),
        tem.Vbt(0.5, 30000, 0, gamma1=0.3, gamma2=200),
    ],
    ids=repr,
)
def test_each_encoders_own_events_keep_its_law(encoder):
    events = tem.encode(tones(), encoder).in_units(200, 0)
    basis, time = Basis(-5, 65), np.arange(-5, 65, 0.25)
    exact = np.linalg.lstsq(basis.values(time), wave(time / 200), rcond=1e-12)[0]
    residual = encoder.residual(basis, events, 1 / 200)
    assert np.abs(residual(exact)).max() < 1e-6
    nudge = 1e-6 * np.random.default_rng(1).standard_normal(exact.size)
    moved = (residual(exact + nudge) - residual(exact - nudge)) / 2
    np.testing.assert_allclose(residual.jacobian(exact) @ nudge, moved, atol=1e-11)
