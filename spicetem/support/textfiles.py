"""The one place where a user's bytes become text, and where ours replace a file."""

from __future__ import annotations

import codecs
import itertools
import logging
import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from behavioral.errors import LimitError

from .errors import FileError
from .inputs import note_input, refuse_if_input
from .interrupts import uninterrupted
from .owners import content_digest

MAX_FILE_BYTES = 8 * 10**9
_MARKS = (
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def check_file(path: Path, what: str, max_bytes: int = MAX_FILE_BYTES) -> None:
    """Refuse a path that is missing, unreadable, empty, too large or not a file."""
    if not path.exists():
        raise FileError(f"the {what} {path} does not exist. Check the path and its spelling.")
    if not path.is_file():
        raise FileError(f"the {what} {path} is not a file. Give the file's own path.")
    if not os.access(path, os.R_OK):
        raise FileError(f"the {what} {path} may not be read. Check its permissions.")
    size = note_input(path).stat().st_size
    if size == 0:
        raise FileError(f"the {what} {path} is empty.")
    if size > max_bytes:
        raise LimitError(
            f"the {what} {path} holds {size} bytes, and the limit is {max_bytes}. "
            + (
                ""
                if what.startswith(("design", "model", "spiceinit"))
                else "Raise limits.max_file_bytes to read it."
            )
        )


def detect_encoding(head: bytes) -> str:
    """The encoding of a text file, from its first bytes."""
    for mark, name in _MARKS:
        if head.startswith(mark):
            return name
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4:
        return "utf-16-le" if odd > even else "utf-16-be"
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError:
        # Digits are the same in every Windows code page; only names and µ can differ.
        return "cp1252"
    return "utf-8"


def read_text(path: Path, what: str, max_bytes: int = MAX_FILE_BYTES) -> str:
    """A whole text file, in whatever encoding and line ends it came, with plain newlines."""
    check_file(path, what, max_bytes)
    data = path.read_bytes()
    text = data.decode(detect_encoding(data), errors="replace")
    return text.replace("\r\n", "\n").replace("\r", "\n").lstrip("\ufeff").rstrip("\x1a")


@contextmanager
def replacing(path: Path, keep: bool = True) -> Iterator[Path]:
    """Give a scratch path that takes the place of `path` only once it is wholly written.

    With `keep`, a file of other content that stood there stays beside it, as `NAME.earlier-1.csv`.
    """
    refuse_if_input(path)
    if path.exists() and not path.is_file():
        raise FileError(f"cannot write {path}: it is not a plain file. Choose another name.")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".writing-", dir=path.parent) as folder:
            scratch = Path(folder, path.name)
            yield scratch
            if keep and _would_be_lost(path, scratch):
                _replace_keeping(path, scratch)
            else:
                scratch.replace(path)
    except OSError as error:
        raise FileError(f"cannot write {path}: {error.strerror}. Choose another place.") from error


def _would_be_lost(path: Path, new: Path) -> bool:
    has_content = path.is_file() and path.stat().st_size > 0
    return has_content and content_digest(path) != content_digest(new)


def _replace_keeping(path: Path, new: Path) -> None:
    names = (path.with_stem(f"{path.stem}.earlier-{n}") for n in itertools.count(1))
    kept = next(name for name in names if not os.path.lexists(name))
    with uninterrupted():
        path.replace(kept)
        new.replace(path)
    logging.getLogger(__name__).info("What %s held before is kept as %s.", path, kept)


def check_format(path: Path, found: object, known: int) -> None:
    if str(found) != str(known):
        raise FileError(
            f"{path} has format {found!r}, and this spicetem reads format {known}. Upgrade it."
        )
