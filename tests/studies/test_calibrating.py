import json
from pathlib import Path

import numpy as np
import pytest
import vendor_style

import spicetem
from spicetem import Design, DesignError, Runner
from spicetem.runs.calibration.fitting import at_calibration
from spicetem.runs.inputs import hardware_for, ideal_events, prepare
from spicetem.runs.transients.engine import TONES
from spicetem.runs.transients.fingerprints import simulation_fingerprint
from spicetem.studies.budgeting import ALL, cases_of
from spicetem.studies.calibrating import calibration_changes
from spicetem.studies.points import Points

Y = "circuit.signal_integrator"
LEFT = "calibrated.measurement_error_db"
DRIFTING = Design.load(
    "tone",
    {
        "signal.duration": 0.04,
        "calibration.intervals": 16,
        "decoder.kind": "least-squares",
        Y: {"r_tempco": "100 ppm/K", "c_tempco": "30 ppm/K"},
    },
)
DRIFT = """
signal = { kind = "tone", bandwidth = 100, duration = 0.08 }
encoder.kind = "conventional"

[circuit]
accuracy = "draft"
integrator = { r_tempco = "200 ppm/K", c_error = "2%" }

[corners.hot]
circuit.temperature = 85

[specs]
"calibrated.nmse_covered_db" = { max = -45 }
"""


def drift_db(temperature):
    return 20 * np.log10(130e-6 * abs(temperature - 27))


def calibrations(tmp_path, study):
    """The cache has a transient for each point, and one for each calibration."""
    return len(list((tmp_path / "cache").glob("*/*.npz"))) - len(study)


def test_a_hot_corner_keeps_the_calibration_and_fails_on_its_drift(cli):
    Path("drift.toml").write_text(DRIFT)
    code, out, _ = cli("corners", "drift.toml", "--jobs", 1, "--out", "s")
    assert (code, "Calibrated once for each unit" in out) == (1, True)
    found = spicetem.Study.load("s")["calibrated.nmse_covered_db"][0]
    assert found == pytest.approx(-32, abs=1.5)
    assert spicetem.run("s/worst.toml").calibrated.nmse_covered_db == pytest.approx(found, abs=0.01)
    code, out, _ = cli("corners", "drift.toml", "--calibrate", "each", "--jobs", 1, "--out", "e")
    assert (code, "hides any drift" in out) == (0, True)
    assert json.loads(Path("e/study.json").read_text())["command"].endswith("--calibrate each")


def test_a_corner_of_both_kinds_is_calibrated_on_its_own_hardware_at_room_temperature():
    other = {f"{Y}.r_error": 0.05}
    sets = {"other": other, "both": other | {"circuit.temperature": 85}}
    other, both = spicetem.corners(DRIFTING, sets, runner=Runner(1))[LEFT]
    assert other < -60 and both == pytest.approx(drift_db(85), abs=0.7)
    aged = spicetem.corners(DRIFTING, sets, calibrate="once", runner=Runner(1))[LEFT][0]
    assert aged == pytest.approx(20 * np.log10(0.05 / 1.05), abs=0.7)


def test_a_sweep_of_temperature_shows_the_drift_from_one_calibration(tmp_path):
    study = spicetem.sweep(DRIFTING, {"circuit.temperature": [-40, 125]}, runner=Runner(1))
    np.testing.assert_allclose(study[LEFT], drift_db(study["circuit.temperature"]), atol=0.7)
    assert calibrations(tmp_path, study) == 1


@pytest.mark.parametrize(
    "key, values",
    [("circuit.supply", [4.5, 5.5]), ("circuit.seed", [1, 2]), ("signal.amplitude", [0.3, 0.9])],
)
def test_each_unit_of_a_sweep_has_one_calibration_for_all_its_conditions(key, values):
    points = Points(DRIFTING, None, None)

    def calibrated(value, error):
        inputs = prepare(DRIFTING.replace(points.changes({key: value, f"{Y}.r_error": error})))
        ideal = ideal_events(inputs)
        then, unit = at_calibration(inputs, hardware_for(inputs, ideal), ideal)
        return simulation_fingerprint(then.design, unit, "", TONES)

    first, second = ({calibrated(value, error) for value in values} for error in (0.0, 0.01))
    assert len(first) == len(second) == 1 and first != second


def test_a_circuit_that_is_rescaled_for_its_supply_is_calibrated_there():
    changes = Points(DRIFTING, None, False).changes({"circuit.supply": 2})
    assert changes == {"circuit.supply": 2}


@pytest.mark.medium
def test_a_search_finds_the_temperature_at_which_the_drift_misses_a_spec():
    specs = {LEFT: {"max": drift_db(77)}}
    study = spicetem.size(
        DRIFTING, "circuit.temperature", 40, 120, specs=specs, tolerance=0.1, runner=Runner(1)
    )
    assert study.findings["limit"] == pytest.approx(75, abs=8)


def test_monte_carlo_calibrates_each_units_own_errors_but_not_its_temperature():
    tolerances = {f"{Y}.r_error.sigma": "5%", "circuit.temperature.sigma": 60}
    study = spicetem.montecarlo(
        DRIFTING.replace({"tolerances": tolerances}), 2, 1, runner=Runner(1)
    )
    np.testing.assert_allclose(study[LEFT], drift_db(study["circuit.temperature"]), atol=1.5)
    assert "once for each unit" in " ".join(study.summary)


@pytest.mark.slow
def test_the_fitted_engine_shows_the_same_drift():
    design = DRIFTING.replace({"circuit.engine": "fitted", "calibration.law_intervals": 80})
    study = spicetem.sweep(design, {"circuit.temperature": [125]}, runner=Runner(1))
    assert study[LEFT][0] == pytest.approx(drift_db(125), abs=1.5)
    drawn = design.replace(
        {"tolerances": {f"{Y}.r_error.sigma": "2%", "circuit.temperature.sigma": 60}}
    )
    study = spicetem.montecarlo(drawn, 2, 1, runner=Runner(1))
    np.testing.assert_allclose(study[LEFT], drift_db(study["circuit.temperature"]), atol=2)


def test_draws_of_conditions_alone_are_one_unit(tmp_path):
    design = DRIFTING.replace({"tolerances.circuit.temperature.sigma": 30})
    assert calibrations(tmp_path, spicetem.montecarlo(design, 3, runner=Runner(1))) == 1


@pytest.mark.medium
def test_a_stored_calibration_serves_its_own_unit_and_lends_others_its_temperature(tmp_path):
    design = DRIFTING.replace({"encoder": None}).replace({"encoder.kind": "conventional"})
    design = design.replace({"circuit.main_integrator": {"r_tempco": 1e-4, "r_error": 0.01}})
    spicetem.calibrate(design, tmp_path / "unit.json", {"calibration.law_intervals": 60})
    hot = design.replace({"calibration.file": tmp_path / "unit.json", "circuit.temperature": 85})
    vary = {"circuit.main_integrator.r_error": [0.01, 0.04]}
    study = spicetem.sweep(hot, vary, keep_hardware=True, runner=Runner(1))
    assert list(study["error"]) == ["", ""]
    assert [bool(study.design_at(row).calibration.file) for row in (0, 1)] == [True, False]
    assert study[LEFT][1] == pytest.approx(study[LEFT][0], abs=1) and study[LEFT][0] > -50
    ranked = cases_of(hot, True)
    assert [name for name, case in ranked.items() if "calibration.file" not in case] == [ALL]


def test_a_die_is_hardware_and_is_calibrated_at_room_temperature():
    die = Design.load("ecg-micropower", {"signal.duration": 0.2})
    die = die.replace(
        {"circuit.pdk": {"name": "gf180mcu", "mismatch": True}, "calibration.at": None}
    )
    point = {"circuit.seed": 7, "circuit.temperature": 50}
    points = Points(die, None)
    for changes in (points.changes(point), points.drawn(point)):
        then = die.replace(changes).at_calibration().circuit
        assert (then.seed, then.temperature) == (7, 27)


def test_once_undoes_a_model_that_a_point_adds(tmp_path):
    (tmp_path / "amp.lib").write_text(vendor_style.PSPICE_OPAMP)
    point = {f"{Y}.opamp.model.file": tmp_path / "amp.lib", "circuit.supply": 4}
    design = DRIFTING.replace(calibration_changes(DRIFTING, "once", point, False) | point)
    assert design.at_calibration().circuit == DRIFTING.circuit


def test_each_sets_the_designs_own_conditions_aside_and_no_other_word_will_do():
    design = DRIFTING.replace({"calibration.at.circuit.temperature": 0})
    assert design.replace(Points(design, "each", None).changes({})) == DRIFTING
    with pytest.raises(DesignError, match='"once" or "each"'):
        spicetem.sweep(design, {"circuit.seed": [1]}, calibrate="twice")
