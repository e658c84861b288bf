"""A netlist and the files that it reads."""

from __future__ import annotations

from dataclasses import dataclass, field
from pathlib import Path

DECK_NAME = "circuit.cir"
INIT_NAME = ".spiceinit"


@dataclass(frozen=True)
class Deck:
    text: str
    files: dict[str, str] = field(default_factory=dict)
    # Where its transient must end; None for another analysis.
    stop: float | None = None

    def write(self, folder: Path) -> None:
        """Write it so that `ngspice -b circuit.cir` works in `folder`."""
        for name, text in ({DECK_NAME: self.text} | self.files).items():
            path = folder / name
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(text, encoding="utf-8", newline="\n")
