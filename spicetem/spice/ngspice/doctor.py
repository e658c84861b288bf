"""What is installed, and how to get what is missing."""

from __future__ import annotations

import platform
import shutil
from collections.abc import Iterable
from importlib import metadata
from typing import NamedTuple

from behavioral import TemError

from ...support.errors import install_advice
from ...support.version import VERSION
from . import Deck, ngspice_version, simulate
from .library import find_library, install_hint
from .process import code_model_folder

_EXTRAS = (
    ("distributed", "studies on Dask"),
    ("h5py", "MATLAB 7.3 files"),
    ("ipywidgets", "the notebooks"),
)
_PROBE = "probe\nV1 a 0 1\nA1 a b twice\n.model twice gain(gain=2)\nR1 b 0 1\n.tran 1 10\n.end\n"


class Finding(NamedTuple):
    """One line of `spicetem doctor`: a program or a package, and whether it was found."""

    subject: str
    detail: str
    found: bool
    needed: bool = True


def examine(pdk_packages: Iterable[str] = ()) -> list[Finding]:
    """Look for everything that spicetem needs or can use, and for these PDKs' packages."""
    findings = [Finding("spicetem", f"{VERSION} on Python {platform.python_version()}", True)]
    findings += [
        _package(name, "reinstall spicetem", True)
        for name in ("PySpice", "numpy", "scipy", "numba", "wfdb")
    ]
    findings += _simulator()
    program = shutil.which("ngspice")
    findings.append(
        Finding(
            "ngspice program",
            program or f"only for running decks by hand. {install_hint()}",
            bool(program),
            False,
        )
    )
    findings += [
        _package(name, f"a PDK. Run: pip install --no-deps {name}", False) for name in pdk_packages
    ]
    return findings + [
        _package(name, f"for {purpose}. {install_advice(name)}", False) for name, purpose in _EXTRAS
    ]


def _package(name: str, remedy: str, needed: bool) -> Finding:
    try:
        return Finding(name, metadata.version(name), True, needed)
    except metadata.PackageNotFoundError:
        return Finding(name, remedy, False, needed)


def _simulator() -> list[Finding]:
    """Look for ngspice's library, and try its code models on a small transient."""
    try:
        library = Finding("ngspice library", f"version {ngspice_version()}, {find_library()}", True)
        folder = code_model_folder()
    except TemError as error:
        return [Finding("ngspice library", str(error), False)]
    try:
        works = abs(simulate(Deck(_PROBE, stop=10), 60)["b"][-1] - 2) < 1e-6
    except TemError:
        works = False
    if works:
        detail = f"{folder or 'loaded by spinit'}; a test transient ran"
    elif folder:
        detail = f"a test transient failed with those in {folder}. {install_hint()}"
    else:
        detail = f"none are beside the library, and its spinit loads none. {install_hint()}"
    return [library, Finding("XSPICE code models", detail, works)]
