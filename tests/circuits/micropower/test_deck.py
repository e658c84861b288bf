"""What the micropower encoder is made of, read from its deck."""

import re
import subprocess

import pytest
from chips import with_ideal_passives

import spicetem
from spicetem.design.circuit import Pdk
from spicetem.pdks.processes import PROCESSES, sources_of

PRESETS = [with_ideal_passives(kind) for kind in ("vbt", "conventional")]
PDKS = ["gf180mcu", pytest.param("sky130", marks=pytest.mark.slow)]
QUIET = {"signal.duration": 0.05, "circuit.thermal_noise": False}


def subcircuits(text):
    found = re.findall(r"^\.subckt (\S+) ([^\n]*)\n(.*?)^\.ends", text, re.M | re.S)
    return {
        name: (pins.split(), [line.split() for line in body.splitlines() if line[0] != "*"])
        for name, pins, body in found
    }


def elements(defined, name):
    for words in defined[name][1]:
        yield from elements(defined, words[-1]) if words[-1] in defined else [words]


@pytest.mark.parametrize("pdk", PDKS)
@pytest.mark.parametrize("preset", PRESETS)
def test_the_encoder_holds_nothing_unreal(preset, pdk):
    deck = spicetem.netlist(preset, {"signal.duration": 0.05, "circuit.pdk.name": pdk})
    defined, process = subcircuits(deck.text), PROCESSES[pdk]
    totals, devices = {"R": 0.0, "C": 0.0}, 0
    for words in elements(defined, "encoder"):
        if words[0][0] == "X":
            assert words[5] in (process.nmos, process.pmos)
            sizes = dict(word.split("=") for word in words[6:])
            width, length = (float(sizes[side]) * process.length_unit for side in "wl")
            assert 0.42e-6 <= width <= 100e-6 and 0.28e-6 <= length <= 20e-6
            assert sizes.get("m", "1").isdigit()
            devices += 1
        else:
            assert words[0][0] in totals and all(w.startswith("tc1=") for w in words[4:])
            totals[words[0][0]] += float(words[3])
    assert devices > 30 and totals["C"] <= 300e-12 and totals["R"] <= 300e6
    pins = set(defined["encoder"][0]) - {"in", "vdd", "vss", "iref", "fire", "held"}
    assert pins <= {"ref", "top"}
    assert subcircuits(deck.files["encoder.sub"]).items() <= defined.items()


@pytest.mark.parametrize("pdk", PDKS)
def test_the_subcircuit_starts_by_itself_in_plain_ngspice_on_the_pdks_own_files(tmp_path, pdk):
    """At rest, the conventional encoder fires every threshold / bias, and then resets."""
    spicetem.netlist(PRESETS[1], QUIET | {"circuit.pdk.name": pdk}).write(tmp_path)
    loads = [
        f".lib {file} {section}" if section else f".include {file}"
        for file, section in sources_of(Pdk(name=pdk))
    ]
    bench = """.include encoder.sub
V1 vdd 0 1.8
I1 vdd iref 10n
V2 ref 0 0.25
V3 top 0 0.7
X1 ref ref top iref vdd 0 fire encoder
.options gmin=1e-15 abstol=1e-14 method=gear
.tran 20u 6m
.meas tran interval trig v(fire) val=0.9 fall=2 targ v(fire) val=0.9 rise=3
.meas tran period trig v(fire) val=0.9 rise=2 targ v(fire) val=0.9 rise=3
.end
"""
    (tmp_path / "mine.cir").write_text("\n".join(["mine", *loads, bench]))
    command = ["ngspice", "-n", "-b", "mine.cir"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=300)
    period = float(re.search(r"period\s*=\s*(\S+)", done.stdout)[1])
    assert period == pytest.approx(1.04 * 1.5e-3 / 1.3, rel=0.05)


def test_the_sizes_do_not_depend_on_the_signal_or_the_conditions():
    others = {"signal.kind": "tone", "circuit.temperature": 50, "circuit.single_supply": 1.62}
    first, second = (spicetem.netlist(PRESETS[0], QUIET | more).files for more in ({}, others))
    assert first["encoder.sub"] == second["encoder.sub"]


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        (
            {"encoder.shift": 0, "encoder.gamma1": 0.02, "encoder.gamma2": 5},
            "encoder.shift above encoder.bound",
        ),
        ({"encoder.kind": "two-level"}, "has the conventional encoder, and the VBT"),
        ({"circuit.supply": 1.8}, "one rail. Give it as circuit.single_supply"),
        ({"circuit.pdk.corner": "slow"}, "has no section slow"),
        ({"circuit.pdk.name": "sg13g2"}, "gf180mcu"),
        ({"circuit.pdk": None, "circuit.pdk.mismatch": True}, "or give circuit.pdk.name"),
        ({"circuit.comparator.level": "micropower"}, "circuit.comparator.level"),
    ],
)
def test_what_cannot_be_built_is_explained(changes, cause):
    with pytest.raises(spicetem.TemError, match=cause):
        spicetem.netlist(PRESETS[0], QUIET | changes)


def test_a_missing_pdk_says_how_to_install_it(monkeypatch):
    monkeypatch.setitem(PROCESSES, "absent", PROCESSES["sky130"].__class__("no-such-pdk"))
    with pytest.raises(spicetem.SetupError, match="pip install --no-deps no-such-pdk"):
        sources_of(Pdk.model_construct(name="absent"))
