"""Random combinations of features, each held to an independent route to the same figure.

    python benchmarks/combinations.py [COUNT] [FIRST_SEED] [LEVEL]

Each ends in one of these ways:

    confirmed   the two covered NMSEs are within 3 dB, or both lie under the solver's floor
    refused     the command names a cause and gives no result
    failed      the result's own verdict is that it is broken
    SILENT      the figures differ, and the result passes; a warning is no excuse
    CRASHED     an exception that is not ours

LEVEL takes the place of the drawn one.
"""

from __future__ import annotations

import os
import subprocess
import sys
import tempfile
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import Any

import loky
import numpy as np

import behavioral
import spicetem
from spicetem import Design, Runner

_WITHIN_DB, _FLOOR_DB = 3.0, -70.0
_OWN = Path(__file__).parents[1] / "tests" / "helpers" / "own"
# Each fires at about twice the Nyquist rate, so that few figures turn on luck.
ENCODERS: dict[str, dict[str, Any]] = {
    "vbt": {"alpha": 0.15, "beta": 40000, "shift": 3.2},
    "conventional": {"bias": 2.0, "threshold": 0.0045},
    "asdm": {"bias": 2.0, "threshold": 0.002},
    "two-level": {"alpha": 0.15, "beta": 40000, "shift": 3.2, "quiet_beta": 40000},
}
_DRAWN = """.subckt amp inp inm vp vm out
V1 inp a {agauss(0, 10m, 1)}
G1 0 n a inm 1m
R1 n 0 1G
C1 n 0 30p
E1 out 0 n 0 1
.ends
"""
LEVELS: dict[str, dict[str, Any]] = {
    "ideal": {},
    "macro": {"integrator.c_error": 0.02, "comparator.delay": 5e-6, "opamp.offset": 2e-3},
    "noisy": {"integrator.r_error": -0.01, "opamp.noise": 2e-6, "comparator.noise": 1e-3},
    "one rail": {"single_supply": 3.3, "integrator.c_tempco": 3e-4, "temperature": 60},
    "model": {"main_integrator.opamp.model.file": "amp.lib", "integrator.c_error": 0.01},
    "transistor": {"comparator.level": "transistor", "supply": 1.65},
    "chip": {"level": "chip", "pdk": {"name": "gf180mcu", "mismatch": True}},
    "own": {},
}
# A user's own circuits bring their encoders.
OWN_CIRCUITS = ("neuron", "leaky", "asdm", "board")
DECODERS: dict[str, dict[str, Any]] = {
    "default": {},
    "least squares": {"kind": "least-squares"},
    "adaptive": {"kind": "adaptive"},
    "iterative": {"kind": "iterative"},
    "consistent": {"kind": "consistent"},
    "times only": {"kind": "consistent", "times_only": True},
    "default, times only": {"times_only": True},
}
TIMERS: dict[str, dict[str, Any]] = {
    "exact": {},
    "fine": {"clock": 2e6},
    "coarse": {"clock": 32768},
    "jitter": {"jitter": 2e-6},
}
FRONT_ENDS: dict[str, dict[str, Any]] = {
    "none": {},
    "gain": {"signal.volts": 1e-3, "circuit.front_end": {"gain_error": 0.01, "offset": 2e-6}},
    "filters": {
        "signal": {"volts": 1e-3, "electrode_offset": 0.1, "hum": 1e-3},
        "circuit.front_end": {"highpass": 1, "lowpass": 80, "cmrr": 1e4},
    },
    "interferer": {"signal": {"volts": 1e-3, "interferer": 1e-6, "interferer_frequency": 170}},
}
CALIBRATIONS = ("off", "own", "stored", "of another")
# A figure, the failures that came with it, and the figure by another route.
Routes = tuple[float, list[str], float]
_HOT = {"circuit.temperature": 50}


def best(result: Any) -> Any:
    return result.calibrated or result.circuit


def in_ngspice(design: Design) -> Design:
    return design.replace({"circuit.engine": None})


def by_run(design: Design) -> Routes:
    """Against the exported deck in plain ngspice, or for the fitted engine a run in ngspice."""
    result = spicetem.run(design)
    if design.circuit.engine == "fitted":
        other = best(spicetem.run(in_ngspice(design)))
        return best(result).nmse_covered_db, result.failures, other.nmse_covered_db
    spicetem.netlist(design).write(Path("deck"))
    line = ["ngspice", "-b", "-r", "out.raw", "circuit.cir"]
    subprocess.run(line, cwd="deck", capture_output=True, check=False)
    scored = spicetem.score(design, "deck/out.raw")
    side = "calibrated" if scored.calibrated else "circuit"
    figures = [getattr(each, side).nmse_covered_db for each in (result, scored)]
    return figures[0], result.failures + scored.failures, figures[1]


def by_calibrate(design: Design) -> Routes:
    """What is stored, against the calibration that a run makes for itself."""
    if not design.calibration.file:
        spicetem.calibrate(design, "unit.json")
    stored = spicetem.run(design, {"calibration.file": "unit.json", "calibration.enabled": True})
    own = spicetem.run(design, {"calibration.file": None, "calibration.enabled": True})
    return best(stored).nmse_covered_db, stored.failures, best(own).nmse_covered_db


def _from_its_events(design: Design, table: str) -> tuple[Any, Any, Path]:
    """A file's events are calibrated only by a stored calibration."""
    result = spicetem.run(design)
    name = table if result.calibrated else "circuit"
    wanted = (
        result.calibrated if design.calibration.file or name == "calibrated" else result.circuit
    )
    return result, wanted, result.save("out") / f"events_{name}.csv"


def by_decode(design: Design, table: str = "circuit") -> Routes:
    result, wanted, file = _from_its_events(design, table)
    decoded = spicetem.decode(design, file)
    error = behavioral.nmse_db(result.signal, decoded.signal, decoded.events)
    return error, result.failures + decoded.failures, wanted.nmse_covered_db


def by_score(design: Design, table: str = "circuit") -> Routes:
    _, wanted, file = _from_its_events(design, table)
    scored = spicetem.score(design, file)
    return best(scored).nmse_covered_db, scored.failures, wanted.nmse_covered_db


def by_study(
    design: Design, make: Callable[..., Any], same: Callable[[Any], Design] | None = None
) -> Routes:
    """Its last row, stored and loaded, against the `same` in ngspice: by default its design."""
    study = spicetem.Study.load(make(design, runner=Runner(1)).save("out"))
    row = study.iloc[-1]
    if row["error"]:
        raise spicetem.TemError(row["error"])
    figure = row.get("calibrated.nmse_covered_db", row["circuit.nmse_covered_db"])
    other = spicetem.run(in_ngspice(same(row) if same else study.design_at(-1)))
    failed = [each.message for each in study.diagnostics if each.fails]
    return figure, failed, best(other).nmse_covered_db


def by_corners(design: Design) -> Routes:
    """A hot corner, against a hot run with a calibration that was stored before."""

    def calibrated_before(row: Any) -> Design:
        if design.calibration.file or "calibrated.firings" not in row:
            return design.replace(_HOT)
        spicetem.calibrate(design, "unit.json")
        return design.replace(_HOT | {"calibration.file": "unit.json"})

    return by_study(
        design, lambda d, **k: spicetem.corners(d, {"hot": _HOT}, **k), calibrated_before
    )


def by_compare(design: Design) -> Routes:
    """A feasible row's design file must give the row, and so meet the target."""
    kind = design.encoder.kind.replace("two-level", "conventional")
    kind = "own" if design.circuit.encoder.model else kind
    study = spicetem.compare(
        design, -30, converters=kind, circuit=True, searches=1, runner=Runner(1)
    )
    if not study["feasible"][0]:
        return 0.0, [study["error"][0] or study["stopped_by"][0]], 0.0
    found = best(spicetem.run(study.design_at(0))).nmse_covered_db
    return study["nmse_worst_db"][0], [], found if found <= -30 else 0.0


COMMANDS: dict[str, Callable[[Design], Routes]] = {
    "run": by_run,
    "calibrate": by_calibrate,
    "decode": by_decode,
    "decode corrected": lambda d: by_decode(d, "calibrated"),
    "score": by_score,
    "score corrected": lambda d: by_score(d, "calibrated"),
    "sweep": lambda d: by_study(d, lambda d, **k: spicetem.sweep(d, {"circuit.seed": [5]}, **k)),
    "corners": by_corners,
    "montecarlo": lambda d: by_study(d, lambda d, **k: spicetem.montecarlo(d, 1, **k)),
    "compare": by_compare,
}
# The slow ones are drawn less often.
_WEIGHTS = {"transistor": 0.4, "chip": 0.4, "compare": 0.3}
_WEIGHTS |= {"run": 2, "none": 2, "vbt": 2, "default": 3}


def drawn(seed: int, level: str = "") -> dict[str, str]:
    random = np.random.default_rng([seed, 23])

    def one_of(names: Any) -> str:
        weights = np.array([_WEIGHTS.get(name, 1.0) for name in names])
        return str(random.choice(list(names), p=weights / weights.sum()))

    tables = ENCODERS, LEVELS, ("ngspice", "fitted"), DECODERS, TIMERS, FRONT_ENDS, CALIBRATIONS
    names = "encoder", "level", "engine", "decoder", "timer", "front end", "calibration", "command"
    choice = dict(zip(names, map(one_of, (*tables, COMMANDS)), strict=True))
    choice["level"] = level or choice["level"]
    if choice["level"] == "own":
        choice["encoder"] = one_of(OWN_CIRCUITS)
    # Most of what would only be refused is drawn again, and some is left to show that it is.
    if choice["encoder"] in ("asdm", "two-level") and random.random() < 0.8:
        choice["engine"] = "ngspice"
    if choice["level"] == "chip" and random.random() < 0.8:
        choice["encoder"] = one_of(("vbt", "conventional"))
    return choice


def design_of(choice: dict[str, str], seed: int) -> Design:
    Path("amp.lib").write_text(_DRAWN)
    signal = {"kind": "tone", "bandwidth": 100, "frequency": 17 + seed % 60, "amplitude": 0.8}
    if choice["level"] == "own":
        design = Design.load(_OWN / f"{choice['encoder']}.toml").replace({"signal": None})
    else:
        design = Design(encoder=ENCODERS[choice["encoder"]] | {"kind": choice["encoder"]})
    design = design.replace(
        {
            "signal": signal | {"duration": 0.2},
            "circuit": LEVELS[choice["level"]] | {"engine": choice["engine"], "accuracy": "draft"},
            "limits.timeout": 120,
            "decoder": DECODERS[choice["decoder"]],
            "readout": TIMERS[choice["timer"]],
            "calibration": {"enabled": choice["calibration"] != "off", "law_intervals": 100},
        }
    )
    design = design.replace(FRONT_ENDS[choice["front end"]])
    if choice["calibration"] in ("off", "own"):
        return design
    another = {"circuit.seed": 9} if choice["calibration"] == "of another" else {}
    spicetem.calibrate(design, "unit.json", another)
    return design.replace({"calibration.file": "unit.json"})


def verdict(seed: int, level: str = "") -> tuple[str, str]:
    choice, before = drawn(seed, level), Path.cwd()
    about = f"seed {seed}: {', '.join(choice.values())}"
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        try:
            figure, failures, other = COMMANDS[choice["command"]](design_of(choice, seed))
        except spicetem.TemError as error:
            return "refused", f"{about}: {error.args[0][:100]}"
        except Exception as error:
            return "CRASHED", f"{about}: {error!r}"
        finally:
            os.chdir(before)
    about += f": {figure:.1f} dB against {other:.1f} dB"
    if failures:
        return "failed", f"{about}; {failures[0][:100]}"
    agree = abs(max(figure, _FLOOR_DB) - max(other, _FLOOR_DB)) <= _WITHIN_DB
    return "confirmed" if agree else "SILENT", about


if __name__ == "__main__":
    count, first, level = [*sys.argv[1:], *["200", "0", ""][len(sys.argv) - 1 :]]
    seeds, tally = range(int(first), int(first) + int(count)), Counter[str]()
    for kind, about in loky.get_reusable_executor().map(verdict, seeds, [level] * len(seeds)):
        tally[kind] += 1
        if kind != "confirmed":
            print(kind, about, flush=True)
    print(dict(tally))
