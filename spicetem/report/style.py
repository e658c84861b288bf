"""What all plots share. Matplotlib is loaded late, since a run's report does without it."""

from __future__ import annotations

import io
from collections.abc import Callable
from typing import TYPE_CHECKING

from .svg import Chart

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# Okabe and Ito's palette, which stays distinct under the common kinds of colour-blindness.
PALETTE = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
COLOURS = {"input": "#555555", "ideal": PALETTE[0], "circuit": PALETTE[1], "calibrated": PALETTE[2]}
DASHES = {"ideal": "-", "circuit": "--", "calibrated": ":"}
MARKERS = "osD^vPX"
WIDE = (8.0, 2.8)


def axes(ax: Axes | None, size: tuple[float, float] = WIDE) -> Axes:
    if isinstance(ax, Chart):
        return ax
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(figsize=size, layout="constrained")[1]
    ax.grid(alpha=0.25)
    ax.set_axisbelow(True)
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def marked(ax: Axes, remark: str | None) -> Axes:
    """With a line above the legend, if there is a remark."""
    if remark and isinstance(ax, Chart):
        ax.set_title(remark)
    elif remark:
        ax.set_title(remark, loc="left", fontsize="small", pad=22)
    return ax


def literal(text: object) -> str:
    """Text that Matplotlib will not read as mathematics."""
    return str(text).replace("$", r"\$")


def unit_axis(ax: Axes, label: str, unit: str) -> None:
    ax.set_xlabel(label)
    if isinstance(ax, Chart):
        ax.x_unit = unit
    else:
        from matplotlib.ticker import EngFormatter

        ax.xaxis.set_major_formatter(EngFormatter(unit))


def time_axis(ax: Axes, label: str = "time") -> None:
    unit_axis(ax, label, "s")


def legend(ax: Axes) -> None:
    """Above the plot, where it hides no data."""
    if isinstance(ax, Chart):
        ax.legend()
    elif count := len(ax.get_legend_handles_labels()[1]):
        ax.legend(
            loc="lower right",
            bbox_to_anchor=(1, 1),
            ncols=min(count, 4),
            frameon=False,
            fontsize="small",
            borderaxespad=0,
        )


def png(figure: Figure) -> bytes:
    image = io.BytesIO()
    figure.savefig(image, format="png", dpi=110, metadata={"Software": None})
    return image.getvalue()


def render(draw: Callable[..., object], size: tuple[float, float] = WIDE) -> bytes:
    """A PNG, made without pyplot so that no window or notebook cell sees it."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=size, layout="constrained")
    draw(ax=figure.subplots())
    return png(figure)


def render_svg(draw: Callable[..., object], size: tuple[float, float] = WIDE) -> bytes:
    """An SVG of a plot that keeps to the methods of `Chart`."""
    chart = Chart(size)
    draw(ax=chart)
    return chart.svg()
