"""Programs and files of the second release, through its manual alone. Never loosen these."""

import json
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support import ROOT

import behavioral as tem
import spicetem

STORED = ROOT / "tests" / "format_1_second_release"
ATTRIBUTES = tomllib.loads(Path(__file__).with_name("surface_2.toml").read_text())["attributes"]
TONE = {"kind": "tone", "bandwidth": 100, "duration": 0.2, "frequency": 23}
BENCH = spicetem.Design(signal=TONE, encoder={"kind": "conventional"})
ALONE = {"runner": spicetem.Runner(1, cache=False)}


def offers(kind, thing):
    return all(hasattr(thing, name) for name in ATTRIBUTES[kind].split())


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="module")
def fires():
    return spicetem.run(BENCH, circuit=False).ideal.events.stop


def test_a_stored_run_opens_whole_and_is_stored_again_as_it_was():
    stored = json.loads((STORED / "run" / "result.json").read_text())
    result = spicetem.Result.load(STORED / "run")
    assert result.circuit.figures() == stored["circuit"]
    again = json.loads((result.save("again") / "result.json").read_text())
    for name in ("warnings", "notes", "health", "noise", "costs", "components", "headroom"):
        assert getattr(result, name) == again[name] == stored[name]
    assert stored["warnings"] and stored["notes"] and stored["costs"]


def test_the_micropower_level_gives_what_it_gave():
    then = spicetem.Result.load(STORED / "run")
    now = spicetem.run(then.design)
    assert offers("result", now) and offers("outcome", now.circuit) and offers("deck", now.deck)
    assert offers("waveforms", now.waveforms) and offers("design", now.design)
    assert now.circuit.firings == pytest.approx(then.circuit.firings, abs=1)
    assert now.circuit.power_w == pytest.approx(then.circuit.power_w, rel=0.02)
    assert now.circuit.area_m2 == pytest.approx(then.circuit.area_m2)
    for table in ("health", "costs"):
        assert [(row["block"], list(row)) for row in getattr(now, table)] == [
            (row["block"], list(row)) for row in getattr(then, table)
        ]
    assert now.noise["total, calculated"] == pytest.approx(then.noise["total, calculated"], 0.1)
    assert now.noise.keys() == then.noise.keys()
    assert (type(now.warnings), type(now.notes), type(now.warnings[0])) == (list, list, str)
    assert any(".subckt" in text for text in spicetem.netlist(then.design).files.values())


@pytest.mark.parametrize("name", ["study", "compare"])
def test_a_stored_study_opens_whole(name):
    facts = json.loads((STORED / name / "study.json").read_text())
    stored, study = pd.read_csv(STORED / name / "results.csv"), spicetem.Study.load(STORED / name)
    numbers = stored.select_dtypes("number").dropna(axis=1, how="all")
    pd.testing.assert_frame_equal(pd.DataFrame(study)[list(numbers)], numbers, check_dtype=False)
    assert list(study) == list(stored) and offers("study", study)
    assert (study.summary, study.findings) == (facts["summary"], facts["findings"])
    assert list(study["warnings"]) == list(stored["warnings"].astype(object).fillna(""))
    assert spicetem.Study.load(study.save("again")).design_at(1) == study.design_at(1)


def test_the_asdm_in_a_stored_study_gives_its_row():
    study = spicetem.Study.load(STORED / "study")
    result = spicetem.run(study.design_at(1))
    assert result.circuit.firings == study["circuit.firings"][1]
    assert result.circuit.interval_error_max == pytest.approx(
        study["circuit.interval_error_max"][1], rel=0.02
    )


def test_compare_gives_what_it_gave():
    then = spicetem.Study.load(STORED / "compare")
    now = spicetem.compare(
        "tone", -30, {"signal.duration": 0.3}, converters="conventional,asdm,uniform", **ALONE
    )
    assert list(now)[: len(then.columns)] == list(then)
    assert now.findings.keys() >= then.findings.keys()
    assert list(now["converter"]) == list(then["converter"])
    # A better search may find a cheaper setting, which must still meet the target.
    assert all(now["coded_bits_per_second"] <= 1.15 * then["coded_bits_per_second"])
    assert all(now["nmse_worst_db"] <= -30)
    assert then.design_at(1) == spicetem.Design.load(STORED / "compare" / "asdm-30dB.toml")


def test_the_ideal_asdm():
    signal, encoder = tem.signals.tone(23, 100, 0.2, 0.9), tem.Asdm(bias=1.3, threshold=5e-4)
    events = tem.encode(signal, encoder)
    assert offers("asdm", encoder) and offers("events", events) and offers("signal", signal)
    turns = (-1.0) ** np.arange(len(events))
    assert events.integral == pytest.approx(turns * (1e-3 - 1.3 * events.intervals), abs=1e-12)
    blind = events.with_integral(np.zeros(len(events)))
    found = tem.decode(blind, 100, kind="consistent", encoder=encoder, times_only=True)
    assert tem.nmse_db(signal, found, events) < -100


def test_the_options_of_a_capture(fires, cli):
    edges = np.c_[fires, fires + 1e-7].ravel() + 1.3e-3
    level = np.arange(edges.size + 1) % 2 == 0
    rows = [
        f"{1e3 * t:.7f};{int(x)}".replace(".", ",") for t, x in zip([0, *edges], level, strict=True)
    ]
    Path("c.csv").write_text("\n".join(["time;out", *rows]))
    options = {"fire": "out", "active": "low", "time_unit": "ms", "decimal": ",", "offset": 1.3e-3}
    scored, decoded = (
        spicetem.score(BENCH, "c.csv", **options),
        spicetem.decode(BENCH, "c.csv", **options),
    )
    assert scored.circuit.events.stop == pytest.approx(fires[-scored.circuit.firings :], abs=1e-9)
    assert tem.nmse_db(scored.signal, decoded.signal, decoded.events[5:-5]) < -60
    assert offers("decoded", decoded) and (decoded.warnings, type(decoded.notes)) == ([], list)
    BENCH.save("d.toml")
    flags = [
        word for key, value in options.items() for word in (f"--{key.replace('_', '-')}", value)
    ]
    assert cli("score", "d.toml", "c.csv", *flags, "--out", "s")[0] == 0
    assert cli("decode", "c.csv", "--design", "d.toml", *flags, "--out", "s.csv")[0] == 0


def test_a_calibration_from_ngspice_and_from_a_bench(cli):
    design = BENCH.replace({"circuit.main_integrator.r_error": 0.02, "signal.duration": 0.06})
    design = design.replace({"calibration.law_intervals": 60, "circuit.accuracy": "draft"})
    made = spicetem.calibrate(design, "unit.json")
    assert offers("calibrated", made) and made.warnings == []
    result = spicetem.run(design, {"calibration.file": "unit.json"})
    assert result.calibration == made.figures
    assert result.calibrated.measurement_error_db < result.circuit.measurement_error_db - 20

    spicetem.write_known_input(BENCH, "known.csv")
    known = pd.read_csv("known.csv")
    volts = spicetem.run(BENCH, {"signal.duration": 0.02}).components["circuit.scaling.input"]
    played = tem.Signal.from_function(
        lambda t: np.interp(t, known["time_s"], known["volts"] / volts),
        100,
        0,
        known["time_s"].max(),
    )
    keys = result.design.encoder
    events = tem.encode(played, tem.Conventional(keys.bias, 1.02 * keys.threshold))
    np.savetxt(
        "c.csv", np.c_[events.start, events.stop], delimiter=",", header="start,stop", comments=""
    )
    BENCH.save("d.toml")
    assert cli("calibrate", "d.toml", "--capture", "c.csv", "--out", "bench.json")[0] == 0
    assert json.loads(Path("bench.json").read_text())["corrected_db"] < -60


def test_levels(cli):
    design = spicetem.Design.load("tone", {"signal.duration": 0.15, "readout.bits": 8})
    study = spicetem.levels(design, [-20, 0], **ALONE)
    assert {"peak_sndr_db", "peak_level_db", "dynamic_range_db", "enob"} <= study.findings.keys()
    assert study["circuit.sndr_db"].diff()[1] == pytest.approx(20, abs=5)
