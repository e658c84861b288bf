"""What all plots share."""

from __future__ import annotations

import io
from collections.abc import Callable

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter

# Okabe and Ito's palette, which stays distinct under the common kinds of colour-blindness.
PALETTE = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
COLOURS = {"input": "#555555", "ideal": PALETTE[0], "circuit": PALETTE[1], "calibrated": PALETTE[2]}
DASHES = {"ideal": "-", "circuit": "--", "calibrated": ":"}
WIDE = (8.0, 2.8)


def axes(ax: Axes | None, size: tuple[float, float] = WIDE) -> Axes:
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(figsize=size, layout="constrained")[1]
    ax.grid(alpha=0.25)
    ax.set_axisbelow(True)
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def literal(text: object) -> str:
    """Text that Matplotlib will not read as mathematics."""
    return str(text).replace("$", r"\$")


def time_axis(ax: Axes, label: str = "time") -> None:
    ax.xaxis.set_major_formatter(EngFormatter("s"))
    ax.set_xlabel(label)


def legend(ax: Axes) -> None:
    """Above the plot, where it hides no data."""
    count = len(ax.get_legend_handles_labels()[1])
    if count:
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
    figure = Figure(figsize=size, layout="constrained")
    draw(ax=figure.subplots())
    return png(figure)
