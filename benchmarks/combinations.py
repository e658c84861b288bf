"""Random combinations of features, each held to an independent route to the same figure.

    python benchmarks/combinations.py [COUNT] [FIRST_SEED] [LEVEL]

A combination is confirmed if the two covered NMSEs are within 3 dB, or both lie under the solver's
floor. Otherwise it must have been refused, or carry a warning, or a note that the figure turns on
where the firings fall. LEVEL takes the place of the drawn one; "chip" is too slow to be drawn.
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
_LUCK = "depends-on-start"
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
    "micropower": {"level": "micropower", "pdk": {"name": "gf180mcu", "mismatch": True}},
    "chip": {"level": "chip", "pdk": {"name": "gf180mcu", "mismatch": True}},
}
DECODERS: dict[str, dict[str, Any]] = {
    "least squares": {},
    "iterative": {"kind": "iterative"},
    "consistent": {"kind": "consistent"},
    "times only": {"kind": "consistent", "times_only": True},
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
# A figure and what came with it; and the figure by another route.
Routes = tuple[float, list[Any], float]


def best(result: Any) -> Any:
    return result.calibrated or result.circuit


def in_ngspice(design: Design) -> Design:
    return design.replace({"circuit.engine": None})


def by_run(design: Design) -> Routes:
    """Against the exported deck in plain ngspice, or for the fitted engine a run in ngspice."""
    result = spicetem.run(design)
    if design.circuit.engine == "fitted":
        other = best(spicetem.run(in_ngspice(design)))
        return best(result).nmse_covered_db, result.diagnostics, other.nmse_covered_db
    spicetem.netlist(design).write(Path("deck"))
    line = ["ngspice", "-b", "-r", "out.raw", "circuit.cir"]
    subprocess.run(line, cwd="deck", capture_output=True, check=False)
    scored = spicetem.score(design, "deck/out.raw")
    side = "calibrated" if scored.calibrated else "circuit"
    figures = [getattr(each, side).nmse_covered_db for each in (result, scored)]
    return figures[0], [*result.diagnostics, *scored.diagnostics], figures[1]


def by_calibrate(design: Design) -> Routes:
    """What is stored, against the calibration that a run makes for itself."""
    if not design.calibration.file:
        spicetem.calibrate(design, "unit.json")
    stored = spicetem.run(design, {"calibration.file": "unit.json", "calibration.enabled": True})
    own = spicetem.run(design, {"calibration.file": None, "calibration.enabled": True})
    return best(stored).nmse_covered_db, stored.diagnostics, best(own).nmse_covered_db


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
    return error, [*result.diagnostics, *decoded.diagnostics], wanted.nmse_covered_db


def by_score(design: Design, table: str = "circuit") -> Routes:
    _, wanted, file = _from_its_events(design, table)
    scored = spicetem.score(design, file)
    return best(scored).nmse_covered_db, scored.diagnostics, wanted.nmse_covered_db


def by_study(design: Design, make: Callable[..., Any]) -> Routes:
    """Its last row, stored and loaded, against that row's design in ngspice."""
    study = spicetem.Study.load(make(design, runner=Runner(1)).save("out"))
    row = study.iloc[-1]
    if row["error"]:
        raise spicetem.TemError(row["error"])
    figure = row.get("calibrated.nmse_covered_db", row["circuit.nmse_covered_db"])
    other = spicetem.run(in_ngspice(study.design_at(-1)))
    luck = [each for each in other.diagnostics if each.code == _LUCK]
    return figure, [*study._about.diagnostics, *luck], best(other).nmse_covered_db


def by_compare(design: Design) -> Routes:
    """A row is the worst of five starts, so a run of its design may only be better."""
    kind = design.encoder.kind.replace("two-level", "conventional")
    study = spicetem.compare(design, -30, converters=kind, circuit=True, runner=Runner(1))
    if study["error"][0]:
        raise spicetem.TemError(study["error"][0])
    result = spicetem.run(in_ngspice(study.design_at(0)))
    inner = result.signal.windowed(result.signal.start + 0.04, result.signal.stop - 0.04)
    row, error = study["nmse_worst_db"][0], behavioral.nmse_db(inner, best(result).reconstruction)
    return row, study._about.diagnostics, max(error, row)


COMMANDS: dict[str, Callable[[Design], Routes]] = {
    "run": by_run,
    "calibrate": by_calibrate,
    "decode": by_decode,
    "decode corrected": lambda d: by_decode(d, "calibrated"),
    "score": by_score,
    "score corrected": lambda d: by_score(d, "calibrated"),
    "sweep": lambda d: by_study(d, lambda d, **k: spicetem.sweep(d, {"circuit.seed": [5]}, **k)),
    "corners": lambda d: by_study(
        d, lambda d, **k: spicetem.corners(d, {"hot": {"circuit.temperature": 50}}, **k)
    ),
    "montecarlo": lambda d: by_study(d, lambda d, **k: spicetem.montecarlo(d, 1, **k)),
    "compare": by_compare,
}
# The slow ones are drawn less often.
_WEIGHTS = {"micropower": 0.3, "transistor": 0.4, "compare": 0.3, "run": 2, "none": 2, "vbt": 2}


def drawn(seed: int) -> dict[str, str]:
    random = np.random.default_rng([seed, 23])

    def one_of(names: Any) -> str:
        weights = np.array([_WEIGHTS.get(name, 1.0) for name in names])
        return str(random.choice(list(names), p=weights / weights.sum()))

    levels = [name for name in LEVELS if name != "chip"]
    tables = ENCODERS, levels, ("ngspice", "fitted"), DECODERS, TIMERS, FRONT_ENDS, CALIBRATIONS
    names = "encoder", "level", "engine", "decoder", "timer", "front end", "calibration", "command"
    choice = dict(zip(names, map(one_of, (*tables, COMMANDS)), strict=True))
    # Most of what would only be refused is drawn again, and some is left to show that it is.
    if choice["encoder"] in ("asdm", "two-level") and random.random() < 0.8:
        choice["engine"] = "ngspice"
    return choice


def design_of(choice: dict[str, str], seed: int) -> Design:
    Path("amp.lib").write_text(_DRAWN)
    signal = {"kind": "tone", "bandwidth": 100, "frequency": 17 + seed % 60, "amplitude": 0.8}
    design = Design().replace(
        {
            "signal": signal | {"duration": 0.2},
            "encoder": ENCODERS[choice["encoder"]] | {"kind": choice["encoder"]},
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
    choice, before = drawn(seed) | ({"level": level} if level else {}), Path.cwd()
    about = f"seed {seed}: {', '.join(choice.values())}"
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        try:
            figure, said, other = COMMANDS[choice["command"]](design_of(choice, seed))
        except spicetem.TemError as error:
            return "refused", f"{about}: {error.args[0][:100]}"
        except Exception as error:
            return "CRASHED", f"{about}: {error!r}"
        finally:
            os.chdir(before)
    if abs(max(figure, _FLOOR_DB) - max(other, _FLOOR_DB)) <= _WITHIN_DB:
        return "confirmed", about
    doubts = {d.code for d in said if d.severity == "warning" or d.code == _LUCK} - {
        "key-without-effect"
    }
    about += f": {figure:.1f} dB against {other:.1f} dB"
    return ("explained", f"{about}; {', '.join(sorted(doubts))}") if doubts else ("SILENT", about)


if __name__ == "__main__":
    count, first, level = [*sys.argv[1:], *["200", "0", ""][len(sys.argv) - 1 :]]
    seeds, tally = range(int(first), int(first) + int(count)), Counter[str]()
    for kind, about in loky.get_reusable_executor().map(verdict, seeds, [level] * len(seeds)):
        tally[kind] += 1
        if kind != "confirmed":
            print(kind, about, flush=True)
    print(dict(tally))
