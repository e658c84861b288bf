"""`run`, `score`, `decode` and a live stream make the same of the same events."""

import dataclasses
import re
import shutil

import numpy as np
import pytest
from support import OWN, codes, said
from two_tones import BENCH, FILES, TIMES, error_db, live, two_tones

import behavioral
import spicetem
from spicetem.design.chain import Readout
from spicetem.receiver.readout import Firings, measure_dead_time
from spicetem.runs.from_files.listening import listener_for

PARTS = {"circuit.integrator.c_error": "3%", "circuit.accuracy": "draft"}
SMALL = spicetem.Design.load("tone", PARTS | {"signal.duration": 0.15})


def nmse(result, decoded):
    return behavioral.nmse_db(result.signal, decoded.signal, decoded.events)


def random_design(seed):
    random = np.random.default_rng([33, seed])

    def one_of(*choices):
        return choices[random.integers(len(choices))]

    kind = ("vbt", "conventional", "asdm", "vbt")[seed % 4]
    changes = {"signal.kind": "sum-of-sincs", "signal.seed": seed, "signal.duration": 0.3}
    changes |= {"signal.start": -0.15, "encoder.kind": kind, "circuit.accuracy": "draft"}
    changes |= {"circuit.integrator.c_error": random.uniform(-0.05, 0.05)}
    changes |= {"circuit.comparator.delay": one_of(None, 1e-6), "circuit.seed": seed}
    changes |= {"readout.clock": one_of(None, 1e6, 2e7), "readout.jitter": one_of(None, 1e-7)}
    changes |= {"decoder.kind": one_of("auto", "auto", "least-squares", "adaptive")}
    if kind == "vbt":
        changes |= {"readout.bits": one_of(None, 8, 12), "encoder.beta": one_of(None, 1e6)}
    return spicetem.Design().replace(changes)


@pytest.mark.parametrize(
    "seed", [0, 1, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(2, 8))]
)
def test_what_a_run_stores_gives_its_signal_again(seed, tmp_path):
    result = spicetem.run(design := random_design(seed))
    folder = result.save(tmp_path / "run")
    table, stored = folder / "events_circuit.csv", {"calibration.file": folder / "calibration.json"}
    due = pytest.approx(result.calibrated.nmse_covered_db, abs=0.5)
    assert spicetem.score(design, table, stored).calibrated.nmse_covered_db == due
    assert nmse(result, spicetem.decode(design, table, stored)) == due
    assert nmse(result, spicetem.decode(design, folder / "events_calibrated.csv", stored)) == due
    raw = pytest.approx(result.circuit.nmse_covered_db, abs=0.5)
    assert nmse(result, spicetem.decode(design, table)) == raw
    # The limit that the manual states for a live stream, away from the ends.
    time, value, _ = live(design.replace(stored), table.read_text(), size=4096)
    inner = slice(time.size // 8, -time.size // 8)
    true, batch = result.signal(time[inner]), result.calibrated.reconstruction(time[inner])
    if result.calibrated.rate_over_nyquist >= 1.5:
        assert error_db(true, value[inner]) < max(error_db(true, batch) + 6, -55)


def test_decode_knows_the_error_of_the_adc(tmp_path):
    design = spicetem.Design.load("chirp", {"readout.bits": 8, "circuit.accuracy": "draft"})
    result = spicetem.run(design)
    spicetem.write_events(result.circuit.events, tmp_path / "e.csv")
    decoded = spicetem.decode(design, tmp_path / "e.csv")
    assert nmse(result, decoded) == pytest.approx(result.circuit.nmse_covered_db, abs=0.5)
    assert decoded.nmse_predicted_db == pytest.approx(result.circuit.nmse_predicted_db, abs=0.5)
    assert result.circuit.nmse_covered_db < -50


@pytest.fixture(scope="module")
def unit(tmp_path_factory):
    result = spicetem.run(SMALL)
    return result, result.save(tmp_path_factory.mktemp("unit") / "run")


def test_a_corrected_table_says_so_under_any_name(unit, tmp_path):
    result, folder = unit
    stored = {"calibration.file": folder / "calibration.json"}
    shutil.copy(folder / "events_calibrated.csv", tmp_path / "mine.csv")
    spicetem.write_events(spicetem.read_events(tmp_path / "mine.csv")[2:], tmp_path / "cut.csv")
    due = result.calibrated.nmse_covered_db
    for name in ("mine.csv", "cut.csv"):
        assert (
            nmse(result, spicetem.decode(SMALL, tmp_path / name, stored))
            < -60
            < result.circuit.nmse_covered_db
        )
    scored = spicetem.score(SMALL, tmp_path / "mine.csv", stored)
    assert scored.calibrated.nmse_covered_db == pytest.approx(due, abs=0.5)


def test_a_calibration_alone_decodes_in_volts(unit, cli, tmp_path):
    result, folder = unit
    arguments = folder / "events_circuit.csv", "--calibration", folder / "calibration.json"
    assert cli("decode", *arguments, "--out", "s.csv")[0] == 0
    table = np.genfromtxt(tmp_path / "s.csv", delimiter=",", names=True)
    assert ([path.name for path in tmp_path.glob("s*")], table.dtype.names[1]) == (
        ["s.csv"],
        "value_V",
    )
    volts = np.interp(table["time_s"], result.waveforms.time, result.waveforms["input"])
    assert error_db(volts, table["value_V"]) < -40


@pytest.mark.parametrize(
    "other", [{"circuit.integrator.c_error": "-3%"}, {"encoder.kind": "conventional"}]
)
def test_the_calibration_of_another_unit_is_refused(unit, other):
    changes = other | {"calibration.file": unit[1] / "calibration.json"}
    table = unit[1] / "events_circuit.csv"
    for use in (spicetem.decode, spicetem.score, lambda d, _, c: spicetem.run(d, c)):
        with pytest.raises(spicetem.DesignError, match="other hardware"):
            use(SMALL, table, changes)


def test_a_calibrated_unit_keeps_its_components_on_another_signal(unit):
    changes = {"calibration.file": unit[1] / "calibration.json", "signal.amplitude": 0.3}
    result = spicetem.run(SMALL, changes | {"signal.frequency": 61})
    assert (result.components, result.warnings) == (unit[0].components, [])


@pytest.mark.parametrize("signal", [{"kind": "ecg", "duration": 1}, {"kind": "ecg"}, {}])
def test_the_volts_are_the_circuits_whatever_the_designs_signal(signal):
    design = spicetem.Design.load(BENCH, {"circuit.single_supply": 3.3})
    design = design.replace({"signal": {"bandwidth": 32, "duration": 3} | signal})
    # Half of the swing from the middle of the supply to a rail.
    assert spicetem.decode(design, FILES / "times.csv").unit == (pytest.approx(0.825), "V")
    sensed = spicetem.decode(design, FILES / "times.csv", {"circuit.front_end.gain": 500})
    assert sensed.unit == (pytest.approx(0.825 / 500), "V")


def test_a_users_circuit_gives_the_unit_of_its_input_pin():
    design = spicetem.Design.load(OWN / "neuron.toml")
    law = spicetem.Design.load(BENCH).to_dict()
    decoded = spicetem.decode(design.replace({"encoder": None}).replace(law), FILES / "times.csv")
    assert decoded.unit == (pytest.approx(design["circuit.encoder.input.per_unit"]), "A")


@pytest.mark.parametrize(
    ("design", "table", "most"), [("leaky", "leaky_times", -120), ("low_band", "times", -100)]
)
def test_a_stated_law_is_taken_as_it_stands(design, table, most):
    decoded = spicetem.decode(FILES / f"{design}.toml", FILES / f"{table}.csv")
    time = np.linspace(0.05, 0.35, 300)
    assert error_db(two_tones(time), decoded.signal(time)) < most
    assert (decoded.warnings, decoded.unit.name) == ([], "")


def test_events_that_hold_more_than_the_band_say_so(tmp_path):
    events = spicetem.run("chirp-conventional", circuit=False).ideal.events
    design, path = spicetem.Design.load("chirp-conventional"), tmp_path / "e.csv"
    spicetem.write_events(events, path)
    narrow = spicetem.decode(design, path, {"signal.bandwidth": 50})
    assert "50 Hz" in said(narrow, "beyond-the-band")
    noise = 0.03 * events.value.std() * np.random.default_rng(0).standard_normal(len(events))
    for errors in (0 * noise, noise, np.diff(noise, prepend=0)):
        spicetem.write_events(events.with_values(events.value + errors), path)
        assert "beyond-the-band" not in codes(spicetem.decode(design, path))


def test_times_in_another_unit_are_refused(tmp_path):
    np.savetxt(tmp_path / "t.csv", 1e3 * TIMES, header="time", comments="")
    with pytest.raises(spicetem.FileError, match="--time-unit"):
        spicetem.decode(BENCH, tmp_path / "t.csv")


@pytest.mark.parametrize(
    ("signal", "ppm"),
    [
        ({"kind": "chirp"}, 1000),
        pytest.param({"kind": "ecg", "duration": 8}, -1000, marks=pytest.mark.slow),
        ({"kind": "tone", "duration": 0.5}, 50),
    ],
)
def test_score_takes_out_the_error_of_a_captures_clock(signal, ppm, tmp_path):
    design = spicetem.Design(signal=signal, encoder={"kind": "conventional"})
    design = design.replace({"decoder.kind": "least-squares"})
    ideal = spicetem.run(design, circuit=False).ideal
    np.savetxt(tmp_path / "t.csv", (1 + ppm * 1e-6) * ideal.events.stop, header="time_s")
    scored = spicetem.score(design, tmp_path / "t.csv")
    size, way = re.search(r"(\S+) ppm (\w+)", said(scored, "capture-clock-error")).groups()
    assert (float(size), way) == (pytest.approx(abs(ppm), rel=0.01), "fast" if ppm > 0 else "slow")
    assert scored.circuit.nmse_covered_db < -75


def test_the_reset_is_measured_through_the_timer():
    random, width = np.random.default_rng(1), 14.3e-6
    stop = np.cumsum(random.uniform(1e-3, 2e-3, 300))
    firings = Firings(np.append(0, stop[:-1] + width), stop, 0 * stop)
    ticks = [np.floor(edges[:256] * 2e5) for edges in (stop, firings.start[1:])]
    measured = measure_dead_time(Readout(clock=2e5), firings, random, expected=10e-6)
    assert measured == pytest.approx(np.mean(ticks[1] - ticks[0]) / 2e5, rel=1e-9)
    assert measured != pytest.approx(width, rel=1e-3)
    assert measure_dead_time(Readout(clock=2e5), firings, random, expected=14.4e-6) == 14.4e-6


def test_the_receiver_holds_nothing_of_the_run():
    def held(changes):
        receiver = listener_for(SMALL.replace(changes)).receiver
        return dataclasses.asdict(dataclasses.replace(receiver, decoder=None))

    assert held({"circuit.temperature": 85, "circuit.seed": 7}) == held({})
