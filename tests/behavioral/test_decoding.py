from functools import partial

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
from behavioral.decoding.blocks import stitch
from behavioral.decoding.exact import exact_block
from behavioral.decoding.linear import least_squares
from behavioral.decoding.modes import modes
from behavioral.signal import NODES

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
    assert (
        nmse_db(
            CHIRP,
            decode(encode(CHIRP, Conventional(1.3, 0.0015)), 100, WINDOW, kind="least-squares"),
        )
        < -150
    )


def test_least_squares_allows_for_gaps_and_finds_the_noise_level():
    events = encode(CHIRP, Conventional(1.3, 0.0015))
    start = events.start + 0.2 * events.intervals
    exact = CHIRP.integral(start, events.stop)
    noise = 1e-3 * exact.std() * np.random.default_rng(1).standard_normal(len(events))
    # Noise at -60 dB, of which 1 part in 4.4 lies within the band.
    assert nmse_db(
        CHIRP,
        decode(Events(start, events.stop, exact + noise), 100, kind="least-squares"),
        events[1:],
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


@pytest.mark.medium
def test_a_long_record_near_the_nyquist_rate_is_within_1_db_of_the_dense_solution():
    walk = np.cumsum(np.random.default_rng(2).standard_normal(5600))
    signal = Signal.from_samples(np.diff(walk) + 3 * np.sin(walk[1:] / 5), 400, 100).normalised()
    events = encode(signal, Vbt(0.15, 5200, 3.2))
    assert 0.9 < len(events) / 2800 < 1
    time = signal.windowed(events.start[0], events.stop[-1]).grid(1)
    stitched, dense = (
        np.mean((x - signal(time)) ** 2)
        for x in (
            decode(events, 100, kind="least-squares")(time),
            dense_solution(events, time, 200),
        )
    )
    assert 10 * np.log10(stitched / dense) < 1


def test_a_long_oversampled_record_has_no_seams():
    signal = Signal.from_samples(
        np.random.default_rng(3).standard_normal(2000), 400, 100
    ).normalised()
    events = encode(signal, Conventional(2.0, 0.005))
    assert nmse_db(signal, decode(events, 100, kind="least-squares"), events) < -100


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
    plain = nmse_db(CHIRP, decode(events, 100, kind="least-squares"), events)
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
        ({"times_only": True}, "needs the encoder"),
        ({"times_only": True, "kind": "least-squares"}, "consistent"),
    ],
)
def test_bad_options_are_named(options, cause):
    with pytest.raises(ParameterError, match=cause):
        decode(encode(CHIRP, VBT), 100, **options)


def noise(seed, samples):
    values = np.random.default_rng(seed).standard_normal(samples)
    return Signal.from_samples(values, 400, 100).normalised()


def test_the_modes_add_up_to_the_sinc_kernel_and_hold_nothing_above_the_band():
    poles, sizes = modes()
    time = np.linspace(0, 300, 2000)
    kernel = (np.exp(np.outer(time, poles)) @ sizes).real
    np.testing.assert_allclose(kernel, np.sinc(time), atol=1e-3)
    above = np.pi * np.geomspace(1.0003, 100, 500)[:, None]
    assert np.abs((-2 * poles / (poles**2 + above**2) @ sizes).real).max() < 1e-14


@pytest.mark.parametrize("threshold", [0.013, 0.0102, 0.0095, 0.008, 0.004])
@pytest.mark.parametrize(("dead", "error"), [(0, 0), (0.1, 1e-7)])
def test_a_long_record_is_as_good_as_one_dense_block_to_its_very_ends(threshold, dead, error):
    signal = noise(4, 1700)
    fired = encode(signal, Conventional(2.0, threshold))
    start = fired.start + dead * fired.intervals
    errors = error * np.random.default_rng(5).standard_normal(len(fired))
    events = Events(start, fired.stop, signal.integral(start, fired.stop) + errors)
    ridge, window = 1e-8 if error else 1e-12, (start[0], fired.stop[-1])
    solve = partial(least_squares, ridge=ridge)
    dense = stitch(events.in_units(2 * 100, start[0]), solve, 100, window, 2000, 2000)
    estimate = decode(events, 100, regularisation=ridge, kind="least-squares")
    for part in (events, events[100:-100]):
        assert nmse_db(signal, estimate, part) < max(nmse_db(signal, dense, part) + 1, -120)


def test_a_long_record_has_no_seams_between_its_sweeps(monkeypatch):
    monkeypatch.setattr("behavioral.decoding.recursive._CORE", 300)
    monkeypatch.setattr("behavioral.decoding.recursive._OVERLAP", 100)
    signal = noise(6, 2000)
    events = encode(signal, Conventional(2.0, 0.007))
    assert nmse_db(signal, decode(events, 100, kind="least-squares"), events[50:-50]) < -140


@pytest.mark.parametrize("stretch", [1, 1.7])
def test_a_long_record_may_have_a_hole_and_overlapping_events(stretch):
    signal = noise(7, 2000)
    fired = encode(signal, Conventional(2.0, 0.007))[:-1]
    start, length = (np.delete(x, slice(600, 700)) for x in (fired.start, fired.intervals))
    stop = start + 0.999 * stretch * length
    events = Events(start, stop, signal.integral(start, stop))
    estimate = decode(events, 100, (1.0, 4.5), kind="least-squares")
    assert nmse_db(signal, estimate, events[300:550]) < -140
    assert nmse_db(signal, estimate, events[650:1100]) < -140


@pytest.mark.parametrize(("jitter", "encoder"), [(0, VBT), (1e-8, VBT), (0, Vbt(0.5, 5601, 4.2))])
def test_the_quick_fit_takes_exact_events_only(jitter, encoder):
    signal = noise(8, 600).scaled(0.3)
    fired = encode(signal, VBT)
    stop = fired.stop + jitter * np.random.default_rng(9).standard_normal(len(fired))
    events = Events(fired.start, stop, signal.integral(fired.start, stop))
    values = exact_block(events.in_units(2 * 100, 0), 80, 208, encoder, 1 / 200)
    if jitter or encoder != VBT:
        assert values is None
    else:
        time = np.add.outer(NODES, np.arange(80, 208)) / 200
        np.testing.assert_allclose(values, signal(time), atol=1e-6)


def test_the_law_closes_a_long_record_below_the_nyquist_rate():
    signal = noise(10, 1500).scaled(0.3)
    events = encode(signal, VBT)
    assert nmse_db(signal, decode(events, 100, kind="least-squares"), events) > -30
    estimate = decode(events, 100, kind="consistent", encoder=VBT)
    assert nmse_db(signal, estimate, events[20:-20]) < -110


def like_a_circuit(signal, encoder, lag, bend):
    """Late firings whose lateness follows the signal, and integrals with a slight distortion."""
    start, stop = [signal.start], []
    while start[-1] < signal.stop:
        interval = encoder.fire_from(signal, np.array(start[-1:]))[0] - start[-1]
        tilt = signal(start[-1] + interval) - signal(start[-1])
        stop.append(start[-1] + interval * (1 + lag + bend * np.tanh(3 * tilt)))
        start.append(stop[-1] + 1e-3 * interval)
    events = Events(start[:-2], stop[:-1], signal.integral(start[:-2], stop[:-1]))
    level = events.integral / events.intervals
    return events.with_integral(events.integral * (1 + 1e-4 * level**2))


def gain_db(encoder, events):
    plain, both = (
        nmse_db(CHIRP, decode(events, 100, kind=kind, encoder=encoder), events)
        for kind in ("least-squares", "consistent")
    )
    return plain - both


@pytest.mark.parametrize("beta", [3000, 5600, 9000, 12000, 17000])
@pytest.mark.parametrize("step", [0, 2e-6])
def test_a_law_that_is_missed_in_a_regular_way_does_no_harm(beta, step):
    encoder = Vbt(0.5, beta, 4.2)
    events = like_a_circuit(CHIRP, encoder, 0.02, 2e-3)
    if step:
        events = events.with_integral(step * np.round(events.integral / step))
    assert gain_db(encoder, events) > -1


def test_a_law_that_is_nearly_kept_still_helps_below_the_nyquist_rate():
    encoder = Vbt(0.5, 3000, 4.2)
    assert gain_db(encoder, like_a_circuit(CHIRP, encoder, 0.002, 1e-4)) > 10
