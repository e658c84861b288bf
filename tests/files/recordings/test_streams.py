"""Boards and watches: counters that wrap, stamps shared by a packet, and headers of their own."""

import json

import numpy as np
import pytest
from support import codes, said

from spicetem import FileError, read_recording

ROWS = np.arange(600)
VALUE = np.round(50 * np.sin(ROWS / 4), 2)
RATE = "%Sample Rate = 250.0 Hz\n"
# Packets of twelve, stamped by a clock that ticks every 11 ms.
STAMP = 1_600_000_000_000 + ROWS // 12 * 48 // 11 * 11


@pytest.fixture
def read(tmp_path):
    def read(head, *columns, without=(), separator=", ", **options):
        rows = [row for n, row in enumerate(zip(*columns, strict=True)) if n not in without]
        text = "".join(separator.join(map(str, row)) + "\n" for row in rows)
        (tmp_path / "r.txt").write_text(head + text, encoding="utf-8")
        return read_recording(tmp_path / "r.txt", **options)

    return read


def is_clean(recording, rows=slice(None)):
    assert (recording.sample_rate, recording.warnings) == (250, ())
    np.testing.assert_array_equal(recording.samples, VALUE[rows])


@pytest.mark.parametrize("counter", [ROWS % 256, ROWS % 16, ROWS % 201, (ROWS + 65000) % 65536])
def test_a_counter_may_wrap(read, counter):
    is_clean(read(RATE, counter, VALUE))
    is_clean(read(RATE, counter, VALUE, start=1, duration=1), slice(250, 500))
    is_clean(read("counter, v\n", counter, VALUE, sample_rate=250, channel="v"))


@pytest.mark.parametrize("lost", [[100, 101], [255, 256]])
def test_samples_that_a_counter_skips_are_a_gap(read, lost):
    with pytest.raises(FileError, match=rf"jumps from {lost[0] - 1} to .*signal.gaps"):
        read(RATE, ROWS % 256, VALUE, without=lost)
    bridged = read(RATE, ROWS % 256, VALUE, without=lost, gaps="interpolate")
    np.testing.assert_array_equal(np.delete(bridged.samples, lost), np.delete(VALUE, lost))
    assert codes(bridged)[0] == "file-gap-interpolated"
    is_clean(read(RATE, ROWS % 256, VALUE, without=lost, start=1.2), slice(300, None))


def test_a_timer_may_overflow(read):
    is_clean(read("time_ms,v\n", (64_000 + 4 * ROWS) % 2**16, VALUE))
    is_clean(read("micros,v\n", (4000 * ROWS - 10**6) % 2**32, VALUE))


@pytest.mark.parametrize(
    "stamps", [STAMP, STAMP / 1000 + ROWS % 12 * 1e-5], ids=["shared", "close"]
)
def test_stamps_of_packets_give_way_to_the_rate(read, stamps):
    is_clean(read(RATE + "EXG Channel 0, Timestamp\n", VALUE, stamps))
    is_clean(read("v, Timestamp\n", VALUE, stamps, sample_rate=250, start=1), slice(250, None))
    lossy = read(RATE + "v, Timestamp\n", VALUE, stamps, without=range(300, 324))
    assert codes(lossy)[0] == "file-samples-lost"


def test_stamps_of_packets_with_no_rate_ask_for_one(read):
    with pytest.raises(FileError, match=r"signal.sample_rate"):
        read("v, Timestamp\n", VALUE, STAMP)
    with pytest.raises(FileError, match=r"in bunches.*signal.sample_rate"):
        read("v, Timestamp\n", VALUE, STAMP / 1000 + ROWS % 12 * 1e-5)
    bunched = STAMP / 1000 + (ROWS % 12) ** 2 * 1e-5
    with pytest.raises(FileError, match=r"in bunches.*between_rows.*signal.sample_rate"):
        read("v, Timestamp\n", VALUE, bunched)
    assert read("v, Timestamp\n", VALUE, bunched, between_rows="interpolate").uneven_points
    is_clean(read("v, Timestamp\n", VALUE, bunched, sample_rate=250))


def test_openbci_with_and_without_headings(read):
    clock = [f"12:00:{stamp % 60000 / 1000:06.3f}" for stamp in STAMP]
    columns = [ROWS % 256, VALUE + 9, VALUE, VALUE + 8, VALUE + 7, 0 * ROWS, STAMP, clock]
    old = "%OpenBCI Raw EEG Data\n%\n" + RATE + "%First Column = SampleIndex\n"
    new = "%OpenBCI Raw EXG Data\n%Number of channels = 4\n" + RATE + "Sample Index, "
    new += "".join(f"EXG Channel {n}, " for n in range(4))
    new += "Other, Timestamp, Timestamp (Formatted)\n"
    for head in (old, new, new + "0, " * 7 + "12:00:40.000\n"):
        is_clean(recording := read(head, *columns, channel="EXG Channel 1"))
        assert recording.unit == "uV"
    lossy = read(new, *columns, without=[70], channel=1)
    assert (lossy.samples.size, lossy.samples[71]) == (600, VALUE[71])
    assert codes(lossy)[0] == "file-gap-interpolated"


def test_opensignals_with_two_boards(read):
    board = {"column": ["nSeq", "I1", "A2"], "label": ["A2"], "sampling rate": 250}
    boards = {"b": board | {"position": 1, "sensor": ["EDA"]}, "a": board | {"sensor": ["ECG"]}}
    head = f"# OpenSignals Text File Format\n# {json.dumps(boards)}\n# EndOfHeader\n"
    columns = [ROWS % 16, 0 * ROWS, VALUE + 1, ROWS % 16, 0 * ROWS, VALUE, [""] * 600]
    is_clean(read(head, *columns, separator="\t", channel="EDA"))
    with pytest.raises(FileError, match="2 signals: A2, A2 of device 2"):
        read(head, *columns, separator="\t")


@pytest.mark.parametrize(
    ("head", "mark", "rate"),
    [
        ("Sample Rate,512 hertz\n\n\nLead,Lead I\nUnit,µV\n\n", ".", 512),
        ("Messrate,512 Hertz\n\n\nAbleitung,Lead I\nEinheit,µV\n\n", ",", 512),
        ('Messrate,"511,422 Hertz"\n\n\nAbleitung,Lead I\nEinheit,µV\n\n', ",", 511.422),
    ],
)
def test_a_watchs_ecg(read, head, mark, rate):
    texts = [f"{v:.3f}".replace(".", mark) for v in VALUE]
    recording = read('Name,\nDevice,"Watch6,2"\n' + head, texts)
    assert (recording.channels, recording.sample_rate, recording.unit) == (("Lead I",), rate, "μV")
    np.testing.assert_array_equal(recording.samples, VALUE)


BAD_TIMES = {
    "another rate": ROWS / 360,
    "backwards": ROWS % 77 / 250,
    "all the same": 0.5 + 0 * ROWS,
    "one missing": np.where(ROWS == 9, np.nan, ROWS / 250),
    "jitter": (ROWS + np.random.default_rng(0).uniform(0, 0.9, 600)) / 250,
}


@pytest.mark.parametrize("fault", BAD_TIMES)
def test_a_stated_rate_is_always_a_way_out(read, tmp_path, fault):
    np.savez(tmp_path / "r.npz", t=BAD_TIMES[fault], x=VALUE)
    options = (
        {"sample_rate": 250, "start": 0.4, "duration": 1.6}
        if fault != "jitter"
        else {"sample_rate": 250}
    )
    for recording in (
        read("time (s),v\n", BAD_TIMES[fault], VALUE, **options),
        read_recording(tmp_path / "r.npz", **options),
    ):
        assert recording.sample_rate == 250
        np.testing.assert_array_equal(
            recording.samples, VALUE[100:500] if "start" in options else VALUE
        )
        assert codes(recording)[0] == "file-times-ignored"


def test_a_stated_rate_overcomes_a_header_and_a_senseless_counter(read):
    assert "its own rate is 250" in said(read(RATE, VALUE, sample_rate=100), "file-times-ignored")
    with pytest.raises(FileError, match=r"from 399 to 0 .*signal.sample_rate"):
        read(RATE, ROWS % 400, VALUE)
    np.testing.assert_array_equal(read(RATE, ROWS % 400, VALUE, sample_rate=250).samples, VALUE)


def test_a_spoilt_first_count_is_not_taken_for_a_heading(read):
    with pytest.raises(FileError, match="line 2 has 'about 0'"):
        read(RATE, ["about 0", *ROWS[1:]], ROWS % 7, separator="\t")
