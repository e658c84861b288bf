"""Processor time and peak memory for a capture of ten times the size, as ratios.

    python benchmarks/captures.py [FIRINGS]

The longer capture holds about FIRINGS (default 20000), and a sampled one a tenth of that. Each is
scored, with its time offset to be found. Memory is what Python and NumPy allocate.
"""

from __future__ import annotations

import sys
import tempfile
import time
import tracemalloc
from pathlib import Path

import numpy as np

import spicetem

LATE, WIDTH = 0.0113, 3e-5
TONE = spicetem.Design(
    signal={"kind": "tone", "bandwidth": 100, "frequency": 23}, encoder={"kind": "conventional"}
)


def write(kind: str, fires: np.ndarray, path: Path) -> None:
    edges = np.c_[fires, fires + WIDTH].ravel()
    levels = np.resize([1, 0], edges.size)
    if kind == "times":
        np.savetxt(path, fires, header="time_s", comments="")
    elif kind == "changes":
        np.savetxt(path, np.c_[edges, levels], "%.9f,%d", header="time_s,fire\n0,0", comments="")
    elif kind == "vcd":
        head = "$timescale 1ns $end\n$var wire 1 ! fire $end\n$enddefinitions $end\n#0 0!"
        np.savetxt(path, np.c_[edges * 1e9, levels], "#%d %d!", header=head, comments="")
    else:
        moments = np.arange(0, edges[-1], WIDTH / 6)
        volts = 3.3 * (np.searchsorted(edges, moments) % 2)
        volts += np.random.default_rng(0).normal(0, 0.05, volts.size)
        np.savetxt(path, np.c_[moments, volts], "%.7f,%.3f", header="time_s,CH1", comments="")


def measure(kind: str, firings: float, path: Path) -> tuple[float, float, float]:
    design = TONE.replace({"signal.duration": firings / 870})
    ideal = spicetem.run(design, circuit=False).ideal
    write(kind, ideal.events.stop + LATE, path)
    tracemalloc.start()
    spicetem.score(design, path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    began = time.process_time()
    scored = spicetem.score(design, path).circuit
    assert abs(scored.firings - ideal.firings) <= 2
    return path.stat().st_size, time.process_time() - began, peak


def scopes(count: int, path: Path) -> float:
    """The time to read a dump whose one line lies that many scopes deep, and is in each."""
    head = "$timescale 1us $end\n" + "$scope module m $end\n$var wire 1 ! fire $end\n" * count
    pulses = "".join(f"#{1000 * k} 1!\n#{1000 * k + 30} 0!\n" for k in range(1, 30))
    path.write_text(head + "$upscope $end\n" * count + f"$enddefinitions $end\n#0 0!\n{pulses}")
    began = time.process_time()
    spicetem.decode(TONE, path)
    return time.process_time() - began


if __name__ == "__main__":
    most = float(sys.argv[1]) if len(sys.argv) > 1 else 20000
    with tempfile.TemporaryDirectory() as folder:
        *_, few, many = (scopes(int(most) // k, Path(folder, "s.vcd")) for k in (100, 10, 1))
        print(f"{most:.0f} scopes in {many:.2f} s: {many / few:.1f} x the time of a tenth")
        for kind in ("times", "changes", "vcd", "scope"):
            count, path = most / 10 if kind == "scope" else most, Path(folder, "capture.txt")
            short, long = (np.array(measure(kind, n, path)) for n in (count / 10, count))
            size, spent, peak = long / short
            print(
                f"{kind:8} {long[0] / 1e6:.1f} MB in {long[1]:.2f} s: {size:.1f} x the size, "
                f"{spent:.1f} x the time, {peak:.1f} x the memory",
                flush=True,
            )
