"""What a run gives with no setting of the decoder."""

import numpy as np
import pytest

import spicetem
from spicetem.receiver.decoding import gains_by_a_learned_law
from spicetem.runs.inputs import prepare

LEAST_SQUARES = {"decoder.kind": "least-squares"}


def test_the_chirp_is_recovered_from_the_ideal_encoder_and_its_circuit():
    result = spicetem.run("chirp")
    assert result.ideal.nmse_covered_db <= -100
    assert result.circuit.nmse_covered_db <= -85
    assert not result.warnings


@pytest.mark.slow
def test_precision_parts_come_close_and_stay_behind_the_ideal_encoder():
    result = spicetem.run("chirp", {"circuit.parts": "precision"})
    assert result.ideal.nmse_covered_db + 20 < result.calibrated.nmse_covered_db <= -68
    assert result.calibrated.nmse_predicted_db > result.calibrated.nmse_covered_db - 3


def test_a_drift_that_slows_the_firings_below_the_nyquist_rate_does_no_harm(tmp_path):
    time, random = np.arange(1500) / 250, np.random.default_rng(0)
    hertz, phase = random.uniform(1, 30, 40), random.uniform(0, 7, 40)
    eeg = np.sin(2 * np.pi * np.outer(time, hertz) + phase) @ (20 / hertz)
    rows = np.c_[time, eeg + 150 * np.sin(2 * np.pi * time / 6)]
    np.savetxt(path := tmp_path / "eeg.csv", rows, delimiter=",", header="time_s,uV", comments="")
    design = spicetem.Design(signal={"kind": "file", "path": path, "bandwidth": 40})
    plain, default = (spicetem.run(design, x, circuit=False).ideal for x in (LEAST_SQUARES, {}))
    assert plain.nmse_covered_db > -60
    assert default.nmse_covered_db < -99


@pytest.mark.medium
@pytest.mark.parametrize(
    ("preset", "changes"), [("ecg", {"signal.duration": 3}), ("chirp-conventional", {})]
)
def test_with_ideal_blocks_the_prediction_is_not_too_good(preset, changes):
    for outcome in spicetem.run(preset, changes).outcomes.values():
        assert outcome.nmse_predicted_db > outcome.nmse_covered_db - 3


@pytest.mark.medium
def test_a_tones_sndr_is_the_circuits_own():
    changes = {"signal.duration": 0.5, "encoder.beta": 20000, "readout.bits": 8}
    changes |= {"decoder.use_law": False}
    plain, default = (spicetem.run("tone", changes | x).circuit for x in (LEAST_SQUARES, {}))
    assert default.sndr_db == pytest.approx(plain.sndr_db, abs=0.5)


@pytest.mark.parametrize(
    ("preset", "changes", "is_learned"),
    [
        ("chirp", {}, True),
        ("chirp", {"decoder.use_law": False}, False),
        ("ecg-micropower", {}, False),
        ("ecg-front-end", {}, False),
        ("ecg-micropower", {"decoder.times_only": True}, True),
        ("ecg-micropower", {"decoder.kind": "consistent"}, True),
    ],
)
def test_a_law_is_learned_only_where_it_is_needed(preset, changes, is_learned):
    inputs = prepare(spicetem.Design.load(preset, changes))
    assert gains_by_a_learned_law(inputs.design.decoder, inputs.encoder, 100) == is_learned
