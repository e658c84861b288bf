"""Scoring, decoding and calibrating from what a bench records."""

import re

import numpy as np
import pytest
from support import codes, said

import behavioral
import spicetem
from behavioral import Events
from spicetem import FileError

TONE = spicetem.Design(
    signal={"kind": "tone", "bandwidth": 100, "duration": 0.2, "frequency": 23},
    encoder={"kind": "conventional"},
)
ENCODER = behavioral.Conventional(1.3, 0.0015)
SIGNAL = behavioral.Signal.from_function(lambda t: np.sin(2 * np.pi * 23 * t), 100, 0, 0.2)
# A VBT encoder that fires well above the Nyquist rate.
VBT = spicetem.Design.load("tone", {"signal.duration": 0.2, "encoder.beta": 30000})


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="module")
def ideal():
    return behavioral.encode(SIGNAL, ENCODER)


def table(header, *columns):
    np.savetxt("c.csv", np.column_stack(columns), delimiter=",", header=header, comments="")
    return "c.csv"


def events_table(events, late=0.0, scale=1.0, stretch=1.0):
    times = (stretch * events.start + late, stretch * events.stop + late)
    return table("start_s,stop_s,integral", *times, scale * events.integral)


def logic(fires, width, begin=0.0, low=False):
    edges = np.c_[fires, fires + width].ravel()
    time = np.append(begin, edges[edges > begin])
    return table("Time [s],fire", time.round(9), (np.searchsorted(edges, time, "right") + low) % 2)


def dump(fires, width):
    with open("c.vcd", "w") as file:  # noqa: PTH123
        print("$timescale 1ns $end $var wire 1 ! fire $end $enddefinitions $end #0 0!", file=file)
        for time in fires:
            print(f"#{time * 1e9:.0f} 1! #{(time + width) * 1e9:.0f} 0!", file=file)
    return "c.vcd"


def with_reset(signal, encoder, width):
    """An encoder that is deaf for `width` after each firing."""
    start, stop = [signal.start], []
    while (fired := encoder.fire_from(signal, start[-1])[0]) < signal.stop:
        stop.append(fired)
        start.append(fired + width)
    return Events(start[:-1], stop, signal.integral(start[:-1], stop))


def error_db(decoded, signal=SIGNAL):
    return behavioral.nmse_db(signal, decoded.signal, decoded.events[10:-10])


@pytest.mark.parametrize(
    ("write", "most_db"),
    [
        (events_table, -120),
        (lambda e: table("time_s", e.stop), -120),
        (lambda e: table("time_s,integral", e.stop, e.integral), -120),
        (lambda e: table("start_s,stop_s", e.start, e.stop), -120),
        # These show a reset of 1 µs that the encoder did not take.
        (lambda e: logic(e.stop, 1e-6), -50),
        (lambda e: dump(e.stop, 1e-6), -50),
    ],
    ids=["events", "times", "times and integrals", "pairs", "logic", "vcd"],
)
def test_each_kind_is_scored_and_decoded(ideal, write, most_db):
    result, decoded = spicetem.score(TONE, write(ideal)), spicetem.decode(TONE, write(ideal))
    assert (result.circuit.firings, result.warnings, decoded.warnings) == (181, [], [])
    np.testing.assert_allclose(result.circuit.events.stop, ideal.stop, rtol=0, atol=1e-9)
    assert max(result.circuit.nmse_covered_db, error_db(decoded)) < most_db


@pytest.mark.parametrize(
    ("write", "changes"),
    [
        (lambda e: logic(e.stop, 3e-5, low=True), {}),
        (lambda e: table("start_s,stop_s", e.stop, e.stop + 3e-5), {}),
        (lambda e: table("time_s", e.stop), {"circuit.reset.width": 3e-5}),
    ],
    ids=["active low", "the pulses as pairs", "times"],
)
def test_the_reset_is_no_part_of_an_interval(write, changes):
    true = with_reset(SIGNAL, ENCODER, 3e-5)
    events = spicetem.decode(TONE, write(true), changes).events
    np.testing.assert_allclose(events.start, true.start[1:], rtol=0, atol=1e-9)
    np.testing.assert_allclose(events.integral, true.integral[1:], rtol=0, atol=2e-9)


@pytest.mark.parametrize(("after", "first"), [(1e-5, 6), (3e-4, 7)], ids=["pulse", "interval"])
def test_a_capture_that_begins_and_ends_midway(after, first):
    true = with_reset(SIGNAL, ENCODER, 3e-5)
    logic(true.stop, 3e-5, begin=true.stop[5] + after)
    table("Time [s],fire", *np.loadtxt("c.csv", delimiter=",", skiprows=1)[:-1].T)
    for events in (
        spicetem.score(TONE, "c.csv").circuit.events,
        spicetem.decode(TONE, "c.csv").events,
    ):
        np.testing.assert_allclose(events.stop, true.stop[first:], rtol=0, atol=1e-9)


def test_bounces_are_joined_and_a_glitch_is_left_out():
    true = with_reset(SIGNAL, ENCODER, 3e-5)
    edges = (true.stop[:, None] + [0, 1e-7, 2e-7, 3e-5]).ravel()
    time = np.sort([0, *edges, 0.0504, 0.0504002])
    decoded = spicetem.decode(TONE, table("time_s,fire", time, np.arange(time.size) % 2))
    np.testing.assert_allclose(decoded.events.integral, true.integral[1:], rtol=0, atol=1e-12)
    assert "t = 0.0504 s" in said(decoded, "capture-odd-interval")


@pytest.mark.parametrize("changes_only", [False, True])
def test_a_rate_too_low_for_the_pulses_is_refused(ideal, changes_only):
    time = np.arange(0, 0.2, 4e-5)
    level = np.searchsorted(np.c_[ideal.stop, ideal.stop + 3e-5].ravel(), time) % 2
    kept = (np.diff(level, prepend=1) != 0) | (not changes_only)
    with pytest.raises(FileError, match=r"no wider than its sample period, 40 [uµ]s.*lost"):
        spicetem.decode(TONE, table("time_s,fire", time[kept], level[kept]))


def test_a_lost_firing_is_named(ideal):
    table("time_s", np.delete(ideal.stop, 50))
    for outcome in (spicetem.score(TONE, "c.csv"), spicetem.decode(TONE, "c.csv")):
        named = re.search(r"t = (\S+) s", said(outcome, "capture-odd-interval"))
        assert float(named[1]) == pytest.approx(ideal.stop[50], abs=1e-6)


@pytest.mark.parametrize(
    ("write", "cause"),
    [
        (lambda e: table("time_s", 1e3 * e.stop), "995 times the ideal"),
        (lambda e: table("time_s", np.c_[e.stop, e.stop + 1e-6].ravel()), "both edges"),
        (lambda e: table("time_s,fire", e.stop, np.arange(181) % 2), "not like a reset pulse"),
    ],
)
def test_what_is_no_train_of_firings_is_refused(ideal, write, cause):
    with pytest.raises(FileError, match=cause):
        spicetem.score(TONE, write(ideal))


@pytest.mark.parametrize("late", [1.3e-3, -0.0217, 0.1, 3600.0])
def test_an_offset_is_found(ideal, late):
    result = spicetem.score(TONE, events_table(ideal, late))
    np.testing.assert_allclose(result.circuit.events.stop, ideal.stop, rtol=0, atol=1e-8)
    (warning,) = result.warnings
    assert codes(result) == ["capture-time-offset"]
    assert float(re.search(r"--offset (\S+),", warning)[1]) == pytest.approx(late, abs=1e-8)
    assert not spicetem.score(TONE, "c.csv", offset=late).warnings


def test_a_faulty_stretch_of_a_tone_is_not_shifted_out_of_the_window(ideal):
    spoilt = ideal.with_integral(np.where(ideal.stop < 0.04, 0, ideal.integral))
    result = spicetem.score(TONE, events_table(spoilt))
    kept = result.circuit.events.stop
    assert np.isin(kept, ideal.stop).all()
    assert np.isin(ideal.stop[ideal.stop > 0.045], kept).all()


def test_a_calibration_names_the_offset_of_a_list_of_times_and_then_finds_the_threshold():
    spicetem.write_known_input(TONE, "known.csv")
    time, volts = np.loadtxt("known.csv", delimiter=",", skiprows=1).T
    played = behavioral.Signal.from_samples(volts / 2.5, 1 / np.diff(time).mean(), 1000)
    fires = behavioral.encode(played, behavioral.Conventional(1.3, 0.0015 * 1.02)).stop
    with pytest.raises(FileError, match=r"--offset 0\.(2500|2499)"):
        spicetem.calibrate(TONE, "unit.json", capture=table("time_s", fires + 0.25))
    made = spicetem.calibrate(TONE, "unit.json", capture="c.csv", offset=0.25)
    assert made.figures["gain"] == pytest.approx(1.02, abs=1e-3)


def test_a_stated_offset_stands(ideal):
    result = spicetem.score(TONE, events_table(ideal, 1.3e-3), offset=0)
    np.testing.assert_array_equal(result.circuit.events.stop, ideal.stop + 1.3e-3)
    assert "still 1.3 ms late" in said(result, "capture-time-offset")


def test_firings_before_the_trigger_are_left_out():
    longer = behavioral.Signal.from_function(lambda t: np.sin(2 * np.pi * 23 * t), 100, -0.05, 0.3)
    fires = behavioral.encode(longer, ENCODER).stop
    result = spicetem.score(TONE, table("time_s", fires))
    np.testing.assert_allclose(result.circuit.events.stop, fires[(fires > 0) & (fires < 0.2)][1:])
    assert result.warnings == []


@pytest.mark.parametrize(("scale", "late"), [(1e3, 0), (0.1, 0.013), (-1, 0)])
def test_a_wrong_scale_is_named(ideal, scale, late):
    warning = said(spicetem.score(TONE, events_table(ideal, late, scale)), "capture-wrong-scale")
    assert f"--scale {1 / scale:g}." in warning
    assert "--scale" in said(spicetem.decode(TONE, "c.csv"), "capture-wrong-scale")
    assert spicetem.score(TONE, "c.csv", scale=1 / scale).circuit.nmse_covered_db < -100


def test_a_wrong_clock_is_named(ideal):
    result = spicetem.score(TONE, events_table(ideal, stretch=1.0005))
    assert "500 ppm fast" in said(result, "capture-clock-error")


@pytest.mark.slow
def test_times_alone_need_a_learned_law_which_a_logic_trace_can_give(cli):
    VBT.replace({"calibration.law_intervals": 150}).save("d.toml")
    spicetem.write_known_input("d.toml", "known.csv")
    time, volts = np.loadtxt("known.csv", delimiter=",", skiprows=1).T
    played = behavioral.Signal.from_samples(volts / 2.5, 1 / np.diff(time).mean(), 1000)
    real = behavioral.Vbt(0.48, 31000, 4.25, bound=1.01)
    logic(with_reset(played, real, 1e-6).stop + 0.25, 1e-6)
    line = ["calibrate", "d.toml", "--capture", "c.csv", "--out", "unit.json"]
    code, _, err = cli(*line)
    named = re.search(r"--offset (\S+)\.", err)[1]
    assert (code, float(named)) == (2, pytest.approx(0.25, abs=5e-5))
    assert cli(*line, "--offset", "250m")[::2] == (0, "")
    dump(with_reset(SIGNAL, real, 1e-6).stop, 1e-6)
    with pytest.raises(FileError, match="no integral column or held voltage"):
        spicetem.score("d.toml", "c.vcd")
    result = spicetem.score("d.toml", "c.vcd", {"calibration.file": "unit.json"})
    assert result.calibrated.measurement_error_db is None
    assert cli("decode", "c.vcd", "--calibration", "unit.json", "--out", "s.csv")[::2] == (0, "")
    time, value = np.loadtxt("s.csv", delimiter=",", skiprows=1)[80:-80].T
    assert np.std(value / 2.5 - SIGNAL(time)) < 0.01


@pytest.mark.parametrize("supply", [{}, {"circuit.single_supply": 5}], ids=["split", "single"])
def test_a_scope_on_the_simulated_circuit_gives_the_runs_own_events(supply):
    changes = {"signal.duration": 0.06, "circuit.reset.width": 2e-5, "calibration.enabled": False}
    design = VBT.replace(changes | supply)
    run = spicetem.run(design)
    waves, true = run.waveforms, run.circuit.events
    time = np.arange(waves.time[0], waves.time[-1], 2e-6)
    fire, held = (np.interp(time, waves.time, waves[node]) for node in ("fire", "held"))
    fire += np.random.default_rng(0).normal(0, 0.02 * np.ptp(fire), time.size)
    table("Time (ms),CH1 (V),CH2 (mV)", 1e3 * time, fire, 1e3 * held)
    scored = spicetem.score(design, "c.csv", fire="CH1", held="CH2")
    decoded = spicetem.decode(design, "c.csv", fire="CH1", held="CH2")
    for events in (scored.circuit.events, decoded.events):
        assert len(events) == len(true)
        np.testing.assert_allclose(
            [events.start, events.stop], [true.start, true.stop], atol=1.1e-6
        )
        np.testing.assert_allclose(events.integral, true.integral, atol=1e-4 * true.integral.max())
    assert scored.warnings == decoded.warnings == []


def sampled(*rates):
    """The tone's exact integrals, with an equal time at each multiple of the Nyquist rate."""
    ends = np.linspace(0, 1, len(rates) + 1)
    parts = [np.arange(a, b, 0.005 / r) for a, b, r in zip(ends, ends[1:], rates, strict=False)]
    edges = np.unique(np.concatenate(parts).round(12))
    tone = behavioral.Signal.from_function(lambda t: np.sin(2 * np.pi * 83 * t), 100, 0, 1)
    events = Events(edges[:-1], edges[1:], tone.integral(edges[:-1], edges[1:]))
    return tone, events_table(events)


def test_decode_names_a_thin_stretch_that_the_mean_rate_hides(cli):
    tone, path = sampled(2, 2, 0.6, 2, 2)
    plain = "--decoder", "least-squares"
    code, _, said = cli("decode", path, "--bandwidth", "100", *plain, "--out", "s.csv")
    time, value = np.loadtxt("s.csv", delimiter=",", skiprows=1).T
    wrong = time[np.abs(value - tone(time)) > 0.5]
    start, stop = map(float, re.search(r"From (\S+) s to (\S+) s", said).groups())
    assert code == 0
    assert 0.3 < start < wrong.min() < wrong.max() < stop < 0.7
