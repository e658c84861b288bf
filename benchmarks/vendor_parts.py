"""The chirp with vendors' models, against macro blocks with the figures measured on each.

    python benchmarks/vendor_parts.py FOLDER

FOLDER holds the vendors' files under the names below. They are not part of the project.
"""

from __future__ import annotations

import sys
from pathlib import Path
from typing import Any

import spicetem

# file: bench, the section that it replaces, its model entry, and other changes
PARTS: dict[str, tuple[str, str, dict[str, Any], dict[str, Any]]] = {
    "OP07_LT.mod": ("opamp", "integrator.opamp", {}, {}),
    "LM358_NS.mod": ("opamp", "integrator.opamp", {}, {}),
    "LM311.sub": (
        "comparator",
        "comparator",
        {"pins": "in+ in- v+ v- out gnd", "pull_up": "2k"},
        {},
    ),
    "TLV3501.lib": (
        "comparator",
        "comparator",
        {"pins": "in+ in- v+ v- out v-"},
        {"circuit.supply": 2.5},
    ),
    "ad633.sub": (
        "multiplier",
        "multiplier",
        {"pins": "x gnd y gnd v- gnd out v+"},
        {"circuit.supply": 15, "circuit.multiplier.scale": 10},
    ),
}


def line(result: spicetem.Result) -> str:
    circuit, calibrated = result.circuit, result.calibrated
    assert circuit and calibrated
    return (
        f"{circuit.firings} firings, RMS interval error {circuit.interval_error_rms:.1e}, "
        "measurement error "
        f"{circuit.measurement_error_db:.1f} dB, {calibrated.measurement_error_db:.1f} dB "
        f"calibrated {' '.join(result.warnings)}"
    )


if __name__ == "__main__":
    for name, (bench, section, entry, changes) in PARTS.items():
        model = entry | {"file": Path(sys.argv[1], name)}
        figures = spicetem.characterize(bench, "chirp", changes | {f"circuit.{bench}.model": model})
        real = spicetem.run("chirp", changes | {f"circuit.{section}.model": model})
        macro = spicetem.run("chirp", real.components | {f"circuit.{section}": figures})
        print(name, {key: float(f"{value:.3g}") for key, value in figures.items()})
        print(f"  model: {line(real)}\n  macro: {line(macro)}", flush=True)
