"""The default decoder. `benchmarks/adaptive.py` has many more seeds."""

import numpy as np
import pytest
from random_cases import BAND, ENCODERS, random_case, random_signal, with_a_wrong_law, with_noise

from behavioral import Conventional, Errors, Events, Signal, Vbt, decode, nmse_db, signals
from behavioral.decoding import automatic, treatments

VBT = Vbt(0.5, 5600, 4.2)


def noisy(events, size, seed=0):
    noise = np.random.default_rng(seed).normal(size=len(events))
    return events.with_values(events.value + size * events.weights.mean() * noise)


def plain(events, **options):
    return decode(events, BAND, kind="least-squares", **options)


def coloured(duration):
    return random_signal(np.random.default_rng(0), "coloured", duration).normalised(0.9)


@pytest.fixture
def treated(monkeypatch):
    """The start of each stretch that is given a prior."""
    starts, real = [], treatments.with_a_prior

    def counting(facts, low, high):
        starts.append(low)
        return real(facts, low, high)

    monkeypatch.setattr(treatments, "with_a_prior", counting)
    return starts


@pytest.mark.parametrize("late", [0, 0.0021])
def test_with_no_option_the_papers_chirp_is_recovered(late):
    signal = signals.chirp().windowed(-0.45 + late, 0.45)
    events = VBT.encode(signal)
    alone, lawful = decode(events, BAND), decode(events, BAND, encoder=VBT)
    assert nmse_db(signal, alone, events) < -65
    assert nmse_db(signal, lawful, events) < -105
    assert (alone.law_share, lawful.law_share) == (0, 1)


@pytest.mark.parametrize("seed", range(16))
def test_it_does_not_lose_to_least_squares(seed):
    _, signal, encoder, events, errors = with_noise(random_case(seed, ENCODERS[seed // 2]), seed)
    found = decode(events, BAND, encoder=encoder, errors=errors)
    limit = max(nmse_db(signal, plain(events, encoder=encoder), events) + 3, -100)
    assert nmse_db(signal, found, events) < limit


@pytest.mark.parametrize("seed", range(6))
def test_a_wrong_law_does_no_harm(seed):
    _, signal, told, events, errors = with_a_wrong_law(random_case(seed, "vbt", (0.7, 1.5)), seed)
    alone, lawful = (
        nmse_db(signal, decode(events, BAND, encoder=told, errors=errors, use_law=x), events)
        for x in (False, True)
    )
    assert lawful < max(alone + 1, -100)


@pytest.mark.parametrize("rate", [1.15, 3.0])
@pytest.mark.parametrize("amplitude", [0.0, 0.9])
def test_the_noise_beside_a_tone_or_on_no_input_is_not_filtered(rate, amplitude):
    tone = Signal.from_function(lambda t: 0.02 + amplitude * np.sin(145 * t), BAND, 0, 1)
    events = noisy(Conventional(8, 8 / (2 * BAND * rate)).encode(tone), 1e-3)
    time = tone.windowed(0.1, 0.9).grid(2)
    true, default, filtered = (
        np.std(decode(events, BAND, kind=kind)(time) - tone(time))
        for kind in ("least-squares", "auto", "adaptive")
    )
    assert default == pytest.approx(true, rel=0.08)
    assert filtered < 0.9 * true


def test_a_stated_regularisation_leaves_least_squares_with_its_error():
    signal = signals.chirp()
    events, time = VBT.encode(signal), signal.grid(2)
    found = decode(events, BAND, encoder=VBT, regularisation=1e-9)
    assert found(time) == pytest.approx(plain(events, regularisation=1e-9)(time))
    assert found.nmse_predicted_db == pytest.approx(nmse_db(signal, found, events), abs=3)


def test_from_times_alone_it_predicts_its_error_and_reads_nothing():
    signal, encoder, tick = coloured(0.6), Vbt(0.5, 30000, 4.2), 1e-7
    stop = np.round(encoder.encode(signal).stop / tick) * tick
    start, errors = np.append(0, stop[:-1]), Errors(tick / 12**0.5)
    found, again = (
        decode(Events(start, stop, x * stop), BAND, encoder=encoder, times_only=True, errors=errors)
        for x in (0, 1)
    )
    assert (found(stop) == again(stop)).all()
    true = nmse_db(signal.windowed(0, stop[-1]), found)
    assert true < -60
    assert -3 < found.nmse_predicted_db - true < 6


@pytest.mark.medium
def test_a_long_ample_record_keeps_least_squares_and_knows_its_noise(treated):
    signal = coloured(8)
    events = noisy(Conventional(3, 3 / 400).encode(signal), 1e-3)
    found = decode(events, BAND)
    assert len(treated) < 12
    true = nmse_db(signal, found, events)
    assert true == pytest.approx(nmse_db(signal, plain(events), events), abs=0.3)
    assert 0 < found.nmse_predicted_db - true < 4


def test_a_long_record_spends_its_effort_where_least_squares_is_in_doubt(treated, monkeypatch):
    monkeypatch.setattr(automatic, "_LEAST_ALLOWANCE", 0)

    def dipping(time):
        return 0.1 * np.sin(90 * time) - 0.9 * np.exp(-(((time - 4.7) / 0.3) ** 2))

    signal = Signal.from_function(dipping, BAND, 0, 12)
    events = Conventional(1.5, 1.5 / 300).encode(signal)
    found = decode(events, BAND)
    assert len(treated) < 18
    assert nmse_db(signal, found, events) < nmse_db(signal, plain(events), events) - 25


def test_where_no_effort_is_spent_the_rehearsal_gives_the_error(monkeypatch):
    monkeypatch.setattr(automatic, "_LEAST_ALLOWANCE", 0)
    monkeypatch.setattr(automatic, "_ALLOWANCE", 0)
    signal = coloured(12)
    found = decode(events := Conventional(4, 4 / 180).encode(signal), BAND)
    assert -3 < found.nmse_predicted_db - nmse_db(signal, found, events) < 8
