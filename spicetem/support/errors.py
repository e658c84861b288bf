"""The errors that spicetem raises on purpose. All derive from `TemError`."""

from __future__ import annotations

import importlib
from collections.abc import Sequence
from pathlib import Path
from types import ModuleType

from behavioral.errors import TemError

from .diagnostics import Diagnostic


class DesignError(TemError, ValueError):
    """A design, or a change to one, is not valid."""


class FileError(TemError):
    """A user's file cannot be read or written, or can be read in more than one way."""


class SetupError(TemError):
    """A program or package that the work needs is not installed."""


class SimulationError(TemError):
    """ngspice gave no usable result. The deck and log are kept in `folder`."""

    # They name the block at fault, where one is known.
    diagnostics: Sequence[Diagnostic] = ()

    def __init__(self, message: str, folder: Path | None = None) -> None:
        super().__init__(message)
        self.folder = folder

    def __str__(self) -> str:
        kept = f" The deck, and any log, are in {self.folder}" if self.folder else ""
        return f"{self.args[0]}{kept}"


class CircuitFault(SimulationError):
    """The simulation is sound, but the circuit stopped working."""


def install_advice(module: str) -> str:
    """It names the package itself, which works with or without spicetem's source folder."""
    return f"Run: pip install {module.partition('.')[0]}"


def import_extra(module: str, purpose: str) -> ModuleType:
    """Import an optional package, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise SetupError(
            f"{purpose} needs the package {module.partition('.')[0]}. {install_advice(module)}"
        ) from error
