import itertools

import numpy as np
import pytest
from support import SHORT

import spicetem
from spicetem import Design, Runner
from spicetem.runs.inputs import prepare
from spicetem.studies.draws import variables

TONE = Design.load("tone", SHORT | {"circuit.accuracy": "draft", "signal.duration": 0.02})
Y = "circuit.signal_integrator"


def units(changes, tolerances, runs=30):
    """The circuit of each draw."""
    design = prepare(TONE.replace(changes | {"tolerances": dict(tolerances)})).design
    drawn = variables(design)
    return [
        design.replace({k: v for one in drawn for k, v in one.draw(0, run).items()}).circuit
        for run in range(runs)
    ]


def squarer_offsets(circuits, name):
    blocks = [circuit.block(name) for circuit in circuits]
    return np.array([b.multiplier.offset if b.offset is None else b.offset for b in blocks])


@pytest.mark.medium
def test_a_tight_instance_keeps_its_yield_under_a_loose_kind_written_after_it():
    tolerances = {
        f"{Y}.opamp.offset": {"sigma": "10u"},
        "circuit.integrator.opamp.offset": {"sigma": "5m"},
    }
    design = TONE.replace({"tolerances": tolerances, "specs.circuit.measurement_error_db.max": -60})
    study = spicetem.montecarlo(design, 12, runner=Runner(1))
    assert study.findings["yield"] == 1
    assert study["circuit.main_integrator.opamp.offset"].std() > 2e-3


@pytest.mark.parametrize("shared", [False, True])
def test_the_most_specific_tolerance_wins_in_any_order(shared):
    lines = [
        ("circuit.opamp.offset", {"sigma": 1e-2, "shared": shared}),
        ("circuit.integrator.opamp.offset", {"sigma": 1e-4, "shared": shared}),
        (f"{Y}.opamp.offset", {"sigma": 1e-6}),
    ]
    for order in itertools.permutations(lines):
        circuits = units({}, order, 12)
        spreads = [
            np.std([circuit.block(name).opamp.offset for circuit in circuits])
            for name in ("summer", "main_integrator", "signal_integrator")
        ]
        np.testing.assert_allclose(np.log10(spreads), [-2, -4, -6], atol=0.4)


@pytest.mark.parametrize("shared", [False, True])
@pytest.mark.parametrize("key", ["squarer", "multiplier", "squarer.multiplier", "slope_squarer"])
@pytest.mark.parametrize(
    ("changes", "centre"),
    [
        ({"circuit.parts": "precision"}, 1e-3),
        ({"circuit.parts": "precision", "circuit.squarer.offset": "3m"}, 3e-3),
        (
            {"circuit.multiplier.offset": "1m", "circuit.slope_squarer.multiplier.offset": "2m"},
            2e-3,
        ),
    ],
)
def test_a_tolerance_centres_on_the_value_in_force(changes, centre, key, shared):
    tolerance = {"distribution": "uniform", "spread": "10u", "shared": shared}
    offsets = squarer_offsets(
        units(changes, {f"circuit.{key}.offset": tolerance}, 6), "slope_squarer"
    )
    np.testing.assert_allclose(offsets, centre, atol=1e-5)
    assert np.ptp(offsets) > 2e-6


@pytest.mark.parametrize("shared", [False, True])
def test_an_instances_multiplier_beats_the_squarers(shared):
    tolerances = {
        "circuit.slope_squarer.multiplier.offset": {"sigma": 1e-6},
        "circuit.squarer.offset": {"sigma": 1e-3, "shared": shared},
    }
    circuits = units({}, tolerances, 12)
    spreads = [squarer_offsets(circuits, f"{n}_squarer").std() for n in ("energy", "slope")]
    np.testing.assert_allclose(np.log10(spreads), [-3, -6], atol=0.4)


def test_a_shared_draw_moves_an_instance_with_a_value_of_its_own_by_as_much():
    changes = {"circuit.opamp.offset": "1m", f"{Y}.opamp.offset": "5m"}
    circuits = units(changes, {"circuit.opamp.offset": {"sigma": "100u", "shared": True}}, 4)
    own, other = (
        np.array([circuit.block(name).opamp.offset for circuit in circuits])
        for name in ("signal_integrator", "summer")
    )
    np.testing.assert_allclose(own - other, 4e-3)
    assert np.ptp(own) > 1e-5
