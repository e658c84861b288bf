"""Processor time for ten times the length, and the peak memory, of each stage.

    python benchmarks/long_records.py RECORD [SECONDS] [STAGE...]

RECORD is an ECG of at least SECONDS (default 1800), such as MIT-BIH record 100. The circuit takes a
ninth of that length. Each measurement runs in a process of its own.
"""

from __future__ import annotations

import os
import resource
import sys
from concurrent.futures import ProcessPoolExecutor

import spicetem
from behavioral import decode, encode, nmse_db
from spicetem.circuits.bench.simulating import capture
from spicetem.runs.inputs import hardware_for, prepare
from spicetem.spice.ngspice.process import close_idle_workers

STAGES = ("encode", "least-squares", "iterative", "consistent", "auto", "circuit")


def processor_seconds() -> float:
    """Of this process and of the simulators that it has closed."""
    return sum(os.times()[:4])


def measure(record: str, seconds: float, stage: str) -> tuple[float, float, str]:
    inputs = prepare(
        spicetem.Design.load(
            "ecg", {"signal.path": record, "signal.channel": 0, "signal.duration": seconds}
        )
    )
    signal, events = inputs.signal, encode(inputs.signal, inputs.encoder)
    began, remark = processor_seconds(), f"{len(events)} firings"
    if stage == "encode":
        encode(signal, inputs.encoder)
    elif stage == "circuit":
        fired = capture(hardware_for(inputs), inputs.stimulus, inputs.design.limits)
        remark = f"{fired.stop.size} firings"
    else:
        estimate = decode(events, signal.bandwidth, kind=stage, encoder=inputs.encoder)
    close_idle_workers()
    spent = processor_seconds() - began
    if stage in STAGES[1:-1]:
        remark = f"{nmse_db(signal, estimate, events):.1f} dB"
    peak = max(
        resource.getrusage(who).ru_maxrss
        for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN)
    )
    return spent, peak / 1024, remark


if __name__ == "__main__":
    record, whole = sys.argv[1], float(sys.argv[2]) if len(sys.argv) > 2 else 1800.0
    for stage in sys.argv[3:] or STAGES:
        seconds = whole / 9 if stage == "circuit" else whole
        with ProcessPoolExecutor(1, max_tasks_per_child=1) as pool:
            short, long = pool.map(measure, [record] * 2, [seconds / 10, seconds], [stage] * 2)
        print(
            f"{stage:14} {seconds:g} s of signal: {long[0]:.1f} s, {long[0] / short[0]:.1f} x a "
            "tenth of it; "
            f"{long[1]:.0f} MB against {short[1]:.0f} MB; {long[2]}",
            flush=True,
        )
