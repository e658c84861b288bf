import math

import numpy as np
import pytest

import behavioral
from behavioral import Signal
from spicetem import DesignError
from spicetem.studies.compare.converters import CONVERTERS
from spicetem.studies.compare.stretches import Parts, ScoredStretch, divide
from spicetem.studies.compare.tuning import Goal, tightened, tune


def noise(seed, band=100.0, duration=0.5):
    samples = np.random.default_rng(seed).standard_normal(round(400 * duration))
    narrow = Signal.from_samples(samples, 400, band).normalised(0.9)
    return Signal.from_function(lambda t: narrow(np.clip(t, *narrow.support)), 100.0, 0.0, duration)


def whole(signal):
    return ScoredStretch(signal, signal.start, signal.stop)


def brief(name, parts, target=-40.0, cost="bits"):
    return Goal(CONVERTERS[name], parts, target, cost, 1.0, 3, CONVERTERS[name].families)


def test_the_uniform_adc_gets_the_textbook_rate_and_step():
    part = whole(noise(1))
    found = tune(brief("uniform", Parts(part, None))).found
    rate = found.candidate.keys["rate"]
    step = found.candidate.link(found.rounding).step
    assert 195 < rate < 235
    expected = 10 * math.log10(step**2 / 12 * 200 / rate / part.power)
    assert expected == pytest.approx(-40, abs=2)


@pytest.mark.parametrize("name", ["uniform", "conventional"])
def test_a_signal_that_leaves_its_band_empty_is_sampled_more_slowly(name):
    found = tune(brief(name, Parts(whole(noise(2, 30.0, 1.0)), None), cost="events")).found
    assert 55 < len(found.candidate.fired(found.space.stretch, found.rounding)) < 90


def test_the_conventional_encoder_may_go_below_its_guaranteed_rate():
    keys = tune(brief("conventional", Parts(whole(noise(3)), None))).found.candidate.keys
    assert keys["threshold"] / (keys["bias"] - 1) > 1 / 200


def test_the_tuning_does_not_touch_the_unseen_part():
    part = whole(noise(4))
    found = tune(brief("asdm", Parts(part, unseen=object()))).found
    assert -43 < found.candidate.worst_db(part, found.rounding) < -40


def test_a_setting_that_fails_on_the_unseen_part_is_tightened_to_pass_on_both():
    parts = Parts(whole(noise(5, 50.0)), whole(noise(6)))
    found = tune(task := brief("uniform", parts)).found
    assert found.candidate.worst_db(parts.unseen, found.rounding) > -20
    found = tightened(task, found)
    assert -45 < max(found.candidate.worst_db(part, found.rounding) for part in parts.judged) <= -40


def test_a_long_signal_is_split_and_a_lone_burst_is_not():
    tuning, unseen, _ = divide(noise(7, duration=30.0))
    assert tuning.signal.stop == unseen.signal.start
    assert tuning.signal.duration == pytest.approx(5) == unseen.signal.duration
    assert divide(behavioral.signals.guided_wave()).unseen is None
    assert divide(behavioral.signals.chirp()).unseen is None


def test_a_burst_late_in_a_long_silence_is_found():
    signal = Signal.from_function(lambda t: np.sinc(20 * (t - 47)) ** 4, 100.0, 0.0, 60.0)
    assert all(part.signal.start < 47 < part.signal.stop for part in divide(signal).judged[:1])


def test_too_short_a_signal_is_refused():
    with pytest.raises(DesignError, match=r"signal\.duration"):
        divide(noise(8, duration=0.1))
