"""A schematic sheet as a picture."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ..spice.sheets import Schematic

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_NET = "#1f4e9c"


def _extent(sheet: Schematic) -> tuple[int, int]:
    return (
        max(part.at[0] for part in sheet.placed) + 220,
        max(part.at[1] + part.symbol.height for part in sheet.placed) + 30,
    )


def sheet_size(sheet: Schematic) -> tuple[float, float]:
    width, height = _extent(sheet)
    return 11.0, 11.0 * (height + 60) / width


def draw_sheet(sheet: Schematic, ax: Axes) -> Axes:
    """Blue names are nets."""
    strokes = [[part.point(p) for p in s] for part in sheet.placed for s in part.symbol.strokes]
    for stroke in (*strokes, *sheet.wires):
        ax.plot(*zip(*stroke, strict=True), color="black", linewidth=0.8)
    for part in sheet.placed:
        (x, y), name = part.at, part.element.name
        if part.symbol.is_box:
            middle = y + part.symbol.height / 2 - 10
            ax.text(x, middle, name.replace("_", "\n"), ha="center", va="center", fontsize=8)
        else:
            ax.text(x + 16, y, f"{name}\n{part.caption}", va="center", fontsize=6)
    for net, (x, y), is_left in sheet.labels:
        side = "right" if is_left else "left"
        ax.text(x + (-4 if is_left else 4), y, net, ha=side, va="center", fontsize=6, color=_NET)
    width, height = _extent(sheet)
    ax.set(xlim=(0, width), ylim=(height, -60), aspect="equal")
    ax.axis("off")
    return ax
