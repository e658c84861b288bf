"""A file's content as a hash, by which everything that remembers a file knows it again."""

from __future__ import annotations

import functools
import hashlib
import time
from pathlib import Path

from .errors import FileError
from .inputs import note_input

# A smaller file is read each time, since a copy can keep its size and its dates.
_LARGE_BYTES = 1 << 18
# A file system's clock may tick this slowly, so a file changed within it can change again unseen.
_SETTLED_NS = 2 * 10**9


def file_digest(path: Path) -> str:
    try:
        status = note_input(path).stat()
        if status.st_size < _LARGE_BYTES or time.time_ns() - status.st_ctime_ns < _SETTLED_NS:
            return _read(path)
        stamps = status.st_ino, status.st_mtime_ns, status.st_ctime_ns, status.st_size
        return _remembered(path, stamps)
    except OSError as error:
        raise FileError(f"cannot read {path}: {error.strerror}. Check the path.") from error


def text_digest(*texts: str) -> str:
    return hashlib.sha256("\0".join(texts).encode()).hexdigest()[:40]


def _read(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


@functools.lru_cache(maxsize=256)
def _remembered(path: Path, stamps: tuple[int, ...]) -> str:
    return _read(path)
