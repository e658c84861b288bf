import pytest
import vendor_style

import spicetem
from spicetem import Design, DesignError
from spicetem.runs.transients.fingerprints import files_by_key

HOT = Design.load(
    "tone",
    {
        "signal.duration": 0.04,
        "calibration.intervals": 16,
        "circuit.temperature": 85,
        "circuit.signal_integrator": {"r_tempco": "100 ppm/K", "r_error": "2%"},
    },
)


@pytest.mark.medium
def test_a_calibration_made_elsewhere_removes_the_error_and_leaves_the_drift():
    result = spicetem.run(HOT, {"calibration.at.circuit.temperature": "27 °C"})
    assert result.calibration["gain"] == pytest.approx(1.02, abs=1e-3)
    # 58 K at 100 ppm/K
    assert 10 ** (result.calibrated.measurement_error_db / 20) == pytest.approx(5.8e-3, rel=0.1)


def test_the_conditions_survive_a_file_and_can_be_changed_one_by_one(tmp_path):
    at = {"circuit.temperature": 0, "circuit": {"opamp.offset": "default"}}
    design = HOT.replace({"circuit.opamp.offset": "1m", "calibration.at": at})
    design.save(tmp_path / "d.toml")
    assert Design.load(tmp_path / "d.toml") == design
    then = design.at_calibration()
    assert (then["circuit.temperature"], then["circuit.opamp.offset"]) == (0, None)
    fewer = design.replace({"calibration.at.circuit.temperature": None})
    assert fewer.calibration.at == {"circuit.opamp.offset": "default"}


def test_a_file_that_only_the_calibration_reads_counts_among_the_designs(tmp_path):
    (tmp_path / "amp.lib").write_text(vendor_style.PSPICE_OPAMP)
    design = HOT.replace({"calibration.at.circuit.opamp.model.file": tmp_path / "amp.lib"})
    assert list(files_by_key(design).values()) == [[tmp_path / "amp.lib"]]


@pytest.mark.parametrize(
    ("key", "value", "cause"),
    [
        ("circuit.temperatur", 27, "Did you mean circuit.temperature"),
        ("circuit.supply", -1, r"calibration\.at\.circuit\.supply: must be above 0"),
        ("encoder.alpha", 0.3, "the same converter"),
        ("circuit.integrator.capacitance", "1n", "the same converter"),
    ],
)
def test_bad_conditions_are_refused_with_the_design(key, value, cause):
    with pytest.raises(DesignError, match=cause):
        HOT.replace({f"calibration.at.{key}": value})
