"""Whether a study calibrates once or at every point, as changes to each point's design."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path

from ..design import Design
from ..design.keys import AT, flatten
from ..design.roles import DEFAULT, can_drift
from ..support.errors import DesignError
from .values import Changes

# "once" or "each". None is at every point too, but under the design's own `calibration.at`.
Calibrate = str | None


def calibration_changes(design: Design, calibrate: Calibrate, varied: Iterable[str]) -> Changes:
    """For "once", the calibration sees each of the `varied` keys as `design` has it."""
    if calibrate not in ("once", "each", None):
        raise DesignError(f'calibrate must be "once" or "each", not {calibrate!r}.')
    if calibrate != "once":
        return {"calibration.at": None} if calibrate and design.calibration.at else {}
    undone: Changes = {}
    for key in filter(can_drift, varied):
        undone |= _as_designed(design, key)
    return {AT + key: value for key, value in undone.items() if key not in design.calibration.at}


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
    """What the summary says, if any point was calibrated."""
    stored = {row.get("calibration.file", design.calibration.file) for row in changes or [{}]}
    if names := ", ".join(sorted(Path(path).name for path in stored if path)):
        others = " A point with no file has a calibration of its own." * (None in stored)
        asked = f" --calibrate {calibrate} has no say in that." * bool(calibrate)
        return f"Calibrated by the stored {names}, and not anew at each point.{asked}{others}"
    if kind == "datasheet":
        return "One calibration, on a known input of its own, serves every test."
    own = ", ".join(f"{key} = {value}" for key, value in design.calibration.at.items())
    if calibrate == "once":
        return _ONCE.get(kind, _ONCE[""]) + (f" That calibration is at {own}." if own else "")
    if any(k.startswith(AT) and v is not None for row in changes for k, v in row.items()):
        return "Calibrated at every point, under the calibration.at that the point gives, if any."
    if own and calibrate is None:
        return (
            f"Calibrated once for {own}, as calibration.at says, and at every point for any other "
            "key that varies."
        )
    return _EACH.get(kind, _EACH[""])


_HOW = 'To calibrate once, give --calibrate once (calibrate="once").'
_EACH = {
    "": f"Calibrated at every point, so the calibrated figures hide any drift. {_HOW}",
    "montecarlo": "Calibrated at every point: each draw is a unit, calibrated at the temperature "
    f"and supply that it runs at. {_HOW}",
    "budget": "Calibrated at every point, with that row's cause present.",
    "tuning": "Calibrated at every point, since each is another converter.",
}
_ONCE = {
    "": "Calibrated once, on the design as given; a point's changes come after that. A point that "
    "is another converter has one calibration of its own.",
    "montecarlo": "Calibrated once for each unit: each draw is calibrated with its own errors, at "
    "the design's temperature and supply.",
    "budget": "Calibrated once, on the circuit with no cause; each cause comes after that.",
}
