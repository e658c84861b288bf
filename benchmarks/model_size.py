"""Processor time and peak memory to stage a model file of ten times the size, as ratios.

    python benchmarks/model_size.py

The larger file has about 50,000 lines. Memory is what Python allocates.
"""

from __future__ import annotations

import tempfile
import time
import tracemalloc
from collections.abc import Iterator
from pathlib import Path

from spicetem.circuits.pins import CONTRACTS, node_of
from spicetem.circuits.scale import Scale
from spicetem.circuits.staging.stage import Stage
from spicetem.design.blocks import Model
from spicetem.design.circuit import Circuit
from spicetem.spice.netlist import Module

PINS = [node_of(pin) for pin in CONTRACTS["opamp"].pins]
HEAD = f".subckt amp {' '.join(PINS)}\nE1 out 0 inp inn 1e5"


def library(count: int) -> Iterator[str]:
    """Many parts, of which one is used."""
    for k in range(count):
        yield f".subckt other{k} a b\nR1 a b 1k\nD1 a b d{k}\n.model d{k} d is=1e-14\n.ends"
    yield f"{HEAD}\n.ends"


def part(count: int) -> Iterator[str]:
    """One part that uses every line of the file."""
    for k in range(count):
        yield f".param r{k}=1k\n.model d{k} d is=1e-14\n.subckt cell{k} a\nD1 a 0 d{k}\n.ends"
    yield HEAD
    for k in range(count):
        yield f"R{k} out n{k} {{r{k}}}\nX{k} n{k} cell{k}"
    yield ".ends"


def stage(path: Path) -> None:
    staging, model = Stage(Circuit()), Model(file=path, subckt="amp", pins=PINS)
    staging.instantiate(Module("dut", tuple(PINS)), "opamp", model, "the part", Scale(5.0, 2.5))
    staging.finish({})


def measure(text: str, folder: Path) -> tuple[float, float]:
    # A file for each pass, so that neither finds the other's work cached.
    timed, traced = (folder / f"{name}{hash(text)}.lib" for name in ("timed", "traced"))
    timed.write_text(f"* timed\n{text}\n")
    traced.write_text(f"* traced\n{text}\n")
    began = time.process_time()
    stage(timed)
    spent = time.process_time() - began
    tracemalloc.start()
    stage(traced)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return spent, peak


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        for kind, count in ((library, 1000), (part, 700)):
            short, long = (measure("\n".join(kind(n)), Path(name)) for n in (count, 10 * count))
            print(
                f"{kind.__name__:8} {long[0]:.2f} s: {long[0] / short[0]:.1f} x the time, "
                f"{long[1] / short[1]:.1f} x the memory",
                flush=True,
            )
