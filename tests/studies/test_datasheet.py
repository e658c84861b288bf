"""Each line of a datasheet against a closed form."""

import numpy as np
import pytest

import spicetem
from spicetem import Design, DesignError, Runner, Study

NOISE, POWER, GAIN, HIGH, LOW = 100e-9, 33e-6, 1000, 2.0, 50.0
FRONT_END = {"gain": GAIN, "noise": NOISE, "offset": 20e-6, "gain_error": 0.02, "psrr": "60 dB"}
FRONT_END |= {"highpass": HIGH, "lowpass": LOW, "power": POWER}
BENCH = Design.load("tone", {"encoder": None}).replace(
    {
        "signal": {"volts": 1e-3, "duration": 0.2},
        "encoder": {"kind": "conventional", "bias": 2, "threshold": 4.5e-3},
        "calibration.enabled": False,
    }
)
FULL_SCALE = 2.5 / GAIN
pytestmark = pytest.mark.slow


def gain(frequency):
    return frequency / np.hypot(frequency, HIGH) / np.sqrt(1 + (frequency / LOW) ** 4)


def test_noise_gain_response_rejection_and_power(cli, tmp_path):
    BENCH.replace({"circuit.front_end": FRONT_END}).save("d.toml")
    code, out, err = cli(
        "datasheet", "d.toml", "--out", "sheet", "--no-cache", "--spec", "circuit.gain_error<=1%"
    )
    assert code == 1 and "supply rejection" in out and "Warning" not in err
    study = Study.load(tmp_path / "sheet")
    found, band = study.findings, np.linspace(0, 100, 1001)
    # The amplifier's noise comes after the high-pass.
    noise = 1.02 * NOISE * np.sqrt(100 * np.mean(1 / (1 + (band / LOW) ** 4)))
    assert (found["unit"], found["full_scale"]) == ("V", pytest.approx(FULL_SCALE))
    assert found["noise_rms"] == pytest.approx(noise, rel=0.12)
    assert found["noise_density"] == pytest.approx(noise / 10, rel=0.12)
    assert found["noise_peak_to_peak"] == pytest.approx(6 * noise, rel=0.25)
    assert found["offset"] == pytest.approx(1.02 * 20e-6, rel=0.02)
    assert found["dc_gain_error"] == pytest.approx(0.02, abs=5e-4)
    assert (found["low_corner_hz"], found["high_corner_hz"]) == pytest.approx((HIGH, LOW), rel=0.04)
    tones = study[study["test"] == "frequency"]
    due = 20 * np.log10(1.02 * gain(tones["setting"]))
    np.testing.assert_allclose(20 * np.log10(tones["circuit.output_tone"]) + 6, due, atol=0.05)
    assert found["gain_flatness_db"] == pytest.approx(np.ptp(due), abs=0.1)
    full = 20 * np.log10(1.02 * gain(13) * FULL_SCALE / 2**0.5 / noise)
    assert (found["dynamic_range_db"], found["peak_sndr_db"]) == pytest.approx(
        (full, full - 1), abs=1.5
    )
    assert found["enob"] == pytest.approx((full - 2.76) / 6.02, abs=0.25)
    # At 50 Hz the low-pass takes 3 dB off the ripple.
    assert found["psrr_db"] == pytest.approx(60 + 3.01 - 20 * np.log10(1.02), abs=0.2)
    assert (found["idle_power_w"], found["power_w"]) == pytest.approx((POWER, POWER), rel=0.01)
    assert found["schreier_db"] == pytest.approx(full - 1 + 10 * np.log10(100 / POWER), abs=1.5)
    assert found["walden_j"] == pytest.approx(POWER / 200 / 2 ** ((full - 2.76) / 6.02), rel=0.2)
    assert found["firings_per_second"] == pytest.approx(2 / 4.5e-3, rel=0.03)
    page = (tmp_path / "sheet" / "report.html").read_text(encoding="utf-8")
    assert page.count("<img") == 3 and "FAIL" in page and "27 °C" in page


def test_a_users_own_circuit_with_a_square_term(tmp_path):
    """The pin gives 1 + 0.4·f + 0.008·f², which is f + 0.02·f² to its receiver."""
    (tmp_path / "bent.sub").write_text(
        ".subckt bent in fire\n"
        "B1 0 ramp i = 1u * (v(in) + 0.05 * (v(in) - 1)^2)\nC1 ramp 0 2n\n"
        "B2 trip 0 v = 0.5 + 0.5 * tanh(2000 * (v(ramp) - 1))\nR2 trip lag 1k\nC2 lag 0 100p\n"
        "A1 lag 0 0 fire pulse\n"
        ".model pulse oneshot(cntl_array=[-1 1] pw_array=[2u 2u] clk_trig=0.5 out_high=3\n"
        "+ rise_time=10n fall_time=10n rise_delay=1n fall_delay=1n retrig=false)\n"
        "B3 ramp 0 i = v(ramp) * v(fire) / 200\n.ends\n"
    )
    encoder = {
        "model": {"file": tmp_path / "bent.sub", "pins": ["in", "fire"]},
        "input": {"kind": "voltage", "centre": 1, "per_unit": 0.4},
    }
    law = {"encoder": {"bias": 2.5, "threshold": 5e-3}}
    design = BENCH.replace(
        {"signal.volts": None, "circuit": {"single_supply": 3, "encoder": encoder}} | law
    )
    found = spicetem.datasheet(design).findings
    steps = np.linspace(-0.9, 0.9, 8)
    assert found["inl"] == pytest.approx(0.02 * (0.81 - np.mean(steps**2)) / 2, rel=0.05)
    assert found["thd_db"] == pytest.approx(20 * np.log10(0.02 * 10 ** (-1 / 20) / 2), abs=0.5)
    assert (found["unit"], found["full_scale"]) == ("V", 0.4)


def test_the_fitted_engine_says_what_it_cannot_measure():
    design = Design.load("tone", {"signal.duration": 0.2, "circuit.engine": "fitted"})
    study = spicetem.datasheet(design, runner=Runner(1))
    assert "fitted model" in study.summary[0] and "psrr_db" not in study.findings
    assert any(line.startswith("No supply rejection") for line in study.summary)
    with pytest.raises(DesignError, match="no circuit"):
        spicetem.datasheet(Design(encoder={"kind": "level-crossing"}))


def test_a_timers_noise_is_that_which_a_signal_gets():
    """At rest each interval is 75 ticks, so that the timer adds nothing."""
    clock, threshold = 32768, 2 * 75 / 32768
    design = BENCH.replace(
        {"signal.volts": None, "encoder.threshold": threshold, "readout.clock": clock}
    ).replace({"circuit.accuracy": "draft", "signal": {"amplitude": 0.4, "duration": 1.5}})
    found = spicetem.datasheet(design, runner=Runner(1)).findings
    other = spicetem.run(design, {"decoder.kind": "least-squares", "signal.margin": 0.03})
    on_a_signal = other.circuit.error_rms * found["full_scale"]
    assert found["noise_rms"] == pytest.approx(on_a_signal, rel=0.25)
    assert found["idle_noise_rms"] < on_a_signal / 3
