"""What a `Result` and a `Study` call to show, save and load themselves.

Pages and stored files are built on those two classes, so the classes cannot import them. They ask
for this interface instead, and the package hands in `spicetem/outputs.py` when it is imported.
"""

from __future__ import annotations

from pathlib import Path
from typing import Any, Protocol


class Outputs(Protocol):
    def save_result(self, result: Any, folder: Path) -> Path: ...
    def load_result(self, folder: Path) -> Any: ...
    def result_html(self, result: Any) -> str: ...
    def save_study(self, study: Any, folder: Path) -> Path: ...
    def load_study(self, folder: Path) -> Any: ...
    def study_html(self, study: Any) -> str: ...
    def draw_study(self, study: Any, figure: str | None, ax: Any) -> Any: ...


_in_use: Outputs


def use_outputs(given: Outputs) -> None:
    global _in_use
    _in_use = given


def outputs() -> Outputs:
    return _in_use
