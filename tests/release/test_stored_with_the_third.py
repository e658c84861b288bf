"""A run, a study and a chip's calibration, as the third release stored them."""

import json

import numpy as np
import pandas as pd
import pytest
from support import ROOT

import spicetem

STORED = ROOT / "tests" / "format_1_third_release"


def test_the_run_opens_whole_and_is_stored_again_as_it_was(tmp_path):
    stored = json.loads((STORED / "run" / "result.json").read_text())
    in_volts = pd.read_csv(STORED / "run" / "waveforms_V.csv")
    first = spicetem.Result.load(STORED / "run")
    for result in (first, spicetem.Result.load(first.save(tmp_path))):
        for side in ("ideal", "circuit", "calibrated"):
            outcome = getattr(result, side)
            assert outcome.figures() == stored[side]
            assert len(outcome.events) == stored[side]["firings"]
            volts = result.unit.size * outcome.reconstruction(in_volts["time_s"].to_numpy())
            np.testing.assert_allclose(volts, in_volts[f"{side}_V"], atol=1e-9)
        for name in ("passed", "warnings", "notes", "health", "noise", "components", "calibration"):
            assert getattr(result, name) == stored[name]
        assert [each.code for each in result.diagnostics] == [
            each["code"] for each in stored["diagnostics"]
        ]
        assert (result.unit.name, result.design["decoder.kind"]) == ("V", "least-squares")
        assert result.design.specs["circuit.error_rms"].max == pytest.approx(50e-6)


def test_the_study_opens_whole_and_is_stored_again_as_it_was(tmp_path):
    facts = json.loads((STORED / "study" / "study.json").read_text())
    stored = pd.read_csv(STORED / "study" / "results.csv").dropna(axis=1, how="all")
    first = spicetem.Study.load(STORED / "study")
    for study in (first, spicetem.Study.load(first.save(tmp_path))):
        pd.testing.assert_frame_equal(pd.DataFrame(study)[list(stored)], stored, check_dtype=False)
        assert (study.summary, study.passed) == (facts["summary"], facts["passed"])
        worst = study.worst()
        assert (worst["circuit.temperature"], worst["decoder.kind"]) == (85, "least-squares")


def test_the_chips_calibration_still_corrects_its_events():
    chip = STORED / "chip"
    changes = {"calibration.file": chip / "calibration.json", "decoder.kind": "least-squares"}
    decoded = spicetem.decode(chip / "design.toml", chip / "events.csv", changes)
    scored = spicetem.score(chip / "design.toml", chip / "events.csv", changes)
    time = np.linspace(0.02, 0.13, 500)
    true, found = scored.signal(time), decoded.signal(time)
    assert 10 * np.log10(np.sum((found - true) ** 2) / np.sum(true**2)) < -53
    assert scored.calibrated.nmse_covered_db < -53 < -38 < scored.circuit.nmse_covered_db
