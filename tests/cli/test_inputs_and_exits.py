"""No command harms its own inputs; limits are quick; exit codes mean the same everywhere."""

import json
import pwd
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest
from support import FAULTS, ROOT

import spicetem
from behavioral import LimitError

BRIEF = "--set signal.duration=20m --set circuit.accuracy=draft"
CALIBRATION = ROOT / "tests" / "format_1_calibration" / "calibration.json"


def files():
    return {p: p.read_bytes() for p in Path().rglob("*") if p.is_file() and "cache" not in p.parts}


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ("", "decode e.csv --design x.toml --out x.toml"),
        ("", "decode e.csv --design x.toml --out link.csv"),
        ("", "decode e.csv --calibration c.json --out c.json"),
        ("", "decode e.csv --design x.toml --set signal.path=r.csv --out r.csv"),
        ("", "encode x.toml --out x.toml"),
        ("", "encode r.csv --bandwidth 100 --out r.csv"),
        ("", "calibrate x.toml --write-input x.toml"),
        ("", "calibrate x.toml --write-input e.csv --capture e.csv --out new.json"),
        ("", "calibrate x.toml --write-input new.json --out new.json"),
        (
            "compare tone --nmse -30 --converters asdm --out D --jobs 1",
            "compare D/asdm-30dB.toml --nmse -20 --converters uniform --out D",
        ),
        (
            "sweep x.toml --vary encoder.bias=1.3 --ideal --out D",
            "sweep D/worst.toml --vary encoder.bias=1.4 --ideal --out D",
        ),
        ("score x.toml e.csv --out D", "score x.toml D/events_circuit.csv --out D"),
        (f"run tone {BRIEF} --out D", "run tone --set signal.path=D/waveforms.csv --ideal --out D"),
    ],
)
def test_a_command_refuses_to_replace_its_own_input(cli, first, second):
    shutil.copy(FAULTS / "bench.toml", "x.toml")
    shutil.copy(CALIBRATION, "c.json")
    spicetem.write_events(spicetem.run("x.toml", circuit=False).ideal.events, "e.csv")
    Path("link.csv").hardlink_to("e.csv")
    time = np.arange(100) / 1e3
    np.savetxt(
        "r.csv", np.c_[time, np.sin(99 * time)], delimiter=",", header="time_s,v", comments=""
    )
    assert not first or cli(*first.split())[0] == 0
    before = files()
    code, _, err = cli(*second.split())
    assert code == 2 and any(cause in err for cause in ("is the input", "both", "must end in"))
    assert files() == before


def test_a_design_may_renew_the_calibration_that_it_names(cli):
    shutil.copy(CALIBRATION, "c.json")
    line = "--set calibration.file=c.json --set calibration.law_intervals=60 --out c.json"
    assert cli("calibrate", FAULTS / "conventional.toml", *line.split())[0] == 0
    assert json.loads(Path("c.json").read_text())["identity"]


@pytest.mark.parametrize(
    "text",
    [
        "title = " + "[" * 3000 + "]" * 3000,
        "title = " + "[" * 40 + "]" * 40,
        "corners = " + "{a = " * 3000 + "1" + "}" * 3000,
        "[corners" + ".a" * 300_000 + "]",
        "corners" + '."a b"' * 3000 + " = 1",
    ],
    ids=lambda text: text[:14],
)
def test_a_deep_design_is_refused(text, tmp_path):
    (tmp_path / "d.toml").write_text(text)
    with pytest.raises(LimitError, match="32 deep"):
        spicetem.Design.load(tmp_path / "d.toml")


def test_deep_changes_calibrations_results_and_models_are_refused(tmp_path):
    deep = {}
    for _ in range(3000):
        deep = {"a": deep}
    for name in ("c.json", "result.json", "study.json"):
        (tmp_path / name).write_text('{"a":' * 3000 + "1" + "}" * 3000)
    (tmp_path / "m.lib").write_text(".subckt a b\n" * 3000 + ".ends\n" * 3000)
    for attempt in (
        lambda: spicetem.Design(corners=deep),
        lambda: spicetem.Design().replace({"corners": deep}),
        lambda: spicetem.Design().replace({"corners" + ".a" * 3000: 1}),
        lambda: spicetem.run("tone", {"calibration.file": tmp_path / "c.json"}),
        lambda: spicetem.Result.load(tmp_path),
        lambda: spicetem.Study.load(tmp_path),
        lambda: spicetem.netlist("tone", {"circuit.opamp.model.file": tmp_path / "m.lib"}),
    ):
        with pytest.raises(spicetem.TemError, match=r"\d+ deep, which is the limit"):
            attempt()


def numbers_in(table, path=()):
    for key, value in table.items():
        if isinstance(value, dict) and key != "hardware":
            yield from numbers_in(value, (*path, key))
        elif isinstance(value, float):
            yield table, key, ".".join((*path, key))


def test_any_absurd_number_in_a_calibration_is_named(tmp_path):
    content = json.loads(CALIBRATION.read_text())
    for table, key, name in list(numbers_in(content)):
        sound, table[key] = table[key], 1e308
        (tmp_path / "c.json").write_text(json.dumps(content))
        with pytest.raises(spicetem.FileError) as caught:
            spicetem.decode("tone", "e.csv", {"calibration.file": tmp_path / "c.json"})
        assert f"{name} is 1e+308" in str(caught.value)
        table[key] = sound


@pytest.mark.parametrize(
    ("line", "code"),
    [
        (f"budget tone {BRIEF} --set readout.bits=4 --spec circuit.measurement_error_db<=-60", 1),
        (f"budget tone {BRIEF} --set readout.bits=4 --spec circuit.measurement_error_db<=-6", 0),
        (
            "compare tone --nmse -110 --converters conventional --set circuit.comparator.noise=20m "
            "--set signal.duration=0.17 --set circuit.accuracy=draft "
            "--set calibration.law_intervals=60",
            1,
        ),
        (f"sweep tone {BRIEF} --vary encoder.alpha=7", 2),
    ],
)
def test_a_miss_is_1_and_a_failure_is_2(cli, line, code):
    assert cli(*line.split(), "--jobs", 1)[0] == code


def test_a_fault_of_our_own_is_not_taken_for_a_missed_spec(cli, monkeypatch):
    monkeypatch.setattr(spicetem, "presets", lambda: 1 / 0)
    code, _, err = cli("presets")
    assert code == 3 and "ZeroDivisionError" in err


def test_a_deck_is_written_to_a_folder_named_by_a_string(tmp_path):
    spicetem.netlist("tone").write(str(tmp_path / "deck"))
    assert (tmp_path / "deck" / "circuit.cir").is_file()


def test_the_example_ecg_needs_no_home(monkeypatch):
    from sleepecg import get_toy_ecg

    samples, rate = get_toy_ecg()
    monkeypatch.delenv("HOME", raising=False)
    monkeypatch.setattr(pwd, "getpwuid", lambda uid: {}[uid])
    for name in [name for name in sys.modules if name.startswith("sleepecg")]:
        monkeypatch.delitem(sys.modules, name)
    signal = spicetem.run("ecg", {"signal.duration": 1}, circuit=False).signal
    assert np.corrcoef(signal(np.arange(300) / rate), samples[:300])[0, 1] > 0.99
    with pytest.raises(spicetem.FileError, match="does not exist"):
        spicetem.Design.load("~/mine.toml")
