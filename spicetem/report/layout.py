"""A layout's page, and the lines that the command prints."""

from __future__ import annotations

from ..circuits.chip.layout.picture import picture
from ..runs.layout import NOT_CHECKED, VIOLATIONS, CheckedLayout
from ..runs.results.conditions import conditions
from ..runs.results.costs import simulated_power
from ..runs.results.result import format_figure
from ..support.diagnostics import messages
from ..support.quantities import format_quantity
from .pages import embedded, template

_ALIKE = (
    "Both circuits ran as a user's own encoder does: with the design's timer and ADC, calibrated "
    "at their own temperature, and with no device noise."
)


def summary(layout: CheckedLayout) -> list[str]:
    outline, rules = layout.plan.outline, layout.rules
    sides = f"{(outline.right - outline.left) / 1e3:.0f} by {outline.top / 1e3:.0f} µm"
    broken = ", ".join(f"{rule} ({count})" for rule, count in rules.violations.items())
    matched = "It matches its netlist, and each pin is on its own net."
    if not layout.match.devices_match:
        matched = "It DOES NOT match its netlist, so nothing was extracted."
    elif layout.match.wrong_pins:
        matched = (
            f"These pins are WRONG, so nothing was extracted: {', '.join(layout.match.wrong_pins)}."
        )
    return [
        f"The outline is {sides}, or {outline.area * 1e6:.4f} mm².",
        f"It BREAKS {broken}. Open {VIOLATIONS} in KLayout."
        if broken
        else f"It keeps all {rules.checked} rules of the deck.",
        matched,
        f"This is no sign-off. Not checked: {', '.join(NOT_CHECKED)}.",
    ]


def before_and_after(layout: CheckedLayout) -> list[list[str]]:
    best = [each.calibrated or each.circuit or each.ideal for each in layout.runs]
    kind = "calibrated" if all(each.calibrated for each in layout.runs) else "raw"
    powers = [simulated_power(each).get("encoder") for each in layout.runs]
    return [
        ["", "schematic", "extracted"],
        [
            f"covered NMSE, {kind}",
            *(format_figure("nmse_db", x.nmse_covered_db) for x in best),
        ],
        ["firings", *(str(x.firings) for x in best)],
        ["power, without timer or ADC", *(format_figure("power_w", x) for x in powers)],
    ] * bool(layout.runs)


def layout_page(layout: CheckedLayout) -> str:
    areas = {name: sum(box.area for box in boxes) for name, boxes in layout.plan.rooms.items()}
    areas["wiring and spare room"] = layout.plan.outline.area - sum(areas.values())
    notes = (
        [
            f"The wiring adds {format_quantity(layout.wiring_f, 'F')} in all, by a 2.5D "
            "estimate. Its resistance is left out."
        ]
        if layout.wiring_f
        else []
    )
    return template("page").render(
        title=f"Layout: {layout.design.title or 'a time encoder on GF180MCU'}",
        passed=None,
        summary=summary(layout),
        conditions=conditions(layout.runs[-1]) if layout.runs else {},
        warnings=[*["It FAILS a check."] * (not layout.passed), *messages(layout.diagnostics)],
        notes=[*notes, _ALIKE if layout.runs else "The design was not run."],
        rows=before_and_after(layout),
        plots=[("The layout, and the room of each block", embedded(picture(layout.plan)))],
        tables={"Area": [["block", "mm²"], *([k, f"{x * 1e6:.4f}"] for k, x in areas.items())]},
        repeat="Save this as design.toml and run: spicetem layout design.toml",
        design=layout.design.to_toml(),
        versions=layout.versions,
    )
