import pytest
from hypothesis import given
from hypothesis import strategies as st

from spicetem.support.quantities import format_quantity, parse_quantity


@pytest.mark.parametrize(
    ("text", "unit", "value"),
    [
        ("200n", "s", 2e-7),
        ("10meg", "Hz", 1e7),
        ("10MEG", "Ω", 1e7),
        ("4.7 kΩ", "Ω", 4700),
        ("4.7 k\u2126", "Ω", 4700),
        ("4k7", "Ω", 4700),
        ("10 MHz", "Hz", 1e7),
        ("1 mHz", "Hz", 1e-3),
        ("2.2 MOhm", "Ω", 2.2e6),
        ("1µs", "s", 1e-6),
        ("1 μs", "s", 1e-6),
        ("3f", "F", 3e-15),
        ("10pF", "F", 1e-11),
        ("0.5 V/µs", "V/s", 5e5),
        ("120 dB", "V/V", 1e6),
        ("1%", "", 0.01),
        ("25 ppm/K", "1/K", 25e-6),
        ("−5 mV", "V", -5e-3),
        ("5 nV/√Hz", "V/√Hz", 5e-9),
        ("2 GS/s", "Hz", 2e9),
        ("1pC", "C", 1e-12),
        ("-40 °C", "°C", -40),
        ("100 khz", "Hz", 1e5),
        (" 1e3 ", "", 1000),
    ],
)
def test_values_as_designers_type_them(text, unit, value):
    assert parse_quantity(text, unit) == pytest.approx(value, rel=1e-14)


@pytest.mark.parametrize(
    ("text", "unit", "cause"),
    [
        ("1M", "Ω", "write 1m or 1meg"),
        ("1MS", "s", "milli in SPICE"),
        ("10mhz", "Hz", "milli in SPICE"),
        ("1F", "F", "femto"),
        ("0,5", "", "comma"),
        ("358 K", "°C", "kelvin"),
        ("10 ms", "Hz", "not a value in Hz"),
        ("nan", "", "not a number"),
        ("1e999", "", "too large"),
        ("", "", "not a number"),
        ("1 2", "", "not a plain number"),
    ],
)
def test_unclear_values_are_refused(text, unit, cause):
    with pytest.raises(ValueError, match=cause):
        parse_quantity(text, unit)


@given(
    st.floats(1e-16, 1e14), st.sampled_from([1, -1]), st.sampled_from(["s", "Hz", "Ω", "V", "A"])
)
def test_what_is_printed_reads_back(size, sign, unit):
    assert parse_quantity(format_quantity(sign * size, unit, 9), unit) == pytest.approx(
        sign * size, rel=1e-8
    )
    assert parse_quantity(repr(sign * size), unit) == sign * size


@given(st.text("0123456789.eE+-kMmegun Hz%Ωµ,", max_size=10), st.sampled_from(["", "Hz", "V/V"]))
def test_any_text_is_a_finite_number_or_an_error_that_quotes_it(text, unit):
    try:
        assert abs(parse_quantity(text, unit)) < float("inf")
    except ValueError as error:
        assert repr(text) in str(error)
