"""A run and a study that were stored in a physical unit, with a relative path to their input."""

import json

import numpy as np
import pandas as pd
import pytest
from support import ROOT

import spicetem

STORED = ROOT / "tests" / "format_1_revision_2"


def test_the_run_opens_whole_and_finds_its_recording():
    stored = json.loads((STORED / "run" / "result.json").read_text())
    result = spicetem.Result.load(STORED / "run")
    for side, outcome in result.outcomes.items():
        assert outcome.figures() == stored[side]
    assert (result.passed, result.limited_by) == (stored["passed"], stored["limited_by"])
    assert result.design["signal.path"] == STORED / "pressure.csv"
    assert json.loads(result.calibration_json)["kind"] == "calibration"
    table = pd.read_csv(STORED / "run" / "waveforms.csv")
    pressure = result.unit.size * result.signal(table["time_s"].to_numpy())
    np.testing.assert_allclose(pressure, table["input_kPa"], atol=1e-5)
    assert np.ptp(pressure) == pytest.approx(7, abs=1)


def test_the_study_opens_whole_and_finds_its_recording():
    stored = pd.read_csv(STORED / "study" / "results.csv").dropna(axis=1, how="all")
    study = spicetem.Study.load(STORED / "study")
    pd.testing.assert_frame_equal(pd.DataFrame(study)[list(stored)], stored, check_dtype=False)
    for design in (study.worst(), spicetem.Design.load(STORED / "study" / "worst.toml")):
        assert design["signal.path"] == STORED / "pressure.csv"
    assert study.worst()["decoder.kind"] == "auto"
