"""A comparison of converters as curves and as a table."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import pandas as pd

from ..runs.results.result import Catalogue, format_value
from ..studies.compare.converters import CONVERTERS, OWN, converters
from ..studies.study import Study
from ..support.quantities import format_quantity
from .style import MARKERS, PALETTE, axes, legend, marked

if TYPE_CHECKING:
    from matplotlib.axes import Axes

COST_LABELS = {
    "coded_bits_per_second": "coded bits a second",
    "events_per_second": "events a second",
    "power_w": "power with the radio (W)",
}
# Each column's heading and meaning.
_COLUMNS = {
    "converter": ("converter", ""),
    "target_db": ("target", "The NMSE that it was tuned for."),
    "nmse_worst_db": (
        "worst.NMSE",
        "The error's energy over the signal's, from the worst start time.",
    ),
    "error_rms": ("RMS.error", "The same error, referred to the input."),
    "nmse_unseen_db": (
        "unseen.part",
        "The NMSE on the half that the tuning did not see, before any tightening.",
    ),
    "events_per_second": ("events/s", "Firings, or samples."),
    "numbers_per_second": ("numbers/s", "Time stamps, readings and signs that are sent."),
    "coded_bits_per_second": ("bit/s", "The length of a real coded stream."),
    "scatter": ("scatter", "How much dearer the median search is than the best."),
    "power_w": ("power", "The encoder's, with estimates for the ADC, the clock and the radio."),
    "clock_hz": ("clock", "The timer's, or the uniform ADC's sample rate."),
    "adc_bits": ("ADC.bits", "The fewest that hold every reading, unless the design states them."),
}


def cost_curves(table: pd.DataFrame, figure: str, ax: Axes | None = None) -> Axes:
    """Against the NMSE that each converter reached. One target gives bars."""
    from matplotlib.ticker import EngFormatter

    fitted = "engine" in table and (table["engine"] == "fitted").any()
    ax = marked(axes(ax, (7.0, 4.0)), "FITTED: from models of the circuits" if fitted else None)
    if fitted:
        ax.set_title(
            ax.get_title("left"),
            loc="left",
            fontsize="small",
            pad=36 if table["target_db"].nunique() > 1 else 6,
        )
    labels = {
        name: each.label for name, each in converters(adaptive="decoder" in table).items()
    } | {OWN: "your circuit"}
    if table["target_db"].nunique() == 1:
        return _bars(table, figure, labels, ax)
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


def _bars(table: pd.DataFrame, figure: str, labels: Mapping[str, str], ax: Axes) -> Axes:
    """The cheapest at the top. One that a limit stops is grey."""
    from matplotlib.ticker import EngFormatter

    rows = table.sort_values(figure).to_dict("records")
    colours = [PALETTE[0] if row.get("feasible", True) else "#aaaaaa" for row in rows]
    bars = ax.barh(
        range(len(rows)), [0 if pd.isna(r[figure]) else r[figure] for r in rows], color=colours
    )
    texts = [", ".join(filter(None, [_text(figure, row[figure]), _stop(row)])) for row in rows]
    ax.bar_label(bars, texts, padding=3, fontsize="small")
    ax.set_yticks(range(len(rows)), [labels.get(r["converter"], r["converter"]) for r in rows])
    across = f"{COST_LABELS.get(figure, figure)}, at {rows[0]['target_db']:g} dB"
    ax.set(xlabel=across, ylim=(len(rows) - 0.4, -0.6))
    ax.xaxis.set_major_formatter(EngFormatter())
    ax.grid(False, axis="y")
    ax.margins(x=0.25)
    return ax


def _headings(study: Study, on_a_page: bool) -> dict[str, str]:
    """With each column that is limited, or is a figure of the user's own."""
    about = study._about
    more = [
        name
        for name in study
        if f'"{name}<=' in about.command
        or f'"{name}>=' in about.command
        or name in about.own_figures
    ]
    headings = {
        name: heading
        for name, (heading, _) in _COLUMNS.items()
        if name != "error_rms" or about.unit
    }
    headings |= {name: name for name in more + ["settings"] * on_a_page if name not in headings}
    return {
        name: text.replace(".", " " if on_a_page else ".")
        for name, text in headings.items()
        if name in study
    }


def comparison_rows(study: Study, on_a_page: bool = False) -> list[list[str]]:
    headings, figures = _headings(study, on_a_page), study._about.catalogue
    return [[*headings.values(), ""]] + [
        [*(_text(name, row[name], figures) for name in headings), _state(row)]
        for row in study.to_dict("records")
    ]


def comparison_meanings(study: Study) -> dict[str, str]:
    meanings = {name: about.meaning for name, about in study._about.catalogue.items()}
    meanings |= {name: meaning for name, (_, meaning) in _COLUMNS.items()}
    return {
        text: meanings[name] for name, text in _headings(study, True).items() if meanings.get(name)
    }


def _text(name: str, value: Any, figures: Catalogue | None = None) -> str:
    if isinstance(value, str) or pd.isna(value):
        return value if isinstance(value, str) else ""
    if name.endswith("_db"):
        return f"{value:g} dB" if name == "target_db" else f"{value:.1f} dB"
    if name == "scatter":
        return f"{value:.1%}"
    if figures and name in figures:
        return format_value(value, figures[name].unit)
    if name == "adc_bits" or (name.endswith("per_second") and 100 <= value < 1e7):
        return f"{value:.0f}"
    return format_quantity(value, {"power_w": "W", "clock_hz": "Hz"}.get(name, ""))


def _stop(row: Mapping[Any, Any]) -> str:
    return (
        f"stopped by {row['stopped_by']}"
        if row.get("stopped_by")
        else "out of reach" * bool(row["error"])
    )


def _state(row: Mapping[Any, Any]) -> str:
    states = {
        _stop(row): _stop(row),
        "fitted": row.get("engine") == "fitted",
        "tightened": row.get("tightened") is True,
        "warns": row["warnings"],
    }
    return ", ".join(state for state, holds in states.items() if holds)
