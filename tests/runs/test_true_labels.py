"""What a result calls a figure, a gain or a culprit is so."""

import re
import subprocess
from pathlib import Path

import numpy as np
import pytest
from support import FAULTS, SHORT, blamed, codes, said, short_run

import spicetem
from spicetem import Design, Runner
from spicetem.support import progress

COARSE, INTERFERER, UNIT = (
    Design.load(FAULTS / f"{name}.toml") for name in ("coarse_clock", "interferer", "unit")
)
FITTED = {"circuit.engine": "fitted"}


@pytest.mark.parametrize("timer", [{}, {"readout": {"clock": None, "jitter": 5e-6}}], ids=str)
def test_a_coarse_timer_does_not_cost_the_calibration_and_is_named(timer):
    result = spicetem.run(COARSE, timer)
    exact = spicetem.run(COARSE, timer | {"circuit.integrator.c_error": None})
    assert result.calibration["gain"] == pytest.approx(1.02, abs=0.004)
    assert result.calibrated.nmse_covered_db == pytest.approx(exact.circuit.nmse_covered_db, abs=2)
    assert result.limited_by.startswith("the timer") and exact.limited_by.startswith("the timer")


def test_the_readout_is_named_only_where_it_is_the_limit():
    def limits(changes):
        return re.findall("^the (ADC|timer)", short_run(changes).limited_by)

    assert limits({"readout.bits": 8, "readout.clock": 1e9}) == ["ADC"]
    assert limits({"encoder.kind": "conventional", "readout.clock": 1e6}) == ["timer"]
    assert limits({"readout.bits": 16, "circuit.signal_integrator.c_error": 0.02}) == []


def test_a_signal_that_is_lost_is_never_lost_in_silence():
    changes = {"encoder": {"alpha": 0.15, "beta": 40000, "shift": 3.2}, "readout.clock": 32768}
    changes |= {"decoder": {"kind": "consistent", "times_only": True}, "signal.frequency": 28}
    result = spicetem.run(UNIT, changes | FITTED)
    assert result.calibrated.nmse_covered_db < -10 or ("signal-lost", "timer") in blamed(result)


def test_firings_too_close_for_the_timer_are_laid_on_the_block_that_gave_them():
    changes = {"circuit.comparator.delay": 2e-5, "circuit.reset.width": 1e-6}
    changes |= {"circuit.threshold_generator.offset": -2.2, "readout.clock": 300}
    with pytest.raises(spicetem.DesignError, match=r"^threshold_generator .* the timer"):
        short_run(changes | {"signal.duration": 0.012})


@pytest.mark.medium
def test_a_dropped_correction_is_said(tmp_path):
    hopeless = COARSE.replace({"readout.clock": 4096, "signal.duration": 0.1})
    result = spicetem.run(hopeless)
    assert np.array_equal(result.calibrated.events.integral, result.circuit.events.integral)
    assert "corrects no integral" in said(result, "poor-calibration")
    needless = short_run({"calibration.enabled": True, "circuit.comparator.offset": 1e-3})
    assert (needless.calibration["gain"], needless.diagnostics) == (1, [])


@pytest.mark.medium
def test_a_calibration_that_harms_is_said():
    drifted = {
        "calibration.at.circuit.signal_integrator.c_error": 0.02,
        "calibration.enabled": True,
    }
    assert codes(short_run(drifted)) == ["poor-calibration"]


def test_a_fitted_model_takes_a_little_beyond_the_band_and_warns_of_much():
    plain = INTERFERER.replace({"decoder.kind": "least-squares"})
    real, fitted = spicetem.run(plain), spicetem.run(plain, FITTED)
    assert fitted.circuit.nmse_covered_db == pytest.approx(real.circuit.nmse_covered_db, abs=3)
    assert not fitted.warnings
    loud = FITTED | {"signal.interferer": 1e-4, "signal.interferer_frequency": 300}
    assert "outside the band" in " ".join(spicetem.run(INTERFERER, loud).warnings)


def test_a_fitted_model_says_that_it_leaves_out_a_front_ends_own(tmp_path):
    design = INTERFERER.replace({"circuit.front_end.gain": 2000, "signal.interferer": None})
    (tmp_path / "f.lib").write_text(spicetem.template("front_end", design))
    result = spicetem.run(design, FITTED | {"circuit.front_end.model.file": tmp_path / "f.lib"})
    assert ("poor-fit", "front_end") in blamed(result)


def test_the_stated_gain_is_from_the_recordings_own_volts(tmp_path):
    time = np.arange(200) / 1000
    table = np.c_[time, 4 * np.sin(2 * np.pi * 25 * time)]
    np.savetxt(tmp_path / "r.csv", table, delimiter=",", header="time_s,lead (mV)", comments="")
    result = short_run({"signal.path": tmp_path / "r.csv", "signal.duration": None})
    stated = float(re.search(r"gain of ([\d.]+)\.", result.facts["gain"])[1])
    assert stated == pytest.approx(np.abs(result.waveforms["input"]).max() / 4e-3, rel=0.05)


@pytest.mark.medium
@pytest.mark.parametrize(("kind", "compared"), [("ecg", False), ("tone", True)])
def test_only_a_tones_sndr_stands_beside_measured_ones(kind, compared, tmp_path):
    signal = {"kind": kind, "duration": 0.04} | ({"frequency": 70} if compared else {})
    changes = {"signal": signal, "circuit.thermal_noise": False, "calibration.enabled": False}
    result = spicetem.run("ecg-micropower-conventional", changes)
    page = (result.save(tmp_path) / "report.html").read_text()
    assert all((text in page) == compared for text in ("Konijnenburg", "161.0 dB", "178.9 dB"))
    assert "take the NMSE" in page and (result.circuit.sndr_db is not None) == compared


@pytest.fixture(scope="module")
def calibrated(tmp_path_factory):
    folder = tmp_path_factory.mktemp("unit")
    spicetem.calibrate(UNIT, folder / "unit.json")
    design = UNIT.replace({"calibration.file": folder / "unit.json"})
    return design, spicetem.run(design)


@pytest.mark.medium
def test_a_fitted_run_replaces_the_run_in_its_folder(calibrated, tmp_path):
    design, result = calibrated
    result.save(tmp_path)
    assert spicetem.run(design, FITTED).save(tmp_path) == tmp_path
    assert spicetem.Result.load(tmp_path).circuit.fit_interval_error
    assert not (tmp_path / "deck" / "circuit.cir").exists()
    assert result.save(tmp_path) == tmp_path


def test_compares_designs_have_titles_of_their_own():
    study = spicetem.compare("tone", -30, converters="conventional", runner=Runner(1))
    assert study.design_at(0).title == "conventional, tuned for -30 dB"


def own_deck(folder, late):
    """A designer's deck: a conventional encoder on a tone that begins after `late` seconds."""
    (folder / "own.cir").write_text(
        f"""my encoder
Bin in 0 v = 0.9 * sin(2 * pi * 23 * (time - {late}))
Bcharge 0 x i = 1u * (v(in) + 1.3) * (time > {late} - 40u)
C1 x 0 1n
S1 x 0 fire 0 switch
.model switch sw (vt=0.5 ron=100 roff=1e12)
Btrip trip 0 v = (v(x) > 1.2) || (abs(time - {late} + 30u) < 10u) ? 1 : 0
A1 trip 0 0 fire shot
.model shot oneshot (cntl_array=[0 1] pw_array=[40u 40u] clk_trig=0.5 pos_edge_trig=true
+ rise_time=1n fall_time=1n rise_delay=1n fall_delay=1n)
.tran 0.2u {0.03 + late} 0 0.2u uic
.save v(fire)
.end
"""
    )
    subprocess.run(
        ["ngspice", "-b", "-r", "o.raw", "own.cir"], cwd=folder, capture_output=True, check=True
    )
    return folder / "o.raw"


@pytest.mark.parametrize("late", [0.0, 0.002])
def test_a_raw_file_of_the_users_own_deck_has_no_lead_in_of_ours(tmp_path, late):
    raw, design = own_deck(tmp_path, late), FAULTS / "bench.toml"
    found, told = spicetem.score(design, raw), spicetem.score(design, raw, offset=late)
    assert codes(found) == ["capture-time-offset"] and not told.warnings
    assert max(found.circuit.nmse_covered_db, told.circuit.nmse_covered_db) < -50
    assert "capture-time-offset" in codes(spicetem.score(design, raw, offset=late + 5e-4))


@pytest.mark.medium
def test_a_loop_that_runs_away_until_the_time_limit_names_its_block():
    changes = {"circuit.threshold_generator.gain_error": -0.98, "circuit.reset.width": 2e-6}
    changes |= {"signal.duration": 15, "limits.timeout": 1.5, "calibration.enabled": False}
    with pytest.raises(spicetem.SimulationError, match=r"limits\.timeout") as caught:
        spicetem.run("tone", changes)
    assert ("unhealthy", "threshold_generator") in blamed(caught.value)


@pytest.mark.parametrize("block", ["comparator", "opamp", "main_integrator"])
def test_a_template_has_the_designs_own_supply(block, tmp_path):
    design = Design.load("tone", SHORT | {"circuit.single_supply": 1.8, "signal.duration": 0.02})
    (file := tmp_path / "t.lib").write_text(spicetem.template(block, design))
    assert not re.search(r"(?<![\w.+-])5(?![\w.])", file.read_text())
    result = spicetem.run(design, {f"circuit.{block}.model.file": file})
    assert result.circuit.firings == spicetem.run(design).circuit.firings


def test_a_small_limit_keeps_its_decimals(tmp_path):
    file = Path(FAULTS / "lt_parasitics.lib")
    result = short_run({"circuit.main_integrator.opamp.model.file": file, "signal.duration": 0.01})
    assert ">0.5%<" in (result.save(tmp_path) / "report.html").read_text()


def test_each_presets_name_stands_clear_of_its_title(cli):
    assert [line.split()[0] for line in cli("presets")[1].splitlines()] == spicetem.presets()


def test_the_time_left_leaves_out_what_went_before_the_first_report(monkeypatch, capsys):
    clock = [0.0]
    monkeypatch.setattr(progress.time, "monotonic", lambda: clock[0])
    with progress.progress_bar("work", 1.0, True) as report:
        for clock[0], done in ((30.0, 0.01), (40.0, 0.505)):
            report(done)
    assert capsys.readouterr().err == "work: 50%, about 10 s left\n"
