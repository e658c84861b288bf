import json
from pathlib import Path

import numpy as np
import pytest
import vendor_style

import spicetem
from spicetem import Design, DesignError, Runner
from spicetem.studies.calibrating import calibration_changes

Y = "circuit.signal_integrator"
LEFT = "calibrated.measurement_error_db"
DRIFTING = Design.load(
    "tone",
    {
        "signal.duration": 0.04,
        "calibration.intervals": 16,
        Y: {"r_tempco": "100 ppm/K", "c_tempco": "30 ppm/K"},
    },
)


def drift_db(temperature):
    return 20 * np.log10(130e-6 * abs(temperature - 27))


def test_a_corner_is_calibrated_there_or_once_and_says_which(cli):
    design = DRIFTING.replace({"corners.hot.circuit.temperature": 85})
    each = spicetem.corners(design, runner=Runner(1))
    assert each[LEFT][0] < -60
    assert "Calibrated at every point" in " ".join(each.summary)
    design.save("d.toml")
    code, out, _ = cli("corners", "d.toml", "--calibrate", "once", "--jobs", 1, "--out", "s")
    assert (code, "Calibrated once" in out) == (0, True)
    assert json.loads(Path("s/study.json").read_text())["command"].endswith("--calibrate once")
    again = spicetem.run("s/worst.toml").calibrated.measurement_error_db
    assert again == pytest.approx(drift_db(85), abs=0.7)


def test_a_sweep_calibrated_once_simulates_one_calibration(tmp_path):
    vary = {"circuit.temperature": [-40, 125]}
    study = spicetem.sweep(DRIFTING, vary, calibrate="once", runner=Runner(1))
    np.testing.assert_allclose(study[LEFT], drift_db(study["circuit.temperature"]), atol=0.7)
    assert len(list((tmp_path / "cache").glob("*/*.npz"))) == 3


def test_once_in_monte_carlo_trims_each_units_own_errors_but_not_its_temperature():
    tolerances = {f"{Y}.r_error.sigma": "5%", "circuit.temperature.sigma": 60}
    study = spicetem.montecarlo(
        DRIFTING.replace({"tolerances": tolerances}), 2, 1, calibrate="once", runner=Runner(1)
    )
    np.testing.assert_allclose(study[LEFT], drift_db(study["circuit.temperature"]), atol=1.5)
    assert "once for each unit" in " ".join(study.summary)


def test_once_undoes_a_model_that_a_point_adds(tmp_path):
    (tmp_path / "amp.lib").write_text(vendor_style.PSPICE_OPAMP)
    point = {f"{Y}.opamp.model.file": tmp_path / "amp.lib", "circuit.supply": 4}
    design = DRIFTING.replace(calibration_changes(DRIFTING, "once", point) | point)
    assert design.at_calibration().circuit == DRIFTING.circuit


def test_each_sets_the_designs_own_conditions_aside_and_no_other_word_will_do():
    design = DRIFTING.replace({"calibration.at.circuit.temperature": 0})
    assert design.replace(calibration_changes(design, "each", [])) == DRIFTING
    with pytest.raises(DesignError, match='"once" or "each"'):
        spicetem.sweep(design, {"circuit.seed": [1]}, calibrate="twice")
