"""Encoders that the package does not know, added as model and circuit from outside it."""

import numpy as np
import pandas as pd
import pytest
from outside_encoders import Metered, Relaxation
from support import blamed, codes

import behavioral
import spicetem
from spicetem.circuits import encoders
from spicetem.design.chain import ENCODER_SECTIONS


def design_of(unit):
    encoders.register(unit)
    keys = {"kind": unit.kind.title(), "rate": "0.5 kHz"}
    yield spicetem.Design(signal={"kind": "tone", "duration": 0.1}, encoder=keys)
    del encoders.UNITS[unit.kind], ENCODER_SECTIONS[unit.kind]


@pytest.fixture
def design():
    yield from design_of(Metered())


@pytest.fixture
def unreset():
    yield from design_of(Relaxation())


def test_it_runs_as_model_and_circuit_and_is_stored(design, tmp_path):
    result = spicetem.run(design)
    events = result.ideal.events
    np.testing.assert_allclose(events.integral + 4 * events.intervals, 4 / 500, rtol=1e-9)
    assert result.circuit.firings == result.ideal.firings
    assert result.circuit.interval_error_max < 2e-4
    assert result.circuit.nmse_covered_db < -60
    assert not result.warnings
    assert spicetem.Result.load(result.save(tmp_path)).design["encoder.rate"] == 500


def test_its_adc_hides_a_comparators_offset_and_calibration_finds_its_gain(design):
    circuit = {"comparator.offset": "20m", "signal_integrator.r_error": 0.01}
    result = spicetem.run(design, {"circuit": circuit})
    assert result.circuit.interval_error_max == pytest.approx(0.01, rel=0.1)
    assert result.circuit.measurement_error_db == pytest.approx(-40, abs=0.5)
    assert result.calibrated.measurement_error_db < -70


def test_its_key_is_checked_defaulted_and_swept(design):
    study = spicetem.sweep(design, {"encoder.rate": "none,800"}, runner=spicetem.Runner(1))
    assert list(study["circuit.firings"]) == pytest.approx([40, 80], abs=1)
    with pytest.raises(spicetem.DesignError, match=r"encoder\.rate: must be above 0"):
        design.replace({"encoder.rate": -1})
    with pytest.raises(spicetem.DesignError, match=r"encoder\.rate: no such key"):
        design.replace({"encoder.kind": "vbt"})


def test_one_that_does_not_reset_runs_and_its_blocks_are_judged(unreset, tmp_path):
    result = spicetem.run(unreset)
    events = result.circuit.events
    assert np.array_equal(events.start[1:], events.stop[:-1])
    assert result.circuit.firings == result.ideal.firings
    assert result.circuit.interval_error_max < 3e-4
    assert result.circuit.nmse_covered_db < -60 and not result.warnings
    assert spicetem.Result.load(result.save(tmp_path)).figures() == result.figures()
    assert blamed(spicetem.run(unreset, {"circuit.dac.gain_error": -0.3}))[0] == ("off-law", "dac")


def test_one_that_does_not_reset_is_calibrated_in_a_run_and_for_a_capture(unreset, tmp_path):
    real = unreset.replace({"circuit.comparator.delay": "20u", "circuit.dac.offset": "10m"})
    result = spicetem.run(real)
    assert result.calibrated.measurement_error_db < -60 < -35 < result.circuit.measurement_error_db
    spicetem.calibrate(real, tmp_path / "unit.json")

    # A logic analyser's list of changes: the line falls as the first interval begins.
    edges = np.append(result.circuit.events.start[0], result.circuit.events.stop)
    line = {"time_s": np.append(-1e-3, edges), "fire": np.arange(1, edges.size + 2) % 2}
    pd.DataFrame(line).to_csv(tmp_path / "c.csv", index=False)
    stored = {"calibration.file": tmp_path / "unit.json"}
    decoded = spicetem.decode(real, tmp_path / "c.csv", stored)
    assert behavioral.nmse_db(result.signal, decoded.signal, decoded.events[5:-5]) < -55
    scored = spicetem.score(real, tmp_path / "c.csv", stored)
    assert scored.calibrated.measurement_error_db < -60
    assert codes(decoded) == codes(scored) == []


@pytest.mark.medium
def test_one_that_does_not_reset_is_studied_in_worker_processes(unreset):
    vary, runner = {"encoder.rate": [400, 800]}, spicetem.Runner(2)
    study = spicetem.sweep(unreset, vary, runner=runner)
    assert list(study["error"]) == ["", ""] and runner.simulated == 2
    assert list(study["circuit.firings"]) == pytest.approx([38, 76], abs=2)
    assert study.equals(spicetem.sweep(unreset, vary, runner=spicetem.Runner(1, cache=False)))

    # Its code is part of what a cached row was made from.
    encoders.UNITS["relaxation"].revision = "edited"
    spicetem.sweep(unreset, vary, runner=runner)
    assert runner.simulated == 4
