"""The PDK's rule and LVS decks, run by KLayout. Both exit with 0 on failure, so reports decide."""

from __future__ import annotations

import functools
import importlib
import re
import subprocess
import tempfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from ....design.circuit import Pdk
from ....pdks.gf180mcu import GF180MCU
from ....pdks.processes import passives_of
from ....spice.netlist import ENCODER
from ....support.errors import SetupError
from . import tools
from .floorplan import Floorplan
from .geometry import NANOMETRE, nanometres
from .nets import Flat
from .passives import strips_of

PDK = GF180MCU.name
# The variant of the open shuttles, gf180mcuD.
_VARIANT = {"metal_top": "11K", "metal_level": "5LM", "mim_option": "B", "run_mode": "flat"}
# Most decks skip these groups of rules unless they are asked for.
_ALL_RULES = dict.fromkeys(("feol", "beol", "offgrid", "conn_drc"), "true")
# The rules' names, for each layer that is drawn. Decks differ in what they call the top metal.
_TABLES = ("DN", "LPW", "NW", "DF", "PL", "NP", "PP", "SB", "HRES", "CO", "MIMTM", "comp_OFFGRID")
_METAL_TABLES = ("M1", "V1", "M2", "V2", "M3", "V3", "M4", "V4", "M5|MT")
# KLayout 0.28 lacks `name`, which only names layers in the report. With `max_res`, a deck would
# take every resistor above 10 MΩ for an open. The PDK's own deck joins devices in the layout alone,
# and has other names for the capacitor and for an NMOS in a deep well.
_BEFORE_THE_MATCH = """\
def name(*) = nil
def max_res(*) = nil
def compare
  schematic.combine_devices
  {
    "cap_mim_2f0_m4m5_noshield" => "CAP_MIM_2F0FF",
    "nfet_03v3" => "NFET_03V3",
    "nfet_03v3_dn" => "NFET_03V3"
  }.each { |drawn, due| same_device_classes(drawn, due) if netlist.device_class_by_name(drawn) }
  super
end
"""
_TIMEOUT = 3600


class Rules(NamedTuple):
    checked: int
    # By rule.
    violations: dict[str, int]


class Match(NamedTuple):
    devices_match: bool
    # Pins whose label is missing, or on another net.
    wrong_pins: list[str]


@contextmanager
def _running(
    check: str, before: str, report: Path, **variables: object
) -> Iterator[Callable[[], None]]:
    """Start KLayout on a deck, and give a function that waits for its `report`.

    However the block ends, KLayout ends with it, so an interrupt need not wait for the deck.
    """
    deck = tools.deck(check)
    given = (f"{k}={x}" for k, x in (_VARIANT | variables | {"report": report}).items())
    report.unlink(missing_ok=True)
    with tempfile.TemporaryDirectory(prefix="spicetem-") as scratch:
        script, out, errors = (Path(scratch, name) for name in (f"whole.{check}", "out", "errors"))
        includes = "".join(f'# %include "{path}"\n' for path in deck.files)
        script.write_text(before + includes, encoding="utf-8")
        command = [tools.program(), "-b", "-r", str(script)]
        command += [word for each in given for word in ("-rd", each)]
        with out.open("wb") as stdout, errors.open("wb") as stderr:
            klayout = subprocess.Popen(command, stdout=stdout, stderr=stderr, cwd=scratch)
        try:
            yield functools.partial(_wait, klayout, deck.version, report, (errors, out))
        finally:
            klayout.kill()
            klayout.wait()


def _wait(klayout: subprocess.Popen[bytes], deck: str, report: Path, logs: Iterable[Path]) -> None:
    try:
        status = klayout.wait(_TIMEOUT)
    except subprocess.TimeoutExpired:
        raise SetupError(f"KLayout did not finish {deck} in {_TIMEOUT} s.") from None
    # A deck that fails halfway may still leave a report, of the rules that it reached.
    if status or not report.is_file():
        texts = (log.read_text("utf-8", "replace").strip() for log in logs)
        said = next(filter(None, texts), "no report").splitlines()
        # The list of included files would bury the cause.
        cause = re.sub(r"In @.*?: ", "", said[0])[:300]
        raise SetupError(
            f"KLayout {tools.version()} could not run {deck}: {cause}\n"
            "A recent PDK's deck needs a recent KLayout. Without PDK_ROOT, pip's decks are used."
        )


@contextmanager
def checking_rules(gds: Path, report: Path) -> Iterator[Callable[[], Rules]]:
    """Check the rules on `gds` while the block runs. It is given a function that waits for them."""
    with _running("drc", "", report.resolve(), input=gds.resolve(), thr=2, **_ALL_RULES) as wait:

        def result() -> Rules:
            wait()
            return _rules_in(report, gds)

        yield result


def check_rules(gds: Path, report: Path) -> Rules:
    """Check the rules on `gds`, and leave KLayout's `report` of them."""
    with checking_rules(gds, report) as result:
        return result()


def _rules_in(report: Path, gds: Path) -> Rules:
    found = importlib.import_module("klayout.rdb").ReportDatabase()
    found.load(str(report))
    # KLayout notes the full paths of the layout and of our temporary script.
    found.original_file, found.generator = gds.name, ""
    found.description = found.description.replace(str(gds.resolve()), gds.name)
    found.save(str(report))
    counts = {rule.name(): rule.num_items() for rule in found.each_category()}
    tables = {rule.partition(".")[0] for rule in counts}
    if skipped := [x for x in (*_TABLES, *_METAL_TABLES) if tables.isdisjoint(x.split("|"))]:
        deck = tools.deck("drc").version
        raise SetupError(f"{deck} did not check these rules: {', '.join(skipped)}.")
    return Rules(len(counts), {rule: count for rule, count in counts.items() if count})


def reference_netlist(flat: Flat, plan: Floorplan) -> str:
    """Write the netlist that the layout must match, with its dummies and lengths on the grid."""
    devices = passives_of(Pdk(name=PDK)).devices

    def lines() -> Iterator[str]:
        mosfets = [m for block in flat.blocks.values() for m in block.mosfets]
        for at, m in enumerate([*mosfets, *plan.dummies]):
            width, length = (nanometres(size) * NANOMETRE for size in (m.width, m.length))
            model = getattr(GF180MCU, m.polarity)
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
    with _running(
        "lvs",
        _BEFORE_THE_MATCH,
        report.resolve(),
        input=gds.resolve(),
        schematic=netlist.resolve(),
        target_netlist=report.resolve().with_name("extracted.cir"),
        lvs_sub="vss",
        combine="true",
        check_ports="false",
    ) as wait:
        wait()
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
