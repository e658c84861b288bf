"""Writing a command's files all together or not at all, and losing none that were there.

Nothing is deleted unless the same bytes take its place. What the same command wrote before moves
to `earlier/N`. Any other file stays where it is, and the new ones go round it.
"""

from __future__ import annotations

import itertools
import logging
import os
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from .errors import FileError
from .inputs import refuse_if_input
from .interrupts import uninterrupted
from .owners import MANIFEST, REPORT, DetourWarning, OwnedPath, content_digest, owners, write_owners
from .repointing import repoint

EARLIER = "earlier"
_log = logging.getLogger(__name__)


def check_writable(folder: Path) -> None:
    """Refuse, before any work, a folder that could not take the output."""
    existing = next(
        path for path in (folder.absolute(), *folder.absolute().parents) if path.exists()
    )
    if not existing.is_dir() or not os.access(existing, os.W_OK):
        raise FileError(
            f"cannot write to {folder}: {existing} is not a writable folder. Choose another."
        )


class Output:
    """The files of one `kind` of command. Once they are written, `folder` is where they are.

    Beside another's report, the report takes the kind into its name. If any other name is taken,
    all go into a subfolder, since decks and loaders find files by their names.
    """

    def __init__(self, folder: Path, kind: str) -> None:
        self.folder, self._kind = folder, kind

    def check(self) -> None:
        """Refuse what can be foreseen, before any work."""
        check_writable(self.folder)
        for name in self._earlier_files(self.folder):
            refuse_if_input(self.folder / name)

    @contextmanager
    def staged(self) -> Iterator[Path]:
        """Give a scratch folder, whose files move into place only if the block ends well."""
        asked = self.folder
        check_writable(asked)
        try:
            with (
                _made(asked),
                tempfile.TemporaryDirectory(prefix=".writing-", dir=asked) as scratch,
            ):
                (new := Path(scratch, "new")).mkdir()
                yield new
                with uninterrupted():
                    self._place(new, Path(scratch, "old"))
        except OSError as error:
            raise FileError(
                f"cannot write to {asked}: {error.strerror}. Earlier files are as they were."
            ) from error
        if self.folder != asked:
            message = f"{asked} holds other files of the same names, so these are in {self.folder}."
            warnings.warn(message, DetourWarning, stacklevel=5)

    def _earlier_files(self, folder: Path) -> dict[str, str]:
        """Give the digests, by name, of what this kind alone wrote there and nobody edited."""
        entries = owners(folder)
        shared = {entry.name for entry in entries if entry.kind != self._kind}
        return {
            name: digest
            for _, name, digest in entries
            if name not in shared and digest in ("", content_digest(folder / name))
        }

    def _place(self, new: Path, old: Path) -> None:
        files, written_for = sorted(new.iterdir()), self.folder
        numbered = (self.folder / f"{self._kind}-{n}" for n in itertools.count(2))
        for folder in itertools.chain([self.folder, self.folder / self._kind], numbered):
            if os.path.lexists(folder) and not (folder.is_dir() and os.access(folder, os.W_OK)):
                continue
            repoint(files, written_for, folder)
            written_for, earlier = folder, self._earlier_files(folder)
            if (entries := self._entries_in(folder, files, earlier)) is not None:
                self._swap(folder, new, old, entries, earlier)
                self.folder = folder
                return

    def _entries_in(
        self, folder: Path, files: list[Path], earlier: dict[str, str]
    ) -> dict[Path, OwnedPath] | None:
        """Give each new file's entry in `folder`, or None if one has no place there."""
        entries = {}
        for file in files:
            digest = content_digest(file)
            names = [file.name, *[f"report-{self._kind}.html"] * (file.name == REPORT)]
            free = [
                name
                for name in names
                if name in earlier
                or not os.path.lexists(folder / name)
                # A run and `netlist` can share one deck.
                or content_digest(folder / name) == digest
            ]
            if not free:
                return None
            entries[file] = OwnedPath(self._kind, free[0], digest)
        return entries

    def _swap(
        self,
        folder: Path,
        new: Path,
        old: Path,
        entries: dict[Path, OwnedPath],
        earlier: dict[str, str],
    ) -> None:
        for name in earlier:
            refuse_if_input(folder / name)
        others = [entry for entry in owners(folder) if entry.kind != self._kind]
        listed = {*earlier, *(entry.name for entry in others)}
        # A user's file that happens to be the same as a new one is still theirs.
        ours = [e for e in entries.values() if e.name in listed or not (folder / e.name).exists()]
        write_owners(new, others + ours)
        repeated = earlier.items() <= {(name, digest) for _, name, digest in entries.values()}
        numbered = (folder / EARLIER / str(n) for n in itertools.count(1))
        kept = old if repeated else next(path for path in numbered if not os.path.lexists(path))
        moves = [(folder / name, kept / name) for name in earlier]
        moves += [
            (file, folder / name)
            for file, (_, name, _) in entries.items()
            if name in earlier or not os.path.lexists(folder / name)
        ]
        with _made(folder), _made(kept):
            _move_all([*moves, (new / MANIFEST, folder / MANIFEST)])
        if not repeated:
            repoint([kept / name for name, digest in earlier.items() if digest], folder, kept)
            _log.info("What %s held before is kept in %s.", folder, kept)


@contextmanager
def _made(folder: Path) -> Iterator[None]:
    """Make a folder, and take it away again if the block leaves it empty."""
    missing = [path for path in (folder, *folder.parents) if not path.exists()]
    folder.mkdir(parents=True, exist_ok=True)
    try:
        yield
    finally:
        for path in missing:
            with suppress(OSError):
                path.rmdir()


def _move_all(moves: list[tuple[Path, Path]]) -> None:
    for count, (source, target) in enumerate(moves):
        try:
            source.replace(target)
        except OSError:
            for origin, moved in reversed(moves[:count]):
                moved.replace(origin)
            raise
