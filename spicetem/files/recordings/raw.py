"""The raw files of ngspice, LTspice and their kin."""

from __future__ import annotations

import itertools
import logging
from pathlib import Path
from typing import Any

import numpy as np

from behavioral.signal import Array

from ...support.errors import FileError
from .raw_sizes import with_true_size
from .recording import Recording, Request
from .timebase import from_whole_record


def is_raw(start: bytes) -> bool:
    text = start.replace(b"\0", b"").lstrip(b"\xff\xfe\xef\xbb\xbf")
    return text.startswith(b"Title:") and b"Plotname:" in text


class RawFile:
    """One transient of a raw file. Traces are read when asked for."""

    def __init__(self, path: Path, step: int | None, option: str) -> None:
        from spicelib import RawRead

        logging.getLogger("spicelib").setLevel(logging.CRITICAL)
        with path.open("rb") as file:
            head = file.read(4096).replace(b"\0", b"").lower()
        dialect = next(
            (
                d
                for d in ("ltspice", "qspice", "xyce")
                if d.encode() in head.partition(b"command:")[2]
            ),
            "ngspice",
        )
        raw = RawRead(path, dialect=dialect, verbose=False)
        plots = [plot for plot in raw.plots if plot.get_trace_names()[0].lower() == "time"]
        if not plots:
            raise FileError(f"{path.name}: it holds no transient, only {raw.get_plot_name()}.")
        runs = [(plot, *run) for plot in plots for run in _runs(plot, dialect)]
        if (step is None and len(runs) > 1) or (step or 0) >= len(runs):
            raise FileError(
                f"{path.name}: it holds {len(runs)} transients or steps of one. Choose one with "
                f"{option}, from 0 to {len(runs) - 1}."
            )
        self._plot, self._rows, self.time = runs[step or 0]
        self.names = list(self._plot.get_trace_names()[1:])

    def unit(self, name: str) -> str:
        kind = self._plot.get_trace(name).whattype.lower()
        # ngspice calls every vector that a script derives "notype".
        letter = name[0].lower() if name[1:2] == "(" else ""
        if "current" in kind or (letter == "i" and "voltage" not in kind):
            return "A"
        return "V" if "voltage" in kind or letter == "v" else ""

    def trace(self, name: str) -> Array:
        return np.asarray(self._plot.get_trace(name).data, dtype=float)[self._rows]


def _runs(plot: Any, dialect: str) -> list[tuple[slice, Array]]:
    """Give the rows and the times of each step of a stepped transient."""
    # Without the log file of a stepped run, spicelib counts no steps and then fails.
    plot._steps = None
    time = np.asarray(plot.get_trace(plot.get_trace_names()[0]).data, dtype=float)
    if dialect == "ltspice":  # it marks compressed points with a sign
        time = np.abs(time) + float(plot.get_raw_properties().get("Offset", 0))
    edges = [0, *(np.flatnonzero(np.diff(time) < 0) + 1), time.size]
    return [(slice(a, b), time[a:b]) for a, b in itertools.pairwise(edges)]


def read_raw(path: Path, request: Request) -> Recording:
    with with_true_size(path, request) as whole:
        raw = RawFile(whole, request.source.step, "signal.step")
        name = raw.names[request.pick(raw.names)]
        return from_whole_record(request, raw.time, raw.trace(name), raw.unit(name))
