"""A result as a folder of files, and back."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Any

import numpy as np

from behavioral import Signal
from behavioral.signal import Array

from ..design import Design
from ..recordings.event_tables import read_events, write_columns, write_events
from ..recordings.reading import blaming
from ..runs.results.result import SIDES, Run
from ..runs.results.scoring import FIGURES, Outcome
from ..simulator import Deck
from ..simulator.deck import DECK_NAME
from ..support.diagnostics import Diagnostics
from ..support.folders import Output
from ..support.owners import run_kind
from ..support.textfiles import check_format, read_text

FORMAT = 1
_DETAILS = ("components", "headroom", "calibration", "versions")


def save_result(result: Run, folder: Path, page: str) -> Path:
    output = Output(folder, run_kind(result.circuit is not None, result.versions))
    with output.staged() as scratch:
        summary: dict[str, Any] = {"format": FORMAT}
        summary |= {side: outcome.figures() for side, outcome in result.outcomes.items()}
        summary |= {name: getattr(result, name) for name in ("passed", "warnings", "notes")}
        summary["diagnostics"] = result.diagnostics.as_records()
        summary |= {name: getattr(result, name) for name in _DETAILS}
        summary |= {"health": result.health, "noise": result.noise, "costs": result.costs}
        summary["deck_files"] = sorted(result.deck.files) if result.deck else []
        summary["design"] = result.design.model_dump(mode="json")
        text = json.dumps(summary, indent=1, allow_nan=False)
        (scratch / "result.json").write_text(text + "\n", encoding="utf-8")
        time = result.signal.grid(16)
        traces = {side: outcome.reconstruction(time) for side, outcome in result.outcomes.items()}
        # The calibrated trace comes last, so that the other columns keep their places.
        write_columns(scratch / "waveforms.csv", time_s=time, input=result.signal(time), **traces)
        for side, outcome in result.outcomes.items():
            write_events(outcome.events, scratch / f"events_{side}.csv")
        if result.deck:
            result.deck.write(scratch)
        (scratch / "report.html").write_text(page, encoding="utf-8")
    return output.folder


def load_result(folder: Path) -> Run:
    folder = folder.parent if folder.name == "result.json" else folder
    with blaming(folder / "result.json"):
        summary = json.loads(read_text(folder / "result.json", "result"))
        check_format(folder / "result.json", summary["format"], FORMAT)
        design = Design(**summary["design"])
        details = {name: summary[name] for name in _DETAILS}
        details["diagnostics"] = Diagnostics.stored_in(summary)
        # The first release had none of these.
        details["costs"] = summary.get("costs", [])
        details |= {"health": summary.get("health", []), "noise": summary.get("noise", {})}
    sides = [side for side in SIDES if side in summary]
    with blaming(folder / "waveforms.csv"):
        time, *traces = np.loadtxt(folder / "waveforms.csv", delimiter=",", skiprows=1, unpack=True)
        signal, *estimates = (
            _through(time, trace, design.signal.bandwidth or 0.0) for trace in traces
        )
        outcomes: dict[str, Any] = {
            side: Outcome(
                read_events(folder / f"events_{side}.csv", limits=design.limits),
                estimate,
                **{name: value for name, value in summary[side].items() if name in FIGURES},
            )
            for side, estimate in zip(sides, estimates, strict=True)
        }
    return Run(
        design, signal, **outcomes, **details, deck=_load_deck(folder, summary["deck_files"])
    )


def _through(time: Array, value: Array, bandwidth: float) -> Signal:
    from scipy.interpolate import make_interp_spline  # slow to import, and saving needs none

    spline = make_interp_spline(time, value, k=7)
    # The spline is carried a little past the ends, so that the last piece stays smooth.
    reach = 1 / (2 * bandwidth)
    return Signal.from_function(
        lambda t: spline(np.clip(t, time[0] - reach, time[-1] + reach)),
        bandwidth,
        time[0],
        time[-1],
    )


def _load_deck(folder: Path, names: list[str]) -> Deck | None:
    paths = [folder / Path(name).name for name in (DECK_NAME, *names)]
    if not all(path.is_file() for path in paths):
        return None
    files = {path.name: path.read_text(encoding="utf-8") for path in paths}
    return Deck(files.pop(DECK_NAME), files)
