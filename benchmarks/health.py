"""How often the health check flags a broken block, and a sound design; and what it costs.

python benchmarks/health.py [COUNT] [FIRST_SEED]
"""

from __future__ import annotations

import sys
import timeit
from collections import Counter
from typing import Any

import loky
import numpy as np

import spicetem
from spicetem.circuits.bench import health
from spicetem.circuits.bench.deck import encoder_deck
from spicetem.circuits.bench.simulating import read_firings
from spicetem.circuits.checks.trace import Trace
from spicetem.circuits.implementations import blocks_of
from spicetem.circuits.pins import contract_of
from spicetem.runs.inputs import hardware_for, prepare

# key: least, greatest, and whether it takes either sign. The worse ends are those of cheap parts.
DATASHEET = {
    "opamp.gain": (3e4, 1e7, False),
    "opamp.gbw": (3e5, 5e7, False),
    "opamp.slew_rate": (1e5, 5e7, False),
    "opamp.offset": (5e-6, 3e-3, True),
    "opamp.bias_current": (1e-12, 5e-8, True),
    "opamp.swing": (3.5, 4.9, False),
    "opamp.noise": (3e-9, 6e-8, False),
    "integrator.r_error": (1e-3, 1e-2, True),
    "integrator.c_error": (1e-2, 5e-2, True),
    "integrator.leakage_resistance": (1e8, 1e12, False),
    "integrator.voltage_coefficient": (1e-5, 1e-3, True),
    "integrator.absorption": (1e-4, 5e-3, False),
    "comparator.offset": (2e-4, 7e-3, True),
    "comparator.hysteresis": (5e-4, 1e-2, False),
    "comparator.delay": (5e-9, 5e-6, False),
    "comparator.noise": (1e-5, 3e-4, False),
    "reset.on_resistance": (1, 60, False),
    "reset.charge_injection": (5e-13, 3e-11, True),
    "squarer.gain_error": (2e-3, 2e-2, True),
    "squarer.offset": (5e-4, 1e-2, True),
    "squarer.bandwidth": (1e5, 1e7, False),
    "squarer.nonlinearity": (1e-3, 1e-2, True),
    "generator.gain_error": (2e-3, 2e-2, True),
    "generator.offset": (5e-4, 5e-3, True),
    "generator.bandwidth": (1e5, 1e7, False),
    "generator.nonlinearity": (1e-3, 1e-2, True),
}
_AMPLIFIER = {"opamp.gain": (1.2, 3), "opamp.offset": (0.5, 1), "opamp.gbw": (1, 4)}
_FUNCTION = {
    "gain_error": (0.6, 2),
    "offset": (0.6, 1.5),
    "limit": (0.002, 0.01),
    "bandwidth": (1, 4),
}
# By kind of block: ways to break it, each with the range of its value.
BREAKS: dict[str, dict[str, tuple[float, float]]] = {
    "shift": _AMPLIFIER,
    "summer": _AMPLIFIER,
    "differentiator": {"bandwidth": (1, 8), "opamp.offset": (0.8, 1.5)},
    "squarer": _FUNCTION,
    "bias_generator": _FUNCTION,
    "threshold_generator": _FUNCTION,
    "integrator": {
        "c_error": (-0.9, -0.5),
        "r_error": (1, 4),
        "leakage_resistance": (300, 3e3),
        "reset.on_resistance": (3e4, 1e6),
        "reset.charge_injection": (1e-7, 3e-7),
        "opamp.offset": (0.3, 1),
    },
    "comparator": {"offset": (0.4, 1), "delay": (1e-3, 3e-3), "hysteresis": (0.8, 1.4)},
    "sample_hold": {"droop": (3e3, 2e4), "opamp.offset": (0.3, 1), "opamp.gbw": (1, 20)},
}


def log_uniform(random: np.random.Generator, least: float, greatest: float) -> float:
    return float(np.exp(random.uniform(np.log(least), np.log(greatest))))


def datasheet_errors(random: np.random.Generator, adaptive: bool) -> dict[str, Any]:
    share, changes = random.choice([0.2, 0.5, 1.0]), {}
    for key, (least, greatest, signed) in DATASHEET.items():
        value = log_uniform(random, least, greatest) * (random.choice([-1, 1]) if signed else 1)
        if random.random() < share and (adaptive or not key.startswith(("squarer", "generator"))):
            changes[f"circuit.{key}"] = float(value)
    return changes | {"circuit.level": "macro"}


def sound_design(seed: int) -> spicetem.Design:
    random = np.random.default_rng([seed, 1])
    preset = str(random.choice(["chirp", "tone", "sum-of-sincs", "ecg", "chirp-conventional"]))
    start = {"ecg": (0.15, 0.25), "sum-of-sincs": (-0.08, -0.03)}.get(preset, (0.05, 0.15))
    changes = datasheet_errors(random, "conventional" not in preset) | {
        "signal.start": random.uniform(*start),
        "signal.duration": {"chirp-conventional": 0.02, "sum-of-sincs": 0.12}.get(preset, 0.06),
        "calibration.intervals": 24,
        # Learning the law is slow, and no health check needs it.
        "decoder.kind": "least-squares",
        "circuit.seed": seed,
    }
    return spicetem.Design.load(preset, changes)


def broken_design(seed: int) -> tuple[spicetem.Design, str, str]:
    """A sound design with one block broken; that block, and the key that broke it."""
    random, sound = np.random.default_rng([seed, 2]), prepare(sound_design(seed))
    blocks = blocks_of(sound.design.encoder, sound.design.circuit)
    block = str(random.choice([name for name in blocks if contract_of(name) in BREAKS]))
    ways = BREAKS[contract_of(block)]
    way = str(random.choice(list(ways)))
    # The hardware stays as it was sized, or the sizing would make up for some of the damage.
    changes = hardware_for(sound).components(sound.design.readout) | {
        f"circuit.{block}.{way}": random.uniform(*ways[way]),
        "calibration.enabled": False,
        "limits.timeout": 10,
    }
    return sound.design.replace(changes), block, f"circuit.{block}.{way}"


def verdict_on_broken(seed: int) -> str:
    design, block, key = broken_design(seed)
    try:
        result = spicetem.run(design)
        said, passes = result.diagnostics, result.passed
    except spicetem.CircuitFault as fault:
        said, passes = fault.diagnostics, False
    except spicetem.SimulationError as error:
        return f"flagged: seed {seed}, {key}: {error}"
    said = [each for each in said if each.severity == "warning" and each.code != "thin-sampling"]
    if not said:
        return f"missed: seed {seed}, {key}"
    named = [each.block for each in said if each.block and each.code != "signal-lost"]
    if named[:1] != [block]:
        return f"flagged: seed {seed}, {key}: {said[0].message}"
    return "named, and passes since it decodes well" if passes else "named, and fails"


def verdict_on_sound(seed: int) -> str:
    result = spicetem.run(sound_design(seed))
    if result.failures:
        return f"failed: seed {seed}: {result.failures[0]}"
    return f"warned: seed {seed}: {result.warnings[0]}" if result.warnings else "quiet"


def share_of_a_run(changes: dict[str, Any]) -> float:
    design = spicetem.Design.load("chirp", changes | {"calibration.enabled": False})
    whole = min(timeit.repeat(lambda: spicetem.run(design), number=1, repeat=3))
    inputs, waveforms = prepare(design), spicetem.run(design).waveforms
    assert waveforms
    hardware = hardware_for(inputs)
    placed = encoder_deck(hardware, inputs.stimulus).placed
    fired = read_firings(waveforms, hardware, inputs.signal.stop)

    def check() -> None:
        health.examine(hardware, placed, Trace(waveforms, fired.start, fired.stop, fired.stop.size))

    return min(timeit.repeat(check, number=1, repeat=5)) / whole


if __name__ == "__main__":
    count, first = map(int, [*sys.argv[1:], *["100", "0"][len(sys.argv) - 1 :]])
    for judge in (verdict_on_broken, verdict_on_sound):
        verdicts = loky.get_reusable_executor().map(judge, range(first, first + count))
        for verdict, times in Counter(verdicts).most_common():
            print(f"{times:4} {verdict}")
    for changes in ({}, {"circuit.parts": "precision"}):
        print(f"The check takes {share_of_a_run(changes):.1%} of the chirp's run with {changes}.")
