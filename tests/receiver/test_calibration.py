import pytest
from calibration import gains
from support import short_run

import spicetem

Y = "circuit.signal_integrator"


@pytest.mark.medium
@pytest.mark.parametrize("accuracy", ["draft", "default"])
def test_it_invents_no_terms_for_a_tiny_offset(accuracy):
    changes = {f"{Y}.opamp.offset": "10u", "circuit.accuracy": accuracy, "signal.duration": 0.4}
    result = spicetem.run("tone", changes)
    assert result.calibrated.sndr_db > result.circuit.sndr_db - 0.1
    assert result.calibration["gain"] == pytest.approx(1, abs=1e-5)
    assert result.calibration["start_shift"] == pytest.approx(result.calibration["stop_shift"])


@pytest.mark.medium
def test_a_large_pedestal_is_removed_though_a_small_error_remains():
    figures = {"reset.charge_injection": "500p", "absorption": 1e-3}
    result = short_run({Y: figures, "calibration.enabled": True})
    assert result.calibrated.measurement_error_db < result.circuit.measurement_error_db - 15
    assert result.calibration["corrected_db"] < result.calibration["uncorrected_db"] - 15


@pytest.mark.medium
def test_it_finds_a_capacitors_bend():
    figures = {"voltage_coefficient": 0.01}
    result = short_run({Y: figures, "calibration.enabled": True})
    volts = next(row["volts_per_unit"] for row in result.headroom if row["node"] == "held")
    assert result.calibration["bend"] == pytest.approx(-0.01 * volts / 2, rel=0.1)
    assert result.calibrated.measurement_error_db < result.circuit.measurement_error_db - 15


@pytest.mark.medium
@pytest.mark.parametrize("seed", range(6))
def test_it_loses_at_most_1_db_on_a_random_circuit(seed):
    """`benchmarks/calibration.py` draws many more."""
    assert min(gains(seed)) > -1
