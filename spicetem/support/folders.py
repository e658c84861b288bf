"""Replacing a set of output files all together, or not at all."""

from __future__ import annotations

import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from .errors import FileError
from .interrupts import uninterrupted

# Lists what we last wrote in a folder, so that stale files go and the user's own stay.
_MANIFEST = ".spicetem-files"
_OURS = ("result", "events_", "waveforms.csv", "report.html")


def check_writable(folder: Path) -> None:
    """Refuse, before any work, a folder that could not take the output."""
    existing = next(
        path for path in (folder.absolute(), *folder.absolute().parents) if path.exists()
    )
    if not existing.is_dir() or not os.access(existing, os.W_OK):
        raise FileError(
            f"cannot write to {folder}: {existing} is not a writable folder. Choose another."
        )


@contextmanager
def staged(folder: Path, kind: str) -> Iterator[Path]:
    """A scratch folder whose files move into `folder` only if the block ends well."""
    check_writable(folder)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".writing-", dir=folder) as scratch:
            new, old = Path(scratch, "new"), Path(scratch, "old")
            new.mkdir()
            old.mkdir()
            yield new
            with uninterrupted():
                _swap(folder, kind, new, old)
    except OSError as error:
        raise FileError(
            f"cannot write to {folder}: {error.strerror}. Earlier files are as they were."
        ) from error


def _swap(folder: Path, kind: str, new: Path, old: Path) -> None:
    names, manifest = sorted(path.name for path in new.iterdir()), folder / _MANIFEST
    lines = manifest.read_text(encoding="utf-8").splitlines() if manifest.is_file() else []
    kinds = {name: owner for owner, _, name in (line.partition(" ") for line in lines)}
    for name in names:
        target = folder / name
        # Without the list, a run is still known by its `result.json`.
        ours = name in kinds or (not kinds and (folder / "result.json").is_file())
        if target.is_dir() and name in kinds and (new / name).is_dir():
            continue
        if target.is_dir() or (target.exists() and not ours and not name.startswith(_OURS)):
            raise FileError(
                f"{target} is in the way, and spicetem did not write it. Choose another folder."
            )
    # What another kind of command wrote stays: a run's design may be a study's `worst.toml`.
    stale = [name for name, owner in kinds.items() if owner == kind]
    kinds = {n: owner for n, owner in kinds.items() if owner != kind} | dict.fromkeys(names, kind)
    (new / _MANIFEST).write_text("".join(f"{k} {n}\n" for n, k in kinds.items()), encoding="utf-8")
    names.append(_MANIFEST)
    leaving = [path for path in folder.iterdir() if path.name in names + stale]
    moves = [(path, old / path.name) for path in leaving] + [(new / n, folder / n) for n in names]
    for count, (source, target) in enumerate(moves):
        try:
            source.replace(target)
        except OSError:
            for origin, moved in reversed(moves[:count]):
                moved.replace(origin)
            raise
