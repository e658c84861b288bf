"""NMSE of each decoder, up to the last firing: on exact events, then on circuits' events.

python benchmarks/decoders.py [ECG_RECORD]
"""

from __future__ import annotations

import sys
from typing import Any

import loky
import numpy as np

import spicetem
from behavioral import Events, decode, encode, nmse_db
from spicetem.runs.inputs import Inputs, prepare

DECODERS: dict[str, dict[str, Any]] = {
    "iterative": {"kind": "iterative"},
    "least-squares": {"kind": "least-squares"},
    "consistent": {"kind": "consistent"},
    "times only": {"kind": "consistent", "times_only": True},
    "auto": {},
}
CIRCUITS: list[dict[str, Any]] = [
    {},
    {"circuit.parts": "precision"},
    {"circuit.parts": "low-power"},
    {"circuit.comparator.delay": "2u"},
    {"circuit.comparator.noise": "1m"},
    {"circuit.generator.gain_error": 0.02},
    {"circuit.generator.limit": 3},
    {"circuit.squarer.nonlinearity": 0.03},
    {"circuit.differentiator.bandwidth": 500},
    {"circuit.signal_integrator.r_error": 0.01},
    {"circuit.reset.width": "100u"},
    {"readout.bits": 8},
    {"readout.jitter": "5u"},
]


def scores(inputs: Inputs, events: Events) -> list[float]:
    signal = inputs.signal
    estimates = (
        decode(events, signal.bandwidth, encoder=inputs.encoder, **options)
        for options in DECODERS.values()
    )
    return [len(events), *(nmse_db(signal, estimate, events) for estimate in estimates)]


def exact(preset: str, changes: dict[str, Any]) -> list[float]:
    inputs = prepare(spicetem.Design.load(preset, changes))
    return scores(inputs, encode(inputs.signal, inputs.encoder))


def circuit(preset: str, changes: dict[str, Any]) -> list[float]:
    result = spicetem.run(preset, changes)
    outcome = result.calibrated or result.circuit
    assert outcome
    return scores(prepare(result.design), outcome.events)


def show(label: str, row: Any) -> None:
    print(f"{label:62}" + "".join(f"{value:14.1f}" for value in row), flush=True)


if __name__ == "__main__":
    pool = loky.get_reusable_executor()
    print(f"{'':62}" + "".join(f"{name:>14}" for name in ("firings", *DECODERS)))
    record = {"signal.path": sys.argv[1], "signal.channel": 0} if len(sys.argv) > 1 else {}
    cancel = {"encoder.cancel_shift": True}
    for preset, changes in [
        ("chirp-conventional", {}),
        ("chirp", {}),
        ("chirp", {"encoder.beta": 9000}),
        ("chirp", cancel),
        ("chirp-two-level", {}),
        ("ecg", {}),
        ("ecg", cancel),
    ]:
        show(f"{preset} {changes}", exact(preset, changes | (record if preset == "ecg" else {})))
    for changes in ({}, cancel):
        rows = pool.map(
            exact, ["sum-of-sincs"] * 100, [changes | {"signal.seed": seed} for seed in range(100)]
        )
        show(f"100 sums of sincs {changes}", np.mean(list(rows), axis=0))
    worst = -np.inf
    for preset, common in (("chirp", {}), ("chirp", {"encoder.beta": 9000}), ("sum-of-sincs", {})):
        cases = [common | changes for changes in CIRCUITS]
        for changes, row in zip(
            cases, pool.map(circuit, [preset] * len(cases), cases), strict=True
        ):
            show(f"circuit {preset} {list(changes.values())} {list(changes)[-1:]}"[:61], row)
            worst = max(worst, row[3] - row[2])
    print(
        f"On {3 * len(CIRCUITS)} circuits, consistent is at worst {worst:+.2f} dB from least "
        "squares."
    )
