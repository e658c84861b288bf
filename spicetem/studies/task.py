"""One point of a study, as it runs in a worker on this machine or another."""

from __future__ import annotations

import hashlib
import os
import shutil
import tempfile
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from behavioral import TemError

from ..bench.capture import Capture
from ..design import Design
from ..design.design import map_paths
from ..runs.cache import Cache
from ..runs.fingerprints import fingerprint
from ..runs.inputs import Inputs, prepare
from ..runs.result import Run
from ..runs.running import run_circuit, run_ideal
from ..simulator import ConvergenceError, ngspice_version
from ..support.errors import CircuitFault, SetupError, SimulationError

# figures, warnings, and after a failure its reason and the files of its deck
Row = dict[str, Any]


@dataclass(frozen=True)
class Task:
    design: dict[str, Any]
    circuit: bool
    cache: Cache | None
    # The design's files by their path at the sender, if the worker may not share its disk.
    files: dict[str, bytes] = field(default_factory=dict)


def cached_result(design: Design, cache: Cache | None, simulated: list[bool] | None = None) -> Run:
    def recall(inputs: Inputs, stream: int, simulate: Callable[[], Capture]) -> Capture:
        # On another machine the sender's cache folder may be out of reach.
        if cache is None or not cache._usable():
            capture, fresh = simulate(), True
        else:
            capture, fresh = cache._capture(
                fingerprint(inputs.design, ngspice_version(), stream), simulate
            )
        if simulated is not None:
            simulated.append(fresh)
        return capture

    return run_circuit(prepare(design), None, recall)


def evaluate(task: Task) -> Row:
    simulated: list[bool] = []
    # One thread everywhere makes the last digit the same for any number of jobs.
    with threadpool_limits(1), tempfile.TemporaryDirectory(prefix="spicetem-") as root:
        try:
            design = _unpack(task, Path(root))
            result = (
                cached_result(design, task.cache, simulated)
                if task.circuit
                else run_ideal(prepare(design))
            )
        except SetupError:
            raise
        except TemError as error:
            return _failure(error)
    row = {"figures": result.figures(), "warnings": result.warnings, "simulated": any(simulated)}
    row["converter"] = _converter(result)
    return row | ({"ngspice": result.versions["ngspice"]} if task.circuit else {})


def evaluate_in(scratch: str, task: Task) -> Row:
    """In a local worker, which runs one point at a time: with all temporary files in `scratch`."""
    before, tempfile.tempdir = tempfile.tempdir, scratch
    try:
        return evaluate(task)
    finally:
        tempfile.tempdir = before


def _converter(result: Run) -> str:
    """The same for two points only if their law and their components are."""
    values = dict(result.design.encoder) | result.components
    text = [f"{value:.3g}" if isinstance(value, float) else value for value in values.values()]
    return hashlib.sha256(repr(text).encode()).hexdigest()[:16]


def _unpack(task: Task, root: Path) -> Design:
    def local(path: Path) -> Path:
        return root.joinpath(*(part.replace(":", "").strip("/\\") for part in path.resolve().parts))

    for name, content in task.files.items():
        target = local(Path(name))
        target.parent.mkdir(parents=True, exist_ok=True)
        target.write_bytes(content)
    design = Design(**task.design)
    return map_paths(design, local) if task.files else design


def _failure(error: TemError) -> Row:
    # A time-out or a crash may not happen again, so only these two are worth remembering.
    row: Row = {
        "figures": {},
        "error": error.args[0],
        "repeatable": isinstance(error, CircuitFault | ConvergenceError),
    }
    if isinstance(error, SimulationError) and error.folder:
        row["deck"] = {
            path.name: path.read_text("utf-8", "replace") for path in error.folder.iterdir()
        }
        shutil.rmtree(error.folder, ignore_errors=True)
    return row


def end_with_parent(parent: int) -> None:
    """Start in each local worker, so that a killed study leaves no process behind."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.3)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
