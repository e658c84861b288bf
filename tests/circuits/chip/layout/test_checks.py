"""The conventional encoder through the PDK's decks, sound and with planted faults."""

import copy
import json

import pytest
from chips import PRESETS

import spicetem
from spicetem.circuits.chip.layout import checks, tools
from spicetem.circuits.chip.layout.floorplan import plan
from spicetem.circuits.chip.layout.gds import write_gds
from spicetem.circuits.chip.layout.geometry import Box
from spicetem.runs.layout import flat_of

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def sound():
    flat = flat_of(spicetem.Design.load(PRESETS["conventional"], {"signal.duration": 0.05}))
    return flat, plan(flat)


def test_the_command_gives_a_clean_layout_that_works_after_extraction(cli, tmp_path):
    beat = ("--set", "signal.start=161.667", "--set", "signal.duration=0.1")
    beat += ("--set", "calibration.zero_intervals=20")
    status, out, _ = cli("layout", PRESETS["conventional"], *beat, "--out", "made")
    record = json.loads((tmp_path / "made/checks.json").read_text())
    assert status == 0 and (record["drc_violations"], record["lvs_match"]) == (0, True)
    assert record["area_m2"] <= 0.1e-6 and record["rules_checked"] > 500
    nmse, _, power = (
        [float(w) for w in line.split()[-4::2]] if "firings" not in line else []
        for line in out.splitlines()[1:4]
    )
    # On so short a run the timer scatters each figure by decibels. The benchmark has their gap.
    assert max(nmse) <= -48 and power[1] == pytest.approx(power[0], rel=0.1)
    assert "its own calibration: calibration.zero_intervals" in out
    assert "Cwire" in (tmp_path / "made/extracted.sub").read_text()
    page = (tmp_path / "made/report.html").read_text()
    assert all(
        text in page for text in ("no sign-off", "antenna", "glayout 0.2.0", "main_integrator")
    )


def short(drawn):
    (left, _), (right, _) = drawn.pins["trim0"], drawn.pins["trim1"]
    drawn.top.across("metal4", 190, left, right)
    for x in (left, right):
        drawn.top.via(3, x, 190)


def opened(drawn):
    del drawn.sheets["comparator"].shapes["via2"][0]


def wrong_width(drawn):
    shapes = drawn.sheets["comparator"].shapes["comp"]
    at = max(
        range(len(shapes)),
        key=lambda at: min(shapes[at].right - shapes[at].left, shapes[at].top - shapes[at].bottom),
    )
    shapes[at] = shapes[at]._replace(top=shapes[at].top + 20)


def swapped_pins(drawn):
    drawn.pins["trim0"], drawn.pins["trim2"] = drawn.pins["trim2"], drawn.pins["trim0"]


@pytest.mark.parametrize("fault", [short, opened, wrong_width, swapped_pins])
def test_a_planted_fault_fails_the_match(sound, fault, tmp_path):
    flat, drawn = sound[0], copy.deepcopy(sound[1])
    fault(drawn)
    write_gds(drawn, tmp_path / "a.gds")
    (tmp_path / "a.cir").write_text(checks.reference_netlist(flat, drawn))
    match = checks.check_match(
        tmp_path / "a.gds", tmp_path / "a.cir", flat.pins, tmp_path / "a.lvsdb"
    )
    if fault is swapped_pins:
        assert match.wrong_pins == ["trim0", "trim2"]
    else:
        assert not match.devices_match


def test_a_planted_spacing_fault_breaks_its_rule(sound, tmp_path):
    drawn = copy.deepcopy(sound[1])
    # One block is enough, and quick.
    drawn.sheets = {"input_switch": drawn.sheets["input_switch"]}
    wire = drawn.sheets["input_switch"].shapes["metal2"][0]
    drawn.top.add("metal2", Box(wire.left - 600, wire.bottom, wire.left - 200, wire.top + 20))
    write_gds(drawn, tmp_path / "a.gds")
    assert "M2.2a" in checks.check_rules(tmp_path / "a.gds", tmp_path / "a.lyrdb").violations


@pytest.mark.parametrize(
    "text", ['report("none", $report)', 'report("half", $report); raise "stop"']
)
def test_a_deck_that_checks_nothing_is_no_pass(sound, text, monkeypatch, tmp_path):
    (tmp_path / "empty.drc").write_text(f"source($input)\n{text}\n")
    monkeypatch.setattr(tools, "deck", lambda _: tools.RuleDeck((tmp_path / "empty.drc",), ""))
    write_gds(sound[1], tmp_path / "a.gds")
    with pytest.raises(spicetem.SetupError, match=r"did not check .* DF, |could not run : .*stop"):
        checks.check_rules(tmp_path / "a.gds", tmp_path / "a.lyrdb")
