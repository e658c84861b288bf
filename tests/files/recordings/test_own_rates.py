"""Each channel gets the rate, times and unit that are its own."""

import subprocess

import h5py
import numpy as np
import pytest
import scipy.io

from spicetem import FileError, read_recording

FAST, SLOW = (np.round(np.sin(np.arange(count) / 9), 3) for count in (1000, 250))


def is_read(recording, samples, rate):
    assert recording.sample_rate == pytest.approx(rate)
    np.testing.assert_allclose(recording.samples, samples, atol=1e-12)
    assert recording.warnings == ()


def test_several_samples_in_a_wfdb_frame(tmp_path):
    frames = np.column_stack([FAST.reshape(-1, 4), SLOW])
    np.round(1000 * frames).astype("<i2").tofile(tmp_path / "r.dat")
    (path := tmp_path / "r.hea").write_text(
        "r 2 125 250\nr.dat 16x4 1000/mV 16 0 0 0 0 ECG\nr.dat 16 1000/mV 16 0 0 0 0 RESP\n"
    )
    is_read(read_recording(path, channel="ECG"), FAST, 500)
    is_read(read_recording(path, channel="RESP"), SLOW, 125)
    is_read(read_recording(path, channel=0, start=0.006, duration=1), FAST[3:503], 500)


def test_a_stretch_of_a_wfdb_record_of_differences(tmp_path):
    np.diff(np.round(1000 * FAST), prepend=0).astype("i1").tofile(tmp_path / "r.dat")
    (tmp_path / "r.hea").write_text("r 1 100 1000\nr.dat 8 1000/mV 12 0 0 0 0 ECG\n")
    is_read(read_recording(tmp_path / "r.hea", start=1, duration=2), FAST[100:300], 100)


T_FAST, T_SLOW = np.arange(1000) / 1000, np.arange(250) / 100
LEADS = np.array([(FAST, 1e3), (SLOW, 100.0)], dtype=[("x", "O"), ("fs", "O")])


@pytest.mark.parametrize(
    ("variables", "names"),
    [
        ({"ecg": {"ecg": FAST, "fs": 1e3}, "resp": {"resp": SLOW, "fs": 100}}, "ecg resp"),
        ({"a": {"x": FAST, "dt": 1e-3}, "b": {"x": SLOW, "dt": 1e-2}}, "a.x b.x"),
        ({"a": {"x": FAST, "t": T_FAST}, "b": {"x": SLOW, "t": T_SLOW}}, "a.x b.x"),
        ({"leads": LEADS}, "leads(0).x leads(1).x"),
        ({"ecg": FAST, "resp": SLOW, "fs_ecg": 1e3, "respFs": 100}, "ecg resp"),
        ({"x1": FAST, "x2": SLOW, "fs": 1e3, "fs2": 100}, "x1 x2"),
        ({"ecg": FAST, "resp": SLOW, "t_ecg": T_FAST, "resp_time": T_SLOW}, "ecg resp"),
        ({"c": np.array([FAST, SLOW], "O"), "fs0": 1e3, "fs1": 100}, "c(0) c(1)"),
        ({"ecg": FAST, "t": T_FAST, "b": {"resp": SLOW, "fs": 100}}, "ecg resp"),
    ],
)
def test_matlab_channels_at_two_rates(tmp_path, variables, names):
    scipy.io.savemat(tmp_path / "r.mat", variables)
    for name, samples, rate in zip(names.split(), (FAST, SLOW), (1000, 100), strict=True):
        is_read(read_recording(tmp_path / "r.mat", channel=name), samples, rate)


def test_a_rate_that_may_be_anothers_is_never_taken_silently(tmp_path):
    def read(variables, **options):
        scipy.io.savemat(tmp_path / "r.mat", variables)
        return read_recording(tmp_path / "r.mat", channel="x", **options)

    for unclear in (
        {"ecg": FAST, "x": SLOW, "fs": 1e3},
        {"x": SLOW, "a": {"ecg": FAST, "fs": 1e3}},
        {"x": SLOW, "t": T_SLOW, "fs": 300},
    ):
        with pytest.raises(FileError, match=r"signal\.sample_rate"):
            read(unclear)
        is_read(read(unclear, sample_rate=100), SLOW, 100)
    assert read({"x": FAST, "fs": 1e3, "rate": 72}).sample_rate == 1000
    is_read(read({"x": FAST, "fs": 1e3, "heart_rate": 72}), FAST, 1000)
    is_read(read({"x": SLOW, "times": 1e3 * T_SLOW, "srate": 100}), SLOW, 100)
    rivals = {"x": FAST, "fs": 1e3, "sample_rate": 100}
    with pytest.raises(FileError, match="fs gives 1000 S/s, sample_rate gives 100"):
        read(rivals)
    is_read(read(rivals, sample_rate=100), FAST, 100)


def test_text_in_a_matlab_7_3_file_is_no_channel(tmp_path):
    with h5py.File(path := tmp_path / "r.mat", "w", userblock_size=512) as file:
        file["comment"] = np.frombuffer("bench 4".encode("utf-16-le"), "<u2")[:, None]
        file["x"], file["fs"] = FAST[None], [[1000.0]]
        for name, kind in (("comment", "char"), ("x", "double"), ("fs", "double")):
            file[name].attrs["MATLAB_class"] = np.bytes_(kind)
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")
    is_read(read_recording(path), FAST, 1000)


VCSV = ";Version, 1, 0\n;/in,;/out\n;X, Y,;X, Y\n;Re, Re,;Re, Re\n;time, V,;time, V\n;s, V,;s, V\n"


@pytest.mark.parametrize("count", [1000, 250])
@pytest.mark.parametrize(
    ("head", "names"),
    [
        ("/in X,/in Y,/out X,/out Y\n", ("/in Y", "/out Y")),
        ("t1,a,t2,b\n", ("a", "b")),
        ("a X,a Y,b X,b Y\n-,-,-,-\n", ("a Y", "b Y")),
        ("X_Value,a,X_Value,b\n", ("a", "b")),
        ("", ("column 2", "column 4")),
        (VCSV, ("/in", "/out")),
    ],
)
def test_each_trace_has_its_own_times(tmp_path, head, names, count):
    first = [f"{n / 1000},{v}" for n, v in enumerate(FAST[:count])] + [","] * (1000 - count)
    rows = (f"{pair},{n / 2000},{-FAST[n]}\n" for n, pair in enumerate(first))
    (path := tmp_path / "r.csv").write_text(head + "".join(rows))
    assert read_recording(path, channel=0).channels == names
    assert read_recording(path, channel=0).samples.size == count
    recording = read_recording(path, channel=names[1])
    assert (recording.sample_rate, list(recording.samples)) == (2000, list(-FAST))
    assert recording.unit == "V" * (head == VCSV)


def test_a_channel_named_x_or_measured_in_seconds_is_no_time(tmp_path):
    rows = (f"{n / 1000},{800 + v},{2 * v},{v}\n" for n, v in enumerate(FAST))
    (tmp_path / "r.csv").write_text("time,RR (ms),acc X,acc Y\n" + "".join(rows))
    is_read(read_recording(tmp_path / "r.csv", channel="acc Y"), FAST, 1000)


@pytest.mark.parametrize("second", [0.001, 0.004])
def test_labview_states_a_step_for_each_channel(tmp_path, second):
    head = "LabVIEW Measurement\t\nSeparator\tTab\n***End_of_Header***\t\n\t\nChannels\t2\t\t\n"
    head += f"X0\t0.0\t0.0\t\nDelta_X\t0.001\t{second}\t\n***End_of_Header***\t\t\t\n"
    rows = "".join(f"\t{v}\t{-v}\n" for v in FAST)
    (path := tmp_path / "r.lvm").write_text(f"{head}X_Value\ta\tb\tComment\n{rows}")
    is_read(read_recording(path, channel="a"), FAST, 1000)
    is_read(read_recording(path, channel="b"), -FAST, 1 / second)


def test_the_second_transient_of_a_raw_file(tmp_path):
    deck = (
        "x\nV1 in 0 SIN(0 1 70)\nR1 in 0 1\n.control\nset appendwrite\ntran 1m 0.1\nwrite r.raw\n"
    )
    deck += "alter @v1[sin] = [ 0 3 70 ]\ntran 0.1m 0.2\nwrite r.raw\nquit\n.endc\n.end\n"
    (tmp_path / "r.cir").write_text(deck)
    subprocess.run(["ngspice", "-b", "r.cir"], cwd=tmp_path, check=True, capture_output=True)
    with pytest.raises(FileError, match=r"2 transients .* signal\.step"):
        read_recording(tmp_path / "r.raw", channel="in")
    first = read_recording(tmp_path / "r.raw", channel="in", step=0)
    second = read_recording(tmp_path / "r.raw", channel="in", step=1)
    assert (first.samples.max(), second.samples.max()) == pytest.approx((1, 3), rel=0.01)
    assert (second.unit, second.warnings) == ("V", ())
    assert read_recording(tmp_path / "r.raw", channel="i(v1)", step=0).unit == "A"
    with pytest.raises(FileError, match="from 0 to 1"):
        read_recording(tmp_path / "r.raw", step=2)


def test_a_number_that_is_also_a_name_is_refused(tmp_path):
    rows = "".join(f"{n / 1000},{v},{5 * v}\n" for n, v in enumerate(FAST))
    (path := tmp_path / "r.csv").write_text("x-axis,1,2\nsecond,Volt,Volt\n" + rows)
    for channel in (1, "1"):
        with pytest.raises(FileError, match='"name:1" or "number:1"'):
            read_recording(path, channel=channel)
    for channel, name in {"name:1": "1", "number:1": "2", 2: "2", 0: "1"}.items():
        assert read_recording(path, channel=channel).channel == name
