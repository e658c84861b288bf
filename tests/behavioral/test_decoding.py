import numpy as np
import pytest
from scipy.special import sici

from behavioral import (
    Conventional,
    Events,
    ParameterError,
    Signal,
    TwoLevel,
    Vbt,
    decode,
    diagnostics,
    encode,
    nmse_db,
    signals,
)

CHIRP = signals.chirp()
WINDOW = (CHIRP.start, CHIRP.stop)
VBT = Vbt(0.5, 5600, 4.2)


def sinc_integrals(events, centres, rate):
    upper, lower = (
        sici(np.pi * rate * np.subtract.outer(t, centres))[0] for t in (events.stop, events.start)
    )
    return (upper - lower) / np.pi


def test_the_iteration_is_the_papers():
    events = encode(CHIRP, VBT)
    centres, weights = (events.start + events.stop) / 2, events.integral.copy()
    for _ in range(30):
        weights += events.integral - sinc_integrals(events, centres, 200) @ weights
    time = CHIRP.grid(2)
    expected = 200 * np.sinc(200 * np.subtract.outer(time, centres)) @ weights
    np.testing.assert_allclose(
        decode(events, 100, WINDOW, kind="iterative", iterations=30)(time), expected, atol=1e-10
    )


def test_the_iteration_reaches_the_independently_measured_figures():
    assert diagnostics.convergence(CHIRP, encode(CHIRP, VBT), [1000])[0] == pytest.approx(
        -40.1, abs=0.1
    )
    conventional = encode(CHIRP, Conventional(1.3, 0.0015))
    assert nmse_db(
        CHIRP, decode(conventional, 100, WINDOW, kind="iterative", iterations=100)
    ) == pytest.approx(-94.6, abs=1)


def test_least_squares_is_exact_on_oversampled_events():
    assert nmse_db(CHIRP, decode(encode(CHIRP, Conventional(1.3, 0.0015)), 100, WINDOW)) < -150


def test_least_squares_allows_for_gaps_and_finds_the_noise_level():
    events = encode(CHIRP, Conventional(1.3, 0.0015))
    start = events.start + 0.2 * events.intervals
    exact = CHIRP.integral(start, events.stop)
    noise = 1e-3 * exact.std() * np.random.default_rng(1).standard_normal(len(events))
    # Noise at -60 dB, of which 1 part in 4.4 lies within the band.
    assert nmse_db(
        CHIRP, decode(Events(start, events.stop, exact + noise), 100), events[1:]
    ) == pytest.approx(-66, abs=2)


def dense_solution(events, time, rate):
    """The least-energy signal with these integrals, from the sinc kernel's double primitive."""

    def primitive(a, b):
        x = np.pi * rate * np.subtract.outer(a, b)
        return (x * sici(x)[0] + np.cos(x)) / np.pi**2

    edges = np.append(events.start, events.stop[-1])
    gram = -np.diff(np.diff(primitive(edges, edges), axis=0), axis=1)
    weights = np.linalg.solve(gram + 1e-10 * np.eye(len(gram)), events.integral * rate)
    return weights @ sinc_integrals(events, time, rate)


def test_a_long_record_near_the_nyquist_rate_is_within_1_db_of_the_dense_solution():
    walk = np.cumsum(np.random.default_rng(2).standard_normal(5600))
    signal = Signal.from_samples(np.diff(walk) + 3 * np.sin(walk[1:] / 5), 400, 100).normalised()
    events = encode(signal, Vbt(0.15, 5200, 3.2))
    assert 0.9 < len(events) / 2800 < 1
    time = signal.windowed(events.start[0], events.stop[-1]).grid(1)
    stitched, dense = (
        np.mean((x - signal(time)) ** 2)
        for x in (decode(events, 100)(time), dense_solution(events, time, 200))
    )
    assert 10 * np.log10(stitched / dense) < 1


def test_a_long_oversampled_record_has_no_seams():
    signal = Signal.from_samples(
        np.random.default_rng(3).standard_normal(2000), 400, 100
    ).normalised()
    events = encode(signal, Conventional(2.0, 0.005))
    assert nmse_db(signal, decode(events, 100), events) < -100


@pytest.mark.parametrize(
    ("encoder", "limit"),
    [
        (VBT, -120),
        (Vbt(0.5, 5600, gamma1=1e-3, gamma2=1), -70),
        (TwoLevel(Vbt(0.09, 2300, 4.2), 0.9, 10, 6e-6), -70),
    ],
)
def test_the_firing_law_adds_what_the_integrals_leave_open(encoder, limit):
    events = encode(CHIRP, encoder)
    assert nmse_db(CHIRP, decode(events, 100, kind="consistent", encoder=encoder), events) < limit


@pytest.mark.parametrize(("cancel", "limit"), [(False, -75), (True, -50)])
def test_consistent_decoder_on_sums_of_sincs(cancel, limit):
    encoder, scores = Vbt(0.45, 2400, 3, cancel), []
    for seed in range(8):
        signal = signals.sum_of_sincs(seed)
        events = encode(signal, encoder)
        scores.append(
            nmse_db(signal, decode(events, 50, kind="consistent", encoder=encoder), events)
        )
    assert np.mean(scores) < limit


@pytest.mark.parametrize("wrong", [Vbt(0.45, 6000, 4.2), Vbt(0.5, 5600, 3.5), Vbt(0.9, 50, 9)])
def test_a_wrong_law_does_no_harm(wrong):
    events = encode(CHIRP, VBT)
    plain = nmse_db(CHIRP, decode(events, 100), events)
    assert nmse_db(CHIRP, decode(events, 100, kind="consistent", encoder=wrong), events) < plain + 1


@pytest.mark.parametrize("encoder", [Vbt(0.5, 9000, 4.2), Conventional(1.3, 0.0015)])
def test_times_alone_ignore_the_integrals(encoder):
    events = encode(CHIRP, encoder)
    blind = events.with_integral(np.ones(len(events)))
    assert (
        nmse_db(
            CHIRP, decode(blind, 100, kind="consistent", encoder=encoder, times_only=True), events
        )
        < -50
    )


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"kind": "magic"}, "no decoder"),
        ({"kind": "consistent"}, "needs the encoder"),
        ({"times_only": True}, "consistent"),
    ],
)
def test_bad_options_are_named(options, cause):
    with pytest.raises(ParameterError, match=cause):
        decode(encode(CHIRP, VBT), 100, **options)
