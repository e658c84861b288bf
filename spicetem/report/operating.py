"""Operating points as a table and as a page."""

from __future__ import annotations

import math

from ..runs.operating import OperatingPoints
from ..runs.results.conditions import of_the_bench
from ..support.quantities import format_quantity
from .pages import template

_HEADING = ["transistor", "at", "region", "current", "gm/Id", "overdrive", "margin", "LEAVES"]
_LEGEND = (
    "Overdrive is the gate's voltage above threshold, or a bipolar's from base to emitter. Margin "
    "is how far the drain or collector may move before the device stops being a current source. "
    "`weak` is saturation in weak inversion. A switch is meant to leave its region."
)


def operating_rows(points: OperatingPoints) -> list[list[str]]:
    """Give a row for each transistor. Those that leave their region come first."""

    def shown(value: float, unit: str) -> str:
        return "" if math.isnan(value) else format_quantity(value, unit)

    rows, before = [_HEADING], None
    for row in sorted(points.rows, key=lambda row: not row["leaves"]):
        first, before = row["device"] != before, row["device"]
        efficiency = "" if math.isnan(row["gm_over_id"]) else f"{row['gm_over_id']:.3g} /V"
        volts = (shown(round(row[key], 4), "V") for key in ("overdrive_v", "margin_v"))
        name, current = f"{row['device']} ({row['kind']})", shown(round(row["current_a"], 15), "A")
        cells = [f"{row['at']:.0%}", row["region"], current, efficiency, *volts]
        rows.append([name * first, *cells, row["leaves"] * first])
    return rows


def operating_summary(points: OperatingPoints) -> str:
    count = len({row["device"] for row in points.rows})
    return (
        f"The interval from {points.start:.6g} s to {points.stop:.6g} s. Of {count} transistors, "
        f"{len(points.leaving)} leave their region in it or in its neighbours."
    )


def operating_page(points: OperatingPoints) -> str:
    at = ",".join(dict.fromkeys(f"{row['at']:g}" for row in points.rows))
    middle = (points.start + points.stop) / 2
    return template("page").render(
        title=points.design.title or "Operating points",
        passed=None,
        summary=[operating_summary(points), _LEGEND],
        conditions=of_the_bench(points.design, points.components) | {"engine": "ngspice"},
        warnings=points.warnings,
        notes=points.notes,
        rows=operating_rows(points),
        plots=[],
        tables={},
        repeat="Save this as design.toml and run: spicetem operating design.toml "
        f"--at {at} --time {middle:.6g}",
        design=points.design.to_toml(),
        versions=points.versions,
    )
