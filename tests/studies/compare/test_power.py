"""The estimates in a comparison's power, and the link of an ADC that reads a bias."""

import math

import numpy as np
import pytest

from behavioral import Events
from spicetem import Design
from spicetem.circuits.encoders import ideal_encoder
from spicetem.runs.results.costs import converter_power, driver_power
from spicetem.studies.compare.link import Link


def test_a_uniform_adc_pays_for_its_clock_its_driver_and_the_references():
    row = {"adc_bits": 8, "events_per_second": 200, "clock_hz": 200}
    due = 30e-9 + 50e-15 * 256 * 200 + 0.4e-12 * 10 * 200 + 1.8 * 1e-9
    assert converter_power(Design(), row, 30e-9) == pytest.approx(due)
    # 14 bits need 16 pF of unit capacitors, slewed over 1 V in a quarter of a period.
    assert driver_power(14, 1e4) == pytest.approx(1.8 * 16.384e-12 * 4e4)


def test_a_time_encoder_pays_for_its_timer():
    row = {"adc_bits": math.nan, "events_per_second": 800, "clock_hz": 1e5, "encoder_power_w": 2e-7}
    assert converter_power(Design(), row, None) == pytest.approx(2e-7 + 40e-9)


def test_a_bias_that_the_adc_reads_costs_the_timers_error_and_no_bits():
    random, encoder = np.random.default_rng(1), ideal_encoder(Design().encoder, 100)
    edges = np.cumsum(random.uniform(2e-3, 4e-3, 2001))
    events = Events(edges[:-1], edges[1:], random.normal(0, 1e-4, 2000))
    plain, biased = (Link(4e-6, 2e-6, 12, bias=bias, is_one_sided=bias > 0) for bias in (0.0, 1.3))
    got = biased.received(events, encoder, 0.0)
    unbiased = plain.codes(plain.received(events, encoder, 0.0), encoder)
    assert np.abs(biased.codes(got, encoder) - unbiased).max() <= 4
    error = got.integral - events.integral
    assert error.std() == pytest.approx(math.sqrt((2e-6**2 + 2 * (1.3 * 4e-6) ** 2) / 12), rel=0.06)
