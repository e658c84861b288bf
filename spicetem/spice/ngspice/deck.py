"""A netlist and the files that it reads."""

from __future__ import annotations

import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from ...support.diagnostics import Diagnosed, Diagnostic
from ...support.folders import Output

DECK_NAME = "circuit.cir"
INIT_NAME = ".spiceinit"


class Statement(NamedTuple):
    """A statement that came from a user's file."""

    text: str
    place: str
    # What to do if ngspice finds no model for it.
    advice: str = ""


@dataclass(frozen=True)
class Deck(Diagnosed):
    text: str
    files: dict[str, str] = field(default_factory=dict)
    # Where its transient must end; None for another analysis.
    stop: float | None = None
    # On how the model files were read.
    diagnostics: tuple[Diagnostic, ...] = ()
    sources: tuple[Statement, ...] = field(default=(), repr=False, compare=False)

    def write(self, folder: str | os.PathLike[str]) -> Path:
        """Write it so that `ngspice -b circuit.cir` works, and give the folder where it does.

        That is `folder`, or a subfolder if a file that you wrote or edited is in the way.
        """
        output = Output(Path(folder), "netlist")
        with output.staged() as scratch:
            self.write_to_scratch(scratch)
        return output.folder

    def write_to_scratch(self, folder: Path) -> None:
        """Write its files into a temporary folder of our own, over whatever is there."""
        for name, text in ({DECK_NAME: self.text} | self.files).items():
            path = folder / name
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(text, encoding="utf-8", newline="\n")
