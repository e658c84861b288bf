import os
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
import vendor_style
from support import SHORT, command, descendants, is_gone, wait_for

import spicetem
from spicetem import Cache, Design, Runner

TONE = Design.load("tone", SHORT | {"circuit.accuracy": "draft"})


@pytest.fixture
def with_files(tmp_path):
    """A design that needs a recording, and a model that includes another file."""
    np.save(tmp_path / "r.npy", np.sin(np.arange(60) / 9))
    (tmp_path / "parts").mkdir()
    (tmp_path / "parts" / "amp.lib").write_text(vendor_style.PSPICE_OPAMP)
    (tmp_path / "top.lib").write_text(".include parts/amp.lib\n")
    return TONE.replace(
        {
            "signal": {"kind": "file", "path": tmp_path / "r.npy", "sample_rate": 1000},
            "circuit.signal_integrator.opamp.model.file": tmp_path / "top.lib",
            "circuit.comparator.noise": "1m",
            "tolerances.circuit.integrator.c_error.sigma": 0.01,
        }
    )


def table(design, runner, seed=5):
    return pd.DataFrame(spicetem.montecarlo(design, 4, seed, runner=runner))


@pytest.mark.medium
def test_one_seed_gives_one_table_on_any_executor(with_files):
    alone = table(with_files, Runner(1, cache=False))
    assert (alone["error"] == "").all()
    pd.testing.assert_frame_equal(
        alone, table(with_files, Runner(2, cache=False)), check_exact=True
    )
    with ThreadPoolExecutor(2) as threads:
        pd.testing.assert_frame_equal(
            alone, table(with_files, Runner(executor=threads, cache=False))
        )
    assert not alone["circuit.nmse_db"].equals(
        table(with_files, Runner(1), seed=6)["circuit.nmse_db"]
    )


@pytest.mark.slow
def test_dask_gives_the_same_table(with_files):
    from distributed import LocalCluster

    options = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "worker_dashboard_address": "127.0.0.1:0",
    }
    with LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
        **options,
    ) as cluster:
        remote = table(with_files, Runner(scheduler=cluster.scheduler_address, cache=False))
    pd.testing.assert_frame_equal(
        remote, table(with_files, Runner(1, cache=False)), check_exact=True
    )


def test_files_travel_with_the_task(with_files, tmp_path):
    class FarAway(ThreadPoolExecutor):
        def submit(self, function, *arguments):
            if not arguments:
                return super().submit(function)
            hidden = (tmp_path / "parts").rename(tmp_path / "hidden")
            future = super().submit(function, *arguments)
            future.result()
            hidden.rename(tmp_path / "parts")
            return future

    with FarAway(1) as executor:
        assert (table(with_files, Runner(executor=executor))["error"] == "").all()


def test_the_cache_goes_by_content(with_files, tmp_path):
    def simulations(design):
        runner = Runner(1)
        assert (spicetem.sweep(design, {"circuit.seed": [1]}, runner=runner)["error"] == "").all()
        return runner.simulated

    assert simulations(with_files) == 1
    assert (
        simulations(
            with_files.replace({"title": "x", "decoder.kind": "iterative", "readout.bits": 8})
        )
        == 0
    )
    moved = (tmp_path / "r.npy").rename(tmp_path / "moved.npy")
    design = with_files.replace({"signal.path": moved})
    assert simulations(design) == 0
    (tmp_path / "parts" / "amp.lib").write_text(vendor_style.PSPICE_OPAMP.replace("300U", "400U"))
    assert simulations(design) == 1
    np.save(moved, np.sin(np.arange(60) / 8))
    assert simulations(design) == 1


@pytest.mark.medium
def test_the_cache_survives_damage_keeps_to_its_limit_and_clears(tmp_path):
    (tmp_path / "mine.json").write_text("{}")
    cache = Cache(tmp_path)
    first = spicetem.sweep(TONE, {"circuit.seed": [1, 2, 3]}, runner=Runner(1, cache=cache))
    for entry in tmp_path.glob("*/*.*"):
        entry.write_bytes(entry.read_bytes()[:40])
    pd.testing.assert_frame_equal(
        spicetem.sweep(TONE, {"circuit.seed": [1, 2, 3]}, runner=Runner(1, cache=cache)), first
    )
    small = Cache(tmp_path, cache.size() // 2)
    spicetem.sweep(TONE, {"circuit.seed": [4]}, runner=Runner(1, cache=small))
    assert 0 < small.size() <= small.limit
    small.clear()
    assert small.size() == 0
    assert (tmp_path / "mine.json").exists()


@pytest.mark.medium
def test_a_script_needs_no_main_guard(tmp_path):
    script = """import spicetem
vary, runner = {'encoder.cancel_shift': 'false,true'}, spicetem.Runner(2)
print(list(spicetem.sweep('chirp', vary, circuit=False, runner=runner)['ideal.firings']))
"""
    (tmp_path / "s.py").write_text(script)
    assert (
        subprocess.check_output([sys.executable, tmp_path / "s.py"], text=True, timeout=200)
        == "[170, 90]\n"
    )


def study_command(folder):
    vary = "--vary", "circuit.seed=1:12:12", "--set", "signal.duration=0.1"
    return command("sweep", "tone", *vary, "--jobs", 2, "--out", folder)


def entries(tmp_path):
    return {path: path.stat().st_ino for path in (tmp_path / "cache").glob("*/*.npz")}


def is_whole(folder):
    results = pd.read_csv(folder / "results.csv")
    return len(results) == 12 and results["error"].isna().all()


@pytest.mark.slow
def test_a_killed_worker_costs_only_its_point(tmp_path):
    with subprocess.Popen(study_command(tmp_path / "out")) as study:
        before = wait_for(lambda: len(entries(tmp_path)) >= 2 and entries(tmp_path))
        descendants(study.pid, "LokyProcess")[0].kill()
    assert study.returncode == 0
    assert is_whole(tmp_path / "out")
    assert before.items() <= entries(tmp_path).items()


@pytest.mark.slow
def test_a_killed_study_resumes_and_two_studies_share_a_cache(tmp_path):
    with subprocess.Popen(study_command(tmp_path / "a")) as study:
        wait_for(lambda: len(entries(tmp_path)) >= 3)
        children = descendants(study.pid, "")
        os.kill(study.pid, 9)
    wait_for(lambda: all(map(is_gone, children)), 30)
    before = entries(tmp_path)
    script = """import spicetem
runner, tone = spicetem.Runner(1), spicetem.Design.load('tone', {'signal.duration': 0.1})
spicetem.sweep(tone, {'circuit.seed': '1:12:12'}, runner=runner).save(%r)
print(runner.simulated)
"""
    both = [
        subprocess.Popen(
            [sys.executable, "-c", script % str(tmp_path / name)], stdout=subprocess.PIPE
        )
        for name in "ab"
    ]
    assert sum(int(process.communicate()[0]) for process in both) == 12 - len(before)
    assert is_whole(tmp_path / "a")
    assert (tmp_path / "a" / "results.csv").read_text() == (
        tmp_path / "b" / "results.csv"
    ).read_text()


@pytest.mark.medium
@pytest.mark.parametrize(
    ("jobs", "send", "how"),
    [
        pytest.param(2, os.killpg, signal.SIGINT, marks=pytest.mark.slow),
        pytest.param(2, os.kill, signal.SIGINT, marks=pytest.mark.slow),
        pytest.param(2, os.killpg, signal.SIGTERM, marks=pytest.mark.slow),
        (1, os.killpg, signal.SIGINT),
        (1, os.kill, signal.SIGTERM),
    ],
)
def test_ctrl_c_or_termination_leaves_no_temporary_folder(tmp_path, jobs, send, how):
    (temporary := tmp_path / "tmp").mkdir()
    vary = ["--vary", "signal.duration=0.02,20,21,22"]
    vary += ["--vary", "circuit.main_integrator.leakage_resistance=1k,1G"]
    with subprocess.Popen(
        command("sweep", "tone", *vary, "--jobs", jobs, "--out", tmp_path / "out"),
        env=os.environ | {"TMPDIR": str(temporary)},
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    ) as study:
        wait_for(lambda: any(temporary.glob("spicetem-failed-*")))
        wait_for(lambda: sum("circuit.cir" in files for *_, files in os.walk(temporary)) > 1)
        send(study.pid, how)
    assert study.returncode == 128 + how
    assert list(temporary.iterdir()) == []


def test_a_scheduler_with_no_workers_says_so_and_goes_on_when_one_comes(capsys):
    from distributed import LocalCluster

    said = []
    with (
        LocalCluster(
            n_workers=0,
            threads_per_worker=1,
            processes=False,
            protocol="tcp",
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
            worker_dashboard_address="127.0.0.1:0",
        ) as cluster,
        ThreadPoolExecutor(1) as thread,
    ):
        runner = Runner(scheduler=cluster.scheduler_address, cache=False)
        vary = {"encoder.alpha": [0.4]}
        study = thread.submit(spicetem.sweep, TONE, vary, circuit=False, runner=runner)
        try:
            wait_for(lambda: said.append(capsys.readouterr().err) or "workers" in "".join(said), 20)
        finally:
            cluster.scale(1)
        assert study.result(60)["error"][0] == ""
    assert f"{cluster.scheduler_address} has no workers" in "".join(said)
