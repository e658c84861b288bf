import numpy as np
import pytest
from scipy.signal import lfilter

import behavioral
from behavioral import LimitError
from spicetem.studies.compare.coding import PREDICTORS, pack, unpack
from spicetem.studies.compare.link import Link


def drawn_codes(random):
    rows, size = int(random.integers(1, 300)), 10 ** random.uniform(-1, 5)
    shapes = [
        lambda: random.normal(0, size, rows),
        lambda: size * np.sin(random.uniform(0, 3) * np.arange(rows)),
        lambda: np.clip(random.standard_cauchy(rows) * size, -1e6, 1e6),
        lambda: np.full(rows, size),
        lambda: size * (random.random(rows) < 0.02),
    ]
    columns = [random.choice(shapes)() for _ in range(random.integers(1, 3))]
    if random.random() < 0.6:
        columns[0] = np.abs(columns[0]) + 10 ** random.uniform(0, 9)
    return np.rint(np.column_stack(columns)).astype(np.int64)


@pytest.mark.parametrize("seed", range(4))
def test_any_codes_come_back_under_any_predictor(seed):
    random = np.random.default_rng(seed)
    for _ in range(40):
        codes = drawn_codes(random)
        usable = [p for p in PREDICTORS if codes[:, 0].min() > 0 or not p.on_rates]
        stream = pack(codes, [usable[random.integers(len(usable))]])
        np.testing.assert_array_equal(unpack(stream), codes)


@pytest.mark.parametrize("poles", [[1], [1, -0.95], [1, -1.6, 0.9]])
def test_the_rate_is_near_the_entropy_of_an_autoregressive_process(poles):
    spread = 20
    values = lfilter([spread], poles, np.random.default_rng(5).standard_normal(4000))
    bits = 8 * len(pack(np.rint(values).astype(np.int64)[:, None])) / values.size
    entropy = np.log2(spread * np.sqrt(2 * np.pi * np.e))
    # A Laplace model of a normal error costs 0.07 bit, and tracking its scale as much again.
    assert entropy - 0.03 < bits < entropy + 0.16


def test_silence_costs_next_to_nothing():
    codes = np.zeros((2000, 1), np.int64)
    codes[100:110] = 500
    assert 8 * len(pack(codes)) < 0.4 * len(codes)


def test_a_reading_that_follows_from_its_interval_is_not_paid_for_twice():
    ticks = np.random.default_rng(1).integers(1000, 1256, 2000)
    both = len(pack(np.column_stack([ticks, 4000 - 3 * ticks])))
    assert both < 1.08 * len(pack(ticks[:, None]))


def test_codes_too_wide_for_the_coder_are_refused():
    with pytest.raises(LimitError, match="22 bits"):
        pack(np.array([[0], [2**22]]))


@pytest.mark.parametrize(
    "encoder",
    [behavioral.Vbt(0.5, 9000, 4.2), behavioral.Conventional(2, 0.007), behavioral.Asdm(2, 0.004)],
)
@pytest.mark.parametrize("seed", range(3))
def test_the_stream_gives_back_the_events_to_half_a_code(encoder, seed):
    events = behavioral.encode(behavioral.signals.sum_of_sincs(seed), encoder)
    link = Link(2e-6, 1e-5 if encoder.needs_readings else None)
    got = link.received(events, encoder, 0.0, began=events.start[0])
    codes = unpack(pack(link.codes(got, encoder)))
    np.testing.assert_allclose(events.start[0] + 2e-6 * codes[:, 0].cumsum(), got.stop, atol=1e-12)
    if link.step:
        np.testing.assert_allclose(1e-5 * codes[:, 1], got.integral, atol=1e-12)
    assert np.abs(got.stop - events.stop).max() <= 1e-6 * (1 + 1e-6)
    assert np.abs(got.integral - events.integral).max() <= (5e-6 if link.step else 4e-6) * 1.001
