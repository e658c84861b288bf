"""The list, in each output folder, of the files that spicetem wrote there."""

from __future__ import annotations

import hashlib
import os
from pathlib import Path
from typing import NamedTuple

MANIFEST = ".spicetem-files"
REPORT = "report.html"


class OwnedPath(NamedTuple):
    """A file or folder that one `kind` of command wrote. Earlier releases noted no `digest`."""

    kind: str
    name: str
    digest: str


def owners(folder: Path) -> list[OwnedPath]:
    """Give the entries of the files that are still there, newest last."""
    path, entries = folder / MANIFEST, []
    if not path.is_file():
        return []
    present = {*(each.name for each in folder.iterdir()), *listing(folder)}
    for line in path.read_text(encoding="utf-8", errors="replace").splitlines():
        kind, _, rest = line.partition(" ")
        name, _, digest = rest.partition("\t")
        entries.append(OwnedPath(kind, name, digest))
    return [entry for entry in entries if entry.name in present]


def listing(folder: Path) -> list[str]:
    """Name the files of a folder and of its subfolders, as in `deck/circuit.cir`.

    Each file has an owner of its own, so a user can run ngspice in a subfolder and leave its
    output there.
    """
    names = []
    for path in sorted(folder.iterdir()):
        if path.is_dir() and not path.is_symlink() and os.access(path, os.R_OK):
            names += [f"{path.name}/{each.name}" for each in sorted(path.iterdir())]
        else:
            names.append(path.name)
    return names


def write_owners(folder: Path, entries: list[OwnedPath]) -> None:
    lines = (f"{kind} {name}\t{digest}\n" for kind, name, digest in entries)
    (folder / MANIFEST).write_text("".join(lines), encoding="utf-8")


def content_digest(path: Path) -> str:
    """Give a hash of a file, or of the names and contents of everything in a folder."""
    if path.is_dir() and not path.is_symlink():
        inner = (f"{each.name} {content_digest(each)}" for each in sorted(path.iterdir()))
        return hashlib.sha256("\n".join(inner).encode(errors="replace")).hexdigest()[:32]
    try:
        if path.is_file():
            with path.open("rb") as file:
                return hashlib.file_digest(file, "sha256").hexdigest()[:32]
    except PermissionError:
        pass
    return "unreadable"


def report_in(folder: Path) -> Path:
    """Give the report that was written last."""
    names = [entry.name for entry in owners(folder) if entry.name.endswith(".html")]
    return folder / (names[-1] if names else REPORT)


class DetourWarning(UserWarning):
    """Files went to a subfolder, since the folder that was asked for holds others."""
