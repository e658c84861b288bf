"""The one place where a user's bytes become text, and where ours replace a file."""

from __future__ import annotations

import itertools
import logging
import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import charset_normalizer

from behavioral.errors import LimitError

from .errors import FileError
from .inputs import note_input, refuse_if_input
from .interrupts import uninterrupted
from .owners import content_digest

MAX_FILE_BYTES = 8 * 10**9
_HEAD_BYTES = 1 << 16
# Lower ranks win where several fit. Statistics alone would read a short UTF-8 "kΩ" as cp1252.
_RANKS = {
    "utf_32": 0,
    "utf_16": 1,
    "utf_8": 2,
    "cp1252": 3,
    # Every byte is a character in this one, so the numbers in any other code page are read.
    "mac_roman": 4,
    "utf_16_le": 5,
    "utf_16_be": 5,
}
# Tables and netlists look messy beside prose. Only the zero bytes of misread UTF-16 exceed this.
_MOST_MESS = 3.0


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


def _encoding(data: bytes, path: Path) -> str:
    """Give the codec that turns `data`, which came from `path`, into text."""
    fitting = charset_normalizer.from_bytes(
        data,
        cp_isolation=list(_RANKS),
        threshold=_MOST_MESS,
        language_threshold=2.0,  # no language is looked for
        preemptive_behaviour=False,
    )
    if not fitting:
        raise FileError(f"{path.name} is a binary file of no known kind. Export it as text.")
    name = min((match.encoding for match in fitting), key=_RANKS.__getitem__)
    return "utf_8_sig" if name == "utf_8" else name


def read_head(path: Path) -> tuple[str, str]:
    """Give the start of a text file that may be too large to read whole, and the file's codec."""
    with path.open("rb") as file:
        head = file.read(_HEAD_BYTES)
    if len(head) == _HEAD_BYTES:  # end where no character is cut in two
        ends = (end for end in range(_HEAD_BYTES, 0, -4) if head[end - 4 : end].isascii())
        head = head[: next(ends, None)]
    encoding = _encoding(head, path)
    return head.decode(encoding), encoding


def read_text(path: Path, what: str, max_bytes: int = MAX_FILE_BYTES) -> str:
    """Read a whole text file, whatever its encoding and line ends, with plain newlines."""
    check_file(path, what, max_bytes)
    data = path.read_bytes()
    text = data.decode(_encoding(data, path))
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
