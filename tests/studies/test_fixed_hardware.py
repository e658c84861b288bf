import pytest
from support import SHORT

import spicetem
from spicetem import Design, Runner
from spicetem.runs.inputs import hardware_for, prepare
from spicetem.studies.fixed_hardware import FixedHardware

# No bandwidth and no β, so that both follow the tone.
FREE = Design(signal={"kind": "tone"}, circuit={"accuracy": "draft"}).replace(SHORT)


def converter(design):
    inputs = prepare(design)
    hardware = hardware_for(inputs)
    return inputs.design.encoder, hardware.components(design.readout)


def test_a_corner_that_restates_the_signal_fails_like_its_twin():
    design = Design.load("tone", SHORT | {"signal.duration": 0.12, "circuit.opamp.swing": 4})
    low = {"circuit.opamp.swing": 1.5}
    sets = {"nominal": {}, "low": low, "same": low | {"signal.frequency": 23, "encoder.alpha": 0.5}}
    study = spicetem.corners(design, sets, runner=Runner(1))
    nominal, low, same = study["circuit.sndr_db"]
    assert low == same < 20 < 50 < nominal
    assert "Every point has the design's own nominal components." in study.summary


@pytest.mark.parametrize("kind", ["vbt", "conventional", "two-level"])
@pytest.mark.parametrize(
    "changes",
    [
        {"signal.frequency": 60},
        {"signal.bandwidth": 150},
        {"signal.kind": "chirp", "signal.amplitude": 0.3},
        {"signal.frequency": 10, "encoder.beta": None, "circuit.level": "ideal"},
    ],
)
def test_no_signal_key_changes_the_pinned_converter(kind, changes):
    design = FREE.replace({"encoder.kind": kind, "readout.bits": 8})
    assert converter(design.replace(FixedHardware(design).point(changes))) == converter(design)


def test_another_encoder_does_not_follow_the_tone_either():
    other = {"encoder.kind": "conventional"}
    point = FixedHardware(FREE).point(other | {"signal.frequency": 60})
    assert converter(FREE.replace(point)) == converter(FREE.replace(other))


@pytest.mark.parametrize("circuit", [True, False])
def test_a_drawn_frequency_meets_one_converter(circuit):
    design = FREE.replace({"signal.duration": 0.02, "tolerances.signal.frequency.sigma": 5})
    study = spicetem.montecarlo(design, 2, circuit=circuit, runner=Runner(1))
    first, second = (prepare(study.design_at(row)).design for row in (0, 1))
    assert first.signal.frequency != second.signal.frequency
    assert (first.encoder, first.signal.bandwidth) == (second.encoder, 100)


def test_a_corner_that_is_another_circuit_is_named():
    sets = {
        "other": {"encoder.kind": "conventional"},
        "hot": {"circuit.temperature": 85},
        "small": {"circuit.integrator.capacitance": "1n"},
    }
    study = spicetem.corners(FREE.replace({"signal.duration": 0.02}), sets, runner=Runner(1))
    assert (study["error"] == "").all()
    assert "Another circuit than the design's runs at: other, small." in study.summary[0]


def test_a_sweep_of_the_signal_says_when_it_rebuilds_the_converter_and_can_keep_one():
    def swept(design, **options):
        vary = {"signal.frequency": [20, 40], "decoder.iterations": [None, 5]}
        study = spicetem.sweep(design, vary, circuit=False, runner=Runner(1), **options)
        return " ".join(study.summary), study["ideal.firings"][2] / study["ideal.firings"][0]

    said, ratio = swept(FREE.replace({"signal.duration": 0.2}))
    assert "new converter for each point" in said and "--keep-hardware" in said
    assert ratio == pytest.approx(2, rel=0.1)
    said, ratio = swept(FREE.replace({"signal.duration": 0.2}), keep_hardware=True)
    assert "own nominal components" in said
    assert ratio == pytest.approx(1, rel=0.1)
    assert "new converter" not in swept(FREE.replace({"signal.bandwidth": 100}))[0]
