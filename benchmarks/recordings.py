"""Processor time and memory to read a recording of ten times the size, as ratios.

    python benchmarks/recordings.py [SAMPLES] [FORMAT...]

Each format is written with SAMPLES (default 30000) and ten times as many; binary formats get thirty
times that. Time is the least of three readings; memory is the peak that Python and NumPy allocate.
glibc reuses small arrays but not large ones; MALLOC_MMAP_THRESHOLD_=131072 treats both alike.
"""

from __future__ import annotations

import sys
import tempfile
import time
import tracemalloc
from collections.abc import Callable
from pathlib import Path

import edfio
import numpy as np
import openpyxl
import scipy.io
import soundfile

from spicetem import read_recording

RATE = 1000


def text(path: Path, header: str, *columns: np.ndarray) -> None:
    np.savetxt(path, np.column_stack(columns), "%.14g", ",", header=header, comments="")


def even(path: Path, n: np.ndarray, x: np.ndarray) -> None:
    text(path, "time_s,v", n / RATE, x)


def uneven(path: Path, n: np.ndarray, x: np.ndarray) -> None:
    text(path, "time_s,v", (n + 3 * np.sin(n / 4)) / RATE, x)


def transitions(path: Path, n: np.ndarray, x: np.ndarray) -> None:
    text(path, "time_s,v", (n + 0.6 * (n % 2)) / RATE, n % 2)


def openbci(path: Path, n: np.ndarray, x: np.ndarray) -> None:
    header = f"%OpenBCI Raw EXG Data\n%Sample Rate = {RATE} Hz\n"
    text(path, header + "Sample Index,EXG Channel 0,Timestamp", n % 256, x, 1.6e12 + n // 12 * 12)


def sheet(path: Path, n: np.ndarray, x: np.ndarray) -> None:
    book = openpyxl.Workbook(write_only=True)
    rows = book.create_sheet()
    for row in [("time_s", "v"), *zip((n / RATE).tolist(), x.tolist(), strict=True)]:
        rows.append(row)
    book.save(path)


def raw(path: Path, n: np.ndarray, x: np.ndarray) -> None:
    header = "Title: x\nDate: x\nPlotname: Transient Analysis\nFlags: real\nNo. Variables: 2\n"
    header += f"No. Points: {n.size}\nVariables:\n\t0\ttime\ttime\n\t1\tv(a)\tvoltage\nBinary:\n"
    path.write_bytes(header.encode() + np.column_stack([n / RATE, x]).tobytes())


def frames(path: Path, n: np.ndarray, x: np.ndarray) -> None:
    (1000 * x).astype("<i2").tofile(path.with_suffix(".dat"))
    path.write_text(f"r 1 {RATE / 4} {n.size // 4}\nr.dat 16x4 1000/mV 16 0 0 0 0 ECG\n")


Writer = Callable[[Path, np.ndarray, np.ndarray], object]
# The suffix, the multiple of SAMPLES, and the writer.
FORMATS: dict[str, tuple[str, int, Writer]] = {
    "csv": (".csv", 1, even),
    "uneven": (".csv", 1, uneven),
    "transitions": (".csv", 1, transitions),
    "openbci": (".txt", 1, openbci),
    "xlsx": (".xlsx", 1, sheet),
    "edf": (".edf", 30, lambda p, n, x: edfio.Edf([edfio.EdfSignal(x, RATE)]).write(p)),
    "bdf": (".bdf", 30, lambda p, n, x: edfio.Bdf([edfio.BdfSignal(x, RATE)]).write(p)),
    "wfdb": (".hea", 30, frames),
    "wav": (".wav", 30, lambda p, n, x: soundfile.write(p, x, RATE)),
    "mat": (".mat", 30, lambda p, n, x: scipy.io.savemat(p, {"x": x, "fs": RATE})),
    "raw": (".raw", 30, raw),
}


def measure(kind: str, samples: int) -> np.ndarray:
    suffix, multiple, write = FORMATS[kind]
    n = np.arange(samples * multiple)
    with tempfile.TemporaryDirectory() as folder:
        write(path := Path(folder, "r" + suffix), n, 0.9 * np.sin(n / 20))
        seconds = []
        for _ in range(3):
            began = time.process_time()
            read_recording(path)
            seconds.append(time.process_time() - began)
        tracemalloc.start()
        read_recording(path)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    return np.array([min(seconds), peak])


def main() -> None:
    samples = int(sys.argv[1]) if len(sys.argv) > 1 else 30_000
    print(f"{'format':12}{'time':>8}{'memory':>8}")
    for kind in sys.argv[2:] or FORMATS:
        ratios = measure(kind, 10 * samples) / measure(kind, samples)
        print(f"{kind:12}{ratios[0]:8.1f}{ratios[1]:8.1f}", flush=True)


if __name__ == "__main__":
    main()
