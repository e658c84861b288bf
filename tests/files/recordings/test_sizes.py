"""Files that are cut short, or whose own statement of their size is stale."""

import zipfile

import numpy as np
import openpyxl
import pytest
import soundfile
from support import codes, said

from spicetem import read_recording

TIME = np.arange(2000) / 1000
VALUE = np.round(0.5 * np.sin(2 * np.pi * 7 * TIME) * 2**15) / 2**15


@pytest.mark.parametrize("stale", [b"A1:B500", b"A1:A1"])
def test_a_sheet_is_read_beyond_its_stated_dimension(tmp_path, stale):
    book = openpyxl.Workbook()
    book.active.append(["Title"])
    sheet = book.create_sheet()
    for row in [("time_s", "v"), *zip(TIME.tolist(), VALUE.tolist(), strict=True)]:
        sheet.append(row)
    book.save(tmp_path / "a.xlsx")
    with (
        zipfile.ZipFile(tmp_path / "a.xlsx") as old,
        zipfile.ZipFile(tmp_path / "b.xlsx", "w") as new,
    ):
        for name in old.namelist():
            new.writestr(name, old.read(name).replace(b"A1:B2001", stale))
    np.testing.assert_allclose(read_recording(tmp_path / "b.xlsx").samples, VALUE)


@pytest.mark.parametrize("kind", ["WAV", "AIFF", "RF64"])
def test_a_cut_sound_file_warns(tmp_path, kind):
    soundfile.write(path := tmp_path / "r.wav", VALUE, 1000, "PCM_16", format=kind)
    assert read_recording(path).warnings == ()
    path.write_bytes(path.read_bytes()[:-999])
    recording = read_recording(path)
    np.testing.assert_array_equal(recording.samples, VALUE[:1500])
    assert codes(recording)[0] == "file-cut-short"


@pytest.mark.parametrize(
    ("stated", "tail", "warnings"),
    [(0, b"", 1), (1000, b"", 1), (2**32 - 1, b"", 0), (4000, b"LIST\x04\0\0\0INFO", 0)],
)
def test_a_wav_file_is_read_to_the_end_of_its_sound(tmp_path, stated, tail, warnings):
    soundfile.write(path := tmp_path / "r.wav", VALUE, 1000, "PCM_16")
    content = path.read_bytes()
    path.write_bytes(content[:40] + stated.to_bytes(4, "little") + content[44:] + tail)
    recording = read_recording(path)
    np.testing.assert_array_equal(recording.samples, VALUE)
    assert len(recording.warnings) == warnings


@pytest.mark.parametrize(
    ("form", "last"),
    [
        *(("{:.4e}", end) for end in ("1.999,-8.6521", "1.999,-8.6521e-", "1.999,-8.6521e-0")),
        *(("{:.6f}", end) for end in ("1.999,0.001", "1.999,-", "1.999,", "1.9")),
        ("{:.0f}", "1.999,51"),
        ("{:g}", "1.999,2.1"),
    ],
)
def test_a_cut_row_is_left_out_and_a_whole_one_needs_no_line_end(tmp_path, form, last):
    values = {"{:.0f}": 5000 + 100 * VALUE, "{:g}": 1e-5 * VALUE}.get(form, VALUE)
    rows = ["time_s,v", *(f"{t:.3f},{form.format(v)}" for t, v in zip(TIME, values, strict=True))]
    (path := tmp_path / "r.csv").write_text("\n".join(rows))
    whole = read_recording(path)
    assert (whole.samples.size, whole.warnings) == (2000, ())
    path.write_text("\n".join([*rows[:-1], last]))
    cut = read_recording(path)
    np.testing.assert_array_equal(cut.samples, whole.samples[:-1])
    assert "line 2001" in said(cut, "file-cut-short")


@pytest.mark.parametrize("is_text", [False, True])
@pytest.mark.parametrize(
    ("stated", "lost", "count", "code"),
    [
        (2000, 5, 1999, "file-cut-short"),
        (500, 0, 2000, "file-longer-than-stated"),
        (0, 0, 2000, "file-longer-than-stated"),
    ],
)
def test_a_raw_files_points_are_counted(tmp_path, is_text, stated, lost, count, code):
    head = "Title: x\nDate: x\nPlotname: Transient Analysis\nFlags: real\nNo. Variables: 2\n"
    head += f"No. Points: {stated}\nVariables:\n\t0\ttime\ttime\n\t1\tIN\tvoltage\n"
    points = np.column_stack([TIME, VALUE])
    text = "".join(f"{n}\t{t:e}\n\t{v:.15e}\n\n" for n, (t, v) in enumerate(points))
    data = f"Values:\n{text}".encode() if is_text else b"Binary:\n" + points.tobytes()
    (tmp_path / "r.raw").write_bytes(head.encode() + data[: -lost or None])
    recording = read_recording(tmp_path / "r.raw")
    np.testing.assert_allclose(recording.samples, VALUE[:count])
    assert codes(recording) == [code]
    assert recording.unit == "V"


@pytest.mark.parametrize(
    ("stated", "count", "code"),
    [("", 2000, ""), (3000, 2000, "file-cut-short"), (500, 500, "file-longer-than-stated")],
)
def test_a_wfdb_header_with_no_length_or_a_wrong_one(tmp_path, stated, count, code):
    (VALUE * 2**15).astype("<i2").tofile(tmp_path / "r.dat")
    (tmp_path / "r.hea").write_text(f"r 1 1000 {stated}\nr.dat 16 32768/mV 16 0 0 0 0 E\n")
    whole, part = (
        read_recording(tmp_path / "r"),
        read_recording(tmp_path / "r", start=0.1, duration=0.2),
    )
    np.testing.assert_array_equal(whole.samples, VALUE[:count])
    np.testing.assert_array_equal(part.samples, VALUE[100:300])
    assert codes(whole) == [code] * bool(code)
