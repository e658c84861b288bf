"""What the learned law gives the decoder, and how close and fast the fitted engine is.

python benchmarks/learning.py decoder | safety [COUNT] [FIRST_SEED] | engine | montecarlo

The transistor rows take several minutes each.
"""

from __future__ import annotations

import sys
import time
import timeit
from typing import Any

import loky
import numpy as np
from health import datasheet_errors, log_uniform

import spicetem
from spicetem.circuits.bench.fitted import fire
from spicetem.circuits.bench.simulating import capture
from spicetem.runs.inputs import hardware_for, prepare
from spicetem.runs.transients.cache import single_engine
from spicetem.studies.workers.task import cached_result

PRECISION = {"circuit.parts": "precision"}
TRANSISTORS = {"circuit.level": "transistor"}
DECODERS: dict[str, dict[str, Any]] = {
    "least squares": {"decoder.kind": "least-squares"},
    "consistent": {"decoder.kind": "consistent"},
    "times only": {"decoder.kind": "consistent", "decoder.times_only": True},
}
CIRCUITS = [
    ("chirp", PRECISION | {"encoder.beta": 3000}),
    ("chirp", PRECISION),
    ("chirp", PRECISION | {"encoder.beta": 12000}),
    ("chirp", {"circuit.parts": "low-power"}),
    ("chirp", {"circuit.parts": "low-power", "encoder.beta": 12000}),
    ("ecg", PRECISION),
    ("chirp", TRANSISTORS),
]
TOLERANCES = {
    "circuit.integrator.r_error": {"sigma": "0.1%"},
    "circuit.integrator.c_error": {"sigma": "0.5%"},
    "circuit.opamp.offset": {"sigma": "25 µV"},
    "circuit.comparator.offset": {"sigma": "1 mV"},
    "circuit.squarer.gain_error": {"sigma": "0.2%"},
    "circuit.generator.gain_error": {"sigma": "0.5%"},
}


def decoded(design: spicetem.Design, decoders: list[str]) -> list[Any]:
    """The decoders share each transient through the cache."""
    return [cached_result(design.replace(DECODERS[name]), spicetem.Cache()) for name in decoders]


def decoder_row(preset: str, changes: dict[str, Any]) -> str:
    runs = decoded(spicetem.Design.load(preset, changes), list(DECODERS))
    misfits = [runs[1].calibration[f"{law}_misfit"] for law in ("drawn", "learned")]
    scores = ", ".join(f"{run.calibrated.nmse_covered_db:.1f}" for run in runs)
    law = f"misfit {misfits[0]:.1e}, {misfits[1]:.1e}"
    return f"{preset} {changes}: {runs[0].circuit.firings} firings; {law}; {scores} dB"


def random_pair(seed: int) -> spicetem.Design:
    random = np.random.default_rng([seed, 4])
    preset = str(random.choice(["chirp", "sum-of-sincs", "ecg", "tone", "four-regions"]))
    changes = datasheet_errors(random, adaptive=True) | {"circuit.seed": seed}
    if random.random() < 0.5:
        changes = {key: value for key, value in changes.items() if not key.endswith("noise")}
    if random.random() < 0.5:
        changes["readout"] = {
            "bits": int(random.integers(8, 15)),
            "clock": log_uniform(random, 1e6, 1e8),
        }
    changes["encoder.beta"] = spicetem.Design.load(preset).encoder.beta * log_uniform(
        random, 0.5, 3
    )
    changes["signal"] = {
        "chirp": {"start": random.uniform(-0.45, -0.05), "duration": 0.5},
        "sum-of-sincs": {"seed": seed},
        "ecg": {"start": random.uniform(0, 200), "duration": 0.6},
        "tone": {
            "frequency": random.uniform(10, 95),
            "amplitude": random.uniform(0.2, 1),
            "duration": 0.4,
        },
    }.get(preset, {})
    return spicetem.Design.load(preset, changes | {"calibration.law_intervals": 120})


def losses(seed: int) -> tuple[float, float]:
    """The consistent decoder's covered NMSE less that of least squares: calibrated, and raw."""
    plain, consistent = decoded(random_pair(seed), ["least squares", "consistent"])
    return (
        consistent.calibrated.nmse_covered_db - plain.calibrated.nmse_covered_db,
        consistent.circuit.nmse_covered_db - plain.circuit.nmse_covered_db,
    )


def engine_against_ngspice(design: spicetem.Design) -> tuple[float, float]:
    """The RMS error of the model's intervals from ngspice's starts, and its speed-up."""
    inputs = prepare(design)
    hardware, limits = hardware_for(inputs), design.limits
    with single_engine(False) as engine:
        model = engine.fit(inputs.design, hardware)
    began = time.perf_counter()
    fired = capture(hardware, inputs.stimulus, limits)
    slow = time.perf_counter() - began
    quick = min(
        timeit.repeat(lambda: fire(model, hardware, inputs.signal, limits), number=1, repeat=5)
    )
    lengths = model.law(hardware).intervals_from(inputs.signal, fired.start, hardware.scale.usual)
    errors = lengths / (fired.stop - fired.start) - 1
    # The engine adds noise of the fit's own size.
    return float(np.sqrt(np.mean(errors**2) + model.interval_error**2)), slow / quick


def monte_carlo() -> None:
    design = spicetem.Design.load("chirp", PRECISION | {"tolerances": TOLERANCES})
    spent = []
    for engine, runs in (("ngspice", 100), ("fitted", 1000)):
        began, runner = time.perf_counter(), spicetem.Runner(cache=False)
        study = spicetem.montecarlo(design.replace({"circuit.engine": engine}), runs, runner=runner)
        spent.append(time.perf_counter() - began)
        for side in ("circuit", "calibrated"):
            errors = study[f"{side}.measurement_error_db"]
            for label, draws in ((runs, errors), ("the first 100", errors[:100]))[
                : 1 + (runs > 100)
            ]:
                print(
                    f"{engine}, {label}, {side}: median {draws.median():.2f}, "
                    f"90% {draws.quantile(0.9):.2f} dB"
                )
        print(*study.summary, sep="\n", flush=True)
    print(f"1000 fitted draws take {spent[1] / spent[0]:.2f} of the time of 100 in ngspice.")


if __name__ == "__main__":
    what, *numbers = sys.argv[1:] or ["decoder"]
    pool = loky.get_reusable_executor()
    if what == "decoder":
        print(*pool.map(decoder_row, *zip(*CIRCUITS, strict=True)), sep="\n")
    elif what == "safety":
        count, first = map(int, [*numbers, *["60", "0"][len(numbers) :]])
        table = np.array(list(pool.map(losses, range(first, first + count))))
        for side, column in zip(("calibrated", "raw"), table.T, strict=True):
            print(
                f"{side}: at worst {column.max():+.2f} dB from least squares (seed "
                f"{first + column.argmax()}), median {np.median(column):+.1f} dB, "
                f"best {column.min():+.1f} dB"
            )
    elif what == "engine":
        for changes in (PRECISION, TRANSISTORS):
            for preset, signal in (
                ("chirp", {}),
                ("chirp", {"kind": "ecg", "duration": 0.6}),
                ("chirp", {"kind": "tone", "frequency": 90, "bandwidth": 100, "duration": 0.2}),
            ):
                design = spicetem.Design.load(preset, changes | {"signal": signal})
                error, speed = engine_against_ngspice(design)
                print(
                    f"{changes} {design.signal.kind}: {error:.1e} RMS, {speed:.0f} times as fast",
                    flush=True,
                )
    else:
        monte_carlo()
