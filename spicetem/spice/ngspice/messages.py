"""Telling ngspice's failures from its chatter.

PySpice takes every stderr line for a failure, but ngspice 42 and later print their solver's name
there, and every version its notes on gmin stepping. So only known signs of failure count.
"""

from __future__ import annotations

import re
from collections.abc import Iterable

_FAILURE = re.compile(
    r"^\W*(fatal\b|mif-error|error\b(?!\s+[-+0-9]))|timestep too small|simulation(\(s\))? (aborted"
    r"|interrupted)"
    r"|^doanalyses:|unknown subckt|circuit not parsed|cannot open file|there aren't any circuits",
    re.IGNORECASE,
)
# (A node called `error`, listed with its voltage, is no failure.)
# Attempts at an operating point that ngspice follows with another method, and our own `.meas`
# and `uic`.
_HARMLESS = re.compile(
    r"gmin step|source step|transient op|measure|\.meas|skipped by 'uic'", re.IGNORECASE
)
# Faults in a parameter come without the word "error", and before one that gives no cause.
_PARAMETER = re.compile(r"^(undefined parameter|expression err|syntax error)", re.IGNORECASE)
_IGNORED = re.compile(
    r"\bignored\b|ignoring|not (yet )?supported|unrecogni[sz]ed|unknown parameter|skipped",
    re.IGNORECASE,
)
_HEADING = re.compile(r"warning: model issue|warning.*:$", re.IGNORECASE)


def first_failure(log: Iterable[str]) -> str | None:
    """Find the first failure in a log, with the lines that explain it."""
    lines = [line.strip() for line in log if line.strip()]
    for index, line in enumerate(lines):
        if _FAILURE.search(line) and not _HARMLESS.search(line):
            # Newer versions put the same after a heading with a line number of their own.
            if causes := list(filter(_PARAMETER.search, lines[: index + 2])):
                return " ".join(causes[: 1 + causes[0].startswith("Syntax")])[:300]
            continues = line.endswith(":") or "on line" in line or "in line" in line
            return " ".join(map(_brief, lines[index : index + (3 if continues else 1)]))
    return None


def _brief(line: str) -> str:
    """Shorten a line, since a device's is long once expanded and would crowd out the cause."""
    line = re.sub(r"= *(-?\d\.\d{10,}e[+-]\d+)", lambda m: f"={float(m[1]):g}", line)
    line = " ".join(line.split())
    return line if len(line) <= 240 else f"{line[:240]} ..."


def ignored(log: Iterable[str]) -> list[tuple[str, str]]:
    """List what ngspice says that it left out, each with the line that it quotes."""
    lines = [line.strip() for line in log if line.strip()]
    found: dict[tuple[str, str], None] = {}
    quoted = ""
    for before, line in zip(["", *lines], lines, strict=False):
        if _IGNORED.search(line) and not _HARMLESS.search(line):
            found[line, quoted or line] = None
        else:
            quoted = line if _HEADING.match(before) else ""
    return list(found)
