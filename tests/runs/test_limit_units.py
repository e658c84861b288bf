"""A limit is converted to its figure's unit, or refused."""

import pickle
import subprocess
import sys

import numpy as np
import pytest

import spicetem
from spicetem import Design, DesignError, Result, Runner
from spicetem.runs.results.result import as_design
from spicetem.studies.compare.bounds import Bounds
from spicetem.studies.compare.targets import read_targets
from spicetem.support.units import Unit

TONE = Design.load("tone", {"signal.duration": 0.1})
MMHG = 133.322387415


def recording(folder, heading, peak):
    time = np.arange(200) / 1000
    rows = np.c_[time, peak * np.cos(2 * np.pi * 20 * time)]
    np.savetxt(folder / "r.csv", rows, delimiter=",", header=f"time_s,{heading}", comments="")
    return Design(signal={"path": folder / "r.csv", "bandwidth": 50})


def limit(text, unit, figure="ideal.error_rms"):
    return as_design(TONE, {"signal.unit": unit, f"specs.{figure}.max": text}).specs[figure].max


@pytest.mark.parametrize(
    ("text", "unit", "expected"),
    [
        ("10mV", "kV", 0.01),
        ("10 microvolts", "mv", 1e-5),
        ("3pA", "nA", 3e-12),
        ("10Pa", "Pa", 10),
        ("0.01kPa", "Pa", 10),
        ("1mmHg", "Pa", MMHG),
        ("10Pa", "mmHg", 10 / MMHG),
        ("0.1K", "°C", 0.1),
        ("0.9 degF", "°C", 0.5),
        ("2 mg", "m/s²", 0.002 * 9.80665),
        ("0.1g", "g", 0.1),
        ("1N", "kN", 1e-3),
        ("0.5m", "m", 0.5),
        ("1 kOhm", "Ω", 1000),
        ("2%", "%", 2),
        ("2 LSB", "LSB", 2),
        ("10m", "V", 0.01),
        ("10u", None, 1e-5),
        ("2%", None, 0.02),
    ],
)
def test_a_limit_is_converted_to_the_signals_unit(text, unit, expected):
    assert limit(text, unit) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("text", "figure", "expected"),
    [
        ("1%", "gain_error", 0.01),
        ("2 uW", "power_w", 2e-6),
        ("0.5 mm²", "area_m2", 0.5e-6),
        ("8 kbit/s", "bits_per_second", 8000),
        ("12 bits", "enob", 12),
        ("2k", "firings", 2000),
        ("1 mPa/rtHz", "noise_density", 1e-6),
    ],
)
def test_a_limit_on_another_figure_is_in_that_figures_unit(text, figure, expected):
    assert limit(text, "kPa", f"circuit.{figure}") == pytest.approx(expected)


@pytest.mark.parametrize(
    ("text", "unit", "figure", "cause"),
    [
        ("1mA", "V", "error_rms", "cannot be converted to V"),
        ("1ms", "V", "error_rms", "cannot be converted to V"),
        ("1%", "V", "error_rms", "cannot be converted to V"),
        ("1mV", "Pa", "offset_error", "cannot be converted to Pa"),
        ("1 deg", "counts", "error_rms", "cannot be converted to counts"),
        ("1 dBm", "W", "error_rms", "cannot be converted to W"),
        ("1 m**9**9**9", "m", "error_rms", "cannot be converted to m"),
        ("1mV", "V", "noise_density", "cannot be converted to V/√Hz"),
        ("1mV", None, "error_rms", "Give signal.unit"),
        ("1MV", "V", "error_rms", "mV or megavolts"),
        ("1m", "mm", "error_rms", "milli or metres"),
        ("1,5 mV", "V", "error_rms", "comma"),
        ("1mV", "V", "nmse_db", "not a value in dB"),
        ("1mV", "V", "delay_s", "not a value in s"),
        ("1mV", "V", "gain_error", "not a plain number"),
        ("1s", "V", "firings", "not a plain number"),
    ],
)
def test_a_limit_of_another_kind_is_refused(text, unit, figure, cause):
    with pytest.raises(DesignError, match=cause):
        limit(text, unit, f"ideal.{figure}")


def test_two_limits_in_two_units_are_compared_once_converted():
    def ends(least, most):
        spec = {"signal.unit": "Pa", "specs.ideal.error_rms": {"min": least, "max": most}}
        return as_design(TONE, spec).specs["ideal.error_rms"].edges()

    assert ends("500 Pa", "1 kPa") == [500, 1000]
    with pytest.raises(DesignError, match="nothing could pass"):
        ends("1 kPa", "500 Pa")


def test_millivolts_bound_a_signal_in_kilovolts(tmp_path):
    design = recording(tmp_path, "hv (kV)", 0.5).replace({"decoder.kind": "least-squares"})
    result = spicetem.run(design, {"specs.ideal.error_rms.max": "10mV"}, circuit=False)
    assert (result.unit.name, result.unit.size) == ("V", pytest.approx(500, rel=0.05))
    assert 0.01 < result.ideal.error_rms < 10  # it would pass, were it taken in kilovolts
    assert not result.passed


def test_a_limit_keeps_its_unit_in_files_and_in_studies(tmp_path):
    design = recording(tmp_path, "pressure (Pa)", 1e4)
    error = spicetem.run(design, circuit=False).ideal.error_rms
    for factor in (0.9, 1.1):
        given = design.replace({"specs.ideal.error_rms.max": f"{factor * error / MMHG} mmHg"})
        given.save(tmp_path / "d.toml")
        assert Design.load(tmp_path / "d.toml") == pickle.loads(pickle.dumps(given)) == given
        result = spicetem.run(tmp_path / "d.toml", circuit=False)
        assert result.passed == (factor > 1)
        assert Result.load(result.save(tmp_path / f"{factor}")).verdicts() == result.verdicts()
        runner = Runner(1, cache=False)
        study = spicetem.sweep(given, {"signal.skip": [0]}, circuit=False, runner=runner)
        assert study.passed == result.passed


def test_a_comparisons_targets_and_limits_are_converted_or_refused():
    pascals = TONE.replace({"signal.unit": "Pa"})
    (target,) = read_targets("0.01kPa", Unit(1000, "Pa"), 1.0)
    assert (target.error, target.db) == pytest.approx((10, -40), abs=0.011)
    bounds = Bounds.of(pascals, ["error_peak<=1mmHg", "events_per_second<=0.3kHz"])
    assert (bounds.most("error_peak"), bounds.most("events_per_second")) == pytest.approx(
        (MMHG, 300)
    )
    for text, unit in (("1mA", "V"), ("1ms", "V"), ("1mV", "")):
        with pytest.raises(DesignError, match=f"the target '{text}'"):
            read_targets(text, Unit(1, unit), 1.0)
        with pytest.raises(DesignError, match=f"error_rms: '{text}'"):
            Bounds.of(TONE.replace({"signal.unit": unit or None}), f"error_rms<={text}")
    with pytest.raises(DesignError, match="adc_bits"):
        Bounds.of(TONE, "adc_bits<=8V")


def test_volts_do_not_load_pint():
    program = """
import sys
from spicetem.runs.results.result import as_design
as_design("ecg", {"specs.ideal.error_rms.max": "10uV", "specs.ideal.gain_error.max": "1%"})
assert "pint" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", program], check=True)
