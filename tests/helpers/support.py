"""What several test files share."""

import os
import sys
import time
from pathlib import Path

import numpy as np
import psutil
import pytest

import spicetem
from behavioral import interval_errors
from spicetem.runs.inputs import make_encoder

ROOT = Path(__file__).parents[2]
MODELS = Path(__file__).with_name("models")
FAULTS = Path(__file__).with_name("faults")
OWN = Path(__file__).with_name("own")
# A few firings of a 23 Hz tone: enough for most effects, and quick.
SHORT = {"signal.duration": 0.06, "calibration.enabled": False}


def outside_file(name):
    """A real file that may not be part of the project."""
    path = ROOT.parent / "shared" / name
    if not path.exists():
        pytest.skip(f"{name} is not part of the project, and is not beside this checkout")
    return path


def short_run(changes=None, preset="tone"):
    return spicetem.run(preset, SHORT | (changes or {}))


def codes(subject, severity="warning"):
    return [each.code for each in subject.diagnostics if each.severity == severity]


def blamed(subject):
    """The code and the block of each warning."""
    return [(each.code, each.block) for each in subject.diagnostics if each.severity == "warning"]


def said(subject, code, block=None):
    """The message of the first diagnostic with this code, for the figures that it gives."""
    found = [d for d in subject.diagnostics if d.code == code and block in (None, d.block)]
    assert found, f"no {code} among {subject.diagnostics}"
    return found[0].message


def errors_of(result):
    return interval_errors(result.signal, make_encoder(result.design), result.circuit.events)


def integral_errors(result):
    """What the circuit reports, less the true integral over its own intervals."""
    events = result.circuit.events
    return events.integral - result.signal.integral(events.start, events.stop)


def close(measured, expected, share=0.02):
    """Equal to within `share` of the expected values' RMS."""
    expected = np.broadcast_to(expected, np.shape(measured))
    assert np.sqrt(np.mean((measured - expected) ** 2)) <= share * np.sqrt(np.mean(expected**2))


def command(*arguments):
    return [sys.executable, "-m", "spicetem", *map(str, arguments)]


def wait_for(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.05)
    return value


def descendants(pid, marker):
    found = []
    for child in psutil.Process(pid).children(recursive=True):
        try:
            found += [child] if marker in " ".join(child.cmdline()) else []
        except psutil.Error:
            continue
    return found


def own_ngspice():
    """This process's one worker. An earlier study's pool may still be warm, with its own."""
    (worker,) = (w for w in descendants(os.getpid(), "worker.py") if w.ppid() == os.getpid())
    return worker


def is_gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True
