"""A result as a folder of files, and back."""

from __future__ import annotations

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from behavioral import Signal
from behavioral.signal import Array

from ..design import Design
from ..recordings.event_tables import read_events, write_columns, write_events
from ..recordings.reading import blaming
from ..runs.results.figures import FIGURES, Figure, Outcome
from ..runs.results.result import SIDES, Run
from ..simulator import Deck
from ..simulator.deck import DECK_NAME
from ..support.diagnostics import Diagnostics
from ..support.errors import FileError
from ..support.folders import Output
from ..support.nesting import parsed
from ..support.owners import run_kind
from ..support.textfiles import check_format, read_text
from ..support.units import Unit

FORMAT = 1
_SAME_SUM = 1e-9
_DETAILS = ("components", "headroom", "calibration", "versions")


def save_result(result: Run, folder: Path, page: str) -> Path:
    output = Output(
        folder, run_kind(result.circuit.figures() if result.circuit else None, result.versions)
    )
    with output.staged() as scratch:
        summary: dict[str, Any] = {"format": FORMAT}
        summary |= {side: outcome.figures() for side, outcome in result.outcomes.items()}
        summary |= {name: getattr(result, name) for name in ("passed", "warnings", "notes")}
        summary["diagnostics"] = result.diagnostics.as_records()
        summary |= {name: getattr(result, name) for name in _DETAILS}
        summary |= {"health": result.health, "noise": result.noise, "costs": result.costs}
        summary["unit"] = result.unit._asdict()
        summary["own_figures"] = {k: about._asdict() for k, about in result.own_figures.items()}
        summary["deck_files"] = sorted(result.deck.files) if result.deck else []
        summary["design"] = result.design.model_dump(mode="json")
        time = result.signal.grid(16)
        traces = {side: outcome.reconstruction(time) for side, outcome in result.outcomes.items()}
        # The calibrated trace comes after the others, so that they keep their places.
        columns = {"input": result.signal(time), **traces}
        write_columns(scratch / "waveforms.csv", time_s=time, **columns)
        if (unit := result.unit).name:
            physical = scratch / f"{unit.naming('waveforms')}.csv"
            write_columns(physical, time_s=time, **unit.table(columns))
        for side, outcome in result.outcomes.items():
            write_events(outcome.events, scratch / f"events_{side}.csv")
        summary["sums"] = _sums([time, result.signal(time), *traces.values()], result.outcomes)
        text = json.dumps(summary, indent=1, allow_nan=False)
        (scratch / "result.json").write_text(text + "\n", encoding="utf-8")
        if result.deck:
            result.deck.write(scratch)
        (scratch / "report.html").write_text(page, encoding="utf-8")
    return output.folder


def load_result(folder: Path) -> Run:
    folder = folder.parent if folder.name == "result.json" else folder
    with blaming(folder / "result.json"):
        summary = parsed(
            json.loads, read_text(folder / "result.json", "result"), folder / "result.json"
        )
        check_format(folder / "result.json", summary["format"], FORMAT)
        design = Design(**summary["design"])
        details = {name: summary[name] for name in _DETAILS}
        details["diagnostics"] = Diagnostics.stored_in(summary)
        # The first release had none of these.
        details["costs"] = summary.get("costs", [])
        details |= {"health": summary.get("health", []), "noise": summary.get("noise", {})}
        details["unit"] = Unit(**summary.get("unit", {}))
        own = {name: Figure(**about) for name, about in summary.get("own_figures", {}).items()}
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
                own={name: value for name, value in summary[side].items() if name in own},
            )
            for side, estimate in zip(sides, estimates, strict=True)
        }
    _check_whole(folder, summary, design, [time, *traces], outcomes)
    deck = _load_deck(folder, summary["deck_files"])
    return Run(design, signal, **outcomes, **details, deck=deck, own_figures=own)


def _sums(waveforms: list[Array], outcomes: Mapping[str, Outcome]) -> dict[str, list[float]]:
    """By file, one for each column. Unlike a hash they outlast a spreadsheet's fifteen digits."""
    tables = {"waveforms.csv": waveforms}
    for side, outcome in outcomes.items():
        events = outcome.events
        tables[f"events_{side}.csv"] = [events.start, events.stop, events.value]
    return {
        name: [float((x - x.min()) @ np.linspace(1, 2, x.size) + abs(x.min())) for x in columns]
        for name, columns in tables.items()
    }


def _check_whole(
    folder: Path,
    summary: dict[str, Any],
    design: Design,
    waveforms: list[Array],
    outcomes: Mapping[str, Outcome],
) -> None:
    """The first releases stored no sums, but their counts and their window show a cut."""
    faults = {
        f"events_{side}.csv": f"has {len(outcome.events)} events of {outcome.firings}"
        for side, outcome in outcomes.items()
        if len(outcome.events) != outcome.firings and "sums" not in summary
    }
    source, time = design.signal, waveforms[0]
    if np.ptp(time) < (source.duration or 0.0) - (source.skip or 0.0) - 1.5 * np.diff(time).min():
        faults["waveforms.csv"] = f"covers {np.ptp(time):g} s of {source.duration:g} s"
    for name, sums in _sums(waveforms, outcomes).items():
        if not np.allclose(sums, summary.get("sums", {}).get(name, sums), rtol=_SAME_SUM, atol=0):
            faults.setdefault(name, "has other numbers than the run wrote")
    for name, fault in faults.items():
        raise FileError(
            f"{folder / name} {fault}, so it was cut or edited. Restore it, or run again."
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
