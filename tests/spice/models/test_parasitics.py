import subprocess

import numpy as np
import pytest
from support import FAULTS

import spicetem
from spicetem.spice.models.library import open_library
from spicetem.spice.models.part import take

S = 2j * np.pi * 1e5


def parallel(*impedances):
    return 1 / sum(1 / z for z in impedances)


@pytest.mark.parametrize(
    ("line", "ohms"),
    [
        ("C1 a b 1n Rser=300", 300 + 1 / (S * 1e-9)),
        ("C1 a b 1n, RPAR = {2 * r} ic=0", parallel(2e3, 1 / (S * 1e-9))),
        ("C1 a b 1n Rser=0 Lser=0 Rpar=0 Cpar=0", 1 / (S * 1e-9)),
        ("C1 a b 1n Rpar={r - 1k}", 1 / (S * 1e-9)),
        (
            "C1 a b 1n Rser=300 Lser=1m\n+ RLshunt=2k Rpar=5k Cpar=200p m=2",
            parallel(300 + parallel(S * 1e-3, 2e3) + 1 / (S * 1e-9), 5e3, 1 / (S * 2e-10)) / 2,
        ),
        ("L1 a b 1m Rser=50 Rpar='r' Cpar=1n", parallel(50 + S * 1e-3, 1e3, 1 / (S * 1e-9))),
        ("V1 a b 0 Rser=50 Cpar=10n", parallel(50, 1 / (S * 1e-8))),
        ("B1 a b I=v(a,b)/1k Rpar=1k", 500),
        ("L1 a n 1m Rser=50\nL2 n b 1m Rser=50\nK1 L1 L2 0.5", 100 + S * 3e-3),
    ],
)
def test_the_impedance_is_that_of_the_equivalent_circuit(tmp_path, line, ohms):
    (tmp_path / "m.lib").write_text(f".param r=1k\n.subckt part a b\n{line}\n.ends\n")
    library = open_library((tmp_path / "m.lib", None))
    cards = [card.text for card in take(library, (library.find("part", False),)).cards]
    bench = ["I1 0 a 0 ac 1", "Rleak a 0 1e12", "X1 a 0 part", ".control", "ac lin 1 100k 100k"]
    bench += ["wrdata z.txt v(a)", "quit", ".endc", ".end", ""]
    (tmp_path / "z.cir").write_text("\n".join(["impedance", *cards, *bench]))
    subprocess.run(["ngspice", "-b", "z.cir"], cwd=tmp_path, capture_output=True, check=True)
    assert complex(*np.loadtxt(tmp_path / "z.txt")[1:]) == pytest.approx(ohms, rel=1e-5)


def test_an_op_amp_whose_gain_is_set_by_rpar():
    model = {"circuit.opamp.model.file": FAULTS / "lt_parasitics.lib"}
    figures = spicetem.characterize("opamp", "chirp", model)
    assert (figures["gain"], figures["gbw"]) == pytest.approx((1e5, 1e6), rel=0.02)
