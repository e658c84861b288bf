import json
import re
import subprocess
import sys
import tomllib

import numpy as np
import pandas as pd
import pytest
import typer.main

from spicetem import Design
from spicetem.cli import app

QUICK = ["--set", "signal.duration=60m", "--set", "circuit.accuracy=draft"]


def test_run_prints_a_table_and_a_missed_spec_sets_the_exit_code(cli, tmp_path):
    code, out, _ = cli(
        "run", "tone", *QUICK, "--spec", "circuit.firings>=1000", "--check", "--all", "--out", "a b"
    )
    assert code == 1
    assert "measurement error" in out
    assert "FAIL" in out
    summary = json.loads((tmp_path / "a b" / "result.json").read_text())
    assert ("solver-accuracy", "warning") in [
        (d["code"], d["severity"]) for d in summary["diagnostics"]
    ]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["run", "chirp", "--set", "encoder.alhpa=0.3"], "Did you mean alpha"),
        (["run", "chirp", "--set", "encoder.alpha=1.2"], "above 0 and below 1"),
        (["run", "chirp", "--set", "encoder.alpha"], "KEY=VALUE"),
        (["run", "chirp", "--set", "encoder.beta=5.6e18"], "limits.max_firings"),
        (["run", "chirp", "--set", "encoder.beta=5.6e9"], "limits.max_oversampling"),
        (["run", "chirp-conventional", "--set", "encoder.threshold=1500"], "does not fire once"),
        (["run", "chirp", "--set", "encoder.shift=0"], "pile up"),
        (["run", "absent.toml"], "absent.toml does not exist"),
        (["run", "ecg", "--set", "signal.path=absent.csv"], "absent.csv does not exist"),
        (["run", "chirp", "--out", __file__], "not a writable folder"),
        (["decode", __file__, "--out", "x.csv"], "--bandwidth"),
        (["corners", "chirp"], "no corners"),
        (["budget", "chirp"], "no non-ideality"),
        (["characterize", "opamq"], "Did you mean opamp"),
    ],
)
def test_a_mistake_is_one_line_and_writes_nothing(cli, tmp_path, arguments, cause):
    code, _, err = cli(*arguments)
    assert (code, err.count("\n")) == (2, 1)
    assert cause in err
    assert not list(tmp_path.iterdir())


def test_without_ngspice_run_explains_and_files_still_work(cli, tmp_path, monkeypatch):
    assert cli("doctor")[0] == 0
    monkeypatch.setenv("NGSPICE_LIBRARY_PATH", str(tmp_path / "none.so"))
    for command in (
        ["run", "chirp"],
        ["doctor"],
        ["sweep", "chirp", "--vary", "encoder.alpha=0.5"],
    ):
        code, out, err = cli(*command)
        assert code == 2
        assert "install" in out + err
    time = np.arange(1000) / 1000
    np.savetxt("r.csv", np.column_stack([time, np.cos(2 * np.pi * 10 * time)]), delimiter=",")
    assert cli("encode", "r.csv", "--bandwidth", "50 Hz", "--out", "e.csv")[0] == 0
    assert cli("decode", "e.csv", "--bandwidth", "50", "--out", "d.csv")[0] == 0
    decoded = pd.read_csv("d.csv")[200:-200]
    np.testing.assert_allclose(
        decoded["value"], np.cos(2 * np.pi * 10 * decoded["time_s"]), atol=0.02
    )
    assert "--out is the input" in cli("decode", "e.csv", "--bandwidth", "50", "--out", "e.csv")[2]


def test_inspect_suggests_a_design_that_works(cli, tmp_path):
    time = np.arange(4000) / 2000
    np.savetxt(
        "r.csv",
        np.column_stack([time, np.cos(2 * np.pi * 60 * time)]),
        delimiter=",",
        header="t,probe",
        comments="",
    )
    code, out, _ = cli("inspect", "r.csv")
    assert code == 0
    assert "2 kS/s" in out
    assert "4000 samples" in out
    (tmp_path / "d.toml").write_text(out[out.index("# A design") :])
    assert 60 <= Design.load("d.toml").signal.bandwidth <= 70
    assert cli("run", "d.toml", "--ideal", "--spec", "ideal.nmse_covered_db<=-35")[0] == 0


@pytest.mark.medium
def test_sweep_and_montecarlo_write_results(cli):
    assert (
        cli(
            "sweep",
            "tone",
            *QUICK,
            "--vary",
            "circuit.comparator.delay=10u,100u",
            "--jobs",
            1,
            "--out",
            "s",
        )[0]
        == 0
    )
    swept = pd.read_csv("s/results.csv")
    assert list(swept["circuit.comparator.delay"]) == [1e-5, 1e-4]
    assert swept["circuit.interval_error_max"].is_monotonic_increasing
    code, _, err = cli(
        "montecarlo", "tone", *QUICK, "--runs", 2, "--seed", 1, "--jobs", 1, "--out", "m"
    )
    assert (code, len(pd.read_csv("m/results.csv"))) == (0, 2)
    assert "every run is the same" in err
    assert " 0.0 MB" in cli("cache", "--clear")[1]


def test_a_template_is_characterised_into_a_design_section(cli, tmp_path):
    (tmp_path / "mine.lib").write_text(cli("template", "opamp")[1].replace("1000000000", "5000"))
    section = tomllib.loads(cli("characterize", "opamp", "--file", "mine.lib")[1])
    assert Design(**section)["circuit.opamp.gain"] == pytest.approx(5000, rel=1e-3)


def test_help_lists_every_command_once_under_a_job(cli):
    listed = re.findall(r"^  ([a-z]+)  ", cli("--help")[1].partition("Get started:")[2], re.M)
    assert sorted(listed) == sorted(typer.main.get_command(app).commands)


def test_help_loads_no_numerical_library():
    run = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "spicetem", "--help"],
        capture_output=True,
        text=True,
        check=True,
    )
    loaded = {line.rpartition("|")[2].strip().partition(".")[0] for line in run.stderr.splitlines()}
    assert "montecarlo" in run.stdout
    assert not loaded & {"numpy", "scipy", "numba", "pandas", "matplotlib", "PySpice"}
