"""Finding the XSPICE code models that were built with a library.

ngspice leaves this to its start-up script, `spinit`. Homebrew's library has none, conda's on
Windows names the models by relative paths, and a library that was moved reads another's. The
files state no version and crash a library of another, so only their place says whose they are.
"""

from __future__ import annotations

import os
import re
from pathlib import Path

from ...support.paths import at_home

SCRIPT_NAME = "spinit"
# In the order of ngspice's own script. Older versions lack the last.
_STANDARD = ("spice2poly", "analog", "digital", "xtradev", "xtraevt", "table", "tlines")
_LOADS_STANDARD = re.compile(
    rf"^[ \t]*codemodel[ \t]+['\"]?(?P<folder>.*[/\\])?({'|'.join(_STANDARD)})\.cm\b.*$".encode(),
    re.MULTILINE | re.IGNORECASE,
)


def models_beside(library: str) -> list[Path]:
    """List the code models installed with the library, in the order to load them."""
    if not Path(library).is_absolute():  # a bare name, which says nothing of its place
        return []
    path = Path(library).resolve()
    folders = [path.parent / "ngspice"]
    if path.suffix.lower() == ".dll":  # it lies with the programs
        folders.append(path.parent.parent / "lib" / "ngspice")
    for folder in folders:
        files = [folder / f"{name}.cm" for name in _STANDARD]
        if found := [file for file in files if os.path.isfile(file)]:  # noqa: PTH113 (never raises)
            return found
    return []


def script_without_models(library: str) -> bytes:
    """Give the library's `spinit`, with any site's settings, less the standard code models."""
    if chosen := _chosen_scripts():
        folders = [chosen]
    else:
        # Debian's libraries lie one folder deeper than others'.
        prefixes = Path(library).resolve().parents[1:]
        depth = 2 if prefixes and prefixes[0].name == "lib" else 1
        folders = [prefix / "share" / "ngspice" / "scripts" for prefix in prefixes[:depth]]
    script = next(filter(None, map(_read_script, folders)), b"*\n")
    return _LOADS_STANDARD.sub(b"*", script)


def folder_in_script(default_scripts: str) -> Path | None:
    """Find where ngspice, left to itself, takes its code models from."""
    for line in _LOADS_STANDARD.finditer(_read_script(_chosen_scripts() or Path(default_scripts))):
        folder = Path(os.fsdecode(line["folder"] or b""))
        if folder.is_absolute() and os.path.isdir(folder):  # noqa: PTH112
            return folder
    return None


def _chosen_scripts() -> Path | None:
    if scripts := os.environ.get("SPICE_SCRIPTS"):
        return Path(scripts)
    data = os.environ.get("SPICE_LIB_DIR")
    return Path(data, "scripts") if data else None


def _read_script(folder: Path) -> bytes:
    try:
        folder = at_home(folder)
        # A relative path would lead into the user's working folder.
        return (folder / SCRIPT_NAME).read_bytes() if folder.is_absolute() else b""
    except (OSError, RuntimeError):
        return b""
