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
# Attempts at an operating point that ngspice follows with another method, and our own `.meas`.
_HARMLESS = re.compile(r"gmin step|source step|transient op|measure|\.meas", re.IGNORECASE)
# Faults in a parameter come without the word "error", and before one that gives no cause.
_PARAMETER = re.compile(r"^(undefined parameter|expression err)", re.IGNORECASE)


def first_failure(log: Iterable[str]) -> str | None:
    """The first failure in a log, with the lines that explain it."""
    lines = [line.strip() for line in log if line.strip()]
    for index, line in enumerate(lines):
        if _FAILURE.search(line) and not _HARMLESS.search(line):
            if cause := next(filter(_PARAMETER.search, lines[:index]), None):
                return f"{cause[:300]}. A model may use syntax that ngspice lacks"
            continues = line.endswith(":") or "on line" in line
            return " ".join(lines[index : index + (3 if continues else 1)])[:400]
    return None
