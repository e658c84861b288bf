"""Choosing the reader for a capture."""

from __future__ import annotations

import re
from pathlib import Path

from ...design.chain import Limits
from ...support.errors import FileError
from ...support.textfiles import check_file, read_head
from ..recordings.raw import is_raw
from ..recordings.reading import blaming
from ..recordings.table import SHEETS
from .probe import NO_CHANNEL, Probe, Record
from .simulated import read_simulated
from .tables import read_table
from .value_changes import read_vcd

_VCD = re.compile(r"^\s*\$(timescale|scope|var|date|version|enddefinitions)\b", re.M)


def read_capture(
    path: Path,
    probe: Probe,
    limits: Limits,
    with_integral: bool,
    with_held: bool,
    step: int | None = None,
) -> Record:
    """Read a capture of any format. Integrals and held voltages are read only if asked for."""
    check_file(path, "capture", limits.max_file_bytes)
    with_held = with_held and str(probe.held).lower() != NO_CHANNEL
    with path.open("rb") as file:
        start = file.read(1 << 16)
    if is_raw(start):
        with blaming(path):
            return read_simulated(path, probe, limits, with_held, step)
    is_sheet = path.suffix.lower() in SHEETS
    head, encoding = ("", "") if is_sheet else read_head(path)
    if "\0" in head.rstrip("\0"):
        raise FileError(f"{path.name} is a binary file. Export the capture as CSV or VCD.")
    with blaming(path):
        if _VCD.search(head) or path.suffix.lower() == ".vcd":
            return read_vcd(path, encoding, probe, limits, with_held)
        try:
            record = read_table(path, head, probe, limits, with_integral, with_held)
        except FileError as error:
            # The table reader is shared with recordings, whose options are keys of the design.
            keys = r"signal\.(decimal|sample_rate|time_unit)"
            text = re.sub(keys, lambda key: "--" + key[1].replace("_", "-"), str(error))
            raise FileError(text) from None
    if not is_sheet and _seems_cut(path, encoding):
        record.diagnostics.warn(
            "file-cut-short",
            f"The last row of {path.name} is short and unfinished; it may be cut.",
        )
    return record


def _seems_cut(path: Path, encoding: str) -> bool:
    """Whether the last row is shorter than the others, since a cut number still reads as one."""
    with path.open("rb") as file:
        file.seek(max(path.stat().st_size - 4096, 0) // 4 * 4)
        tail = file.read().decode(encoding, errors="replace")
    *rows, last = re.split(r"\r\n|\r|\n", tail)[1:] or [""]
    rows = [row for row in rows[-20:] if row.strip()]
    # Only rows of one width show it, since many writers drop trailing zeros.
    widths = {len(row.replace("-", "")) for row in rows[1:]}
    is_data = re.match(r"[+-]?[0-9]", last) and len(rows) > 4
    return bool(is_data and len(widths) == 1 and len(last.replace("-", "")) < min(widths))
