"""A circuit's health: how far each block is from what it should do, and which is at fault first."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TypedDict

from ...support.diagnostics import Diagnostic, failure, warning
from ...support.quantities import format_share
from ..checks.blocks import (
    EMPTY,
    IN_TIME,
    NEAR,
    POWERED,
    RATED,
    RULES,
    Breach,
    Rule,
    unfinished_reset,
)
from ..checks.suspects import suspects
from ..checks.trace import Trace
from ..levels import level_of
from ..pins import Placement, contract_of
from .abilities import ChecksItself
from .implementation import Implementation


class HealthRow(TypedDict):
    block: str
    check: str
    departure: float
    limit: float


# Below this a model's power is its leakage, whose sign says nothing.
_LEAST_POWER = 1e-6
# Beyond so many times its limit, or this share of its output, a block keeps no law at all.
_TIMES_THE_LIMIT, _NO_LAW = 3, 0.75


def rating(hardware: Implementation, block: str) -> float | None:
    """Give the most volts that a block may have between its rails, if that is known."""
    if block not in hardware.blocks and isinstance(hardware, ChecksItself):
        return hardware.rated_voltage()
    parts = hardware.blocks[block].with_parts()
    stated = (level_of(part).rating(hardware.circuit, part) for part in parts)
    return min(filter(None, stated), default=None)


def ratings(hardware: Implementation) -> list[float | None]:
    """Give the rating of each block that is built by level, and that of its own devices."""
    own = [hardware.rated_voltage()] if isinstance(hardware, ChecksItself) else []
    return [*(rating(hardware, block) for block in hardware.blocks), *own]


def examine(hardware: Implementation, placed: Sequence[Placement], trace: Trace) -> list[HealthRow]:
    """Give a row for each check of each block, in the order of the signal's flow."""
    supply = hardware.scale.supply
    drawn = {
        at.name: supply * trace.mean(trace[at.meters[0]] - trace[at.meters[1]])
        for at in placed
        if at.meters
    }
    exchanged = max(sum(map(abs, drawn.values())), _LEAST_POWER)

    def findings(at: Placement) -> Iterator[tuple[Rule, float]]:
        if rated := rating(hardware, at.block):
            yield RATED, max(2 * supply / rated - 1, 0.0)
        yield from hardware.unit.checks[contract_of(at.block)](trace, at, hardware.scale)
        if at.name in drawn:
            # A model's speed is not known in advance, so a default reset is only a guess.
            guessed = hardware.scale.reset_width and not hardware.circuit.reset.width
            if contract_of(at.block) == "integrator" and guessed:
                yield IN_TIME, unfinished_reset(trace, at, hardware.scale)
            yield POWERED, max(-drawn[at.name], 0.0) / exchanged

    found = [(at.block, *finding) for at in placed for finding in findings(at)]
    if isinstance(hardware, ChecksItself):
        found += hardware.findings(trace)
    return worst_of(
        [
            HealthRow(block=block, check=rule.name, departure=departure, limit=rule.limit)
            for block, rule, departure in found
        ]
    )


def worst_of(rows: Sequence[HealthRow]) -> list[HealthRow]:
    """Keep the worst row of each check of each block, over its copies and the transients."""
    worst: dict[tuple[str, str], HealthRow] = {}
    for row in rows:
        key = (row["block"], row["check"])
        worst[key] = max(worst.get(key, row), row, key=lambda r: r["departure"])
    return list(worst.values())


def breach_of(row: HealthRow) -> Breach | None:
    """Say how gravely a row breaks its rule, or None if it is within its limit."""
    if row["departure"] <= row["limit"]:
        return None
    breach = RULES[row["check"]].breach
    is_lawless = row["departure"] > min(_TIMES_THE_LIMIT * row["limit"], _NO_LAW)
    return Breach.BROKEN if breach is Breach.OFF_LAW and is_lawless else breach


def complaints(hardware: Implementation, health: Sequence[HealthRow]) -> list[Diagnostic]:
    """Name the first block that works wrongly, and each kind of unsound device.

    Each is a failure if any block that it names is broken, and otherwise a warning.
    """
    gross = [row for row in health if row["departure"] > row["limit"]]
    if any(row["check"] == NEAR.name for row in gross):
        # A late trip overfills the integrators, which their resets were not sized for.
        gross.sort(key=lambda row: row["check"] == EMPTY.name)
    # Its limit is far tighter than the others, so it must not hide them.
    gross.sort(key=lambda row: row["check"] == IN_TIME.name)
    devices = (RATED.name, POWERED.name)
    groups = [[row for row in gross if row["check"] not in devices]]
    groups += [[row for row in gross if row["check"] == check] for check in devices]
    return [_complaint(hardware, rows) for rows in groups if rows]


def _keys_to_check(hardware: Implementation, block: str, rule: Rule) -> list[str]:
    if isinstance(hardware, ChecksItself):
        return hardware.suspects(block, rule)
    return [*suspects(hardware.circuit, block, hardware.blocks[block]), *rule.keys]


def _complaint(hardware: Implementation, rows: list[HealthRow]) -> Diagnostic:
    first, rule = rows[0], RULES[rows[0]["check"]]
    keys = dict.fromkeys(_keys_to_check(hardware, first["block"], rule))
    others = dict.fromkeys(row["block"] for row in rows if row["block"] != first["block"])
    across, rated = 2 * hardware.scale.supply, rating(hardware, first["block"]) or 0.0
    what = rule.complaint.format(
        format_share(first["departure"]), across=f"{across:g} V", rated=f"{rated:g} V"
    )
    said = f"{first['block']} {what}. Look at {', '.join(keys) or 'circuit.accuracy'}."
    also = f" Also at fault: {', '.join(others)}." if others else ""
    breaches = set(map(breach_of, rows))
    if Breach.BROKEN in breaches:
        return failure("unhealthy", said + also, first["block"])
    if Breach.OFF_LAW in breaches:
        return warning("off-law", said + also, first["block"])
    if rule is IN_TIME:
        return warning("reset-width", said + also, first["block"])
    return warning("model-in-doubt", said + also, first["block"])
