"""How often a random macro-level design ends in a solver failure.

    python benchmarks/random_designs.py [COUNT]

`RANGES` are the ranges that docs/non-idealities.md documents, for a 100 Hz input.
"""

from __future__ import annotations

import sys
from collections import Counter
from typing import Any

import loky
import numpy as np

import spicetem

# key: least, greatest, and whether it takes either sign
RANGES = {
    "opamp.gain": (1e2, 1e7, False),
    "opamp.gbw": (3e4, 1e9, False),
    "opamp.slew_rate": (2e4, 1e9, False),
    "opamp.offset": (1e-6, 1e-2, True),
    "opamp.bias_current": (1e-13, 1e-7, True),
    "opamp.swing": (0.5, 5, False),
    "opamp.noise": (1e-9, 1e-6, False),
    "opamp.noise_corner": (1, 1e4, False),
    "integrator.r_error": (1e-4, 0.2, True),
    "integrator.c_error": (1e-4, 0.2, True),
    "integrator.r_tempco": (1e-6, 1e-3, True),
    "integrator.c_tempco": (1e-6, 1e-3, True),
    "integrator.leakage_resistance": (1e6, 1e13, False),
    "integrator.voltage_coefficient": (1e-6, 3e-2, True),
    "integrator.absorption": (1e-5, 3e-2, False),
    "comparator.offset": (1e-5, 5e-2, True),
    "comparator.hysteresis": (1e-5, 0.1, False),
    "comparator.delay": (1e-9, 1e-4, False),
    "comparator.dispersion": (1e-9, 2e-5, False),
    "comparator.noise": (1e-6, 5e-3, False),
    "reset.width": (1e-7, 3e-4, False),
    "reset.on_resistance": (0.1, 500, False),
    "reset.off_resistance": (1e7, 1e13, False),
    "reset.charge_injection": (1e-15, 1e-10, True),
    "differentiator.bandwidth": (300, 1e6, False),
    "squarer.gain_error": (1e-4, 0.1, True),
    "squarer.offset": (1e-5, 3e-2, True),
    "squarer.bandwidth": (3e3, 1e8, False),
    "squarer.nonlinearity": (1e-4, 0.1, True),
    "squarer.limit": (1, 5, False),
    "generator.gain_error": (1e-4, 0.1, True),
    "generator.offset": (1e-5, 3e-2, True),
    "generator.bandwidth": (3e3, 1e8, False),
    "generator.nonlinearity": (1e-4, 0.1, True),
    "generator.limit": (1, 5, False),
    "sample_hold.droop": (1e-3, 100, True),
}


def random_design(seed: int) -> spicetem.Design:
    random = np.random.default_rng(seed)
    preset = random.choice(["chirp", "chirp", "chirp-conventional", "chirp-two-level"])
    share = random.choice([0.15, 0.5, 1.0])
    changes: dict[str, Any] = {
        "signal.start": random.uniform(-0.25, 0.2),
        "signal.duration": 0.02 if preset == "chirp-conventional" else 0.08,
        "calibration.enabled": False,
        "limits.timeout": 120,
        "circuit.level": str(random.choice(["ideal", "macro"])),
        "circuit.seed": seed,
        "circuit.temperature": random.uniform(-40, 125),
        "circuit.integral": str(random.choice(["integrator", "threshold"])),
        "circuit.reset.ktc_noise": bool(random.random() < share),
    }
    for key, (least, greatest, signed) in RANGES.items():
        value = np.exp(random.uniform(np.log(least), np.log(greatest)))
        if random.random() < share:
            changes[f"circuit.{key}"] = float(value * (random.choice([-1, 1]) if signed else 1))
    return spicetem.Design.load(str(preset), changes)


def ending(seed: int) -> str:
    try:
        codes = [each.code for each in spicetem.run(random_design(seed)).diagnostics]
    except spicetem.CircuitFault:
        return "named circuit fault"
    except spicetem.TemError as error:
        return f"failure, seed {seed}: {error}"
    return "result, with looser tolerances" if "solver-accuracy" in codes else "result"


if __name__ == "__main__":
    seeds = range(int(sys.argv[1]) if len(sys.argv) > 1 else 200)
    for how, count in Counter(loky.get_reusable_executor().map(ending, seeds)).most_common():
        print(f"{count:4} {how}")
