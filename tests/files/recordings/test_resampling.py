import numpy as np
import pytest
from support import codes

import spicetem
from spicetem import FileError, read_recording
from spicetem.files.recordings.reading import load_file


def save(tmp_path, *columns):
    names = ",".join(["Time [s]", *(f"Channel {n}" for n in range(len(columns) - 1))])
    np.savetxt(
        tmp_path / "r.csv", np.column_stack(columns), "%.10g", ",", header=names, comments=""
    )
    return tmp_path / "r.csv"


def instants(recording):
    return recording.start + np.arange(recording.samples.size) / recording.sample_rate


def burst(time):
    since = np.clip(time - 1e-3, 0, 25e-6)
    return np.sin(2 * np.pi * 200e3 * since) * np.sin(np.pi * since / 25e-6) ** 2


BURST_TIMES = np.union1d(np.arange(201) * 200, 4000 + np.arange(101)) * 0.25e-6


@pytest.mark.parametrize("slow", [0, 1])
def test_a_brief_burst_among_long_steps_is_followed(tmp_path, slow):
    def wave(time):
        return burst(time) + slow * np.sin(300 * time)

    recording = read_recording(save(tmp_path, BURST_TIMES, wave(BURST_TIMES)))
    assert recording.sample_rate > 8 * 200e3
    np.testing.assert_allclose(recording.samples, wave(instants(recording)), atol=0.02)


def test_detail_beyond_the_limit_on_samples_is_averaged_not_aliased(tmp_path):
    design = spicetem.Design().replace({"limits.max_samples": 1000})
    recording = load_file(save(tmp_path, BURST_TIMES, burst(BURST_TIMES)), design)
    assert np.abs(recording.samples).max() < 0.1
    assert codes(recording)[0] == "file-detail-averaged"


EDGES = np.append(0, np.add.outer(np.arange(1, 21) / 100, [0, 1e-5]))


def test_logic_is_held_between_transitions(tmp_path):
    path = save(tmp_path, EDGES, np.arange(41) % 2)
    whole, part = read_recording(path), read_recording(path, start=0.015, duration=0.02)
    assert whole.warnings == ()
    assert not whole.samples[(instants(whole) + 1e-5) % 0.01 > 3e-5].any()
    assert whole.samples.max() == 1
    assert part.samples.sum() / part.sample_rate == pytest.approx(2e-5)
    assert instants(part)[part.samples > 0.9][0] == pytest.approx(0.02, abs=2e-6)


def test_two_other_levels_may_be_steps_or_corners(tmp_path):
    path = save(tmp_path, np.array([0, 1, 3, 4, 7, 8]), [-1, 1, -1, 1, -1, 1])
    with pytest.raises(FileError, match=r"signal\.between_rows"):
        read_recording(path)
    for between, midway in (("hold", 1), ("interpolate", 0)):
        recording = read_recording(path, between_rows=between)
        found = np.interp(2, instants(recording), recording.samples)
        assert found == pytest.approx(midway, abs=0.01)


def test_rows_for_another_channels_transitions_change_nothing(tmp_path):
    time = np.array([0, 1, 1.5, 4, 4.2, 7, 9, 10])
    path = save(tmp_path, time, [0, 1, 1, 0, 0, 0, 1, 1], [0, 0, 1, 1, 0, 1, 1, 1])
    recording = read_recording(path, channel=0)
    levels = np.interp([0.5, 1.2, 3.8, 5, 8.8, 9.5], instants(recording), recording.samples)
    np.testing.assert_allclose(levels, [0, 1, 1, 0, 0, 1], atol=1e-9)


def test_the_corners_of_a_trapezoid_are_not_held(tmp_path):
    path = save(tmp_path, [0, 1, 3, 4, 6.5, 9, 12.3], [0, 0, 1, 1, 0, 0, 1])
    recording = read_recording(path)
    assert np.interp(2, instants(recording), recording.samples) == pytest.approx(0.5, abs=0.01)
