"""A comparison of converters as curves and as a table."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import pandas as pd

from ..comparison.converters import CONVERTERS, OWN, converters
from ..support.quantities import format_quantity
from .style import MARKERS, PALETTE, axes, legend, marked

if TYPE_CHECKING:
    from matplotlib.axes import Axes

COST_LABELS = {
    "coded_bits_per_second": "coded bits a second",
    "events_per_second": "events a second",
    "power_w": "power with the radio (W)",
}
_HEADINGS = {
    "converter": "converter",
    "target_db": "target",
    "nmse_worst_db": "worst.NMSE",
    "nmse_unseen_db": "unseen.part",
    "nmse_ngspice_db": "in.ngspice",
    "events_per_second": "events/s",
    "coded_bits_per_second": "bit/s",
    "power_w": "power",
    "clock_hz": "timer",
    "adc_bits": "ADC.bits",
}


def cost_curves(table: pd.DataFrame, figure: str, ax: Axes | None = None) -> Axes:
    """Against the NMSE that each converter reached. The VBT encoders have whole lines."""
    from matplotlib.ticker import EngFormatter

    fitted = "engine" in table and (table["engine"] == "fitted").any()
    ax = marked(axes(ax, (7.0, 4.0)), "FITTED: from models of the circuits" if fitted else None)
    if fitted:
        ax.set_title(ax.get_title("left"), loc="left", fontsize="small", pad=36)
    labels = {
        name: each.label for name, each in converters(adaptive="decoder" in table).items()
    } | {OWN: "your circuit"}
    for index, name in enumerate(dict.fromkeys([*labels, *table["converter"]])):
        rows = table[(table["converter"] == name) & table[figure].notna()]
        if len(rows):
            ax.plot(
                rows["nmse_worst_db"],
                rows[figure],
                marker=MARKERS[index % len(MARKERS)],
                color=PALETTE[index % len(PALETTE)],
                linestyle="-"
                if "VBT" in labels.get(name, "")
                else "--"
                if name in CONVERTERS
                else ":",
                label=labels.get(name, name),
            )
    ax.set(xlabel="worst NMSE (dB)", ylabel=COST_LABELS.get(figure, figure))
    ax.set_xlim(table["target_db"].max() + 3, table["nmse_worst_db"].min() - 3)
    if figure in COST_LABELS:
        ax.set_ylim(0, 1.06 * table[figure].max())
        ax.yaxis.set_major_formatter(EngFormatter())
    legend(ax)
    return ax


def comparison_rows(table: pd.DataFrame, with_settings: bool = False) -> list[list[str]]:
    headings = _HEADINGS | {"settings": "settings"} if with_settings else _HEADINGS
    names = [name for name in headings if name in table]
    heading = [headings[name].replace(".", " " if with_settings else ".") for name in names]
    return [[*heading, ""]] + [
        [*(_text(name, row[name]) for name in names), _state(row)]
        for row in table.to_dict("records")
    ]


def _text(name: str, value: Any) -> str:
    if isinstance(value, str) or pd.isna(value):
        return value if isinstance(value, str) else ""
    if name.endswith("_db"):
        return f"{value:g} dB" if name == "target_db" else f"{value:.1f} dB"
    if name == "adc_bits" or (name.endswith("per_second") and 100 <= value < 1e7):
        return f"{value:.0f}"
    return format_quantity(value, {"power_w": "W", "clock_hz": "Hz"}.get(name, ""))


def _state(row: Mapping[Any, Any]) -> str:
    states = {
        "out of reach": row["error"],
        "fitted": row.get("engine") == "fitted",
        "tightened": row.get("tightened") is True,
        "warns": row["warnings"],
    }
    return ", ".join(state for state, holds in states.items() if holds)
