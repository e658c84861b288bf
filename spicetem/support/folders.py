"""Writing a command's files all together or not at all, and over none but its own."""

from __future__ import annotations

import filecmp
import itertools
import os
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from .errors import FileError
from .inputs import refuse_if_input
from .interrupts import uninterrupted
from .owners import MANIFEST, REPORT, DetourWarning, Entry, owners

# Ends the kind of an output that holds no result. It replaces none that does.
FAILED = "-failed"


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
        for name in self._own(owners(self.folder))[0]:
            refuse_if_input(self.folder / name)

    def _own(self, entries: list[Entry]) -> tuple[set[str], list[Entry]]:
        """The names that this kind may replace, and the entries of the others."""
        others = [e for e in entries if e[0] not in (self._kind, self._kind + FAILED)]
        return {name for _, name in entries} - {name for _, name in others}, others

    @contextmanager
    def staged(self) -> Iterator[Path]:
        """A scratch folder whose files move into place only if the block ends well."""
        asked = self.folder
        check_writable(asked)
        try:
            asked.mkdir(parents=True, exist_ok=True)
            with tempfile.TemporaryDirectory(prefix=".writing-", dir=asked) as scratch:
                new, old = Path(scratch, "new"), Path(scratch, "old")
                new.mkdir()
                old.mkdir()
                yield new
                with uninterrupted():
                    self._place(new, old)
        except OSError as error:
            raise FileError(
                f"cannot write to {asked}: {error.strerror}. Earlier files are as they were."
            ) from error
        if self.folder != asked:
            message = f"{asked} holds other files of the same names, so these are in {self.folder}."
            warnings.warn(message, DetourWarning, stacklevel=5)

    def _place(self, new: Path, old: Path) -> None:
        numbered = (self.folder / f"{self._kind}-{n}" for n in itertools.count(2))
        for folder in itertools.chain([self.folder, self.folder / self._kind], numbered):
            if os.path.lexists(folder) and not (folder.is_dir() and os.access(folder, os.W_OK)):
                continue
            own, others = self._own(owners(folder))
            if (names := self._free_names(new, folder, own)) is not None:
                for name in own:
                    refuse_if_input(folder / name)
                folder.mkdir(exist_ok=True)
                ours = [(self._kind, name) for name in names.values()]
                _swap(folder, new, old, names, own, others + ours)
                self.folder = folder
                return

    def _free_names(self, new: Path, folder: Path, own: set[str]) -> dict[str, str] | None:
        """What each new file would be called in `folder`, or None if one has no place there."""

        def free(path: Path, name: str) -> bool:
            target = folder / name
            if name in own or not os.path.lexists(target):
                return True
            # A run and `netlist` can share one deck.
            return path.is_file() and target.is_file() and filecmp.cmp(path, target, shallow=False)

        names = {path.name: path.name for path in sorted(new.iterdir())}
        if REPORT in names and not free(new / REPORT, REPORT):
            names[REPORT] = f"report-{self._kind}.html"
        return names if all(free(new / made, name) for made, name in names.items()) else None


def _swap(
    folder: Path, new: Path, old: Path, names: dict[str, str], stale: set[str], entries: list[Entry]
) -> None:
    (new / MANIFEST).write_text("".join(f"{k} {n}\n" for k, n in entries), encoding="utf-8")
    names = names | {MANIFEST: MANIFEST}
    leaving = [path for path in folder.iterdir() if path.name in {*names.values(), *stale}]
    moves = [(path, old / path.name) for path in leaving]
    moves += [(new / made, folder / name) for made, name in names.items()]
    for count, (source, target) in enumerate(moves):
        try:
            source.replace(target)
        except OSError:
            for origin, moved in reversed(moves[:count]):
                moved.replace(origin)
            raise
