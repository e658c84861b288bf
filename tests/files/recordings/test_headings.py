"""Units in the headings that users write."""

import pytest

from spicetem.files.recordings.headings import name_and_unit


@pytest.mark.parametrize(
    ("heading", "name", "unit"),
    [
        ("V (mV)", "V", "mV"),
        ("millivolts", "millivolts", "millivolts"),
        ("V(mV)", "V", "mV"),
        ("I (nA)", "I", "nA"),
        ("V(out)", "V(out)", "V"),
        ("I(V1)", "I(V1)", "A"),
        ("v(na)", "v(na)", "V"),
        ("Channel (V)", "Channel", "V"),
        ("current_A", "current", "A"),
        ("value_A", "value", "A"),
        ("leak_nA", "leak", "nA"),
        ("pressure (kPa)", "pressure", "kPa"),
        ("pressure_pa", "pressure", "Pa"),
        ("current_pa", "current", "pA"),
        ("ABP_mmHg", "ABP", "mmHg"),
        ("accel [m/s²]", "accel", "m/s2"),
        ("flow (L/min)", "flow", "L/min"),
        ("skin (°C)", "skin", "°C"),
        ("time_ms_rel", "time rel", "ms"),
        ("Time [msecs]", "Time", "msecs"),
        ("Time (ms since start)", "Time since start", "ms"),
        ("timestampUs", "timestamp", "Us"),
        ("t_us_host", "t host", "us"),
    ],
)
def test_a_unit_is_parted_from_its_name(heading, name, unit):
    assert name_and_unit(heading) == (name, unit)


@pytest.mark.parametrize(
    "heading",
    [
        *("Probe_A", "probe_a", "Kanal A", "Channel (A)", "lead_V", "ecg_ma", "pulse_amp"),
        *("EMG (L)", "EEG (Cz)", "ECG (rms)", "lead (RA)", "accel_g", "time_rel", "T3"),
    ],
)
def test_a_label_is_no_unit(heading):
    assert name_and_unit(heading) == (heading, "")
