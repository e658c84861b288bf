"""Choosing the reader for a capture."""

from __future__ import annotations

import re
from pathlib import Path

from ...design.chain import Limits
from ...support.errors import FileError
from ...support.textfiles import check_file, detect_encoding
from ..reading import blaming
from .probe import Probe, Record
from .tables import read_table
from .value_changes import read_vcd

_VCD = re.compile(r"^\s*\$(timescale|scope|var|date|version|enddefinitions)\b", re.M)


def read_capture(
    path: Path, probe: Probe, limits: Limits, with_integral: bool, with_held: bool
) -> Record:
    """Integrals and held voltages are looked for only if they are asked for."""
    check_file(path, "capture", limits.max_file_bytes)
    with path.open("rb") as file:
        start = file.read(1 << 16)
    encoding = detect_encoding(start)
    head = start.decode(encoding, errors="replace")
    if "\0" in head.rstrip("\0") and path.suffix.lower() not in (".xlsx", ".xlsm"):
        raise FileError(f"{path.name} is a binary file. Export the capture as CSV or VCD.")
    with blaming(path):
        if _VCD.search(head) or path.suffix.lower() == ".vcd":
            return read_vcd(path, encoding, probe, limits, with_held)
        try:
            return read_table(path, head, probe, limits, with_integral, with_held)
        except FileError as error:
            # The table reader is shared with recordings, whose options are keys of the design.
            keys = r"signal\.(decimal|sample_rate|time_unit)"
            text = re.sub(keys, lambda key: "--" + key[1].replace("_", "-"), str(error))
            raise FileError(text) from None
