"""The PDK's rule and LVS decks, run by KLayout. Both exit with 0 on failure, so reports decide."""

from __future__ import annotations

import importlib
import subprocess
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from ..circuit.models.passives import PASSIVES
from ..circuit.models.processes import PROCESSES
from ..circuit.netlist import ENCODER
from ..support.errors import SetupError
from . import tools
from .floorplan import Floorplan
from .geometry import NANOMETRE, nanometres
from .nets import Flat
from .passives import strips_of

PDK = "gf180mcu"
# The variant of the open shuttles, gf180mcuD.
_VARIANT = {"metal_top": "11K", "metal_level": "5LM", "mim_option": "B", "run_mode": "flat"}
# KLayout 0.28 lacks the first, which only names layers in the report. With the second, the deck
# would take every resistor above 10 MΩ for an open, and not compare it.
_STAND_INS = "def name(*) = nil\ndef max_res(*) = nil\n"
_FEWEST_RULES, _TIMEOUT = 100, 3600


class Rules(NamedTuple):
    checked: int
    # By rule.
    violations: dict[str, int]


class Match(NamedTuple):
    devices_match: bool
    # Pins whose label is missing, or on another net.
    wrong_pins: list[str]


def _run(deck: Path, report: Path, **variables: object) -> None:
    given = (
        f"{name}={value}" for name, value in (_VARIANT | variables | {"report": report}).items()
    )
    command = [tools.program(), "-b", "-r", str(deck), *(w for x in given for w in ("-rd", x))]
    report.unlink(missing_ok=True)
    try:
        done = subprocess.run(
            command, capture_output=True, text=True, timeout=_TIMEOUT, cwd=report.parent
        )
    except subprocess.TimeoutExpired:
        raise SetupError(f"KLayout did not finish {deck.name} in {_TIMEOUT} s.") from None
    # A deck that fails halfway may still leave a report, of the rules that it reached.
    if done.returncode or not report.is_file():
        said = (done.stderr.strip() or done.stdout.strip() or "no report").splitlines()
        raise SetupError(f"KLayout could not run {deck.name}: {said[0][:300]}")


def check_rules(gds: Path, report: Path) -> Rules:
    deck = tools.deck("drc").path
    _run(deck, report, input=gds.resolve(), thr=2)
    found = importlib.import_module("klayout.rdb").ReportDatabase()
    found.load(str(report))
    counts = {rule.name(): rule.num_items() for rule in found.each_category()}
    if len(counts) < _FEWEST_RULES:
        raise SetupError(f"{deck} checked only {len(counts)} rules, so it is no whole rule deck.")
    return Rules(len(counts), {rule: count for rule, count in counts.items() if count})


def reference_netlist(flat: Flat, plan: Floorplan) -> str:
    """What the layout must match: the netlist, with the dummies, and with lengths on the grid."""
    devices = PASSIVES[PDK].devices

    def lines() -> Iterator[str]:
        mosfets = [m for block in flat.blocks.values() for m in block.mosfets]
        for at, m in enumerate([*mosfets, *plan.dummies]):
            width, length = (nanometres(size) * NANOMETRE for size in (m.width, m.length))
            model = getattr(PROCESSES[PDK], m.polarity)
            yield f"M{at} {' '.join(m.nets)} {model} W={width * m.copies:.9g} L={length:.9g}"
        for at, (_, r) in enumerate(flat.passives("resistor")):
            count, length = strips_of(r, plan.passive_width)
            sizes = f"W={r.width:.9g} L={count * length * NANOMETRE:.12g}"
            yield f"R{at} {' '.join(r.nets)} {devices['resistor'][0]} {sizes}"
        for at, (_, c) in enumerate(flat.passives("capacitor")):
            sizes = f"W={c.width:.9g} L={c.length:.9g} M={c.copies}"
            yield f"C{at} {' '.join(c.nets[::-1])} {devices['capacitor'][0]} {sizes}"

    return "\n".join([f".subckt {ENCODER} {' '.join(flat.pins)}", *lines(), ".ends", ""])


def check_match(gds: Path, netlist: Path, pins: tuple[str, ...], report: Path) -> Match:
    wrapper = report.with_name("match.lvs")
    wrapper.write_text(f'{_STAND_INS}# %include "{tools.deck("lvs").path}"\n', encoding="utf-8")
    _run(
        wrapper,
        report,
        input=gds.resolve(),
        schematic=netlist.resolve(),
        target_netlist=report.with_suffix(".cir"),
        combine="true",
        check_ports="false",
    )
    found = tools.database().LayoutVsSchematic()
    found.read(str(report))
    reference = found.xref()
    pairs = list(reference.each_circuit_pair()) if reference else []
    paired = set()
    for nets in (nets for pair in pairs for nets in reference.each_net_pair(pair)):
        drawn, due = nets.first(), nets.second()
        labels = {name.lower() for name in drawn.name.split(",")} & {*pins} if drawn else set()
        if due and labels == {due.name.lower()}:
            paired |= labels
    matches = bool(pairs) and all(pair.status().to_s() == "Match" for pair in pairs)
    return Match(matches, [pin for pin in pins if pin not in paired])
