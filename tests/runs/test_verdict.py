"""What passes, what fails, and what a run says limits it."""

import json
import math

import pytest
from support import blamed, codes, short_run

import spicetem
from spicetem.support.diagnostics import Diagnostics, failure, warning

BRIEF = ["--set", "signal.duration=0.1"]


def test_a_lost_signal_fails_though_its_spec_is_met(cli, tmp_path):
    late = ["--set", "circuit.comparator.delay=20m"]
    spec = ["--spec", "circuit.measurement_error_db<=-60"]
    code, out, _ = cli(
        "run", "tone", *BRIEF, *late, *spec, "--set", "calibration.enabled=false", "--out", "o"
    )
    assert code == 1 and out.startswith("FAIL") and "circuit.comparator.delay" in out
    assert json.loads((tmp_path / "o" / "result.json").read_text())["passed"] is False
    stored = spicetem.Result.load(tmp_path / "o")
    assert [met for *_, met in stored.verdicts()] == [True] and not stored.passed
    assert ("unhealthy", "comparator") in blamed(stored)
    page = (tmp_path / "o" / "report.html").read_text()
    assert all(page.index(text) < page.index("<table") for text in ("FAIL", *stored.failures))


def test_a_loop_that_stops_fails_too(cli):
    code, out, _ = cli("run", "tone", *BRIEF, "--set", "circuit.comparator.offset=-20")
    assert code == 1 and out.startswith("FAIL") and "comparator" in out


def test_an_ideal_encoder_with_far_too_few_events_fails(cli):
    code, out, _ = cli("run", "chirp", "--ideal", "--set", "encoder.beta=3")
    assert code == 1 and "The signal is lost" in out and "Nyquist rate" in out


def test_a_broken_block_fails_a_run_that_decodes_well():
    over = {"circuit.comparator.level": "transistor", "circuit.supply": 3.3}
    result = short_run(over | {"encoder.beta": 60000, "signal.duration": 0.03})
    assert result.best.nmse_covered_db < -40
    assert not result.passed and "rated for" in result.failures[0]


def test_a_circuit_far_from_its_law_passes_only_if_it_decodes_well():
    small = {"circuit.integrator.c_error": -0.22, "signal.duration": 0.1}
    small["decoder.kind"] = "least-squares"
    calibrated = short_run(small | {"calibration.enabled": True})
    assert calibrated.calibrated.nmse_covered_db < -50
    assert calibrated.passed and "off-law" in codes(calibrated)
    raw = short_run(small)
    assert -30 < raw.circuit.nmse_covered_db < -10
    assert not raw.passed and "fails its health check" in raw.failures[0]


def test_an_ordinary_offset_does_not_lose_a_weak_signal():
    result = short_run({"signal.amplitude": 1e-3, "circuit.sample_hold.opamp.offset": "2m"})
    assert result.circuit.nmse_covered_db > 0 and result.circuit.residual_db < -20
    assert result.passed and result.limited_by.startswith("an offset")


@pytest.mark.parametrize(
    ("changes", "limit"),
    [
        ({"circuit.signal_integrator.c_error": 0.02}, "a gain error of -1.9"),
        ({"circuit.sample_hold.opamp.offset": "5m"}, "an offset"),
        ({"readout.bits": 6}, "the ADC"),
        (
            {"circuit.signal_integrator.opamp.noise": "20u"},
            "noise. Its largest source is signal_integrator",
        ),
        (
            {"circuit.signal_integrator.absorption": 0.02, "calibration.enabled": True},
            "a delay",
        ),
        (
            {
                "circuit.ripple": 0.2,
                "circuit.ripple_frequency": 70,
                "circuit.signal_integrator.opamp.psrr": 40,
            },
            "the circuit's own errors",
        ),
        ({"encoder.beta": 7500}, "sampling and the decoder"),
    ],
)
def test_one_cause_of_error_passes_and_is_named_as_the_limit(changes, limit):
    result = short_run({"encoder.beta": 80000, "decoder.kind": "least-squares"} | changes)
    assert result.limited_by.startswith(limit)
    assert result.passed and math.isfinite(result.best.nmse_covered_db)


@pytest.mark.medium
def test_run_prints_a_few_figures_unless_it_is_asked_for_all(cli):
    code, few, _ = cli("run", "tone", *BRIEF)
    assert code == 0 and few.startswith("PASS") and "Limited by" in few
    assert "NMSE" in few and "interval error" not in few and len(few.splitlines()) <= 16
    everything = cli("run", "tone", *BRIEF, "--all")[1]
    assert all(text in everything for text in ("interval error", "27 °C", "noiseless gain"))


def test_a_warning_on_a_block_does_not_hide_its_failure_in_another_transient():
    said = Diagnostics([warning("off-law", "A little.", "summer")])
    said.adopt([failure("unhealthy", "A lot.", "summer")])
    said.adopt([failure("unhealthy", "Again.", "summer"), warning("off-law", "Too.", "summer")])
    assert [str(each) for each in said] == ["Warning: A little.", "Failure: A lot."]
