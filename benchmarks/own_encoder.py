"""Circuits from outside on an ECG; and each export against its original.

python benchmarks/own_encoder.py [outsiders|exports]
"""

from __future__ import annotations

import sys
import tempfile
from pathlib import Path

import numpy as np

import spicetem
from behavioral import Events

OWN = Path(__file__).parent.parent / "tests" / "helpers" / "own"
ECG = {"signal": {"kind": "ecg", "start": 0.25, "duration": 0.2}, "calibration.enabled": False}
ENCODERS = ("chirp", "chirp-conventional", "chirp-two-level", "chirp-asdm")
LEVELS = {
    "ideal": (ENCODERS, {}),
    "macro": (ENCODERS, {"circuit.level": "macro", "circuit.opamp.gbw": 1e7}),
    "transistor": (ENCODERS[:3], {"circuit.level": "transistor"}),
    "chip": (
        ("ecg-micropower", "ecg-micropower-conventional"),
        {"circuit.front_end": None, "circuit.trim": 4, "readout.clock": 1e9},
    ),
}


def outsiders() -> None:
    for name in ("neuron", "board", "asdm", "leaky"):
        engines = ("ngspice", "fitted")[: 1 + (name != "asdm")]
        design = spicetem.Design.load(OWN / f"{name}.toml", {"decoder.kind": "least-squares"})
        results = [spicetem.run(design, {"circuit.engine": x}) for x in engines]
        errors = (f"{r.calibrated.nmse_covered_db:.1f} dB" for r in results if r.calibrated)
        print(name, *errors, *results[0].warnings, flush=True)


def apart(one: Events, other: Events) -> float:
    """The largest difference of an interval or an integral, as a share of full scale."""
    differences = [one.intervals - other.intervals, one.integral - other.integral]
    return float(np.abs(differences).max() / one.intervals.max())


def exports() -> None:
    for level, (presets, changes) in LEVELS.items():
        for preset in presets:
            design = spicetem.Design.load(preset, {"signal": None, "circuit.thermal_noise": False})
            design = design.replace(ECG | changes)
            with tempfile.TemporaryDirectory() as folder:
                spicetem.netlist(design).write(folder)
                runs = spicetem.run(design), spicetem.run(Path(folder, "encoder.toml"))
            ours, loaded = (run.circuit.events for run in runs if run.circuit)
            print(f"{level:12}{preset:30}{apart(ours, loaded):.0e}", flush=True)


if __name__ == "__main__":
    for part in (outsiders, exports):
        if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
            part()
