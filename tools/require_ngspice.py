"""Fail unless the ngspice in use is VERSION or later, with its code models from FOLDER (Linux)."""

from __future__ import annotations

import argparse
import re
import subprocess
import sys
from pathlib import Path

import psutil

from spicetem.spice.ngspice import ngspice_version


def _program_version() -> str:
    banner = subprocess.run(["ngspice", "--version"], capture_output=True, text=True, check=True)
    return match[1] if (match := re.search(r"ngspice-(\d+)", banner.stdout)) else "0"


def _loaded_code_models() -> list[Path]:
    """Of the worker that `ngspice_version` has left waiting."""
    workers = psutil.Process().children(recursive=True)
    return [Path(m.path) for w in workers for m in w.memory_maps() if m.path.endswith(".cm")]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("version", type=int)
    parser.add_argument("folder", type=Path)
    wanted = parser.parse_args()
    versions = {"library": ngspice_version(), "program": _program_version()}
    found = ", ".join(f"{what} {version}" for what, version in versions.items())
    if any(float(version) < wanted.version for version in versions.values()):
        sys.exit(f"ngspice {wanted.version} or later is needed, but in use are: {found}.")
    folders = {path.parent for path in _loaded_code_models()}
    models = ", ".join(map(str, sorted(folders))) or "nowhere"
    if not folders or not all(path.is_relative_to(wanted.folder.resolve()) for path in folders):
        sys.exit(f"The code models should come from {wanted.folder}, but come from {models}.")
    print(f"ngspice: {found}, code models from {models}")


if __name__ == "__main__":
    main()
