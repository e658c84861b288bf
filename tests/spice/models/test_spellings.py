"""Small models in many legal spellings: staged, against the same file in plain ngspice."""

import random
import re
import subprocess

import pytest

from spicetem.circuits.scale import Scale
from spicetem.circuits.staging.stage import Stage
from spicetem.design.blocks import Model
from spicetem.design.circuit import Circuit
from spicetem.spice.netlist import Module
from spicetem.spice.ngspice import Deck, simulate

BENCH = "V1 inp 0 0.3\nV2 inn 0 0.1\nV3 vdd 0 5\nV4 vss 0 -5\nR1 out 0 1meg\n.tran 1u 1u\n"


def stages(a, b):
    """Ways to put a current into node k, each as lines outside and inside the subcircuit."""
    return [
        ([], [f"I@ 0 k dc {a}m"]),
        ([f".param p@={a}m"], ["I@ 0 k {p@}"]),
        ([f".param p@={b}m", f".parameters p@={a}m"], ["I@ 0 k 'p@'"]),
        ([f".param p@ = {a}m q@ = {{p@*2}}"], [f".param p@={b}m", "I@ 0 k {q@+p@}"]),
        ([f".param f@(x)='x*{a}m'"], [f"I@ 0 k {{f@({b})}}"]),
        ([".func f@(x,y) {x*y*1m}", f".param p@={b}"], ["B@ 0 k i=f@(v(p),p@)"]),
        ([f".param p@={{limit({a}m,0)}}"], ["I@ 0 k dc {p@}"]),
        ([f".model m@ r(tc1={a}m)"], [f"R@ vp k {b}k m@"]),
        ([], [f"R@ vp k {b}k tc1={a}m"]),
        ([f".model m@ d(is={a}e-14 n=1.{b})"], ["R@ vp d@ 10k", "D@ d@ k m@"]),
        ([".model m@ d(is=1e-9)"], [f".model m@ d(is={a}e-14)", "R@ vp d@ 9k", "D@ d@ k m@"]),
        ([".global g@", f"V@ t@ 0 {a}", "R@ t@ g@ 1k", f"Rb@ g@ 0 {b}k"], ["G@ 0 k g@ 0 1m"]),
        ([".subckt s@ u w=1m", "I1 0 u {w}", ".ends s@"], [f"X@ k s@ w={a}m"]),
        ([".subckt s@ u params: w=1m", "I1 0 u {w}", ".ends"], [f"X@ k s@ params: w={a}m"]),
        (
            [f".param p@={b}m", ".subckt s@ u", "I1 0 u {p@}", ".ends"],
            [f".param p@={a}m", "X@ k s@"],
        ),
        ([], [".subckt s@ u", f"I1 gnd u {a}m", ".ends", "X@ k s@"]),
        (
            [".subckt s@ u", f"I1 0 u {a}m", ".ends", ".subckt s@ u", "I1 0 u 1", ".ends"],
            ["X@ k s@"],
        ),
        ([f".param p@={a}"], [".if (p@ > 4)", "I@ 0 k 1m", ".else", "I@ 0 k 2m", ".endif"]),
        (
            [
                f".param p@={a}",
                ".if (p@ > 4)",
                ".model m@ r(r=2k)",
                ".else",
                ".model m@ r(r=7k)",
                ".endif",
            ],
            ["R@ vp k m@"],
        ),
        ([f".subckt s@ u vt={a}m", "I1 0 u {vt}", ".ends"], ["X@ k s@"]),
        ([], [f"G@ 0 k poly(2) (p,n) (vp,0) {a}m 1m 0.{b}m"]),
    ]


def spelled(line, draw):
    """The same statement, with other blanks, capitals, comments and line breaks."""
    words = draw.choice([str.upper, str.lower, str])(line).split(" ")
    text = draw.choice(["", " ", "\t"]) + words[0]
    for word in words[1:]:
        comment = draw.choice(["", " ; 5m", " $ 7k", " $note", " // 3", "\t$ a;b"])
        between = draw.choice(["", "\n", "* R9 k 0 1\n", "// x\n", "# y\n", "$ z\n"])
        breaks = [f"{comment}\n{between}+ ", f"\n{between} +", " \\\\\n"]
        # ngspice reads a few statements before it has joined their lines.
        text += draw.choice([" ", " ", "  ", "\t", *breaks * (line[:3] != ".if")]) + word
    return text + draw.choice(["", "", " ; end", " $ end", " $end", " // end"])


def written(draw, folder):
    outside, inside = [], []
    for index in range(4):
        before, body = draw.choice(stages(draw.randint(1, 9), draw.randint(1, 9)))
        outside.append([line.replace("@", f"_{index}") for line in before])
        inside += [line.replace("@", f"_{index}") for line in body]
    outside.append(draw.choice([[], [".options tnom=-20"], [".opt tnom=50 reltol=1e-3"]]))
    (folder / "more.inc").write_text("* more\n" + "\n".join(outside.pop(0)) + "\n")
    outside.append([".subckt amp p n vp vn o", *inside, "Rk k gnd 100", "Eo o 0 k 0 1", ".ends"])
    draw.shuffle(outside)
    lines = [spelled(line, draw) for group in outside for line in group]
    lines.insert(0, draw.choice([".include more.inc", '.INC "more.inc"']))
    text = "\n".join(["* a model", *lines, draw.choice(["", ".end"]), ""])
    (folder / "amp.lib").write_text(text, newline=draw.choice(["\n", "\r\n"]))
    return folder / "amp.lib"


def by_hand(file):
    deck = f"t\n.include amp.lib\nX1 inp inn vdd vss out amp\n{BENCH}.meas tran y find v(out) at=1u"
    file.with_name("hand.cir").write_text(f"{deck}\n.end\n")
    command = ["ngspice", "-n", "-b", "hand.cir"]
    try:
        done = subprocess.run(command, cwd=file.parent, capture_output=True, text=True, timeout=3)
    except subprocess.TimeoutExpired:
        return None
    found = re.search(r"^y\s*=\s*(\S+)", done.stdout, re.M)
    return found and float(found[1])


def staged(file):
    stage, cell = Stage(Circuit()), Module("dut", ("inp", "inn", "vdd", "vss", "out"))
    stage.instantiate(cell, "opamp", Model(file=file, subckt="amp"), "amp", Scale(5.0, 2.5))
    dut, head = cell.as_spice(stage.device_for), stage.finish({})
    text = f"t\n{head.text}\n{dut}\nX1 inp inn vdd vss out dut\n{BENCH}.end\n"
    return simulate(Deck(text, head.files, sources=head.sources), 60)["out"][-1]


@pytest.mark.parametrize(
    "seeds", [range(40), pytest.param(range(1000, 1400), marks=pytest.mark.slow)], ids=str
)
def test_a_staged_part_is_the_files_part(tmp_path, seeds):
    compared = 0
    for seed in seeds:
        (folder := tmp_path / str(seed)).mkdir()
        file = written(random.Random(seed), folder)
        if (expected := by_hand(file)) is not None:
            assert staged(file) == pytest.approx(expected, rel=2e-5), file.read_text()
            compared += 1
    assert compared > 0.8 * len(seeds)
