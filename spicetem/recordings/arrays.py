"""Recordings in NumPy and MATLAB files. Nothing in them is unpickled."""

from __future__ import annotations

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ..support.errors import import_extra
from . import cells
from .recording import Recording, Request
from .timebase import from_times

_TIME = re.compile(r"t|times?|tm|timestamps?", re.IGNORECASE)
_RATE = re.compile(r"fs|sr|rate|sampl\w*_?(rate|freq\w*)", re.IGNORECASE)
_PERIOD = re.compile(r"dt|ts|tinterval|sampl\w*_?(interval|period)", re.IGNORECASE)


def read_numpy(path: Path, request: Request) -> Recording:
    try:
        content = np.load(path, mmap_mode="r", allow_pickle=False)
        if isinstance(content, np.ndarray):
            return _from_arrays(request, {path.stem: content})
        with content:
            request.check_size(max(item.file_size for item in content.zip.infolist()) // 128)
            return _from_arrays(request, dict(content))
    except ValueError as error:
        if "pickle" in str(error).lower() or "object" in str(error).lower():
            raise request.error(
                "it holds pickled Python objects, which are never loaded. Save plain arrays."
            ) from None
        raise


def read_matlab(path: Path, request: Request) -> Recording:
    from scipy.io import loadmat, matlab

    if matlab.matfile_version(path)[0] < 2:
        return _from_arrays(request, _flattened(loadmat(path, simplify_cells=True)))
    h5py = import_extra("h5py", "A MATLAB 7.3 file")
    with h5py.File(path, "r") as file:
        return _from_arrays(request, {k: np.asarray(v) for k, v in _flattened(file).items()})


def _flattened(variables: Any) -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for name, value in variables.items():
        if isinstance(value, Mapping):
            flat |= _flattened(value) if not name.startswith("#") else {}
        elif not name.startswith("__"):
            flat[name] = value
    return flat


def _from_arrays(request: Request, variables: Mapping[str, Any]) -> Recording:
    columns: dict[str, Any] = {}
    rate = None
    for name, variable in variables.items():
        values = np.squeeze(np.asanyarray(variable))
        if values.dtype.names:
            columns |= {field: values[field] for field in values.dtype.names}
        elif values.dtype.kind == "c":
            raise request.error(f"{name} is complex. Save its real part.")
        elif values.dtype.kind not in "iuf" or not values.size:
            continue
        elif values.ndim == 0 and values > 0:
            rate = float(values) if _RATE.fullmatch(name) else rate
            rate = 1 / float(values) if _PERIOD.fullmatch(name) else rate
        elif values.ndim == 1:
            columns[name] = values
        elif values.ndim == 2:
            rows = values.T if values.shape[0] > values.shape[1] else values
            columns |= {f"{name}[{count}]": row for count, row in enumerate(rows)}
    time_name = _time_variable(request, columns, rate)
    time = columns.pop(time_name) if time_name else None
    names = [name for name in columns if time is None or columns[name].size == time.size]
    samples = columns[names[request.pick(names)]]
    if time_name and time is not None:
        unit = cells.time_unit(cells.name_and_unit(time_name)[1]) or request.source.time_unit or "s"
        return from_times(request, np.asarray(time, dtype=float) * cells.SECONDS[unit], samples)
    rate = request.rate(rate)
    first, last = request.rows(rate, 0.0, samples.size)
    return request.finish(samples[first:last], rate, first / rate)


def _time_variable(request: Request, columns: Mapping[str, Any], rate: float | None) -> str | None:
    named = next((name for name in columns if _TIME.fullmatch(cells.name_and_unit(name)[0])), None)
    if named or rate or request.source.sample_rate or len(columns) < 2:
        return named
    name, first = next(iter(columns.items()))
    steps = np.diff(np.asarray(first[:10000], dtype=float))
    if not (steps > 0).all() or ((steps == 1).all() and not request.source.time_unit):
        return None
    request.notes.append(f"{name} rises steadily and was read as the time.")
    return name
