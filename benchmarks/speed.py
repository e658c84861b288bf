"""The ideal encoder against a plain loop, and the transient against a plain deck.

    python benchmarks/speed.py

The plain deck is the same ideal circuit under ngspice's own error control, which is how spicetem
runs it as soon as one block is not ideal.
"""

from __future__ import annotations

import math
import subprocess
import tempfile
import timeit
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

import spicetem
from behavioral import Vbt, encode, signals


def best_time(action: Callable[[], object], repeat: int = 7) -> float:
    return min(timeit.repeat(action, number=1, repeat=repeat))


def plain_loop(values: list[float], slopes: list[float], step: float) -> int:
    energy = slope_energy = charge = 0.0
    firings = 0
    for value, slope in zip(values, slopes, strict=True):
        energy += (value + 4.2) ** 2 * step
        slope_energy += slope * slope * step
        charge += (value + 5.2 + 1 / (math.pi * math.sqrt(0.5 * energy))) * step
        if charge >= 1 / math.sqrt(slope_energy + 5600 * energy):
            energy = slope_energy = charge = 0.0
            firings += 1
    return firings


def transient(changes: dict[str, str]) -> tuple[float, str]:
    result = spicetem.run("chirp", changes | {"calibration.enabled": False})
    assert result.deck and result.circuit and result.waveforms
    with tempfile.TemporaryDirectory() as folder:
        result.deck.write(Path(folder))
        arguments = ["ngspice", "-b", "-r", "out.raw", "circuit.cir"]
        spent = best_time(
            partial(subprocess.run, arguments, cwd=folder, check=True, capture_output=True)
        )
    return (
        spent,
        f"{result.waveforms.time.size} points, interval error "
        f"{result.circuit.interval_error_max:.1e}",
    )


if __name__ == "__main__":
    chirp, grid = signals.chirp(), np.arange(-0.45, 0.45, 1e-5)
    loop = best_time(partial(plain_loop, chirp(grid).tolist(), chirp.slope(grid).tolist(), 1e-5))
    exact = best_time(partial(encode, chirp, Vbt(0.5, 5600, 4.2)))
    print(f"ideal encoder: {loop / exact:.0f} times as fast as a loop on a 10 µs grid")
    plain, about = transient({"circuit.one_shot.level": "macro"})
    print(f"plain deck: {plain:.2f} s, {about}")
    for accuracy in ("draft", "default", "fine"):
        spent, about = transient({"circuit.accuracy": accuracy})
        print(f"{accuracy}: {spent / plain:.2f} of that time, {about}")
