"""What the first release did not store of a study: its keys, figure and each row's changes."""

from __future__ import annotations

import itertools
import re
from typing import Any

import pandas as pd

from ..design import Design
from ..design.circuit import KIND_OF
from ..runs.inputs import hardware_for, prepare
from ..runs.results.figures import FIGURES
from ..runs.results.result import figure_names
from .budgeting import cases_of
from .tabulating import main_figure
from .values import Changes, read_value

_NO_KEYS = (*figure_names(FIGURES), "error_db", "meets_specs", "warnings")


def keys_and_figure(
    facts: dict[str, Any], design: Design, table: pd.DataFrame
) -> tuple[list[str], str]:
    kind, leading = facts["kind"], _leading(table)
    keys = {
        "sweep": leading,
        "montecarlo": [key for key in leading if key not in ("circuit.seed", "signal.seed")],
        "tuning": leading[:3],
    }.get(kind, leading[:1])
    named = re.search(r"^Worst alone, by (\S+):|^(\S+): median", "\n".join(facts["summary"]), re.M)
    if named:
        return keys, named[1] or named[2]
    return keys, main_figure(design, None, kind != "tuning" and "--ideal" not in facts["command"])


def changes_of(
    facts: dict[str, Any],
    design: Design,
    table: pd.DataFrame,
    keys: list[str],
    worst: Design | None,
) -> list[Changes]:
    """`worst` is the stored design, which has the components as they were then scaled."""
    kind = facts["kind"]
    if kind == "budget":
        cases = cases_of(design, keys_and_figure(facts, design, table)[1].startswith("calibrated."))
        return [cases[name] for name in table["source"]]
    if kind == "corners":
        points = [design.corners[name] for name in table["corner"]]
    else:
        columns = _leading(table)[1:] if kind == "montecarlo" else keys
        points = table[columns].astype(object).to_dict("records")
    points = [
        {key: None if value != value else read_value(key, value) for key, value in point.items()}
        for point in points
    ]
    if kind not in ("corners", "montecarlo") or "--ideal" in facts["command"]:
        return points
    hardware = hardware_for(prepare(design)).components(design.readout)
    rebuilt = [kind == "corners" and any(map(_rebuilt_a_corner, point)) for point in points]
    if worst and not any(rebuilt):
        varied = {key for point in points for key in point}
        hardware |= {key: worst[key] for key in hardware.keys() - varied if worst[key]}
    return [
        point if anew else {k: v for k, v in hardware.items() if _of_kind(k) not in point} | point
        for point, anew in zip(points, rebuilt, strict=True)
    ]


def _leading(table: pd.DataFrame) -> list[str]:
    return list(itertools.takewhile(lambda name: name not in _NO_KEYS, table.columns))


def _rebuilt_a_corner(key: str) -> bool:
    return key.startswith(("encoder.", "signal.")) or key.endswith((".level", ".parts"))


def _of_kind(key: str) -> str:
    return ".".join(KIND_OF.get(part, part) for part in key.split("."))
