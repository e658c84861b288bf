"""Conversions between the units that sensors are read in, against their definitions."""

import math

import pytest

from spicetem.support.units import conversion


@pytest.mark.parametrize(
    ("written", "wanted", "factor"),
    [
        ("millivolts", "kV", 1e-6),
        ("mmhg", "KPA", 0.133322387415),
        ("cmH2O", "Pa", 98.0665),
        ("mg", "m/s2", 9.80665e-3),
        ("mg", "kg", 1e-6),
        ("dps", "rad/s", math.pi / 180),
        ("degF", "Celsius", 5 / 9),
        ("mL/s", "L/min", 0.06),
        ("uS", "mS", 1e-3),
    ],
)
def test_units_of_one_kind_convert(written, wanted, factor):
    assert conversion(written, wanted) == pytest.approx(factor)
    assert conversion(wanted, written) == pytest.approx(1 / factor)


@pytest.mark.parametrize(
    ("written", "wanted"), [("pA", "Pa"), ("rpm", "Hz"), ("dB", "%"), ("LSB", "V"), ("% %", "Pa")]
)
def test_other_units_do_not(written, wanted):
    assert conversion(written, wanted) is None
