"""Which calibration each point of a study gets, as changes to that point's design.

A unit is calibrated once, at the design's own conditions. Points that differ only in their
conditions are one unit, and a point with other hardware is another.
"""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path

from behavioral import TemError

from ..circuits.encoders import has_circuit
from ..design import Design
from ..design.keys import AT, flatten
from ..design.roles import CONDITIONS, DEFAULT, can_drift
from ..runs.calibration.file import stored_calibration
from ..support.errors import DesignError
from .values import Changes

# None calibrates each unit once. "once" calibrates only the design as given, so that a change of
# a component is ageing, and "each" calibrates under every point's own conditions.
Calibrate = str | None
_FILE = "calibration.file"


def check_calibrate(calibrate: Calibrate) -> None:
    if calibrate not in ("once", "each", None):
        raise DesignError(f'calibrate must be "once" or "each", not {calibrate!r}.')


def calibration_changes(
    design: Design, calibrate: Calibrate, later: Iterable[str], same_hardware: bool
) -> Changes:
    """The changes to `[calibration]` for one point of a study of `design`.

    `later` are the keys that the point changes after its calibration, which therefore sees them as
    `design` has them. The design's stored calibration serves only if the point has the
    `same_hardware`; any other unit gets its own, under the conditions of the stored one.
    """
    keeps_file = same_hardware and calibrate != "each"
    changes = {} if keeps_file else without_stored(design)
    if calibrate == "each":
        return {k: v for k, v in changes.items() if not k.startswith(AT)} | (
            {"calibration.at": None} if design.calibration.at else {}
        )
    if keeps_file and design.calibration.file:
        return {}
    undone: Changes = {}
    built = as_calibrated(design)
    for key in filter(can_drift, later):
        undone |= _as_designed(built, key)
    return {AT + k: v for k, v in undone.items() if k not in design.calibration.at} | changes


def as_calibrated(design: Design) -> Design:
    """The design with the components of its stored calibration's unit, as a run takes it."""
    stored = stored_calibration(design) if has_circuit(design) else None
    return stored.built(design) if stored else design


def without_stored(design: Design) -> Changes:
    """Give the changes that make `design` calibrate itself, as its stored calibration was made."""
    if not (stored := stored_calibration(design)):
        return {}
    then = {key: stored.hardware.get(key) for key in CONDITIONS}
    # A design that leaves its supply open has the one that was calibrated.
    moved = {
        AT + key: DEFAULT if value is None else value
        for key, value in then.items()
        if design[key] not in (None, value) and key not in design.calibration.at
    }
    return {_FILE: None, "calibration.enabled": True} | moved


def changes_nothing(design: Design, changes: Changes) -> bool:
    """Whether `changes` only restate what the design has."""
    try:
        return design.replace(changes) == design
    except TemError:
        return False


def _as_designed(design: Design, key: str) -> Changes:
    given = flatten(design.to_dict())
    if within := {k: v for k, v in given.items() if f"{k}.".startswith(f"{key}.")}:
        return within
    # A model or a PDK cannot stay behind with no file.
    for section in (key.partition(".model.")[0] + ".model", "circuit.pdk"):
        if key.startswith(f"{section}.") and design[section] is None:
            return {section: DEFAULT}
    return {key: design[key] if isinstance(design[key], int | float) else DEFAULT}


def calibration_flag(calibrate: Calibrate) -> str:
    return f" --calibrate {calibrate}" if calibrate else ""


def calibration_remark(
    design: Design, calibrate: Calibrate, kind: str, changes: list[Changes]
) -> str:
    """The summary's sentence on how the points were calibrated, given each one's `changes`."""
    stored = {row.get(_FILE, design.calibration.file) for row in changes or [{}]}
    if kind in ("datasheet", "levels") and None in stored:
        return "One calibration, on a known input of its own, serves every test."
    if names := ", ".join(sorted(Path(path).name for path in stored if path)):
        others = " Each other unit is calibrated once, for itself." * (None in stored)
        return f"Calibrated by the stored {names}.{others}"
    if calibrate == "each":
        return "Calibrated at every point, under its own conditions, which hides any drift."
    own = ", ".join(f"{key} = {value}" for key, value in design.calibration.at.items())
    said = (_ONCE if calibrate else _BY_UNIT).get(kind) or (_ONCE if calibrate else _BY_UNIT)[""]
    return said + f" That calibration is at {own}." * bool(own)


_BY_UNIT = {
    "": "Calibrated once for each unit, at the design's own conditions, so the calibrated figures "
    "show any drift.",
    "budget": "Each row is a unit, calibrated once with that row's cause present.",
    "tuning": "Each point is another converter, with a calibration of its own.",
}
_ONCE = {
    "": "Calibrated once, on the design as given; a point's changes come after that. A point that "
    "is another converter has one calibration of its own.",
    "montecarlo": _BY_UNIT[""],
    "budget": "Calibrated once, on the circuit with no cause; each cause comes after that.",
}
