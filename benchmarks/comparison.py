"""The comparisons of the manual, and the time of one against a run with precision parts.

python benchmarks/comparison.py [time|picture|adaptive|ecg|chirp|guided-wave ...] [bits|events]
"""

from __future__ import annotations

import itertools
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from matplotlib.figure import Figure

import spicetem

TARGETS = "-35,-45,-60"
SIGNALS = ("ecg", "chirp", "guided-wave")
COSTS = {"bits": "coded_bits_per_second", "events": "events_per_second"}


def seconds(*arguments: str) -> float:
    with tempfile.TemporaryDirectory() as out:
        began = time.perf_counter()
        subprocess.run([sys.executable, "-m", "spicetem", *arguments, "--out", out], check=True)
        return time.perf_counter() - began


def show(signal: str, cost: str) -> None:
    study = spicetem.compare(signal, TARGETS if cost == "bits" else -45, cost=cost)
    table = study.pivot(index="converter", columns="target_db", values=COSTS[cost])
    print(f"{signal}, tuned for {cost}", table.round(0), *study.summary, sep="\n", flush=True)


def with_each_decoder() -> None:
    """On less of the ECG and for fewer converters, since the adaptive decoder is slow."""
    names = "vbt,vbt-consistent,conventional,asdm,uniform,level-crossing"
    for signal, changes in (("ecg", {"signal.duration": 4}), ("chirp", {})):
        for cost, decoder in itertools.product(COSTS, (None, "adaptive")):
            study = spicetem.compare(
                signal, "-25,-45", changes, converters=names, cost=cost, decoder=decoder
            )
            table = study.pivot(index="converter", columns="target_db", values=COSTS[cost])
            print(signal, cost, decoder, table.round(0), *study.warnings, sep="\n", flush=True)


def draw_for_the_readme() -> None:
    study, figure = spicetem.compare("ecg", TARGETS), Figure((9, 3.7), layout="constrained")
    for column, ax in zip(COSTS.values(), figure.subplots(1, 2), strict=True):
        study.draw(column, ax).get_legend().remove()
    entries = ax.get_legend_handles_labels()
    figure.legend(*entries, loc="outside upper center", ncols=4, frameon=False, fontsize="small")
    path = Path(__file__).parent.parent / "docs" / "comparison.png"
    figure.savefig(path, dpi=110, metadata={"Software": None})


def main(*words: str) -> None:
    if "time" in words or not words:
        yardstick = seconds("run", "ecg", "--set", "circuit.parts=precision")
        ratio = seconds("compare", "ecg", "--nmse", TARGETS, "--no-cache") / yardstick
        print(f"compare takes {ratio:.1f} times as long as the run")
    if "adaptive" in words:
        with_each_decoder()
    if "picture" in words:
        draw_for_the_readme()
    for signal in SIGNALS:
        if signal in words or not words:
            for cost in [each for each in COSTS if each in words] or COSTS:
                show(signal, cost)


if __name__ == "__main__":
    main(*sys.argv[1:])
