"""A broken point fails its study, with or without specs."""

import pytest

import spicetem
from spicetem import Design, DesignError, Runner

DELAY = "circuit.comparator.delay"
TONE = Design.load("tone", {"signal.duration": 0.1, "calibration.enabled": False}).replace(
    {"circuit.accuracy": "draft", "decoder.kind": "least-squares"}
)
# The integrals are still read well when the comparator is far too slow.
LENIENT = {"specs": {"circuit.measurement_error_db": {"max": -20}}}


@pytest.mark.parametrize("specs", [{}, LENIENT])
def test_a_corner_that_loses_the_signal_fails(specs):
    sets = {"quick": {DELAY: 1e-7}, "slow": {DELAY: 0.02}}
    study = spicetem.corners(TONE.replace(specs), sets, runner=Runner(1))
    assert list(study["meets_specs"]) == [True, False] and not study.passed
    assert study.worst()[DELAY] == 0.02
    assert [each.code for each in study.diagnostics if each.fails] == ["points-failed"]
    assert study[:1].passed


def test_sound_points_with_no_specs_have_no_verdict_to_show():
    study = spicetem.sweep(TONE, {DELAY: [1e-7]}, runner=Runner(1))
    assert study.passed and "meets_specs" not in study


def test_broken_draws_count_against_the_yield():
    design = TONE.replace({DELAY: 0.02, f"tolerances.{DELAY}.sigma": "1%"})
    study = spicetem.montecarlo(design, 2, runner=Runner(1))
    assert study.findings["yield"] == 0 and not study.passed


@pytest.mark.medium
def test_a_search_does_not_end_on_a_broken_circuit():
    study = spicetem.size(TONE.replace(LENIENT), DELAY, 1e-7, 0.02, tolerance=0.9, runner=Runner(1))
    assert study.passed and study.findings["limit"] < 0.005
    assert not any(each.fails for each in study.diagnostics)
    assert spicetem.run(study.design_at(study.findings["row"])).passed


def test_a_tone_under_the_noise_is_no_failure_of_the_levels():
    noisy = TONE.replace({"signal.duration": 0.2, "readout.bits": 8})
    study = spicetem.levels(noisy, [-80, -6], runner=Runner(1))
    assert study["circuit.nmse_covered_db"][0] > -10 and study.passed
    assert not spicetem.levels(noisy.replace({DELAY: 0.02}), [-6], runner=Runner(1)).passed


def test_what_no_point_can_do_is_refused_once():
    design = Design(encoder={"kind": "asdm"}, circuit={"engine": "fitted"}, signal={"kind": "tone"})
    with pytest.raises(DesignError, match="asdm encoder cannot be fitted"):
        spicetem.datasheet(design, runner=Runner(1))


def test_each_point_meets_a_limit_in_its_own_unit():
    limited = {"signal.unit": "Pa", "specs": {"ideal.error_rms": {"max": "1 mmHg"}}}
    # So much regularisation leaves an error of over a fifth of the unit, and 1 mmHg is 133 Pa.
    design = TONE.replace(limited | {"decoder.regularisation": 0.6})
    vary = {"signal.unit": ["Pa", "kPa", "V"]}
    study = spicetem.sweep(design, vary, circuit=False, runner=Runner(1))
    assert list(study["meets_specs"]) == [True, False, False]
    assert [bool(text) for text in study["error"]] == [False, False, True]


@pytest.mark.medium
def test_a_blocks_noise_on_a_weak_tone_breaks_no_level():
    noisy = {"signal": {"volts": 1e-3, "duration": 0.2}, "circuit.front_end.noise": 5e-7}
    study = spicetem.levels(TONE.replace(noisy), [-25], runner=Runner(1))
    assert spicetem.run(study.design_at(0)).passed
    assert study.passed and not study["warnings"][0]


def test_the_centre_of_a_tolerance_is_not_called_unused():
    key = "circuit.integrator.c_error"
    design = TONE.replace({key: 0.01, f"tolerances.{key}.sigma": 0.001})
    assert not spicetem.montecarlo(design, 1, runner=Runner(1)).diagnostics
