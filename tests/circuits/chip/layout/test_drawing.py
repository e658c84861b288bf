"""The drawing and the extraction, which need no rule deck."""

import collections
import json

import klayout.db as db
import numpy as np
import pytest
from chips import PRESETS
from layouts import sizing
from support import ROOT

import spicetem
from spicetem.circuits.chip.layout import tools
from spicetem.circuits.chip.layout.checks import Match, Rules
from spicetem.circuits.chip.layout.extraction import wiring_capacitance
from spicetem.circuits.chip.layout.floorplan import Floorplan, plan
from spicetem.circuits.chip.layout.gds import write_gds
from spicetem.circuits.chip.layout.geometry import LAYERS, Box
from spicetem.circuits.chip.layout.transistors import DUMMY, interleaved, rows_of
from spicetem.runs.inputs import hardware_for, prepare
from spicetem.runs.layout import CheckedLayout, flat_of
from spicetem.spice.netlist import Mosfet

CONVENTIONAL = spicetem.Design.load(PRESETS["conventional"], {"signal.duration": 0.05})


@pytest.fixture(scope="module")
def drawn():
    return plan(flat_of(CONVENTIONAL))


def test_the_same_design_gives_the_same_bytes_for_every_die(drawn, tmp_path):
    die = CONVENTIONAL.replace({"circuit.pdk.mismatch": True, "circuit.seed": 4})
    write_gds(drawn, tmp_path / "a.gds")
    write_gds(plan(flat_of(die)), tmp_path / "b.gds")
    assert (tmp_path / "a.gds").read_bytes() == (tmp_path / "b.gds").read_bytes()


def test_the_file_has_a_cell_for_each_block_with_its_gates_and_pins_on_the_outline(drawn, tmp_path):
    write_gds(drawn, tmp_path / "a.gds")
    (layout := db.Layout()).read(str(tmp_path / "a.gds"))
    top, flat = layout.top_cell(), flat_of(CONVENTIONAL)
    assert top.bbox().area() * 1e-18 == pytest.approx(drawn.outline.area)
    assert drawn.outline.area <= 0.1e-6
    assert {cell.name for cell in layout.each_cell()} == {
        "encoder",
        *(f"encoder_{b}" for b in flat.blocks),
    }
    comp, poly = (
        db.Region(top.begin_shapes_rec(layout.layer(*LAYERS[x]))) for x in ("comp", "poly")
    )
    devices = [*drawn.dummies, *(m for block in flat.blocks.values() for m in block.mosfets)]
    gates = sum(m.width * m.length * m.copies for m in devices)
    assert (comp & poly).area() * 1e-18 == pytest.approx(gates, rel=1e-6)
    labels = {s.text.string: s.text.y for s in top.shapes(layout.layer(42, 10)).each()}
    assert labels.keys() == set(flat.pins) and max(labels.values()) < 500


def test_matched_fingers_share_a_centre_and_have_dummies():
    devices = [
        Mosfet(name, "pmos", (name, "g", "vdd", "vdd"), 4e-6, 2e-6, copies, 0.5e-6)
        for name, copies in (("a", 2), ("b", 8), ("c", 2))
    ]
    places = collections.defaultdict(list)
    for at, finger in enumerate(interleaved(devices)):
        places[finger.name].append(at)
    assert {name: (len(at), np.mean(at)) for name, at in places.items()} == {
        "a": (2, 5.5),
        "b": (8, 5.5),
        "c": (2, 5.5),
    }
    rows = list(rows_of(devices, 30_000))
    assert len(rows) > 1 and all(row.width <= 30_000 for row in rows)
    assert all(row.fingers[0].name == DUMMY == row.fingers[-1].name for row in rows)


@pytest.mark.parametrize(
    "design",
    [sizing("conventional", 6), pytest.param(sizing("vbt", 6), marks=pytest.mark.slow)],
    ids=["conventional", "vbt"],
)
def test_the_outline_is_predicted(design):
    predicted = hardware_for(prepare(design)).outline
    assert predicted == pytest.approx(plan(flat_of(design)).outline.area, rel=0.2)


def test_two_wires_and_a_crossing_have_the_capacitance_of_a_hand_calculation(tmp_path):
    wires = Floorplan()
    wires.top.add("metal2", Box(0, 0, 100_000, 400))
    wires.top.add("metal2", Box(0, 900, 100_000, 1300))
    wires.top.add("metal3", Box(10_000, -5000, 12_000, 600))
    wires.top.add("metal3", Box(50_000, 900, 50_400, 30_900))
    wires.top.via(2, 50_200, 1100)
    write_gds(wires, tmp_path / "a.gds")
    probes = {"a": ("metal2", 5, 5), "b": ("metal2", 5, 905), "c": ("metal3", 10_005, 0)}
    found = {k: x * 1e18 for k, x in wiring_capacitance(tmp_path / "a.gds", probes).items()}
    assert found["a", "b"] == pytest.approx(100 * 45.79 / (0.5 + 0.116), rel=1e-3)
    assert found["a", "c"] == pytest.approx(0.8 * 59.027 + 4.8 * 43.3, rel=1e-3)
    assert found["a", "vss"] == pytest.approx(40 * 15.016 + 200.8 * 33.938, rel=1e-3)
    # The via joins the long stub to b.
    assert found["b", "vss"] - found["a", "vss"] == pytest.approx(
        12 * 10.094 + 60.8 * 30.707, rel=1e-3
    )


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"circuit.level": "transistor"}, 'only "chip"'),
        ({"circuit.pdk.name": "sky130"}, "only gf180mcu"),
    ],
)
def test_what_cannot_be_drawn_is_explained(changes, cause):
    with pytest.raises(spicetem.DesignError, match=cause):
        flat_of(CONVENTIONAL.replace(changes))


def test_a_missing_tool_says_how_to_get_it_and_nothing_is_written(cli, monkeypatch, tmp_path):
    monkeypatch.setattr(tools.shutil, "which", lambda _: None)
    status, _, error = cli("layout", PRESETS["conventional"], "--out", "made")
    assert status == 2 and "apt install klayout" in error and "make layout" in error
    assert not list((tmp_path / "made").glob("*"))
    assert not {each.subject: each.found for each in tools.findings()}["klayout program"]


def test_a_deck_under_pdk_root_comes_first(monkeypatch, tmp_path):
    own = tmp_path / "gf180mcuD/libs.tech/klayout/lvs/gf180mcu.lvs"
    own.parent.mkdir(parents=True)
    own.write_text("# a deck")
    monkeypatch.setenv("PDK_ROOT", str(tmp_path))
    assert tools.deck("lvs").files == (own,) and "PDK_ROOT" in tools.deck("lvs").version


def test_a_deck_in_pieces_is_joined_and_its_digest_covers_each(monkeypatch, tmp_path):
    folder = tmp_path / "gf180mcuD/libs.tech/klayout/drc/rule_decks"
    folder.mkdir(parents=True)
    for piece in ("antenna", "comp", "layers_def", "main", "via1"):
        (folder / f"{piece}.drc").write_text(f"# {piece}")
    monkeypatch.setenv("PDK_ROOT", str(tmp_path))
    before = tools.deck("drc")
    assert [path.stem for path in before.files] == ["main", "comp", "via1"]
    (folder / "via1.drc").write_text("# another rule")
    assert tools.deck("drc").version != before.version


def test_what_the_first_layouts_stored_is_still_written_and_read(drawn):
    folder = ROOT / "tests/format_1_layout"
    stored = json.loads((folder / "checks.json").read_text())
    record = CheckedLayout(CONVENTIONAL, drawn, Rules(693, {}), Match(True, []), {}).record()
    assert stored["format"] == 1 and stored.keys() <= record.keys()
    assert ".subckt" in spicetem.netlist(folder / "extracted.toml").files["model1.lib"]
