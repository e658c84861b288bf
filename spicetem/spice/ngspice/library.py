"""Finding ngspice's shared library, and saying how to get it."""

from __future__ import annotations

import ctypes.util
import os
import sys
from pathlib import Path

from ...support.errors import SetupError

VARIABLE = "NGSPICE_LIBRARY_PATH"
_NAMES = (
    "libngspice.so",
    "libngspice.so.0",
    "libngspice.dylib",
    "libngspice.0.dylib",
    "ngspice.dll",
)


def install_hint() -> str:
    if sys.platform == "darwin":
        how = "Run `brew install ngspice libngspice`"
    elif sys.platform == "win32":
        how = "Run `conda install -c conda-forge ngspice-lib ngspice-exe`, or use WSL"
    else:
        how = "On Debian or Ubuntu run `sudo apt-get install ngspice libngspice0`"
    return f"{how}. If the library is in an unusual place, set {VARIABLE} to its path."


def find_library() -> str:
    """Find ngspice's library, as a path or a name that the dynamic loader can open."""
    if chosen := os.environ.get(VARIABLE):
        if found := _first_in([Path(chosen)]):
            return found
        if Path(chosen).is_file():
            return str(Path(chosen).absolute())
        if Path(chosen).name == chosen and "ngspice" in chosen:
            return chosen
        raise SetupError(
            f"ngspice's library is not at {chosen}, where {VARIABLE} points. Correct or unset "
            f"that variable. {install_hint()}"
        )
    prefixes = [
        sys.prefix,
        os.environ.get("CONDA_PREFIX", sys.prefix),
        "/opt/homebrew",
        "/usr/local",
    ]
    folders = [Path(prefix, tail) for prefix in prefixes for tail in ("lib", "Library/bin")]
    folders += [*Path("/usr/lib").glob("*-linux-*"), Path("/usr/lib64"), Path("/usr/lib")]
    if brew := os.environ.get("HOMEBREW_PREFIX"):
        folders.append(Path(brew, "lib"))
    if found := _first_in(folders) or ctypes.util.find_library("ngspice"):
        return found
    raise SetupError(f"ngspice's shared library is not installed. {install_hint()}")


def owner_of(code_models: Path) -> str | None:
    """Find the library that a folder of code models was installed with."""
    beside = code_models.resolve().parent
    return _first_in([beside, beside.parent / "bin"])


def _first_in(folders: list[Path]) -> str | None:
    candidates = (folder / name for folder in folders for name in _NAMES)
    return next((str(path.absolute()) for path in candidates if path.is_file()), None)
