"""Which kind of command wrote each file of an output folder."""

from __future__ import annotations

import contextlib
import json
from collections.abc import Container
from pathlib import Path
from typing import Any

# Lists what we wrote in a folder, newest last, so that stale files go and all others stay.
MANIFEST = ".spicetem-files"
REPORT = "report.html"
# A kind of command, and the name of one of its files.
Entry = tuple[str, str]

_OF_A_RUN = ("result.json", "waveforms.csv", "circuit.cir")
_OF_A_STUDY = ("study.json", "results.csv", "plot.png", "worst.toml", "best.toml")


def owners(folder: Path) -> list[Entry]:
    """By the list, and by what the files say where it is missing or from the first release."""
    present = {path.name for path in folder.iterdir()} if folder.is_dir() else set()
    run, study = _facts(folder / "result.json"), _facts(folder / "study.json")
    # The first release listed every study as "study", and decks and scored firings as "run".
    exact = {"study": str(study.get("kind", "study"))}
    if run or not present & {"result.json", "waveforms.csv"}:
        exact["run"] = run_kind(run.get("circuit"), run.get("versions", {})) if run else "netlist"
    lines = [line.partition(" ") for line in _text(folder / MANIFEST).splitlines()]
    listed = [(exact.get(kind, kind), name) for kind, _, name in lines if name in present]
    unlisted = sorted(present - {name for _, name in listed})
    known = {kind for kind, _ in listed}
    guessed = [(_writer(folder, name, run, study), name) for name in unlisted]
    guessed = [(exact.get(kind, kind), name) for kind, name in guessed if kind]
    # Beside a kind's own list, a file of a likely name is the user's.
    return [entry for entry in guessed if entry[0] not in known] + listed


def run_kind(circuit: Container[str] | None, versions: dict[str, str]) -> str:
    """By the circuit's figures. A stored model fires with no ngspice, and is a run too."""
    simulated = not circuit or "ngspice" in versions or "fit_interval_error" in circuit
    return "run" if simulated else "score"


def report_in(folder: Path) -> Path:
    """The report that was written last."""
    names = [name for _, name in owners(folder) if name.endswith(".html")]
    return folder / (names[-1] if names else REPORT)


def _writer(folder: Path, name: str, run: dict[str, Any], study: dict[str, Any]) -> str:
    if name == REPORT:
        page = _text(folder / name)
        if study and f"spicetem {str(study.get('command')).partition(' ')[0]} design.toml" in page:
            return "study"
        return "run" if run and "spicetem run design.toml" in page else ""
    events = [f"events_{side}.csv" for side in run]
    if run and name in (*_OF_A_RUN, *events, *run.get("deck_files", ())):
        return "run"
    failed = name.startswith("failed-") and name.removeprefix("failed-").isdecimal()
    return "study" if study and (name in _OF_A_STUDY or failed) else ""


def _facts(path: Path) -> dict[str, Any]:
    with contextlib.suppress(ValueError, RecursionError):
        facts = json.loads(_text(path))
        if isinstance(facts, dict) and {"format", "design"} <= facts.keys():
            return facts
    return {}


def _text(path: Path) -> str:
    return path.read_text(encoding="utf-8", errors="replace") if path.is_file() else ""


class DetourWarning(UserWarning):
    """Files went to a subfolder, since the folder that was asked for holds others."""
