"""Writing a decoded signal to one file, as CSV or WAV by its name."""

from __future__ import annotations

import math
import os
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from behavioral import Signal
from behavioral.signal import Array

from ...support.errors import FileError
from ...support.textfiles import replacing
from ...support.units import Unit
from .event_tables import write_columns
from .sound import SoundComment

# A WAV header counts bytes, and bytes a second, in 32 bits. A float sample has four.
_MOST_SAMPLES = (1 << 30) - 1024


def check_signal_name(path: str | os.PathLike[str]) -> None:
    """Refuse a `path` whose ending names no format that `write_signal` writes."""
    if Path(path).suffix.lower() not in (".csv", ".wav"):
        raise FileError(f"cannot write {path}: a signal's file must end in .csv or .wav.")


def grid_for(path: str | os.PathLike[str], signal: Signal, oversample: int) -> Array:
    """Give the even times at which to write `signal` to `path`.

    There are `oversample` for each Nyquist interval. A WAV file can state only a whole number of
    samples a second, so its rate is rounded up to one.
    """
    check_signal_name(path)
    if not _is_sound(path):
        return signal.grid(oversample)
    rate = math.ceil(2 * signal.bandwidth * oversample * (1 - 1e-12))
    if rate > _MOST_SAMPLES:
        raise FileError(f"cannot write {path}: no WAV file holds {rate:g} S/s. Write a .csv file.")
    return signal.start + np.arange(math.floor(signal.duration * rate) + 1) / rate


def write_signal(
    path: str | os.PathLike[str], time: Array, columns: Mapping[str, Array], unit: Unit
) -> None:
    """Write a signal to `path`, in `unit` if that has a name.

    `columns` maps `value`, and perhaps `sigma`, to normalised values at the times that `grid_for`
    gave. A CSV file holds them all. A WAV file holds `value` alone, as floats that are neither
    scaled nor clipped to ±1, and its comment states their unit and the first one's time.
    """
    check_signal_name(path)
    if _is_sound(path):
        _write_sound(
            Path(path),
            time,
            unit.size * columns["value"] if unit.name else columns["value"],
            unit.name,
        )
    else:
        write_columns(path, time_s=time, **(unit.table(columns) if unit.name else columns))


def _is_sound(path: str | os.PathLike[str]) -> bool:
    return Path(path).suffix.lower() == ".wav"


def _write_sound(path: Path, time: Array, values: Array, unit: str) -> None:
    import soundfile

    if time.size < 2:
        raise FileError(f"cannot write {path}: one sample has no rate. Write a .csv file.")
    span = float(time[-1] - time[0])
    rate = round((time.size - 1) / span)
    if abs(rate * span - (time.size - 1)) > 0.01:
        raise FileError(
            f"cannot write {path}: a WAV file needs a whole number of samples a second, and these "
            f"come at {(time.size - 1) / span:.9g}. Write a .csv file."
        )
    kind = "WAV" if time.size <= _MOST_SAMPLES else "RF64"
    with replacing(path) as scratch:
        try:
            with soundfile.SoundFile(scratch, "w", rate, 1, "FLOAT", format=kind) as file:
                file.comment = str(SoundComment(float(time[0]), unit))
                file.write(values)
        except soundfile.LibsndfileError as error:
            raise FileError(f"cannot write {path}: {error.error_string}") from error
