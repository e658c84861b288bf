"""A written signal reads back right, here and in other programs."""

import numpy as np
import pandas as pd
import pytest
from scipy.io import wavfile

from behavioral import signals
from spicetem import FileError, read_recording
from spicetem.files.recordings.writing import check_signal_name, grid_for, write_signal
from spicetem.support.units import Unit

# Four points for each Nyquist interval come at 266.4 S/s.
TONE = signals.tone(7.0, 33.3, 2.0, 0.9, start=0.125)


def write(path, unit):
    time = grid_for(path, TONE, 4)
    write_signal(path, time, {"value": TONE(time), "sigma": np.full(time.size, 0.01)}, unit)
    return time


@pytest.mark.parametrize(
    ("unit", "names"),
    [(Unit(), ["value", "sigma"]), (Unit(2.5, "V"), ["value_V", "sigma_V"])],
)
def test_a_table_is_one_file_in_the_unit(tmp_path, unit, names):
    time = write(path := tmp_path / "s.csv", unit)
    table = pd.read_csv(path)
    assert list(tmp_path.iterdir()) == [path]
    assert list(table) == ["time_s", *names]
    assert np.allclose(table[names[0]], unit.size * TONE(time))
    assert np.allclose(table[names[1]], unit.size * 0.01)


@pytest.mark.filterwarnings("ignore::scipy.io.wavfile.WavFileWarning")
@pytest.mark.parametrize("unit", [Unit(), Unit(2.5, "V"), Unit(120.0, "mmHg"), Unit(3e-9, "A")])
def test_a_sound_keeps_its_rate_its_start_and_values_beyond_one(tmp_path, unit):
    write(path := tmp_path / "s.WAV", unit)
    rate, samples = wavfile.read(path)
    truth = unit.size * TONE(TONE.start + np.arange(samples.size) / rate)
    assert rate == 267
    assert np.abs(samples - truth).max() < 1e-6 * unit.size
    ours = read_recording(path)
    assert (ours.sample_rate, ours.start, ours.unit) == (267, 0.125, unit.name)
    assert np.array_equal(ours.samples, samples)


def test_a_rate_that_a_sound_cannot_state_is_refused(tmp_path):
    time = np.arange(1000) / 266.4
    with pytest.raises(FileError, match="whole number of samples"):
        write_signal(tmp_path / "s.wav", time, {"value": np.sin(time)}, Unit())
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("name", ["s.mp3", "s.xlsx", "s"])
def test_another_ending_is_refused(name):
    with pytest.raises(FileError, match=r"\.csv or \.wav"):
        check_signal_name(name)
