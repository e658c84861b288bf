"""What calibration gains, and at worst loses, on random macro circuits.

python benchmarks/calibration.py [COUNT] [FIRST_SEED]
"""

from __future__ import annotations

import sys

import loky
import numpy as np
from health import DATASHEET, log_uniform

import spicetem


def random_circuit(seed: int) -> spicetem.Design:
    """From one error to all of them, and from a hundredth of a datasheet's size to the whole."""
    random = np.random.default_rng([seed, 3])
    share, better = random.choice([0.05, 0.2, 0.5, 1.0]), random.choice([1, 1, 10, 100])
    changes: dict[str, object] = {
        "signal.frequency": random.uniform(15, 90),
        "signal.amplitude": random.choice([1.0, 1.0, 0.5, 0.1]),
        "signal.duration": 0.2,
        "circuit.level": str(random.choice(["ideal", "macro"])),
        "circuit.accuracy": str(random.choice(["draft", "default"])),
        "circuit.seed": seed,
        "calibration.enabled": True,
    }
    for key, (least, greatest, signed) in DATASHEET.items():
        value = log_uniform(random, least, greatest)
        if random.random() < share:
            changes[f"circuit.{key}"] = value * random.choice([-1, 1]) / better if signed else value
    if random.random() < 0.25:
        changes["readout"] = {
            "bits": int(random.integers(8, 17)),
            "clock": log_uniform(random, 1e6, 1e8),
        }
    if random.random() < 0.2:
        changes["encoder"] = {"kind": "conventional", "threshold": 0.003}
    return spicetem.Design.load("tone", changes | {"decoder.kind": "least-squares"})


def gains(seed: int) -> tuple[float, float]:
    """In SNDR and in measurement error, in dB."""
    figures = spicetem.run(random_circuit(seed)).figures()
    return (
        figures["calibrated.sndr_db"] - figures["circuit.sndr_db"],
        figures["circuit.measurement_error_db"] - figures["calibrated.measurement_error_db"],
    )


if __name__ == "__main__":
    count, first = map(int, [*sys.argv[1:], *["100", "0"][len(sys.argv) - 1 :]])
    table = np.array(list(loky.get_reusable_executor().map(gains, range(first, first + count))))
    for name, column in zip(("SNDR", "measurement error"), table.T, strict=True):
        print(
            f"{name}: median gain {np.median(column):.1f} dB; worst {column.min():+.2f} dB, at "
            f"seed {first + column.argmin()}; {np.sum(column < -1)} of {count} lose over 1 dB"
        )
