import re

import numpy as np
import pytest
from support import SHORT, close, errors_of, integral_errors, short_run

import spicetem

ONE = {"circuit.single_supply": 3.3}
# One rail bounds the bias by itself.
LIMITED = {"circuit.level": "macro", "circuit.generator.limit": 1.6}


@pytest.mark.medium
def test_low_power_parts_work_between_ground_and_one_rail():
    result = spicetem.run("tone", ONE | {"circuit.parts": "low-power", "signal.duration": 0.2})
    assert result.calibrated.measurement_error_db < -55
    assert not result.warnings
    grounded = re.findall(r"^V\S* \S+ 0 (?:\w+\()?(.*)", result.deck.text.split(".ends")[-1], re.M)
    assert len(grounded) >= 4
    assert not [source for source in grounded if re.search(r"(^| )-", source)]
    for node in ("input", "shifted", "slope", "sum", "charge", "threshold", "held", "fire"):
        assert -1e-3 < result.waveforms[node].min() <= result.waveforms[node].max() < 3.301


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"encoder": None, "encoder.kind": "conventional", "circuit.generator.limit": None},
        {"circuit.integral": "threshold"},
        {"circuit.comparator.delay": "1u", "circuit.reset.charge_injection": "1p"},
        {"circuit.sample_hold.droop": 1, "circuit.squarer.nonlinearity": 0.01},
        pytest.param(
            {"circuit.level": "transistor", "circuit.generator.limit": None}, marks=pytest.mark.slow
        ),
    ],
    ids=str,
)
def test_one_rail_fires_as_two_of_half_the_voltage(changes):
    changes = LIMITED | changes
    one, two = (short_run(changes | rails) for rails in (ONE, {"circuit.supply": 1.65}))
    assert one.warnings == two.warnings
    close(one.circuit.events.intervals, two.circuit.events.intervals, 2e-3)
    close(one.circuit.events.integral, two.circuit.events.integral, 2e-3)


def test_the_two_level_encoder_runs_on_one_rail():
    part = {"signal.start": -0.1, "signal.duration": 0.1} | LIMITED
    one, two = (
        short_run(part | rails, "chirp-two-level") for rails in (ONE, {"circuit.supply": 1.65})
    )
    close(one.circuit.events.intervals, two.circuit.events.intervals, 5e-3)


def test_the_references_impedance_carries_the_inputs_current():
    """The source returns its current through the reference, which the ADC takes for nominal."""
    stiff, soft = (short_run(ONE | {"circuit.reference.impedance": r}) for r in (1e-3, 100))
    assert np.ptp(soft.waveforms["mid_rail"]) > 1e3 * np.ptp(stiff.waveforms["mid_rail"]) > 0
    assert soft.circuit.measurement_error_db > stiff.circuit.measurement_error_db + 10


def test_the_budget_finds_the_reference():
    design = spicetem.Design.load("tone", SHORT | ONE | {"circuit.reference.impedance": 100})
    errors = spicetem.budget(design, runner=spicetem.Runner(1)).set_index("source")
    errors = errors["circuit.measurement_error_db"]
    assert errors["circuit.reference.impedance"] == pytest.approx(errors["all together"], abs=0.1)
    assert errors["none (solver floor)"] < errors["all together"] - 40


def test_ripple_reaches_an_integral_through_the_amplifiers_rejection():
    ripple = {"circuit.ripple": 0.1, "circuit.ripple_frequency": 60}
    result = short_run(ripple | {"circuit.signal_integrator.opamp.psrr": 100})
    events, parts = result.circuit.events, result.components
    origin = float(re.search(r"Time 0 here is (\S+) s", result.deck.text)[1])
    start, stop = (2 * np.pi * 60 * (time - origin) for time in (events.start, events.stop))
    rc = (
        parts["circuit.signal_integrator.resistance"]
        * parts["circuit.signal_integrator.capacitance"]
    )
    offset = (np.cos(start) - np.cos(stop)) / (2 * np.pi * 60) + rc * np.sin(stop)
    close(integral_errors(result), -1e-3 * offset / parts["circuit.scaling.input"], 0.03)


def test_ripple_moves_the_firings_through_the_comparators_rejection():
    errors = [
        np.abs(errors_of(short_run({"circuit.ripple": 0.1, "circuit.comparator.psrr": psrr}))).max()
        for psrr in (10, 30)
    ]
    assert errors[0] / errors[1] == pytest.approx(3, rel=0.1)


@pytest.mark.medium
@pytest.mark.parametrize(
    ("key", "least"), [("circuit.supply", 0.3), ("circuit.single_supply", 0.6)]
)
def test_sizing_cannot_choose_a_supply_that_leaves_no_swing(key, least):
    design = spicetem.Design.load("tone", SHORT | {"circuit.level": "macro"})
    spec = {"circuit.measurement_error_db": {"max": -50}}
    study = spicetem.size(
        design, key, 0.01, 5, specs=spec, keep_hardware=False, runner=spicetem.Runner(1)
    )
    assert study.findings["limit"] == pytest.approx(least, rel=0.03)


def test_a_swing_beyond_the_rails_is_cut_to_them():
    with pytest.raises(spicetem.CircuitFault, match=r"clips at 0\.95"):
        short_run({"circuit.opamp.swing": 5, "circuit.supply": 1, "circuit.scaling.span": 2})


def test_a_model_gets_true_pin_voltages_and_keeps_its_own_nodes(tmp_path):
    """It works only above ground, and names an inner node as vendors do."""
    lines = [
        ".subckt amp p n vp vn o",
        "Bmid mid 0 v=(v(vp) + v(vn)) / 2",
        "G 0 zero p n 1e-3\nR zero 0 1e9\nC zero 0 1e-10",
        "Bo o 0 v=v(mid) + v(zero) + 10 * uramp(-v(vn)) + 10 * uramp(1 - v(p))",
        ".ends\n",
    ]
    (tmp_path / "amp.lib").write_text("\n".join(lines))
    result = short_run(ONE | {"circuit.signal_integrator.opamp.model.file": tmp_path / "amp.lib"})
    assert result.circuit.measurement_error_db < -60
    assert not result.warnings
