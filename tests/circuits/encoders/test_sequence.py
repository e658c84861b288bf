"""The hold and the reset work in order, whatever the parts' thresholds and leakage."""

import numpy as np
import pytest
from support import MODELS, short_run

import spicetem

LOW_SUPPLY = {"signal.duration": 0.05, "circuit.supply": 2.5}
MOSFETS = {
    "subcircuit": ".subckt FET 1 2 3\nM1 1 2 3 3 N\nD1 3 1 BODY\nCg 2 3 20p\n"
    ".model N nmos(vto=2 kp=0.2)\n.model BODY d(is=1e-13)\n.ends\n",
    "bare": ".model fet nmos(vto=1 kp=0.1)\n",
    # Without Cgdmax, ngspice 46 assumes a power device's.
    "vertical": ".model FET VDMOS(Rg=3 Vto=1.6 Rs=.75 Kp=.17 Cgs=50p Cgdmax=1p Cgdmin=1p Is=.04p\n"
    "+ mfg=Any Vds=60)\n",
}


@pytest.mark.parametrize(
    "more",
    [
        {},
        {"circuit.sample_hold.hold_time": "200u"},
        {"circuit.one_shot.level": "transistor", "circuit.supply": 1.65},
    ],
)
def test_the_hold_does_not_float_at_power_on(more):
    buffer = {"circuit.sample_hold.opamp.model.file": MODELS / "biased_amp.lib"}
    result = short_run(LOW_SUPPLY | buffer | more)
    assert result.circuit.measurement_error_db < (-65 if more else -85)
    assert abs(result.waveforms["held"][0]) < 1e-3
    assert not result.warnings


@pytest.mark.parametrize("level", [0.4, 1.4, 3.6, 4.6])
def test_the_reset_waits_for_the_hold_at_any_threshold(level):
    model = {"file": MODELS / "low_threshold_switch.lib", "parameters": {"level": level}}
    result = short_run(LOW_SUPPLY | {"circuit.reset.model": model})
    assert result.circuit.measurement_error_db < -74
    assert not result.warnings


@pytest.mark.parametrize("kind", MOSFETS)
def test_a_mosfet_as_the_switch_blocks_both_ways(tmp_path, kind):
    (tmp_path / "fet.lib").write_text(MOSFETS[kind])
    result = short_run({"circuit.reset.model.file": tmp_path / "fet.lib"})
    assert np.ptp(result.waveforms["held"]) > 3
    # What is left is the gates' charge, some 500 pC on 100 nF.
    assert result.circuit.measurement_error_db < -40
    assert not result.warnings


def test_a_mosfet_that_cannot_work_says_what_it_needs(tmp_path):
    (path := tmp_path / "fet.lib").write_text(".model fet pmos(vto=-1 kp=0.1)\n")
    with pytest.raises(spicetem.DesignError, match=r"p-channel .* Use an n-channel"):
        short_run({"circuit.reset.model.file": path})
    path.write_text(".model fet nmos(vto=2.1 kp=0.1)\n")
    with pytest.raises(spicetem.CircuitFault, match=r"circuit\.reset\.model.*circuit\.supply"):
        short_run({"circuit.reset.model.file": path, "circuit.supply": 1.65})
