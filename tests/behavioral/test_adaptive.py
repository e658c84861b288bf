"""The adaptive decoder, the mending of pulses, and decoding live. The benchmark has many seeds."""

import numpy as np
import pytest
from random_cases import BAND, ENCODERS, random_case, with_a_bad_pulse

import behavioral
from behavioral import Conventional, Errors, LiveDecoder, ParameterError, Vbt, nmse_db, signals
from behavioral.basis import Basis
from behavioral.decoding.posterior import Posterior, Prior, Problem
from behavioral.decoding.pulses import mend
from behavioral.decoding.spectrogram import RATE
from behavioral.encoders.uniform import Uniform

TIMED = [name for name in ENCODERS if name not in ("uniform", "level-crossing", "two-level")]


def test_a_flat_spectrogram_is_the_sinc_kernel():
    time, data = np.array([0.3, 1.1, 2.9, 3.4]), np.array([1.0, -2.0, 0.5, 0.1])
    basis = Basis(-6, 10)
    samples = basis.values(np.arange(-6, 10, 1 / RATE)) / RATE**0.5
    problem = Problem(basis.values(time), data, samples, 0.01 * np.eye(4), [np.eye(4)])
    found = Posterior(problem, Prior(np.full(problem.frames.shape, 2.0), 2.0, np.zeros(1)))
    towards = 2 * np.sinc(2.0 - time)
    weights = np.linalg.solve(2 * np.sinc(time[:, None] - time) + 0.01 * np.eye(4), towards)
    at = basis.values(np.array([2.0]))
    assert at @ found.coefficients == pytest.approx(weights @ data)
    assert found.variance(at) == pytest.approx(2 - weights @ towards)


@pytest.mark.parametrize("late", [0, 0.0013, 0.0034])
def test_the_papers_chirp_from_its_integrals_and_with_its_law(late):
    signal, encoder = signals.chirp().windowed(-0.45 + late, 0.45), Vbt(0.5, 5600, 4.2)
    events = encoder.encode(signal)
    alone, lawful = (
        behavioral.decode(events, 100, kind="adaptive", encoder=x) for x in (None, encoder)
    )
    assert nmse_db(signal, alone, events) < -68
    assert nmse_db(signal, lawful, events) < -105
    assert (alone.law_share, lawful.law_share) == (0, 1)


@pytest.mark.parametrize("seed", range(16))
def test_it_does_not_lose_to_least_squares(seed):
    _, signal, encoder, events, errors = random_case(seed, ENCODERS[seed // 2])
    plain = behavioral.decode(events, BAND, kind="least-squares", encoder=encoder)
    found = behavioral.decode(events, BAND, kind="adaptive", encoder=encoder, errors=errors)
    assert nmse_db(signal, found, events) < max(nmse_db(signal, plain, events) + 3, -100)


@pytest.mark.parametrize("stated", [True, False])
def test_its_sigma_is_that_of_white_noise_on_samples(stated):
    signal = random_case(0, kinds=("white",)).signal
    events = Uniform(600).encode(signal)
    noisy = events.with_values(
        events.value + 1e-3 * np.random.default_rng(1).normal(size=len(events))
    )
    found = behavioral.decode(noisy, BAND, kind="adaptive", errors=Errors(reading=1e-3 * stated))
    # A third of the noise lies in the band.
    assert np.median(found.sigma(signal.grid(2))) == pytest.approx(1e-3 / 3**0.5, rel=0.15)
    assert found.nmse_predicted_db == pytest.approx(nmse_db(signal, found, events), abs=3)


def test_a_timers_error_is_shared_by_neighbours():
    signal, encoder, tick = (
        random_case(0, kinds=("white",)).signal,
        Conventional(3, 0.004),
        1 / 32768,
    )
    stop = np.round(encoder.encode(signal).stop / tick) * tick
    events = encoder.measure(np.append(0, stop[:-1]), stop)
    found = behavioral.decode(
        events, BAND, kind="adaptive", encoder=encoder, errors=Errors(tick / 12**0.5)
    )
    # White errors of the stamps are differentiated: their density rises as the frequency.
    due = 3 * tick / 12**0.5 * np.sqrt((2 * np.pi * BAND) ** 2 / 3 * 2 * BAND / 750)
    assert np.median(found.sigma(signal.grid(2))) == pytest.approx(due, rel=0.15)


def test_too_few_events_give_no_figure():
    _, _, encoder, events, _ = random_case(4, "conventional", (0.4, 0.4))
    assert (
        behavioral.decode(events, BAND, kind="adaptive", encoder=encoder).nmse_predicted_db is None
    )


@pytest.mark.parametrize("kind", ["lost", "false"])
@pytest.mark.parametrize("name", TIMED)
def test_a_bad_pulse_is_found_and_does_no_harm(name, kind):
    case = random_case(2, name, (2, 3))
    broken, at = with_a_bad_pulse(case, 61, kind, 0.4)
    found = behavioral.decode(
        broken, BAND, kind="adaptive", encoder=case.encoder, errors=case.errors
    )
    ((time, what, mended),) = found.faults
    assert (what, mended) == (kind, name != "vbt")
    assert time == pytest.approx(at, abs=0.005)
    grid = case.signal.windowed(0, case.events.stop[-1]).grid(4)
    true = case.signal(away := grid[np.abs(grid - at) > 4 / (2 * BAND)])
    whole = behavioral.decode(case.events, BAND, kind="least-squares")
    before, after = (np.sum((each(away) - true) ** 2) / (true @ true) for each in (whole, found))
    assert after < max(2 * before, 1e-6)


def test_a_wild_sample_is_left_out():
    events = Uniform(400).encode(signal := signals.tone(23, 100, 0.3))
    wild = events.with_values(events.value + 0.3 * (np.arange(len(events)) == 50))
    kept, (fault,) = mend(wild, None, 100)
    assert (fault.time, len(kept)) == (events.stop[50], len(events) - 1)
    assert kept.value == pytest.approx(signal(kept.stop))


@pytest.mark.parametrize("seed", range(100, 116))
def test_clean_events_raise_no_alarm(seed):
    case = random_case(seed, densities=(1.0, 4))
    assert not mend(case.events, case.encoder, BAND)[1]


def streamed(decoder, events, size):
    parts = [decoder.push(events[at : at + size]) for at in range(0, len(events), size)]
    return np.concatenate([*parts, decoder.flush()], axis=1)


def test_live_it_follows_the_input_after_its_delay_however_the_events_come():
    signal = signals.tone(37, 100, 1.0)
    events, decoder = Conventional(2, 0.004).encode(signal), LiveDecoder(100)
    kept = []
    for row in range(len(events)):
        time, _ = decoder.push(events[row : row + 1])
        kept.append(len(decoder._events))
        if time.size:
            assert events.stop[row] - 0.05 < time[-1] + 1 / 800 <= events.stop[row] - 0.0375
    assert max(kept[-50:]) < max(kept[-100:-50]) + 10
    time, value = streamed(LiveDecoder(100), events, 1)
    assert np.array([time, value]) == pytest.approx(
        streamed(LiveDecoder(100), events, 77), abs=1e-7
    )
    assert time[-1] == pytest.approx(events.stop[-1], abs=1 / 800)
    assert np.abs(value - signal(time))[8:-8].max() < 1e-4


def test_live_the_adaptive_decoder_gains_below_the_nyquist_rate():
    signal = signals.tone(17, 100, 0.5)
    events = Conventional(3, 3 / 170).encode(signal)
    errors = {}
    for kind in ("least-squares", "adaptive"):
        time, value = streamed(LiveDecoder(100, 0.1, kind=kind), events, 40)
        errors[kind] = np.std((value - signal(time))[time > 0.2][:-40])
    assert errors["adaptive"] < errors["least-squares"] / 5


def test_live_a_lost_pulse_is_reported_and_events_must_be_in_order():
    case = random_case(2, "conventional", (3, 3))
    (broken, at), decoder = with_a_bad_pulse(case, 150, "lost", 0), LiveDecoder(BAND)
    streamed(decoder, broken, 10)
    assert list(decoder.misses) == [pytest.approx(at, abs=0.02)]
    with pytest.raises(ParameterError, match="does not follow"):
        decoder.push(broken[:3])
