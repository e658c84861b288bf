"""Mending a raw file's count of points, where a simulation or a copy was broken off."""

from __future__ import annotations

import mmap
import re
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from .recording import Request

_COUNT = re.compile(r"No\. Points: *([0-9]+)")
_HEADER_BYTES = 1 << 22


@contextmanager
def with_true_size(path: Path, request: Request) -> Iterator[Path]:
    """Give the file itself, or a copy whose last plot states the whole points that it holds."""
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as content:
        mended = _mended(content, request)
        if mended is None:
            yield path
            return
        begins, header, data = mended
        with tempfile.TemporaryDirectory() as folder:
            with (copy := Path(folder, path.name)).open("wb") as target:
                target.writelines((content[:begins], header, content[data]))
            yield copy


def _mended(content: mmap.mmap, request: Request) -> tuple[int, bytes, slice] | None:
    """Give where the last plot's header begins, what it should say, and where its points lie."""
    encoding = "utf-16-le" if b"\0" in content[:8] else "latin-1"
    begins = content.rfind("Plotname:".encode(encoding))
    start = content[begins : begins + _HEADER_BYTES].decode(encoding, errors="replace")
    end = re.search(r"\n(Binary|Values):\r?\n", start)
    header = start[: end.end()] if end else ""
    count, variables = _COUNT.search(header), re.search(r"No\. Variables: *([0-9]+)", header)
    if not (end and count and variables) or re.search("(?im)^flags:.*(complex|fastaccess)", header):
        return None
    data, width = begins + len(header.encode(encoding)), int(variables[1])
    if end[1] == "Binary":
        # LTspice keeps all but the time in single precision.
        is_single = (
            b"ltspice" in content[:4096].replace(b"\0", b"").lower().partition(b"command:")[2]
        )
        is_single = is_single and not re.search("(?im)^flags:.*double", header)
        size = 4 * width + 4 if is_single else 8 * width
        held = (len(content) - data) // size
        stop = data + held * size
    elif encoding == "latin-1":
        held, stop = _whole_points_of_text(content, data, width)
    else:
        return None
    if held == int(count[1]) or not held:
        return None
    request.wrong_size(int(count[1]), held, "points")
    return begins, _COUNT.sub(f"No. Points: {held}", header).encode(encoding), slice(data, stop)


def _whole_points_of_text(content: mmap.mmap, data: int, width: int) -> tuple[int, int]:
    """Count the whole points of an ASCII raw file, and give where the last one ends."""
    content.seek(data)
    values, lengths, stop = 0, [0] * width, data
    for line in iter(content.readline, b""):
        if not re.match(rb"\s*[-+.0-9]", line):
            if line.strip():  # Xyce ends with a report
                break
        # A last value with no line end is whole if it is as long as in the point before.
        elif line.endswith(b"\n") or len(line.split()[-1].lstrip(b"-")) >= lengths[values % width]:
            lengths[values % width] = len(line.split()[-1].lstrip(b"-"))
            values += 1
            stop = stop if values % width else content.tell()
    return values // width, stop
