"""Targets as the user gives them: an NMSE, or an RMS error in the signal's unit."""

from __future__ import annotations

import contextlib
import math
import re
from collections.abc import Iterable
from typing import Any, NamedTuple

from ...design.limit import in_signal_unit, read_limit
from ...support.errors import DesignError
from ...support.units import Unit, in_unit

_LOOSEST_DB, _TIGHTEST_DB = -6, -120


class AccuracyTarget(NamedTuple):
    db: float
    # The same as an RMS error, if it was given as one.
    error: float | None = None

    def argument(self, unit: Unit) -> str:
        return f"{self.db:g}" if self.error is None else f"{self.error:g}{unit.name}"

    def in_words(self, unit: Unit) -> str:
        return f"{self.db:g} dB" if self.error is None else f"{in_unit(self.error, unit.name)} RMS"


def read_targets(
    given: float | str | Iterable[float | str], unit: Unit, rms: float
) -> list[AccuracyTarget]:
    """Read the targets, and sort them loosest first. `rms` is the normalised signal's."""
    items: list[Any] = (
        given.split(",")
        if isinstance(given, str)
        else list(given)
        if isinstance(given, Iterable)
        else [given]
    )
    targets = [_target(item, unit, rms) for item in items]
    if not targets or not all(_TIGHTEST_DB <= each.db <= _LOOSEST_DB for each in targets):
        most = in_unit(unit.size * rms * 10 ** (_LOOSEST_DB / 20), unit.name)
        raise DesignError(
            f"nmse takes targets from {_TIGHTEST_DB} to {_LOOSEST_DB} dB, such as -35,-45"
            + f", or RMS errors with their unit, up to {most}" * bool(unit.name)
            + f"; not {given!r}."
        )
    return sorted({each.db: each for each in targets}.values(), reverse=True)


def of_error(error: float, unit: Unit, rms: float) -> AccuracyTarget:
    # Rounded down, to keep the names of files short.
    return AccuracyTarget(math.floor(2000 * math.log10(error / (unit.size * rms))) / 100, error)


def _target(item: Any, unit: Unit, rms: float) -> AccuracyTarget:
    text = str(item).replace("−", "-").strip()
    with contextlib.suppress(ValueError):
        return AccuracyTarget(float(re.sub("(?i)db$", "", text)))
    try:
        limit = read_limit(text)
    except ValueError:
        return AccuracyTarget(math.nan)
    try:
        error = in_signal_unit(limit, unit.name)
    except ValueError as problem:
        raise DesignError(f"the target {problem}.") from None
    return (
        of_error(float(error), unit, rms) if unit.name and error > 0 else AccuracyTarget(math.nan)
    )
