"""Fail unless each dependency is installed at exactly the lower bound in pyproject.toml.

A resolver passes over a version that it cannot install, which would leave that bound untried.
"""

from __future__ import annotations

import sys
import tomllib
from collections.abc import Iterator
from importlib import metadata
from itertools import chain
from pathlib import Path

from packaging.requirements import Requirement
from packaging.version import Version

ROOT = Path(__file__).parent.parent


def untried_bounds() -> Iterator[str]:
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    for line in chain(project["dependencies"], *project["optional-dependencies"].values()):
        needed = Requirement(line)
        if needed.name == project["name"] or (needed.marker and not needed.marker.evaluate()):
            continue
        bounds = [
            Version(bound.version.removesuffix(".*"))
            for bound in needed.specifier
            if bound.operator in (">=", "==", "~=")
        ]
        installed = Version(metadata.version(needed.name))
        if installed not in bounds:
            yield f"{line}: the lowest version that installs is {installed}. Make that the bound."


if __name__ == "__main__":
    sys.exit("\n".join(untried_bounds()) or None)
