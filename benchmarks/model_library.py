"""Random op-amps, comparators and switches of a folder of models: staged, against plain ngspice.

    python benchmarks/model_library.py FOLDER [SEED [COUNT]]

A part's kind is taken from the comments before it. Each is wired alike both ways, and counts as the
same if every pin's operating point is that of plain ngspice in some compatibility mode.
"""

from __future__ import annotations

import random
import re
import subprocess
import sys
import tempfile
from collections import Counter
from pathlib import Path
from typing import NamedTuple

import numpy as np

from spicetem import TemError
from spicetem.circuits.pins import CONTRACTS, node_of
from spicetem.circuits.scale import Scale
from spicetem.circuits.staging.stage import Stage
from spicetem.design.blocks import Model
from spicetem.design.circuit import Circuit
from spicetem.spice.netlist import Module
from spicetem.spice.ngspice import ConvergenceError, Deck, simulate
from spicetem.support.diagnostics import Diagnostics, messages

MODES = ("", "ps", "lt", "ltps", "psa", "ltpsa", "hs")
KINDS = {
    "comparator": (r"comparator", 0.25),
    "reset": (r"analog(ue)? switch|\bsp[sd]t\b", 0.15),
    "opamp": (r"op[- ]?amp|operational amp", 0.6),
}
SUPPLIES = "Vdd vdd 0 5\nVss vss 0 -5\nVin drive 0 0.3\nVhigh high 0 3\n"
BENCHES = {
    "opamp": "R1 drive inp 1k\nR2 out inn 1k\nR3 inn 0 1k\nR4 out 0 10k\n",
    "comparator": "R1 drive inp 1k\nR2 inn 0 1k\nR3 out vdd 10k\n",
    "reset": "R1 drive a 1k\nR2 b 0 1k\nR3 high control 1k\n",
}
# Only its first point, the operating point, is read.
ANALYSIS = ".tran 1u 1u\n"


class Candidate(NamedTuple):
    kind: str
    file: Path
    name: str
    pins: tuple[str, ...]


def candidates(folder: Path) -> list[Candidate]:
    found = {}
    for file in sorted(path for path in folder.rglob("*") if path.is_file()):
        text, end = file.read_text("latin-1").lower(), 0
        for match in re.finditer(r"^\.subckt[ \t]+(\S+)(.*(?:\n\+.*)*)", text, re.M):
            before, end = text[max(end, match.start() - 3000) : match.start()], match.end()
            comments = " ".join(re.findall(r"^\*.*", before.rpartition("\n.ends")[2], re.M))
            line = re.sub(r";.*|\n\+", " ", match[2])
            pins = re.sub("[(),]", " ", re.split(r"params:|optional:|\S+\s*=", line)[0]).split()
            kind = next((k for k, (sign, _) in KINDS.items() if re.search(sign, comments)), None)
            if kind and len(pins) >= 5:
                ours = CONTRACTS[kind].pins
                spare = ["gnd" if pin in ("0", "gnd") else "nc" for pin in pins[5:]]
                found[file, match[1]] = Candidate(kind, file, match[1], (*ours, *spare))
    return list(found.values())


def watched(part: Candidate) -> list[str]:
    return [node_of(pin) for pin in CONTRACTS[part.kind].pins if pin not in ("v+", "v-")]


def by_hand(part: Candidate, mode: str) -> np.ndarray | None:
    nodes = [{"gnd": "0", "nc": f"nc{n}"}.get(p, node_of(p)) for n, p in enumerate(part.pins)]
    ties = "".join(f"R{node} {node} 0 1e12\n" for node in nodes if node.startswith("nc"))
    prints = "".join(f"print v({node})\n" for node in watched(part))
    with tempfile.TemporaryDirectory() as folder:
        for sibling in part.file.parent.iterdir():
            Path(folder, sibling.name).symlink_to(sibling)
        Path(folder, "part.inc").symlink_to(part.file)
        Path(folder, ".spiceinit").write_text(f"set ngbehavior={mode}\n" * bool(mode))
        Path(folder, "by_hand.cir").write_text(
            f"by hand\n.include part.inc\nXdut {' '.join(nodes)} {part.name}\n{ties}{SUPPLIES}"
            f"{BENCHES[part.kind]}.control\nop\n{prints}quit\n.endc\n.end\n"
        )
        try:
            command = ["ngspice", "-b", "by_hand.cir"]
            output = subprocess.run(command, cwd=folder, capture_output=True, timeout=20).stdout
        except subprocess.TimeoutExpired:
            return None
    values = re.findall(rb"^v\(\w+\) = (\S+)", output, re.M)
    return np.array(values, float) if len(values) == len(watched(part)) else None


def staged(part: Candidate) -> tuple[np.ndarray, list[str]]:
    stage, pins = Stage(Circuit()), [node_of(pin) for pin in CONTRACTS[part.kind].pins]
    cell = Module("dut", tuple(pins))
    model = Model(file=part.file, subckt=part.name, pins=part.pins, logic_threshold=0.0)
    stage.instantiate(cell, part.kind, model, "the part", Scale(5.0, 2.5))
    dut = cell.as_spice(stage.device_for)
    head = stage.finish({})
    body = f"{dut}\nXdut {' '.join(pins)} dut\n{SUPPLIES}{BENCHES[part.kind]}{ANALYSIS}.end\n"
    deck = Deck(f"staged\n{head.text}\n{body}", head.files, sources=head.sources)
    said = Diagnostics(head.diagnostics)
    try:
        waveforms = simulate(deck, 30, diagnostics=said)
    except ConvergenceError as error:
        if not error.reached:
            raise
        waveforms = error.reached
    return np.array([waveforms[node][0] for node in watched(part)]), messages(said, "warning")


def judge(part: Candidate) -> tuple[str, str]:
    # A file that runs commands is not given to plain ngspice.
    safe = not re.search(
        r"^\s*(\.control|\*#.*(shell|source))", part.file.read_text("latin-1"), re.M | re.I
    )
    plain = (found for mode in MODES if safe and (found := by_hand(part, mode)) is not None)
    try:
        ours, warnings = staged(part)
    except TemError as error:
        return "fails both ways" if next(plain, None) is None else "fails here", error.args[0]
    others = []
    for theirs in plain:
        if np.allclose(ours, theirs, rtol=2e-3, atol=2e-5):
            return "same", " ".join(warnings)
        others.append(theirs)
    return ("differs", f"{ours} for {others} {warnings}") if others else ("runs only here", "")


def main(folder: str, seed: str = "0", count: str = "100") -> None:
    pool, draw = candidates(Path(folder).resolve()), random.Random(int(seed))
    print("to draw from:", dict(Counter(part.kind for part in pool)))
    verdicts: Counter[str] = Counter()
    for kind, (_, share) in KINDS.items():
        for part in draw.sample([p for p in pool if p.kind == kind], round(share * int(count))):
            verdict, detail = judge(part)
            verdicts[verdict] += 1
            if verdict != "same" or detail:
                print(f"{verdict}: {part.name} in {part.file.name}. {detail}", flush=True)
    print(dict(verdicts))


if __name__ == "__main__":
    main(*sys.argv[1:])
