import signal
import subprocess
import tempfile
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from support import command, descendants, is_gone, own_ngspice, wait_for

from spicetem import SetupError, SimulationError
from spicetem.spice.ngspice import Deck, simulate, start_ngspice
from spicetem.spice.ngspice.messages import first_failure
from spicetem.spice.ngspice.process import close_idle_workers

RC = "rc\nV1 a 0 1\nR1 a b 1k\nC1 b 0 1u\n.tran 1u 5m uic\n.end\n"
ENDLESS = "slow\nV1 a 0 SIN(0 1 1meg)\nR1 a 0 1\n.save a\n.tran 1n 100 99.9999 1n\n.end\n"


def works():
    waves = simulate(Deck(RC, stop=5e-3), 60)
    np.testing.assert_allclose(waves["v(b)"], 1 - np.exp(-waves.time / 1e-3), atol=1e-5)


def test_an_rc_step_whatever_spiceinit_lies_about(tmp_path, monkeypatch):
    (tmp_path / ".spiceinit").write_text(f"shell touch {tmp_path / 'mark'}\n")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HOME", str(tmp_path))
    close_idle_workers()
    works()
    assert not (tmp_path / "mark").exists()


@pytest.mark.parametrize(
    ("deck", "timeout", "cause"),
    [
        (Deck(ENDLESS, stop=100), 1, "stopped after 1 s.*limits.timeout"),
        (Deck(RC, stop=1.0), 60, "stopped at 0.005 s of 1 s"),
        (Deck(RC.replace("R1 a b 1k", "X1 a b nothing"), stop=5e-3), 60, "unknown subckt"),
        (
            Deck(
                "x\nB1 a 0 v=time>1m ? 1-u(v(a)-0.5) : 0\nR1 a 0 1\n.tran 1u 5m\n.end\n", stop=5e-3
            ),
            60,
            "too small",
        ),
    ],
)
def test_a_bad_run_is_an_error_that_keeps_deck_and_log(deck, timeout, cause):
    with pytest.raises(SimulationError, match=cause) as caught:
        simulate(deck, timeout)
    assert (caught.value.folder / "circuit.cir").read_text() == deck.text
    assert (caught.value.folder / "ngspice.log").is_file()
    assert str(caught.value.folder) in str(caught.value)
    works()


def test_a_crash_is_an_error_and_the_next_run_works():
    works()
    threading.Timer(0.3, own_ngspice().send_signal, [signal.SIGSEGV]).start()
    with pytest.raises(SimulationError, match="crashed"):
        simulate(Deck(ENDLESS, stop=100), 60)
    works()


@pytest.mark.medium
def test_progress_is_reported():
    seen = []
    simulate(Deck(ENDLESS.replace("100 99.9999", "0.5m 0"), stop=5e-4), 120, seen.append)
    assert seen == sorted(seen)
    assert 0 < seen[-1] <= 1


@pytest.mark.medium
@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGKILL])
def test_an_interrupted_run_leaves_no_process(tmp_path, how):
    arguments = command(
        "run", "chirp", "--set", "circuit.level=transistor", "--out", tmp_path / "out"
    )
    with subprocess.Popen(
        arguments,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        workers = wait_for(
            lambda: [w for w in descendants(process.pid, "worker.py") if w.cpu_times().user > 1]
        )
        process.send_signal(how)
        assert "Traceback" not in process.communicate()[1]
    assert process.returncode != 0
    wait_for(lambda: all(map(is_gone, workers)), 20)
    assert not (tmp_path / "out").exists()


def test_chatter_is_not_failure():
    chatter = [
        "Using SPARSE 1.3 as Direct Linear Solver",
        "Using KLU as Direct Linear Solver",
        "Note: Starting dynamic gmin stepping",
        "Warning: singular matrix:  check node a",
        "Warning: Dynamic gmin stepping failed",
        "Note: Transient op finished successfully",
        "error                               0.00099998",
    ]
    assert first_failure(chatter) is None
    assert "line 3" in first_failure([*chatter, "Error on line 3 or its substitute:", "q1 a b"])
    assert first_failure(["doAnalyses: TRAN:  Timestep too small; time = 1e-6"])


@pytest.mark.parametrize("cause", ["Undefined parameter [rpar]", "Expression err: 2*{temp}}"])
def test_a_fault_in_a_parameter_is_given_as_the_cause(cause):
    log = ["Netlist line no. 0:", cause, "Error: ngspice.dll cannot recover"]
    assert first_failure(log).startswith(cause)
    assert first_failure(log[:2]) is None


@pytest.mark.parametrize("content", [None, b"not a library"])
def test_a_missing_or_broken_library_says_how_to_get_it(tmp_path, monkeypatch, content):
    if content:
        (tmp_path / "libngspice.so").write_bytes(content)
    monkeypatch.setenv("NGSPICE_LIBRARY_PATH", str(tmp_path / "libngspice.so"))
    with pytest.raises(SetupError, match="install"):
        works()


@pytest.mark.parametrize("users", [0, 1, 2])
def test_a_worker_started_early_serves_threads_and_leaves_nothing(users, tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    close_idle_workers()
    start_ngspice()
    with ThreadPoolExecutor(2) as pool:
        for run in [pool.submit(works) for _ in range(users)]:
            run.result()
    close_idle_workers()
    assert not list(tmp_path.iterdir())
