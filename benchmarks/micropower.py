"""The micropower encoders on both PDKs, with noise, on stretches of ECG that the design never saw.

    python benchmarks/micropower.py [stretches|dies|corners|bands ...] [vbt|conventional] [PDK]

The circuits were designed on the first 100 s of the record, and each stretch holds a beat.
All of it takes about two hours on two cores; an interrupted run goes on from the cache.
"""

from __future__ import annotations

import itertools
import sys

import pandas as pd

import spicetem
from spicetem.circuit.encoders.vbt import beta_for_rate

NMSE, TARGET = "calibrated.nmse_covered_db", -45.0
PRESETS = {"vbt": "ecg-micropower", "conventional": "ecg-micropower-conventional"}
PDKS = ("gf180mcu", "sky130")
CONDITIONS = {
    f"{celsius} °C, {volts} V": {"circuit.temperature": celsius, "circuit.single_supply": volts}
    for celsius in (0, 50)
    for volts in (1.62, 1.98)
}


def span(values: pd.Series, scale: float = 1.0, digits: int = 1) -> str:
    least, median, most = (scale * values.quantile(share) for share in (0, 0.5, 1))
    return f"{least:.{digits}f} / {median:.{digits}f} / {most:.{digits}f}"


def troubled(table: pd.DataFrame) -> list[str]:
    said = table.reindex(columns=["error", "warnings"]).fillna("").astype(str).agg("".join, axis=1)
    return [text[:120] for text in said if text]


def stretches(design: spicetem.Design) -> str:
    table = spicetem.sweep(design, {"signal.start": [120, 200, 280]})
    sizes = ", ".join(
        f"{table[f'circuit.{name}'].iloc[0]:.3g} {name}"
        for name in ("capacitance_f", "resistance_ohm", "area_m2")
    )
    return (
        f"NMSE {span(table[NMSE])} dB, raw {span(table['circuit.nmse_covered_db'])} dB, firings "
        f"{span(table['circuit.firings'], 1, 0)} (ideal {span(table['ideal.firings'], 1, 0)}), "
        f"{span(table['circuit.power_w'], 1e9, 0)} nW, {sizes}; warnings {troubled(table)}"
    )


def dies(design: spicetem.Design) -> str:
    changes = {"circuit.pdk.mismatch": True, "signal.start": 161.6, "signal.duration": 0.4}
    table = spicetem.montecarlo(design.replace(changes), 30)
    return (
        f"{(table[NMSE] <= TARGET).sum()} of {len(table)} reach {TARGET:g} dB; NMSE "
        f"{span(table[NMSE])} dB, raw {span(table['circuit.nmse_covered_db'])} dB, "
        f"{span(table['circuit.power_w'], 1e9, 0)} nW; warnings {troubled(table)}"
    )


def corners(design: spicetem.Design) -> str:
    """A die is of one process corner, so it is calibrated once at 27 °C in that corner."""
    tables: dict[str, list[pd.DataFrame]] = {"each": [], "once": []}
    for corner, calibrate in itertools.product(("tt", "ss", "ff", "sf", "fs"), tables):
        changes = {"circuit.pdk.corner": corner, "signal.start": 241.0, "signal.duration": 0.3}
        study = spicetem.corners(design.replace(changes), CONDITIONS, calibrate=calibrate)
        tables[calibrate].append(pd.DataFrame(study))
    each, once = (pd.concat(parts) for parts in tables.values())
    return (
        f"{len(each)} points; NMSE calibrated there {span(each[NMSE])} dB, once {span(once[NMSE])} "
        f"dB; firings {span(each['circuit.firings'] / each['ideal.firings'], 1, 2)} of ideal, "
        f"{span(each['circuit.power_w'], 1e9, 0)} nW; warnings {troubled(each)}"
    )


def bands(design: spicetem.Design) -> str:
    """A full-scale tone, with the circuit sized anew for the same multiple of the Nyquist rate."""
    lines, law = [], design.encoder
    for band in (20, 2000, 10000):
        tone = {"kind": "tone", "bandwidth": band, "frequency": 0.23 * band, "duration": 15 / band}
        scaled = design.to_dict() | {"signal": tone}
        if law.kind != "conventional":
            rate = 3.3 * band
            scaled["encoder"]["beta"] = beta_for_rate(law.alpha, law.shift, law.bound, False, rate)
        run = spicetem.run(spicetem.Design(**scaled))
        lines.append(
            f"\n  {band} Hz: {run.calibrated.nmse_covered_db:.1f} dB, {run.circuit.firings} "
            f"firings (ideal {run.ideal.firings}), {run.circuit.power_w * 1e6:.3g} µW; warnings "
            f"{[text[:60] for text in run.warnings]}"
        )
    return "".join(lines)


STUDIES = {study.__name__: study for study in (stretches, dies, corners, bands)}


def main(*words: str) -> None:
    print("least / median / most")
    chosen = ([w for w in known if w in words] or list(known) for known in (STUDIES, PRESETS, PDKS))
    for study, kind, pdk in itertools.product(*chosen):
        design = spicetem.Design.load(PRESETS[kind], {"circuit.pdk.name": pdk})
        print(f"{study}, {kind}, {pdk}: {STUDIES[study](design)}", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
