"""The time of `spicetem run chirp`, as a multiple of its own transient's.

python benchmarks/fixed_cost.py
"""

from __future__ import annotations

import os
import subprocess
import sys
import tempfile
import time

import spicetem
from spicetem.spice.ngspice import simulate

ROUNDS = 7


def main() -> None:
    deck = spicetem.run("chirp").deck  # this also fills numba's cache and starts a worker
    assert deck
    environment = {k: v for k, v in os.environ.items() if k != "PYTHONDONTWRITEBYTECODE"}
    commands, transients = [], []
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "spicetem", "run", "chirp", "--out", folder]
        for _ in range(ROUNDS):
            began = time.perf_counter()
            subprocess.run(command, env=environment, stdout=subprocess.DEVNULL, check=True)
            middle = time.perf_counter()
            simulate(deck, timeout=60)
            commands.append(middle - began)
            transients.append(time.perf_counter() - middle)
    whole, transient = min(commands), min(transients)
    print(f"command {whole:.2f} s, transient {transient:.2f} s, ratio {whole / transient:.1f}")


if __name__ == "__main__":
    main()
