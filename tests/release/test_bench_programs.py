"""Programs for a bench's captures and calibrations, as the last release's manual shows them."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import behavioral as tem
import spicetem

TONE = {"kind": "tone", "bandwidth": 100, "duration": 0.2, "frequency": 23}
BENCH = spicetem.Design(signal=TONE, encoder={"kind": "conventional"})
ALONE = {"runner": spicetem.Runner(1, cache=False)}


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="module")
def fires():
    return spicetem.run(BENCH, circuit=False).ideal.events.stop


def test_a_comparison():
    study = spicetem.compare("tone", -30, {"signal.duration": 0.2}, converters="uniform", **ALONE)
    assert list(study["converter"]) == ["uniform"] and study["nmse_worst_db"][0] <= -30


def test_the_ideal_asdm():
    signal, encoder = tem.signals.tone(23, 100, 0.2, 0.9), tem.Asdm(bias=1.3, threshold=5e-4)
    events = tem.encode(signal, encoder)
    turns = (-1.0) ** np.arange(len(events))
    assert events.integral == pytest.approx(turns * (1e-3 - 1.3 * events.intervals), abs=1e-12)
    blind = tem.Events(events.start, events.stop, np.zeros(len(events)))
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
    assert (decoded.warnings, type(decoded.notes)) == ([], list)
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
    assert made.warnings == []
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
