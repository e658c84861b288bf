"""The decks of failed points, in temporary folders that their rows point to."""

from __future__ import annotations

import shutil
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

# By content, so that the same failure gives the same row.
_folders: dict[int, Path] = {}


def keep(files: Mapping[str, str]) -> Path:
    content = hash(tuple(files.items()))
    if content not in _folders or not _folders[content].is_dir():
        _folders[content] = Path(tempfile.mkdtemp(prefix="spicetem-failed-"))
        for name, text in files.items():
            (_folders[content] / Path(name).name).write_text(text, encoding="utf-8")
    return _folders[content]


def discard(folders: Iterable[str | Path]) -> None:
    for folder in set(map(Path, folders)) & set(_folders.values()):
        shutil.rmtree(folder, ignore_errors=True)


@contextmanager
def discarded_on_interrupt() -> Iterator[None]:
    """On Ctrl-C, remove the decks that were kept meanwhile, since no table will point to them."""
    before = set(_folders.values())
    try:
        yield
    except KeyboardInterrupt:
        discard(set(_folders.values()) - before)
        raise
