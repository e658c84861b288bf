"""A portable export has no XSPICE code model in any file, and still is the encoder."""

import re

import pytest

import spicetem
from spicetem import Design

TONE = {"kind": "tone", "bandwidth": 100, "duration": 0.03, "amplitude": 0.7}
LATE = {"circuit.level": "macro", "circuit.comparator.delay": 1e-6}
CODE_MODEL = re.compile(r"^a\S* (?!=)|^\.model \S+ (oneshot|[ad]+c_bridge|filesource)", re.I | re.M)


def brief(preset, changes):
    design = Design.load(preset, {"signal": None, "calibration.enabled": False})
    return design.replace({"signal": TONE}).replace(changes)


@pytest.mark.parametrize("changes", [{}, LATE], ids=["ideal", "macro"])
@pytest.mark.parametrize("preset", ["chirp", "chirp-conventional", "chirp-asdm"])
def test_the_subcircuit_is_portable_and_fires_as_the_design_does(preset, changes, tmp_path):
    design = brief(preset, changes)
    assert CODE_MODEL.search(spicetem.netlist(design).files["encoder.sub"])
    deck = spicetem.netlist(design, portable=True)
    assert not CODE_MODEL.search("\n".join([deck.text, *deck.files.values()]))
    ours = spicetem.run(design).circuit.events
    loaded = spicetem.run(deck.write(tmp_path) / "encoder.toml").circuit.events
    allowed = 1e-2 * ours.intervals.max()
    assert loaded.intervals == pytest.approx(ours.intervals, abs=allowed)
    assert loaded.integral == pytest.approx(ours.integral, abs=allowed)


@pytest.mark.parametrize(
    ("preset", "level"),
    [
        ("chirp-two-level", "macro"),
        ("chirp", "transistor"),
        pytest.param("ecg-micropower", "chip", marks=pytest.mark.slow),
    ],
)
def test_no_level_leaves_a_code_model_in_a_portable_export(preset, level):
    deck = spicetem.netlist(brief(preset, {"circuit.level": level}), portable=True)
    assert not CODE_MODEL.search("\n".join([deck.text, *deck.files.values()]))
