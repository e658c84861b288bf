"""The comparisons of the manual, and the time of one against a run with precision parts.

python benchmarks/comparison.py [time|ecg|chirp|adaptive|seeds ...]
"""

from __future__ import annotations

import itertools
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

import spicetem
from spicetem.studies.compare.converters import converters

TARGETS = {"bits": "-25,-45,-60", "events": "-25,-45"}
SIGNALS = {"ecg": {"signal.duration": 4}, "chirp": {}}
LEARNING = "vbt,vbt-consistent,conventional,uniform"
COSTS = {"bits": "coded_bits_per_second", "events": "events_per_second"}


def seconds(*arguments: str) -> float:
    with tempfile.TemporaryDirectory() as out:
        began = time.perf_counter()
        subprocess.run([sys.executable, "-m", "spicetem", *arguments, "--out", out], check=True)
        return time.perf_counter() - began


def shown(signal: str, cost: str, targets: str, **options: Any) -> spicetem.Study:
    study = spicetem.compare(signal, targets, SIGNALS[signal], cost=cost, searches=1, **options)
    for column in (COSTS[cost], "nmse_worst_db"):
        table = study.pivot(index="converter", columns="target_db", values=column)
        print(signal, cost, options, table.round(1), sep="\n")
    print(*study["warnings"][study["warnings"] != ""], sep="\n", flush=True)
    return study


def draw_for_the_readme(study: spicetem.Study) -> None:
    figure = Figure((9, 3.9), layout="constrained")
    for column, top, ax in zip(COSTS.values(), (2400, 300), figure.subplots(1, 2), strict=True):
        study.draw(column, ax).get_legend().remove()
        ax.set_ylim(0, top)
    entries = ax.get_legend_handles_labels()
    figure.legend(*entries, loc="outside upper center", ncols=5, frameon=False, fontsize="small")
    path = Path(__file__).parent.parent / "docs" / "comparison.png"
    figure.savefig(path, dpi=110, metadata={"Software": None})


def over_seeds() -> None:
    """From times alone VBT cannot keep this limit, so it has no cost to compare."""
    names, costs = [name for name in converters() if name != "vbt-times"], {}
    for seed in range(5):
        study = spicetem.compare(
            "ecg-front-end", "10 µV", converters=names, limits="clock_hz<=32768", seed=seed
        )
        costs[seed] = study.set_index("converter")[COSTS["bits"]]
        table = pd.DataFrame(costs)
        furthest = (table.div(table.median(axis=1), axis=0) - 1).abs().max(axis=1)
        print(
            table.assign(per_cent=100 * furthest).round(1),
            study.findings["recommended"],
            flush=True,
        )


def main(*words: str) -> None:
    if "time" in words or not words:
        yardstick = seconds("run", "ecg", "--set", "circuit.parts=precision")
        ratio = seconds("compare", "ecg", "--nmse", "-35,-45,-60", "--no-cache") / yardstick
        print(f"compare takes {ratio:.1f} times as long as the run")
    for signal, cost in itertools.product(SIGNALS, COSTS):
        if signal in words or not words:
            study = shown(signal, cost, TARGETS[cost])
            if (signal, cost) == ("ecg", "bits"):
                draw_for_the_readme(study)
        if "adaptive" in words or not words:
            shown(signal, cost, "-25,-45", converters=LEARNING, decoder="adaptive")
    if "seeds" in words or not words:
        over_seeds()


if __name__ == "__main__":
    main(*sys.argv[1:])
