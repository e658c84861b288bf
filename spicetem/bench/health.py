"""A circuit's health: how far each block is from what it should do, and which is at fault first."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any, TypedDict

from ..circuit.blocks import level_of
from ..circuit.blocks.transistor.devices import rated_voltage
from ..circuit.checks.blocks import (
    EMPTY,
    EQUATION,
    IN_TIME,
    KEEPS,
    MODE,
    NEAR,
    ONCE,
    PROMPT,
    SETTLED,
    WIDTH,
    Rule,
    unfinished_reset,
)
from ..circuit.checks.trace import Trace
from ..circuit.hardware import Hardware
from ..circuit.pins import Placement, contract_of
from ..design.blocks import PARTS
from ..design.circuit import KIND_OF
from ..design.design import shipped
from ..design.keys import flatten
from ..support.diagnostics import Diagnostic, warning
from .chip_health import findings as chip_findings


class HealthRow(TypedDict):
    block: str
    check: str
    departure: float
    limit: float


RATED = Rule(
    "over-voltage",
    "is within its rated voltage",
    0.101,
    "has {across} between its rails, on devices rated for {rated}, which is {} too much",
    ("circuit.supply",),
)
POWERED = Rule(
    "power-not-physical",
    "takes power from the supply",
    0.01,
    "has a model whose power is not physical: it feeds the supply, by {} of all power exchanged",
)
_RULES = {
    rule.name: rule
    for rule in (
        EQUATION,
        EMPTY,
        IN_TIME,
        SETTLED,
        KEEPS,
        NEAR,
        ONCE,
        PROMPT,
        WIDTH,
        MODE,
        RATED,
        POWERED,
    )
}
# Below this a model's power is its leakage, whose sign says nothing.
_LEAST_POWER = 1e-6
_MOST_KEYS = 6


def examine(hardware: Hardware, placed: Sequence[Placement], trace: Trace) -> list[HealthRow]:
    """A row for each check of each block, in the order of the signal's flow."""
    supply = hardware.scale.supply
    drawn = {
        at.name: supply * trace.mean(trace[at.meters[0]] - trace[at.meters[1]])
        for at in placed
        if at.meters
    }
    exchanged = max(sum(map(abs, drawn.values())), _LEAST_POWER)

    def findings(at: Placement) -> Iterator[tuple[Rule, float]]:
        if rated := _rating(hardware, at.block):
            yield RATED, max(2 * supply / rated - 1, 0.0)
        yield from hardware.unit.checks[contract_of(at.block)](trace, at, hardware.scale)
        if at.name in drawn:
            # A model's speed is not known in advance, so a default reset is only a guess.
            guessed = hardware.scale.reset_width and not hardware.circuit.reset.width
            if contract_of(at.block) == "integrator" and guessed:
                yield IN_TIME, unfinished_reset(trace, at, hardware.scale)
            yield POWERED, max(-drawn[at.name], 0.0) / exchanged

    found = [(at.block, *finding) for at in placed for finding in findings(at)]
    if hardware.chip:
        over = max(2 * supply / rated_voltage(hardware.chip.pdk) - 1, 0.0)
        found += [("biasing", RATED, over), *chip_findings(hardware.chip, hardware.scale, trace)]
    return worst_of(
        [
            HealthRow(block=block, check=rule.name, departure=departure, limit=rule.limit)
            for block, rule, departure in found
        ]
    )


def _rating(hardware: Hardware, block: str) -> float | None:
    if hardware.chip and block in hardware.chip.blocks:
        return rated_voltage(hardware.chip.pdk)
    parts = hardware.blocks[block].with_parts()
    ratings = (level_of(part).rating(hardware.circuit, part) for part in parts)
    return min(filter(None, ratings), default=None)


def worst_of(rows: Sequence[HealthRow]) -> list[HealthRow]:
    """One row for each check of each block, over its copies and over several transients."""
    worst: dict[tuple[str, str], HealthRow] = {}
    for row in rows:
        key = (row["block"], row["check"])
        worst[key] = max(worst.get(key, row), row, key=lambda r: r["departure"])
    return list(worst.values())


def complaints(hardware: Hardware, health: Sequence[HealthRow]) -> list[Diagnostic]:
    """A warning on the first block that works wrongly, and one on each kind of unsound device."""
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


def _complaint(hardware: Hardware, rows: list[HealthRow]) -> Diagnostic:
    first, rule = rows[0], _RULES[rows[0]["check"]]
    usual = [key for key in rule.keys if not hardware.chip or key == "circuit.reset.width"]
    keys = dict.fromkeys([*suspects(hardware, first["block"]), *usual])
    others = dict.fromkeys(row["block"] for row in rows if row["block"] != first["block"])
    across, rated = 2 * hardware.scale.supply, _rating(hardware, first["block"]) or 0.0
    what = rule.complaint.format(
        f"{first['departure']:.0%}", across=f"{across:g} V", rated=f"{rated:g} V"
    )
    said = f"{first['block']} {what}. Look at {', '.join(keys) or 'circuit.accuracy'}."
    also = f" Also at fault: {', '.join(others)}." if others else ""
    return warning(rule.code, said + also, first["block"])


def suspects(hardware: Hardware, name: str) -> list[str]:
    """The keys that make this block what it is; a part set's only if there are no others."""
    if name not in hardware.blocks:  # on the die
        return ["circuit.single_supply", "circuit.temperature", "circuit.pdk", "[encoder]"]
    circuit, block = hardware.circuit, hardware.blocks[name]
    given = flatten(circuit.model_dump(exclude_none=True))
    from_set = flatten(shipped("parts", circuit.parts)) if circuit.parts else {}
    owners = dict.fromkeys((name, KIND_OF.get(name, name)))
    places: list[tuple[Any, list[str]]] = [(block, list(owners))]
    for part in PARTS if not block.model else ():
        if hasattr(block, part):
            places.append((getattr(block, part), [*(f"{o}.{part}" for o in owners), part]))
    keys, general = [], []
    for settings, sections in places:
        general += level_of(settings).keys(circuit)
        for figure in ["model.file"] if settings.model else settings.non_idealities():
            found = [key for section in sections if (key := f"{section}.{figure}") in given]
            keys += found[:1]
    keys = [key for key in keys if from_set.get(key) != given[key]] or keys
    if len(keys) > _MOST_KEYS:
        keys = [key.rpartition(".")[0] for key in keys]
    names = [f"circuit.{key.removesuffix('.file')}" for key in keys]
    return list(dict.fromkeys(names + general))
