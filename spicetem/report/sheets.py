"""A schematic sheet as a picture."""

from __future__ import annotations

from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from ..spice.sheets import Schematic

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
    """Draw the sheet's symbols and wires, with the names of its nets in blue."""
    strokes = [[part.point(p) for p in s] for part in sheet.placed for s in part.symbol.strokes]
    ax.add_collection(LineCollection([*strokes, *sheet.wires], colors="black", linewidths=0.8))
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
