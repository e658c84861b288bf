import itertools
import json
import re
import shutil
from pathlib import Path

import pandas as pd
import pytest
from support import ROOT

from spicetem.report import pages, style
from spicetem.support.folders import Output

BRIEF = "tone --set signal.duration=20m --set circuit.accuracy=draft"
COMMANDS = {
    "run": f"run {BRIEF}",
    "sweep": f"sweep {BRIEF} --vary encoder.alpha=0.4 --ideal --jobs 1",
    "montecarlo": f"montecarlo {BRIEF} --runs 1 --ideal --jobs 1",
    "netlist": f"netlist {BRIEF} --portable",
    "score": f"score tone --set signal.duration=30m {ROOT}/tests/format_1/events_circuit.csv",
}
FAILING = f"sweep {BRIEF} --vary encoder.alpha=7 --ideal --jobs 1"


@pytest.fixture(autouse=True)
def no_plots(monkeypatch):
    monkeypatch.setattr(pages, "_result_plots", lambda result: [])
    monkeypatch.setattr(style, "render", lambda *_: b"plot")


@pytest.fixture
def write(cli):
    """Run a command into X, and give the paths that it printed."""

    def call(line, code=0):
        status, out, err = cli(*line.split(), "--out", "X")
        assert status == code, err
        return [Path(p) for p in re.findall(r"^(?:Results:|Report:|Wrote) (.*)", out, re.M)]

    return call


def files():
    paths = [p for p in Path("X").rglob("*") if p.is_file() and p.name != ".spicetem-files"]
    return {path: path.read_bytes() for path in paths}


@pytest.mark.parametrize("order", [list(COMMANDS), list(COMMANDS)[::-1]], ids=["on", "back"])
def test_no_command_replaces_anothers_files_and_each_replaces_its_own(write, order):
    for name in order:
        before = files()
        printed = write(COMMANDS[name])
        assert before.items() < files().items()
        assert printed and set(printed) <= files().keys() - before.keys()
    before = files()
    for name in order:
        write(COMMANDS[name])
    assert files().keys() == before.keys()


def test_the_worst_point_runs_into_its_studys_folder(write):
    write(COMMANDS["sweep"])
    before = files()
    assert write("run X/worst.toml") == [Path("X/report-run.html")]
    assert before.items() < files().items()
    assert json.loads(Path("X/result.json").read_text())["design"]["encoder"]["alpha"] == 0.4


def test_a_failed_study_leaves_a_good_one_and_gives_way_to_one(write):
    assert write(FAILING, 2)[0] == write(COMMANDS["sweep"])[0] == Path("X/results.csv")
    before = files()
    results, _ = write(FAILING, 2)
    assert "below 1" in pd.read_csv(results)["error"][0]
    assert before.items() < files().items()


@pytest.mark.parametrize(("listed", "other"), list(itertools.product([True, False], COMMANDS)))
def test_a_folder_of_the_first_release_is_known(write, listed, other):
    lines = []
    for kind, source in (("run", "format_1"), ("study", "format_1_studies/sweep")):
        shutil.copytree(ROOT / "tests" / source, "X", dirs_exist_ok=True)
        names = [path.name for path in (ROOT / "tests" / source).iterdir()]
        lines += [f"{kind} {name}\n" for name in names if name != "design.toml"]
    Path("X/report.html").write_text("run: spicetem sweep design.toml --vary")
    if listed:
        Path("X/.spicetem-files").write_text("".join(lines) + "study report.html\n")
    before = files()
    write(COMMANDS[other])
    changed = {path.name for path, content in before.items() if files().get(path) != content}
    assert changed == {
        "sweep": {"results.csv", "study.json", "worst.toml", "report.html"},
        "run": {path.name for path in (ROOT / "tests" / "format_1").iterdir()} - {"design.toml"},
    }.get(other, set())


def test_a_users_own_table_stays_and_the_same_file_is_shared(tmp_path):
    def written(kind, **texts):
        output = Output(tmp_path, kind)
        with output.staged() as scratch:
            for name, text in texts.items():
                (scratch / name).write_text(text)
        return output.folder

    (tmp_path / "results").write_text("mine")
    (tmp_path / "paper").write_text("mine")
    with pytest.warns(UserWarning, match="paper-2"):
        assert written("paper", results="table") == tmp_path / "paper-2"
    assert written("netlist", deck="same") == written("score", deck="same") == tmp_path
    written("score", other="")
    assert [(tmp_path / name).read_text() for name in ("results", "deck")] == ["mine", "same"]
