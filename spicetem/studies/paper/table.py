"""Published, ideal and circuit figures side by side."""

from __future__ import annotations

import numpy as np
import pandas as pd

from behavioral import Signal, decode, interpolate, nmse_db, sample_uniformly

from ...runs.results.result import Result
from .experiments import Experiment

_COLUMNS = {
    "published.samples": "{:.0f}",
    "published.nmse_db": "{:.2f}",
    "ideal.firings": "{:.4g}",
    "ideal.nmse_db": "{:.1f}",
    "ideal.nmse_covered_db": "{:.1f}",
    "least_squares.nmse_covered_db": "{:.1f}",
    "adaptive.nmse_covered_db": "{:.1f}",
    "circuit.firings": "{:.4g}",
    "circuit.nmse_db": "{:.1f}",
    "circuit.interval_error_max": "{:.1e}",
}


def uniform(signal: Signal) -> tuple[int, Signal]:
    samples = sample_uniformly(signal)
    return samples.size, interpolate(samples, signal.bandwidth, signal.start, signal.stop)


def with_our_decoders(result: Result) -> dict[str, float]:
    """The covered NMSE of the ideal encoder's events, from their integrals alone."""
    signal, events, figures = result.signal, result.ideal.events, {}
    for kind in ("least-squares", "adaptive"):
        found = decode(events, signal.bandwidth, (signal.start, signal.stop), kind=kind)
        figures[f"{kind.replace('-', '_')}.nmse_covered_db"] = nmse_db(signal, found, events)
    return figures


def row_for(experiment: Experiment, results: list[Result]) -> dict[str, object]:
    """Make an experiment's row: the means over `results`, but the worst interval error."""
    if experiment.scheme == "uniform":
        estimates = [(result.signal, *uniform(result.signal)) for result in results]
        figures = pd.DataFrame(
            {"ideal.firings": n, "ideal.nmse_db": nmse_db(s, e)} for s, n, e in estimates
        )
    else:
        figures = pd.DataFrame(result.figures() | with_our_decoders(result) for result in results)
    row: dict[str, object] = {"experiment": experiment.group, "scheme": experiment.scheme}
    row |= {
        "published.samples": experiment.published_samples,
        "published.nmse_db": experiment.published_db,
    }
    for name in list(_COLUMNS)[2:]:
        row[name] = (
            figures[name].agg("max" if name.endswith("max") else "mean")
            if name in figures
            else np.nan
        )
    return row


def as_text(table: pd.DataFrame) -> list[list[str]]:
    rows = [
        [
            f"{row['experiment']}: {row['scheme']}",
            *("" if pd.isna(row[c]) else form.format(row[c]) for c, form in _COLUMNS.items()),
        ]
        for row in table.to_dict("records")
    ]
    return [["experiment", *_COLUMNS], *rows]
