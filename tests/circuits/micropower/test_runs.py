"""The micropower encoders in ngspice."""

import math

import numpy as np
import pytest
from chips import PRESETS, with_ideal_passives
from support import codes, said

import spicetem
from spicetem.circuits.bench.deck import encoder_deck
from spicetem.runs.inputs import hardware_for, prepare
from spicetem.runs.results.result import as_design
from spicetem.runs.transients.engine import TONES, known_part
from spicetem.spice.ngspice import Deck, simulate

VBT, CONVENTIONAL = map(with_ideal_passives, PRESETS)
TONE = {"signal.kind": "tone", "signal.frequency": 43, "calibration.enabled": False}
BEAT = {"signal.start": 161.65, "signal.duration": 0.2}
KT, Q = 1.380649e-23 * 300.15, 1.602177e-19


def hardware_of(preset, changes=None):
    return hardware_for(prepare(as_design(preset, changes)))


@pytest.fixture(scope="module")
def brief():
    return spicetem.run(VBT, TONE | {"signal.duration": 0.024})


def test_it_adapts_as_the_ideal_encoder_does_and_is_healthy(brief):
    assert brief.warnings == []
    assert np.ptp(brief.circuit.events.intervals) > 0.3 * brief.circuit.events.intervals.mean()
    assert brief.circuit.interval_error_max < 0.05
    assert {row["block"] for row in brief.health} == {row["block"] for row in brief.costs[:12]}


def test_the_blocks_powers_add_up_to_what_the_supply_gives(brief):
    waveforms, rows = brief.waveforms, {row["block"]: row["power_w"] for row in brief.costs}
    drawn = -1.8 * np.trapezoid(waveforms["i(vsupply)"], waveforms.time) / np.ptp(waveforms.time)
    assert sum(list(rows.values())[:12]) == pytest.approx(drawn, rel=0.02)
    rate = brief.circuit.firings / brief.signal.duration
    assert rows["ADC, estimated"] == pytest.approx(50e-15 * 2**12 * rate)
    assert brief.circuit.power_w == pytest.approx(sum(rows.values()))


def test_the_report_and_the_stored_result_hold_the_costs(brief, tmp_path):
    folder = brief.save(tmp_path / "out")
    page = (folder / "report.html").read_text()
    assert all(text in page for text in ("before layout", "Cost by block"))
    assert spicetem.Result.load(folder).costs == brief.costs
    circuit = brief.circuit
    assert circuit.schreier_db == pytest.approx(
        -circuit.nmse_covered_db + 10 * math.log10(100 / circuit.power_w)
    )


def test_the_noises_are_those_of_a_hand_calculation():
    hardware = hardware_of(CONVENTIONAL)
    found = hardware.block_noises()
    noises = {(noise.block, noise.is_sampled): noise for noise in found[:3]}
    sizes = hardware.chip.sizes
    # The resistor, and the shot noise of the bias: its own, and that of the mirror's diode.
    bias = 13 * sizes.unit
    due = 4 * KT / sizes.integrator.resistance + 2 * Q * bias * (1 + 13 / 20)
    assert noises["main_integrator", False].at(np.array(2e3)) == pytest.approx(due, rel=0.4)
    # Four devices of 10 nA, over the pair's transconductance.
    due = 4 * 2 * Q * 10e-9 / (10e-9 / 0.038) ** 2
    assert noises["comparator", True].at(np.array(3e3)) == pytest.approx(due, rel=0.4)


def test_the_calibration_and_the_run_have_the_same_die():
    """Each device's own threshold, as ngspice drew it in the two decks."""

    def thresholds(seed, known):
        changes = {"circuit.pdk.mismatch": True, "circuit.seed": seed, "signal.duration": 0.05}
        inputs = prepare(as_design(CONVENTIONAL, changes))
        hardware = hardware_for(inputs)
        stimulus = known_part(inputs.design, hardware, TONES) if known else inputs.stimulus
        built = encoder_deck(hardware, stimulus, (TONES * known, 0))
        devices = [
            f"@m.xencoder.x{block}.x{device.name}.m0[delvto]"
            for block, (cell, _) in hardware.chip.blocks.items()
            for device in cell.mosfets
        ]
        head = built.deck.text.partition("\n.tran")[0]
        text = f"{head}\n.save {' '.join(devices)}\n.tran 10u 10u\n.end\n"
        found = simulate(Deck(text, built.deck.files), 60)
        return [found[device][0] for device in devices]

    run = thresholds(7, False)
    assert run == thresholds(7, True) != thresholds(8, False)
    assert len(set(run)) == len(run) > 30


def test_one_dies_fitted_model_does_not_pass_for_a_yield():
    changes = {"circuit.pdk.mismatch": True, "circuit.engine": "fitted"}
    with pytest.raises(spicetem.DesignError, match="has one die"):
        spicetem.montecarlo(VBT.replace(changes), 3)


def test_a_starved_block_is_named():
    try:
        changes = TONE | {"signal.duration": 0.02, "circuit.single_supply": 1.0}
        outcome = spicetem.run(VBT, changes | {"circuit.thermal_noise": False})
    except spicetem.CircuitFault as fault:
        outcome = fault
    assert "circuit.single_supply" in said(outcome, "unhealthy")


def test_a_front_end_drives_it_and_a_boards_parts_are_set_aside():
    changes = {"circuit.level": "micropower", "circuit.single_supply": 1.8}
    changes |= {"signal.start": 0.33, "signal.duration": 0.03, "circuit.front_end.power": 1e-6}
    changes |= {"circuit.thermal_noise": False, "calibration.enabled": False}
    result = spicetem.run("ecg-front-end", changes)
    assert codes(result) == ["key-not-used"] and "circuit.parts." in result.warnings[0]
    assert result.circuit.measurement_error_db < -25
    rows = {row["block"]: row["power_w"] for row in result.costs}
    assert rows["front_end"] == pytest.approx(1e-6)
    assert result.circuit.power_w == pytest.approx(sum(rows.values()))


def test_a_block_is_characterised_in_place(cli):
    warmer = {"circuit.temperature": 50, "circuit.pdk.capacitor_error": -0.1}
    nominal, changed = (spicetem.characterize("integrator", CONVENTIONAL, c) for c in ({}, warmer))
    assert abs(nominal["gain_error"]) < 0.05 and 50e-6 < nominal["noise_v"] < 200e-6
    # Only the input's share of the current follows the resistor.
    ratio = (1 + changed["gain_error"]) / (1 + nominal["gain_error"])
    assert 1 / 0.9 - 0.01 < ratio < 1 / 0.9 / (1 - 23 * 1.67e-3)
    status, _, error = cli("characterize", "shift", PRESETS["conventional"])
    assert status == 2 and "has no block 'shift'" in error


@pytest.mark.slow
def test_a_mismatched_die_meets_the_targets_on_a_beat():
    """The chip's tests have the conventional encoder, and sky130."""
    result = spicetem.run(VBT, BEAT | {"circuit.pdk.mismatch": True, "circuit.seed": 5})
    assert result.warnings == []
    assert result.circuit.power_w <= 2e-6
    assert result.calibrated.nmse_covered_db <= -45 < result.circuit.nmse_covered_db
    # The noise that was injected is the noise that arrives.
    noise = result.noise
    assert noise["total, simulated"] == pytest.approx(noise["total, calculated"], rel=0.45)
