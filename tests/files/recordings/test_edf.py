"""The files are written here from the standard, byte by byte, and not by the library that reads."""

import numpy as np
import pytest
from support import codes

from spicetem import FileError, read_recording
from spicetem.files.recordings import edf

COUNTS = np.random.default_rng(0).integers(-2048, 2048, 1000)
MICROVOLTS = -100 + (COUNTS + 2048) * 400 / 4095


def write(path, onsets=None, stated=10, top=300):
    """Ten records of half a second: EEG at 200 S/s, breathing at 10 S/s, and any annotations."""
    name, width = ("BDF", 3) if path.suffix == ".bdf" else ("EDF", 2)
    signals = [("EEG Fpz", "µV", -100, top, 100), ("Resp", "mV", -2048, 2047, 5)]
    signals[1:1] = [(f"{name} Annotations", "", -1, 1, 30)] * (onsets is not None)
    kind = "" if onsets is None else name + ("+C" if np.ptp(np.diff(onsets)) == 0 else "+D")
    text = f"{'X X X X':80}{'Startdate X X X X':80}01.01.2000.00.00{256 * (len(signals) + 1):<8}"
    text += f"{kind:44}{stated:<8}{0.5:<8}{len(signals):<4}"
    fields = [(s[0], "", *s[1:4], -2048, 2047, "", s[4], "") for s in signals]
    for column, size in zip(
        zip(*fields, strict=True), (16, 80, 8, 8, 8, 8, 8, 80, 8, 32), strict=True
    ):
        text += "".join(f"{field:<{size}}" for field in column)
    content = (b"0       " if width == 2 else b"\xffBIOSEMI") + text.encode("latin-1")

    def packed(counts):
        return b"".join(int(count).to_bytes(width, "little", signed=True) for count in counts)

    for k in range(10):
        content += packed(COUNTS[100 * k :][:100])
        if onsets is not None:
            content += f"+{onsets[k]}\x14\x14\0+1\x14Blink\x14\0".encode().ljust(30 * width, b"\0")
        content += packed(COUNTS[5 * k :][:5])
    path.write_bytes(content)
    return path


@pytest.mark.parametrize("name", ["r.edf", "r.bdf", "r.rec"])
@pytest.mark.parametrize("onsets", [None, 0.25 + np.arange(10) / 2], ids=["plain", "plus"])
def test_each_channel_has_its_own_rate_scale_and_unit(tmp_path, monkeypatch, name, onsets):
    monkeypatch.setattr(edf, "_PART_BYTES", 1000)
    path = write(tmp_path / name, onsets)
    eeg, breath = read_recording(path, channel="eeg fpz"), read_recording(path, channel=1)
    assert (eeg.channels, eeg.unit, eeg.warnings) == (("EEG Fpz", "Resp"), "µV", ())
    assert (eeg.sample_rate, breath.sample_rate) == (200, 10)
    np.testing.assert_allclose(eeg.samples, MICROVOLTS, atol=1e-10)
    np.testing.assert_allclose(breath.samples, COUNTS[:50], atol=1e-10)
    part = read_recording(path, channel=0, start=0.615, duration=2)
    np.testing.assert_allclose(part.samples, MICROVOLTS[123:523], atol=1e-10)


@pytest.mark.parametrize("name", ["r.edf", "r.bdf"])
def test_a_pause_is_a_gap_and_later_samples_keep_their_times(tmp_path, name):
    path = write(tmp_path / name, np.arange(10) / 2 + 7 * (np.arange(10) > 3))
    for stretch in ({}, {"start": 3, "duration": 7}):
        with pytest.raises(FileError, match="gap from 2 s to 9 s"):
            read_recording(path, channel=0, **stretch)
    np.testing.assert_allclose(
        read_recording(path, channel=0, duration=2).samples, MICROVOLTS[:400]
    )
    np.testing.assert_allclose(read_recording(path, channel=0, start=9.5).samples, MICROVOLTS[500:])
    bridged = read_recording(path, channel=0, gaps="interpolate")
    np.testing.assert_allclose(np.delete(bridged.samples, range(400, 1800)), MICROVOLTS, atol=1e-6)
    assert codes(bridged)[0] == "file-gap-interpolated"


def test_overlapping_records_need_a_stated_rate(tmp_path):
    path = write(tmp_path / "r.edf", [0] * 9 + [1])
    with pytest.raises(FileError, match="record 2 begins before"):
        read_recording(path, channel=0)
    np.testing.assert_allclose(read_recording(path, channel=0, sample_rate=200).samples, MICROVOLTS)


@pytest.mark.parametrize(
    ("stated", "lost", "count", "code"),
    [
        (10, 7, 900, "file-cut-short"),
        (4, 0, 1000, "file-longer-than-stated"),
        (-1, 7, 900, "file-cut-short"),
        (-1, 0, 1000, ""),
    ],
)
def test_the_records_are_counted_not_believed(tmp_path, stated, lost, count, code):
    path = write(tmp_path / "r.edf", stated=stated)
    path.write_bytes(path.read_bytes()[: -lost or None])
    recording = read_recording(path, channel=0)
    np.testing.assert_allclose(recording.samples, MICROVOLTS[:count])
    assert codes(recording) == [code] * bool(code)


def test_a_channel_without_a_scale_has_no_unit(tmp_path):
    recording = read_recording(write(tmp_path / "r.edf", top=-100), channel=0)
    assert (recording.unit, list(recording.samples)) == ("", list(COUNTS))


@pytest.mark.parametrize(("size", "cause"), [(100, "no EDF"), (400, "header"), (800, "first data")])
def test_a_file_with_no_whole_record_is_refused(tmp_path, size, cause):
    path = write(tmp_path / "r.edf")
    path.write_bytes(path.read_bytes()[:size])
    with pytest.raises(FileError, match=cause):
        read_recording(path)
