"""The raw files of ngspice, LTspice and their kin."""

from __future__ import annotations

import logging
from pathlib import Path

import numpy as np

from behavioral.signal import Array

from ..support.errors import FileError
from .recording import Recording, Request
from .timebase import from_times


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
        self._plot = plots[0]
        # Without the log file of a stepped run, spicelib counts no steps and then fails.
        self._plot._steps = None
        self.names = list(self._plot.get_trace_names()[1:])
        self._rows = slice(None)
        time = self.trace(self._plot.get_trace_names()[0])
        if dialect == "ltspice":  # it marks compressed points with a sign
            time = np.abs(time) + float(self._plot.get_raw_properties().get("Offset", 0))
        edges = [0, *(np.flatnonzero(np.diff(time) < 0) + 1), time.size]
        if (step is None and len(edges) > 2) or (step or 0) > len(edges) - 2:
            raise FileError(
                f"{path.name}: it holds {len(edges) - 1} steps of a run. Choose one with "
                f"{option}, from 0 to {len(edges) - 2}."
            )
        self._rows = slice(edges[step or 0], edges[(step or 0) + 1])
        self.time = time[self._rows]

    def trace(self, name: str) -> Array:
        return np.asarray(self._plot.get_trace(name).data, dtype=float)[self._rows]


def read_raw(path: Path, request: Request) -> Recording:
    raw = RawFile(path, request.source.step, "signal.step")
    name = raw.names[request.pick(raw.names)]
    return from_times(request, raw.time, raw.trace(name), "A" if name[0] in "iI" else "V")
