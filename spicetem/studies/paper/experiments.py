"""The paper's experiments, with its parameters and its published figures."""

from __future__ import annotations

import os
from dataclasses import dataclass
from typing import Any

from ...design import Design

File = str | os.PathLike[str] | None

CONVENTIONAL_SINCS = {
    "encoder": {"kind": "conventional", "bias": 1.2, "threshold": 0.0015}
    | dict.fromkeys(("alpha", "beta", "shift"))
}
HEAT_MAP_ALPHAS = (0.1, 0.3, 0.5, 0.7, 0.9)
HEAT_MAP_BETAS = (600.0, 1200.0, 2400.0, 4800.0, 9600.0)
_THEOREM_3 = {"encoder.cancel_shift": True}


@dataclass(frozen=True)
class Experiment:
    group: str
    scheme: str
    # For `uniform`, only its signal counts.
    design: Design
    published_samples: int | None = None
    published_db: float | None = None


def paper_design(preset: str, changes: dict[str, Any] | None = None) -> Design:
    return Design.load(preset, {"decoder.kind": "iterative", **(changes or {})})


def single_runs(ecg: File, guided_wave: File) -> list[Experiment]:
    pulse = {"signal.kind": "quiet-pulse", "encoder.alpha": 0.5, "encoder.beta": 600}
    heart = {"signal.path": ecg} if ecg else {}
    plate = {"signal.path": guided_wave, "signal.bandwidth": 120e3} if guided_wave else {}
    rows: list[tuple[str, str, str, dict[str, Any], int | None, float | None]] = [
        ("shift", "unshifted", "sum-of-sincs", pulse | {"encoder.shift": 0}, 396, None),
        ("shift", "shifted", "sum-of-sincs", pulse, 51, None),
        ("four regions", "VBT", "four-regions", {}, 95, -52.24),
        ("chirp", "conventional", "chirp-conventional", {}, 796, -59.96),
        ("chirp", "uniform", "chirp", {}, 180, -62.37),
        ("chirp", "VBT", "chirp", {}, 169, -53.99),
        ("chirp", "VBT, cancel_shift", "chirp", _THEOREM_3, None, None),
        ("two-level", "latched", "chirp-two-level", {}, 136, -42.15),
        ("two-level", "at once", "chirp-two-level", {"encoder.latched": False}, None, None),
        ("two-level", "cancel_shift", "chirp-two-level", _THEOREM_3, None, None),
        ("sum of sincs", "conventional", "sum-of-sincs", CONVENTIONAL_SINCS, 729, -55.82),
        ("sum of sincs", "uniform", "sum-of-sincs", {}, 90, -52.44),
        ("sum of sincs", "VBT", "sum-of-sincs", {}, 96, -61.38),
        ("ECG", "VBT", "ecg", heart, 1837, -32.45),
        ("ECG", "VBT, cancel_shift", "ecg", heart | _THEOREM_3, None, None),
        ("guided wave", "VBT", "guided-wave", plate, 1856, -42.68),
        ("guided wave", "VBT, cancel_shift", "guided-wave", plate | _THEOREM_3, None, None),
    ]
    return [
        Experiment(group, scheme, paper_design(preset, changes), n, db)
        for group, scheme, preset, changes, n, db in rows
    ]


def ensembles(count: int) -> list[Experiment]:
    rows: list[tuple[str, dict[str, Any], int | None, float | None]] = [
        ("conventional", CONVENTIONAL_SINCS, 731, -55.70),
        ("uniform", {}, 90, -44.76),
        ("VBT", {}, 96, -59.74),
        ("VBT, cancel_shift", _THEOREM_3, None, None),
    ]
    return [
        Experiment(f"{count} sums of sincs", scheme, paper_design("sum-of-sincs", changes), n, db)
        for scheme, changes, n, db in rows
    ]
