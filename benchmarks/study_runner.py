"""Two jobs against one, a repeat from the cache, and memory over 500 runs. Needs two idle cores.

python benchmarks/study_runner.py
"""

from __future__ import annotations

import tempfile
import threading
import time
from pathlib import Path

import psutil

import spicetem

DESIGN = spicetem.Design.load("chirp", {"tolerances.readout.jitter.sigma": "1n"})


def timed(runner: spicetem.Runner, runs: int, design: spicetem.Design = DESIGN) -> float:
    began = time.perf_counter()
    assert (spicetem.montecarlo(design, runs, runner=runner)["error"] == "").all()
    return time.perf_counter() - began


def family_megabytes() -> float:
    total = 0
    for process in [psutil.Process(), *psutil.Process().children(recursive=True)]:
        try:
            total += process.memory_info().rss
        except psutil.Error:
            continue
    return total / 1e6


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        one, two = (
            spicetem.Runner(jobs, cache=spicetem.Cache(Path(folder, str(jobs)))) for jobs in (1, 2)
        )
        alone, together, again = timed(one, 100), timed(two, 100), timed(two, 100)
    print(
        f"100 runs: two jobs are {alone / together:.2f} times as fast as one ({alone:.0f} s), "
        "start-up included"
    )
    print(f"a repeat from the cache takes {again / together:.1%} of the first run")
    short = DESIGN.replace({"signal.start": 0.1, "signal.duration": 0.1})
    study = threading.Thread(target=timed, args=(spicetem.Runner(2, cache=False), 500, short))
    study.start()
    sizes = []
    while study.is_alive():
        sizes.append(family_megabytes())
        time.sleep(0.1)
    fifth = len(sizes) // 5
    peaks = ", ".join(f"{max(sizes[k * fifth : (k + 1) * fifth]):.0f}" for k in range(5))
    print(f"500 runs: peak memory of all processes in each fifth, MB: {peaks}")
