import pandas as pd
import pytest

import spicetem
from spicetem import Design, Runner

Y = "circuit.signal_integrator"
ERROR = "circuit.measurement_error_db"
# A late comparator moves the firings, but spoils no integral; 7 bits do the reverse.
MIXED = Design.load(
    "tone",
    {
        "signal.duration": 0.02,
        "circuit.accuracy": "draft",
        "circuit.comparator.delay": "200u",
        "readout.bits": 7,
    },
)


@pytest.mark.medium
def test_the_budget_ranks_by_the_spec_and_not_by_its_own_sum():
    design = Design(
        signal={"kind": "tone", "bandwidth": 4000, "duration": 0.008},
        circuit={
            "accuracy": "draft",
            "comparator": {"offset": "20m", "delay": "1u"},
            "signal_integrator": {"c_error": "1%", "voltage_coefficient": 0.003},
        },
        readout={"bits": 9},
        decoder={"kind": "least-squares"},
        specs={"calibrated.sndr_db": {"min": 60}},
    )
    study = spicetem.budget(design, runner=Runner(1))
    assert set(study["source"][:2]) == {"readout.bits", f"{Y}.voltage_coefficient"}
    assert study["calibrated.sndr_db"][:5].is_monotonic_increasing
    assert list(study["meets_specs"][2:5]) == [True] * 3
    assert "All together miss the specs" in study.summary[1]


@pytest.mark.parametrize(
    ("specs", "first"),
    [
        ({}, "circuit.comparator.delay"),
        ({"circuit.interval_error_max": {"max": 1}, ERROR: {"max": -60}}, "readout.bits"),
        ({"circuit.interval_error_max": {"min": 1e-2, "max": 1}}, "readout.bits"),
        ({"circuit.power_w": {"max": 1}, "ideal.firings": {"min": 1}}, "circuit.comparator.delay"),
    ],
)
def test_the_spec_that_is_missed_leads(specs, first):
    study = spicetem.budget(MIXED.replace({"specs": specs}), runner=Runner(1))
    assert study.findings["ranking"][0] == first


def test_the_command_takes_a_spec(cli):
    MIXED.save("d.toml")
    code, out, _ = cli("budget", "d.toml", "--spec", f"{ERROR}<=-60", "--jobs", 1, "--out", "b")
    assert (code, pd.read_csv("b/results.csv")["source"][0]) == (1, "readout.bits")
    assert "miss them alone: readout.bits." in out


@pytest.mark.medium
def test_calibrated_once_a_cause_is_not_trimmed_away():
    design = MIXED.replace(
        {
            "circuit.comparator": None,
            "readout": None,
            f"{Y}.r_error": "1%",
            "calibration.intervals": 16,
        }
    )
    figure = "calibrated.measurement_error_db"
    once = spicetem.budget(design, figure=figure, calibrate="once", runner=Runner(1))
    assert once[figure][0] == pytest.approx(-40, abs=1)
