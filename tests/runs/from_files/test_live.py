"""A live stream has the options and the guards of a file, and outlives what a board sends."""

import re

import numpy as np
import pytest
from two_tones import BENCH, TIMES, error_db, live, two_tones

import behavioral
import spicetem
from behavioral import Signal

SIGNAL = Signal.from_function(two_tones, 32, 0, 3)
LONG = behavioral.Conventional(3.5, 0.007).encode(SIGNAL).stop
ROWS = [f"{time:.12f}" for time in LONG]


def lines(rows, header="time_s"):
    return "\n".join([header, *map(str, rows)]) + "\n"


def inner_db(time, value, true=two_tones):
    inside = (time > time[0] + 0.1) & (time < time[-1] - 0.1)
    return error_db(true(time[inside]), value[inside])


def spoilt(row, *new):
    return lines([*ROWS[:row], *new, *ROWS[row + 1 :]])


def test_a_clean_stream_gives_the_signal_however_it_is_cut():
    time, value, said = live(BENCH, lines(ROWS))
    assert (inner_db(time, value) < -100, said) == (True, [])
    assert live(BENCH, lines(ROWS), size=10**6)[1] == pytest.approx(value, abs=1e-7)


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (lines(1e3 * LONG, "time_ms"), {}),
        (lines(1e3 * LONG, "Boot 2 ok\n# Time [ms]"), {}),
        (lines(1e3 * LONG, "time"), {"time_unit": "ms"}),
        (lines(LONG + 7), {"offset": 7.0}),
        ("\ufeff" + lines(ROWS).replace("\n", "\r\n").replace(".", ","), {"decimal": ","}),
        (lines((f"{k};{row}" for k, row in enumerate(ROWS)), "index;time_s"), {}),
        (lines((LONG * 1e9).round().astype(int), "ticks"), {"sample_rate": 1e9}),
        (lines((LONG * 1e9).round().astype(int) % 2**24, "ticks"), {"sample_rate": 1e9}),
        (lines((f"{row},A\n{row}1,B" for row in ROWS), "time_s,input"), {"fire": "A"}),
        (lines((f"{row},0\n{row},1" for row in ROWS), "time_s,fire"), {"active": "low"}),
    ],
    ids=range(10),
)
def test_it_takes_the_options_of_a_file(text, options):
    time, value, said = live(BENCH, text, **options)
    assert (inner_db(time, value) < -90, said) == (True, [])
    assert time[-1] == pytest.approx(LONG[-1], abs=0.01)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (lines(1e3 * TIMES, "time"), "--time-unit"),
        (lines(1e3 * TIMES, ""), "--time-unit"),
        (lines((1e6 * TIMES).astype(int), ""), "--sample-rate"),
        (lines((f"{row},1" for row in ROWS), "time_s,input"), "--fire"),
        ("no events here\n" * 300, "no events"),
        ("time_s\n", "no whole interval"),
    ],
    ids=range(6),
)
def test_a_stream_that_is_unclear_is_refused_before_any_output(text, cause):
    with pytest.raises(spicetem.FileError, match=cause):
        live(BENCH, text)


@pytest.mark.parametrize("row", [0, 3, 700, len(ROWS) - 1])
@pytest.mark.parametrize(
    "new",
    [
        lambda row: [ROWS[row], "1e6"],
        lambda row: ["1e6"],
        lambda row: ["-5.5"],
        lambda row: [ROWS[row][:5] + "\0x" + ROWS[row][7:]],
        lambda row: [ROWS[row], "overflow at 12"],
        lambda row: [ROWS[row], ROWS[row]],
    ],
    ids=["wild extra", "wild", "negative", "garbled", "message", "twice"],
)
def test_a_bad_row_is_left_out_and_reported(row, new):
    time, value, said = live(BENCH, spoilt(row, *new(row)))
    assert (inner_db(time, value) < -90, time.size < 800) == (True, True)
    assert {each.code for each in said} == {"capture-odd-interval"} or not row


@pytest.mark.parametrize(
    "new",
    [[], [f"{LONG[700] - 7e-4:.9f}", ROWS[700]], [ROWS[700][:5]]],
    ids=["lost", "false", "cut"],
)
def test_a_bad_pulse_does_no_harm(new):
    time, value, said = live(BENCH, spoilt(700, *new))
    assert inner_db(time, value) < -90
    near = float(re.search(r"t = (\S+) s", said[0].message)[1])
    assert near == pytest.approx(LONG[700], abs=0.005)


@pytest.mark.parametrize("jump", [3600, 0.5, -LONG[699]], ids=["hour", "short", "restart"])
def test_a_pause_is_a_gap(jump):
    time, value, said = live(BENCH, lines([*LONG[:700], *(LONG[700:] + jump)]))
    (gap,) = np.flatnonzero(np.diff(time) > 0.1)
    before, after = slice(gap + 1), slice(gap + 1, None)
    assert (time.size < 800, {each.code for each in said}) == (True, {"capture-odd-interval"})
    assert inner_db(time[before], value[before]) < -90
    if jump > 0:
        assert inner_db(time[after] - jump, value[after]) < -90


def test_a_square_wave_keeps_its_sign_through_a_spoilt_row():
    design = spicetem.Design.load(BENCH, {"encoder.kind": "asdm"})
    rows = [0.0, *behavioral.Asdm(3.5, 0.007).encode(SIGNAL).stop]
    for spoil in ([*rows[:301], "x", *rows[302:]], [*rows[:301], "x", *rows[301:]]):
        assert inner_db(*live(design, lines(spoil))[:2]) < -80


def test_it_warns_as_a_file_does_of_a_band_that_is_too_narrow():
    narrow = spicetem.Design.load(BENCH, {"signal.bandwidth": 15})
    assert "beyond-the-band" in [each.code for each in live(narrow, lines(ROWS))[2]]
