"""Each noise alone against a hand calculation: the RMS error of an interval's mean."""

import math
import re
import subprocess

import numpy as np
import pytest
from scipy.constants import Boltzmann
from support import integral_errors

import spicetem

KT = Boltzmann * 300.15
AMPLIFIER = "circuit.signal_integrator.opamp"


def decibels(ratio):
    return abs(20 * math.log10(ratio))


class Run:
    """A steady input of a few millivolts, so that noise stands far above the solver's errors."""

    def __init__(self, changes, band=100, firings=400):
        rate = band / 100
        steady = {"kind": "constant", "amplitude": 0.2, "bandwidth": band}
        design = {
            "signal": steady | {"duration": firings / 270 / rate},
            "encoder": {"alpha": 0.5 / rate**0.5, "beta": 12000 * rate**2, "shift": 4.2},
            "circuit.scaling.input": 5e-3,
            "circuit.thermal_noise": False,
            "calibration.enabled": False,
        }
        self.result = spicetem.run(spicetem.Design().replace(design).replace(changes))
        parts = self.result.components
        self.interval = self.result.circuit.events.intervals.mean()
        self.resistance = parts.get("circuit.signal_integrator.resistance")
        self.capacitance = parts.get("circuit.signal_integrator.capacitance")
        self.volts = parts["circuit.scaling.input"] / parts.get("circuit.front_end.gain", 1)
        self.noise = np.std(integral_errors(self.result)[2:], ddof=1) * self.volts / self.interval

    def white(self, density):
        return density / math.sqrt(2 * self.interval)

    def held(self, volts):
        return volts * self.resistance * self.capacitance / self.interval


def comparator(run):
    parts = run.result.components
    per_volt = parts["circuit.main_integrator.resistance"] / parts["circuit.scaling.sum"]
    return 1e-3 * per_volt * parts["circuit.main_integrator.capacitance"] * run.volts / run.interval


SOURCES = {
    "resistor": (
        {"circuit.thermal_noise": True, "circuit.signal_integrator.capacitance": 1e-10},
        lambda run: run.white(math.sqrt(4 * KT * run.resistance)),
    ),
    "voltage": ({f"{AMPLIFIER}.noise": 1e-6}, lambda run: run.white(1e-6)),
    "current": (
        {f"{AMPLIFIER}.current_noise": 1e-11},
        lambda run: run.white(1e-11 * run.resistance),
    ),
    "wideband": (
        {"circuit.sample_hold.opamp": {"noise": 3e-7, "gbw": 1e7}},
        lambda run: run.held(3e-7 * math.sqrt(math.pi / 2 * 1e7)),
    ),
    "kT/C": (
        {"circuit.signal_integrator": {"reset": {"ktc_noise": True}, "capacitance": 1e-14}},
        lambda run: run.held(math.sqrt(KT / 1e-14)),
    ),
    "comparator": (
        {
            "encoder": None,
            "encoder.kind": "conventional",
            "circuit.comparator.noise": 1e-3,
        },
        comparator,
    ),
    "reference": (
        {"circuit.single_supply": 3.3, "circuit.reference.noise": 1e-3},
        lambda run: run.held(1e-3),
    ),
    "front end": (
        {"signal.volts": 1e-4, "circuit.front_end": {"gain": 10, "noise": 1e-8}},
        lambda run: run.white(1e-8),
    ),
}


def check_alone(source, band):
    changes, by_hand = SOURCES[source]
    run = Run(changes, band)
    assert decibels(run.noise / by_hand(run)) < 1
    for total in ("total, calculated", "total, simulated"):
        assert decibels(run.result.noise[total] / by_hand(run)) < 1
    return run


@pytest.mark.slow
@pytest.mark.parametrize("source", SOURCES)
def test_a_source_at_two_bandwidths_and_three_accuracies(source):
    check_alone(source, 100)
    check_alone(source, 1000)
    # Short, so that the firings do not drift apart and each level meets the same draws.
    levels = [
        Run(SOURCES[source][0] | {"circuit.accuracy": accuracy}, firings=50).noise
        for accuracy in ("draft", "default", "fine")
    ]
    assert decibels(max(levels) / min(levels)) < 0.5


@pytest.mark.medium
def test_a_resistors_noise_is_what_ngspices_noise_analysis_gives(tmp_path):
    run = check_alone("resistor", 100)
    quiet = {"circuit.thermal_noise": False, "circuit.level": "macro"}
    deck = spicetem.netlist(run.result.design, quiet).text
    cells = re.findall(r"^\.model [^\n]*|^\.subckt .*?^\.ends[^\n]*", deck, re.S | re.M)
    bench = [
        "Vdd vdd 0 5\nVss vss 0 -5\nVin in 0 0 ac 1",
        "X in vss vdd vss out signal_integrator",
        ".control\nnoise v(out) Vin lin 2 50 100\nsetplot noise1\nprint inoise_spectrum[0]\n.endc",
    ]
    (tmp_path / "noise.cir").write_text("\n".join(["noise", *cells, *bench, ".end\n"]))
    said = subprocess.run(["ngspice", "-b", "noise.cir"], cwd=tmp_path, capture_output=True).stdout
    density = float(re.search(rb"inoise_spectrum\[0\] = (\S+)", said)[1])
    assert decibels(run.noise / run.white(density)) < 1


TONE = {"signal.duration": 0.6, "calibration.enabled": False}


@pytest.mark.medium
def test_resistors_are_noisy_once_anything_else_is():
    """40 nV/√Hz from 96 kΩ, against 3.5 mV RMS in 100 Hz, is 79 dB."""
    noisy = {f"{AMPLIFIER}.noise": "5.5n", "circuit.reset.ktc_noise": True}
    result = spicetem.run("tone", TONE | noisy | {"circuit.scaling.input": "5m"})
    assert result.circuit.sndr_db == pytest.approx(78, abs=1.5)
    assert next(iter(result.noise)) == "signal_integrator: resistors"


@pytest.mark.medium
def test_a_noiseless_design_has_no_noise_source_and_no_budget():
    result = spicetem.run("tone", {"signal.duration": 0.06, "circuit.level": "macro"})
    assert "noise" not in result.deck.text
    assert result.noise == {}


@pytest.mark.medium
def test_the_hold_samples_an_amplifiers_whole_band():
    changes = {"circuit.opamp.gbw": 1e7, f"{AMPLIFIER}.noise": "100n"}
    run = Run(changes | {"circuit.thermal_noise": None, "circuit.scaling.input": None}, 4000)
    assert run.noise / run.held(1) == pytest.approx(400e-6, rel=0.12)


@pytest.mark.slow
def test_a_gain_that_nobody_built_is_stated():
    sensor = TONE | {"encoder.bound": 5e-3, "encoder.beta": 24000, f"{AMPLIFIER}.noise": "55n"}
    assert "gain of 500" in spicetem.run("tone", sensor).facts["gain"]
    direct = sensor | {"circuit.scaling.input": 1}
    alone = spicetem.run("tone", direct | {"circuit.thermal_noise": False})
    assert 74 < alone.circuit.sndr_db < 76
    # With the 37 nV/√Hz of an 84 kΩ resistor, on a record long enough to average.
    both = spicetem.run("tone", direct | {"signal.duration": 3})
    assert both.circuit.sndr_db == pytest.approx(74.5, abs=1)


def test_the_budget_is_stored_and_reported(tmp_path):
    result = Run({f"{AMPLIFIER}.noise": 1e-6, "readout.bits": 12}, firings=40).result
    folder = result.save(tmp_path)
    assert spicetem.Result.load(folder).noise == result.noise
    page = (tmp_path / "report.html").read_text()
    assert all(source in page for source in ("ADC", "total, calculated", "total, simulated"))
