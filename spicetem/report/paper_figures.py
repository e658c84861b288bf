"""The paper's figures, redrawn."""

from __future__ import annotations

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from behavioral import diagnostics, nmse_db

from ..runs.results.result import Result
from ..studies.paper.table import uniform
from . import run_plots
from .study_plots import draw_grid
from .style import COLOURS, DASHES, PALETTE, axes, legend, png

_STEPS = np.unique(np.geomspace(1, 1000, 25).round().astype(int)).tolist()


def comparison(results: dict[str, Result]) -> bytes:
    """Plot a column for each scheme: reconstruction, error and firing rate."""
    figure = Figure(figsize=(max(4.6 * len(results), 8), 7.4), layout="constrained")
    grid = figure.subplots(3, len(results), sharex=True, squeeze=False)
    for (scheme, result), column in zip(results.items(), grid.T, strict=True):
        count = result.ideal.firings
        if scheme == "uniform":
            count, estimate = uniform(result.signal)
            time = result.signal.grid(8)
            traces = (estimate(time), estimate(time) - result.signal(time), np.ones(time.size))
            labels = (
                "amplitude (normalised)",
                "error (normalised)",
                "sample rate (× Nyquist rate)",
            )
            for ax, trace, label in zip(column, traces, labels, strict=True):
                axes(ax).plot(time, trace, color=COLOURS["ideal"], linewidth=1)
                run_plots.over_time(ax, label)
            column[1].set_title(
                f"{nmse_db(result.signal, estimate):.1f} dB", loc="right", fontsize="small"
            )
        else:
            for plot, ax in zip(
                (run_plots.reconstruction, run_plots.error, run_plots.rate), column, strict=True
            ):
                plot(result, ax)
        column[0].set_title(f"{scheme}: {count} samples", pad=20)
        column[2].locator_params(axis="x", nbins=5)
    return png(figure)


def convergence(ensembles: dict[str, list[Result]]) -> bytes:
    figure = Figure(figsize=(8, 4), layout="constrained")
    ax = axes(figure.subplots())
    for colour, (scheme, results) in zip(PALETTE, ensembles.items(), strict=False):
        for side in ("ideal", "circuit"):
            runs = [
                (result.signal, result.outcomes[side].events)
                for result in results
                if side in result.outcomes
            ]
            if runs:
                mean = np.mean(
                    [diagnostics.convergence(signal, events, _STEPS) for signal, events in runs],
                    axis=0,
                )
                ax.semilogx(
                    _STEPS,
                    mean,
                    DASHES[side],
                    color=colour,
                    label=f"{scheme}, {side} ({len(runs)})",
                )
    ax.set(xlabel="iterations", ylabel="mean NMSE (dB)")
    legend(ax)
    return png(figure)


def heat_maps(ideal: pd.DataFrame, circuit: pd.DataFrame | None) -> bytes:
    sides = {"ideal": ideal} | ({} if circuit is None else {"circuit": circuit})
    figure = Figure(figsize=(10, 3.7 * len(sides)), layout="constrained")
    for (side, table), row in zip(
        sides.items(), figure.subplots(len(sides), 2, squeeze=False), strict=True
    ):
        for (name, label), ax in zip(
            (("nmse_db", "mean NMSE (dB)"), ("firings", "mean firings")), row, strict=True
        ):
            grid = table.pivot_table(f"{side}.{name}", "encoder.beta", "encoder.alpha")
            draw_grid(grid, label, ax).set_title(
                f"{side}, {table['signal.seed'].nunique()} signal(s)"
            )
    return png(figure)
