"""The errors that spicetem raises on purpose. All derive from `TemError`."""

from __future__ import annotations

import importlib
from collections.abc import Sequence
from pathlib import Path
from types import ModuleType

from behavioral.errors import TemError

from .diagnostics import Diagnostic


class DesignError(TemError, ValueError):
    """A design, or a change to one, is not valid.

    Example:
        >>> import spicetem
        >>> spicetem.Design(encoder={"alpha": 2})
        Traceback (most recent call last):
        spicetem.support.errors.DesignError: encoder.alpha: must be above 0 and below 1, not 2.
    """


class FileError(TemError):
    """A user's file cannot be read or written, or can be read in more than one way.

    Example:
        >>> import spicetem
        >>> spicetem.read_recording("missing.wav")
        Traceback (most recent call last):
        spicetem.support.errors.FileError: ...missing.wav...
    """


class SetupError(TemError):
    """A program or package that the work needs is not installed.

    Example:
        >>> import spicetem
        >>> error = spicetem.SetupError("This needs the package wfdb. Run: pip install wfdb")
        >>> isinstance(error, spicetem.TemError)
        True
    """


class SimulationError(TemError):
    """ngspice gave no usable result.

    Args:
        message: What went wrong.
        folder: Where the deck and the log are kept. It is also an attribute.

    Attributes:
        diagnostics: They name the block at fault, where one is known.

    Example:
        >>> from pathlib import Path
        >>> import spicetem
        >>> print(spicetem.SimulationError("The time step is too small.", Path("failed")))
        The time step is too small. The deck, and any log, are in failed
    """

    diagnostics: Sequence[Diagnostic] = ()

    def __init__(self, message: str, folder: Path | None = None) -> None:
        super().__init__(message)
        self.folder = folder

    def __str__(self) -> str:
        kept = f" The deck, and any log, are in {self.folder}" if self.folder else ""
        return f"{self.args[0]}{kept}"


class CircuitFault(SimulationError):
    """The simulation is sound, but the circuit stopped working.

    It takes a `message` and a `folder`, as any `SimulationError` does.

    Example:
        >>> import spicetem
        >>> try:
        ...     spicetem.run("tone", {"signal.duration": 0.2, "circuit.comparator.offset": 100})
        ... except spicetem.CircuitFault as fault:
        ...     print(fault)
        comparator ... Look at circuit.comparator.offset. ...
    """


def install_advice(module: str) -> str:
    """Say how to install a module's package, in a way that needs no source of spicetem."""
    return f"Run: pip install {module.partition('.')[0]}"


def import_extra(module: str, purpose: str) -> ModuleType:
    """Import an optional package, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise SetupError(
            f"{purpose} needs the package {module.partition('.')[0]}. {install_advice(module)}"
        ) from error
