import math

import pytest

import spicetem

NOISY = {
    "signal": {"duration": 0.5, "volts": 1e-3},
    "circuit.front_end": {"gain": 1000, "noise": 1e-6, "power": 1e-5},
    "circuit.thermal_noise": False,
    "calibration.enabled": False,
}


@pytest.mark.medium
def test_the_curve_follows_the_noise_floor(tmp_path):
    study = spicetem.levels(
        spicetem.Design.load("tone", NOISY), [-20, 0], runner=spicetem.Runner(1)
    )
    found = study.findings
    # A full-scale tone is 2.5 mV at the sensor, and the floor is 1 µV/√Hz over 100 Hz.
    floor = 20 * math.log10(2.5e-3 / math.sqrt(2) / 1e-5)
    assert found["dynamic_range_db"] == pytest.approx(floor, abs=1.5)
    assert found["peak_sndr_db"] == pytest.approx(floor, abs=1.5)
    assert found["peak_level_db"] == 0
    assert found["walden_j"] == pytest.approx(1e-5 / 200 / 2 ** found["enob"], rel=1e-3)
    assert found["schreier_db"] == pytest.approx(found["peak_sndr_db"] + 70, abs=0.01)
    assert spicetem.Study.load(study.save(tmp_path)).findings == found
    assert len(study.draw().lines[0].get_xdata()) == 2


def test_no_levels_is_an_error():
    with pytest.raises(spicetem.DesignError, match="at least one level"):
        spicetem.levels("tone", [])


@pytest.mark.medium
@pytest.mark.parametrize("kind", ["auto", "adaptive"])
def test_a_decoder_that_learns_the_tone_does_not_hide_the_noise(kind):
    def sndr(kind):
        design = spicetem.Design.load("tone", NOISY | {"decoder.kind": kind})
        return spicetem.levels(design, [-20], runner=spicetem.Runner(1)).findings["peak_sndr_db"]

    assert sndr(kind) == sndr("least-squares")
