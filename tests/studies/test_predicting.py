import pytest

from spicetem import Design
from spicetem.studies.predicting import undrawn_statistics


@pytest.mark.parametrize(("offset", "warned"), [("{AGAUSS(0, 1m, 1)}", True), ("1m", False)])
def test_a_fitted_yield_warns_of_a_statistical_model(tmp_path, offset, warned):
    file = tmp_path / "amplifier.lib"
    file.write_text(f".subckt amp p n vp vn out\nVos q p {offset}\nE1 out 0 q n 1e5\n.ends\n")
    warnings = undrawn_statistics(Design.load("tone", {"circuit.opamp.model.file": file}))
    assert ["circuit.opamp.model.file" in warning.message for warning in warnings] == [
        True
    ] * warned


@pytest.mark.parametrize(("corner", "warnings"), [("tt_mm", 1), ("ss", 0)])
def test_a_fitted_yield_warns_of_a_statistical_corner(corner, warnings):
    design = Design.load("ecg-micropower", {"circuit.pdk": {"name": "sky130", "corner": corner}})
    assert len(undrawn_statistics(design)) == warnings
