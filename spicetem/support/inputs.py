"""The files that a command has read, so that it writes over none of them and deletes none."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator
from contextvars import ContextVar
from pathlib import Path

# By device and inode, since one file has many names.
_read: ContextVar[dict[tuple[int, int], Path] | None] = ContextVar("read", default=None)


@contextlib.contextmanager
def keeping_inputs() -> Iterator[None]:
    """Remember the files that are read within the block, which is one command."""
    token = _read.set({} if _read.get() is None else _read.get())
    try:
        yield
    finally:
        _read.reset(token)


def _file(path: Path) -> tuple[int, int] | None:
    with contextlib.suppress(OSError, ValueError):
        return (status := path.stat()).st_dev, status.st_ino
    return None


def note_input(path: Path) -> Path:
    if (read := _read.get()) is not None and (file := _file(path)):
        read[file] = path
    return path


def release_input(path: Path) -> None:
    """Allow a file that was read to be replaced, since the command is there to make it anew."""
    if (read := _read.get()) and (file := _file(path)):
        read.pop(file, None)


def refuse_if_input(path: Path) -> None:
    read = _read.get() or {}
    for each in (path, *path.rglob("*")) if read and path.is_dir() else (path,):
        if each.is_file() and _file(each) in read:
            from .errors import FileError  # it loads NumPy, which `--help` does without

            raise FileError(
                f"--out is the input {each}, or would displace it. Choose another name for the "
                "output, or move that file."
            )
