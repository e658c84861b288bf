"""The two chips on both PDKs, with noise and the timer, on ECG that the design never saw.

    python benchmarks/chip.py [STUDY ...] [vbt|conventional] [PDK] [only=NAME,...] [seconds=S]

The studies are stretches, corners, dies, bands and references. Each die is trimmed and calibrated
once, at 27 °C and 1.8 V. The circuits were designed on the first 100 s of the record. All of it
takes about two hours on two cores. Each die is printed as it ends, and a summary after the last.
`only` picks dies by their printed names, and `seconds` makes each run that long.
"""

from __future__ import annotations

import itertools
import math
import sys
import tempfile
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from typing import NamedTuple

import numpy as np
import pandas as pd

import spicetem
from spicetem.circuits.encoders.vbt import beta_for_rate
from spicetem.design.circuit import Pdk
from spicetem.pdks.processes import chip_constants
from spicetem.runs.transients.cache import Cache
from spicetem.studies.workers.task import cached_result

TARGET, DIES = -45.0, 30
PRESETS = {"vbt": "ecg-micropower", "conventional": "ecg-micropower-conventional"}
# The most that each PDK's models are made for, within 10% of 1.8 V.
HIGHEST_SUPPLY = {"gf180mcu": 1.98, "sky130": 1.95}
ONCE = {"calibration.at": {"circuit.temperature": 27, "circuit.single_supply": 1.8}}
# The peaks of some beats. A short run is a tenth of a second round one.
BEATS = (120.791, 161.712, 200.025, 241.132, 280.535)


class Die(NamedTuple):
    name: str
    changes: dict
    # Each run's group in the summary, and its changes.
    runs: list[tuple[str, dict]]


def at(celsius: float, volts: float = 1.8) -> dict:
    return {"circuit.temperature": celsius, "circuit.single_supply": volts}


def beat(count: int) -> dict:
    return {"signal.start": BEATS[count % len(BEATS)] - 0.045, "signal.duration": 0.1}


def stretches(kind: str, pdk: str) -> Iterator[Die]:
    runs = [
        ("1 s at 27 °C", {"signal.start": 120}),
        ("1 s at 50 °C", {"signal.start": 280} | at(50)),
    ]
    yield Die("typical", {}, runs)


def corners(kind: str, pdk: str) -> Iterator[Die]:
    supplies = (1.62, HIGHEST_SUPPLY[pdk])
    crossed = itertools.product(("tt", "ss", "ff", "sf", "fs"), ("low", "high"))
    for count, (corner, end) in enumerate(crossed):
        process = {"corner": corner, "resistor_corner": end, "capacitor_corner": end}
        runs = [("0 and 50 °C", at(*each)) for each in itertools.product((0, 50), supplies)]
        if (corner, end) in (("ss", "high"), ("ff", "low")):
            runs += [(f"{celsius} °C", at(celsius)) for celsius in (-20, 85)]
        changes = {f"circuit.pdk.{key}": value for key, value in process.items()}
        yield Die(f"{corner}-{end}", changes | beat(count), runs)


def dies(kind: str, pdk: str) -> Iterator[Die]:
    drawn = {"circuit.pdk.mismatch": True, "circuit.pdk.process_spread": True}
    for seed in range(1, DIES + 1):
        runs = [("0, 27 and 50 °C", at(celsius)) for celsius in (0, 27, 50)]
        yield Die(str(seed), drawn | {"circuit.seed": seed} | beat(seed), runs)


def bands(kind: str, pdk: str) -> Iterator[Die]:
    """A full-scale tone, with the chip and its clock sized anew for the same oversampling."""
    design = spicetem.Design.load(PRESETS[kind])
    for band in (20, 2000):
        tone = {"kind": "tone", "bandwidth": band, "frequency": 0.23 * band, "duration": 15 / band}
        changes = {"signal": tone, "readout.clock": design.readout.clock * band / 100}
        if kind == "vbt":
            law = design.encoder
            changes["encoder.beta"] = beta_for_rate(law.alpha, law.shift, 1.0, False, 3.3 * band)
        yield Die(f"{band} Hz", changes, [(f"{band} Hz, {c} °C", at(c)) for c in (27, 50)])


def references(kind: str, pdk: str) -> Iterator[Die]:
    """What `Characterized` holds: the volts, and the exponent that leaves no gain error."""
    quiet = {
        "circuit.thermal_noise": False,
        "readout.clock": 1e9,
        "readout.energy_per_tick": 0.0,
        "signal.start": 49.96,
    }
    runs = [(f"{celsius} °C", at(celsius)) for celsius in (27, 0, 50)]
    yield Die("typical", quiet | {"signal.duration": 0.1}, runs)


STUDIES = {study.__name__: study for study in (corners, stretches, dies, bands, references)}


def figures(run: spicetem.Result) -> dict:
    events, nodes = run.calibrated.events[1:], run.waveforms
    true = events.on(run.signal)
    gain = np.linalg.lstsq(np.column_stack([true, events.intervals]), events.integral)[0][0]
    return {
        "nmse_db": run.calibrated.nmse_covered_db,
        "power_nw": run.circuit.power_w * 1e9,
        "area_mm2": run.circuit.area_m2 * 1e6,
        "rate": run.circuit.firings / run.ideal.firings,
        "trim": run.design.circuit.trim,
        "gain_left": gain,
        "gain_applied": run.calibration["gain"],
        "low_v": np.median(nodes["ref"]),
        "span_v": np.median(nodes["top"] - nodes["ref"]),
        "warnings": " ".join(d.code for d in run.diagnostics if d.severity == "warning"),
    }


def measured(job: tuple[str, str, str, Die]) -> list[dict]:
    study, kind, pdk, die = job
    design = spicetem.Design.load(PRESETS[kind], {"circuit.pdk.name": pdk} | ONCE)
    # It shares the trim and the calibration among the die's runs.
    folder, rows = tempfile.TemporaryDirectory(), []
    cache = Cache(folder.name)
    for group, changes in die.runs:
        row = {"study": study, "kind": kind, "pdk": pdk, "die": die.name, "group": group}
        try:
            row |= figures(cached_result(design.replace(die.changes).replace(changes), cache))
        except spicetem.TemError as error:
            row |= {"nmse_db": 0.0, "warnings": str(error)}
        rows.append(row | {"at": " ".join(map(str, changes.values()))})
    folder.cleanup()
    return rows


def span(values: pd.Series, digits: int = 1) -> str:
    return " / ".join(f"{values.quantile(share):.{digits}f}" for share in (0, 0.5, 1))


def summary(table: pd.DataFrame) -> Iterator[str]:
    yield "least / median / most"
    for names, rows in table.groupby(["study", "group", "kind", "pdk"]):
        worst = rows.groupby("die")["nmse_db"].max()
        yield (
            f"{', '.join(names)}: {(worst <= TARGET).sum()} of {worst.size} reach {TARGET:g} dB; "
            f"NMSE {span(rows['nmse_db'])} dB, {span(rows['power_nw'], 0)} nW, "
            f"{rows['area_mm2'].max():.4f} mm², rate {span(rows['rate'], 2)} of ideal, trim "
            f"{span(rows['trim'], 0)}; {rows['warnings'].astype(bool).sum()} runs warn"
        )
    for (kind, pdk), rows in table[table["study"] == "references"].groupby(["kind", "pdk"]):
        room, cold, hot = (row for _, row in rows.iterrows())
        applied, left = (math.log(hot[x] / cold[x]) for x in ("gain_applied", "gain_left"))
        constants = chip_constants(Pdk(name=str(pdk)))
        exponent = constants.exponents[kind]
        yield (
            f"{kind}, {pdk}: low {room['low_v']:.4f} V, span {room['span_v']:.3f} V, "
            f"exponent {exponent * (1 - left / applied):.3f}"
        )


def main(*words: str) -> None:
    studies, kinds, pdks = (
        [w for w in known if w in words] or list(known)
        for known in (STUDIES, PRESETS, HIGHEST_SUPPLY)
    )
    jobs = []
    for study in studies:
        each = [
            [(study, *c, die) for die in STUDIES[study](*c)] for c in itertools.product(kinds, pdks)
        ]
        jobs += itertools.chain(*zip(*each, strict=True))
    options = dict(word.split("=") for word in words if "=" in word)
    if "only" in options:
        jobs = [job for job in jobs if job[-1].name in options["only"].split(",")]
    if "seconds" in options:
        for *_, die in jobs:
            die.changes["signal.duration"] = float(options["seconds"])
    rows = []
    with ProcessPoolExecutor() as pool:
        for die in pool.map(measured, jobs):
            rows += die
            print(
                pd.DataFrame(die).to_csv(
                    header=len(rows) == len(die), index=False, float_format="%.5g"
                ),
                end="",
                flush=True,
            )
    print(*summary(pd.DataFrame(rows)), sep="\n")


if __name__ == "__main__":
    main(*sys.argv[1:])
