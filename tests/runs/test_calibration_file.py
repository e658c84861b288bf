import json

import numpy as np
import pandas as pd
import pytest
from learning import DECODERS, PRECISION, decoded, losses

import behavioral
import spicetem
from spicetem.runs.transients import engine

# Its law is 3% out and its readout 1%, and it is quick to simulate.
DESIGN = spicetem.Design.load(
    "chirp",
    {
        "signal": {"start": -0.1, "duration": 0.35},
        "circuit": {"generator.gain_error": 0.03, "signal_integrator.r_error": 0.01},
        "calibration.law_intervals": 120,
        "decoder.kind": "consistent",
    },
)


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    path = tmp_path_factory.mktemp("calibration") / "unit.json"
    return path, spicetem.calibrate(DESIGN, path)


@pytest.fixture
def transients(monkeypatch):
    streams, real = [], engine.capture
    monkeypatch.setattr(engine, "capture", lambda *given: streams.append(given[-1]) or real(*given))
    return streams


def inner_nmse(result):
    """The record is cut while it is active, which leaves its ends open to any decoder."""
    side = result.calibrated
    return behavioral.nmse_db(result.signal, side.reconstruction, side.events[5:-5])


@pytest.mark.medium
def test_a_stored_calibration_is_the_one_that_a_run_makes(stored, transients):
    path, made = stored
    assert made.figures["learned_misfit"] < 1e-4 < 1e-2 < made.figures["drawn_misfit"]
    assert made.figures["corrected_db"] < -75 < -41 < made.figures["uncorrected_db"]
    kept = spicetem.run(DESIGN, {"calibration.file": path})
    assert (transients, kept.warnings) == ([engine.MAIN], [])
    assert kept.figures() == spicetem.run(DESIGN).figures()
    plain = spicetem.run(DESIGN, {"calibration.file": path, "decoder.kind": "least-squares"})
    assert inner_nmse(kept) < min(-65, inner_nmse(plain) - 20)


def test_the_calibration_is_cached_across_signals_and_is_blind_to_them(transients):
    design = DESIGN.replace({"decoder.kind": "least-squares", "signal.duration": 0.05})
    first, second = spicetem.run(design), spicetem.run(design, {"signal.start": -0.3})
    assert sorted(transients) == [engine.MAIN, engine.MAIN, engine.TONES]
    assert first.calibration == second.calibration


def test_other_hardware_is_refused_and_another_temperature_stated(stored):
    quick = {"calibration.file": stored[0], "signal.duration": 0.05}
    with pytest.raises(spicetem.DesignError, match=r"gain_error was 0\.03 and is 0\.01"):
        spicetem.run(DESIGN, quick | {"circuit.generator.gain_error": 0.01})
    hot = spicetem.run(DESIGN, quick | {"circuit.temperature": 85})
    assert not hot.warnings
    assert "circuit.temperature was 27 and is 85" in hot.facts["calibration"]
    with pytest.raises(spicetem.DesignError, match="band of 100 Hz"):
        spicetem.run(DESIGN, quick | {"signal.bandwidth": 120})


def test_decode_and_score_use_it(stored, cli, tmp_path):
    result = spicetem.run(DESIGN, {"calibration.file": stored[0]})
    spicetem.write_events(result.circuit.events, "e.csv")
    DESIGN.save("d.toml")
    for options in (["--design", "d.toml"], ["--decoder", "consistent"]):
        code, _, err = cli(
            "decode", "e.csv", "--calibration", stored[0], *options, "--out", "s.csv"
        )
        assert (code, err) == (0, "")
        time, value = pd.read_csv("s.csv")[80:-80].to_numpy().T
        assert np.std(value - 2.5 * result.signal(time)) < 1e-3 * np.std(value)
    code, _, err = cli(
        "decode", "e.csv", "--calibration", stored[0], "--design", "tone", "--out", "s.csv"
    )
    assert (code, "encoder.beta was 5600 and is 9000" in err) == (2, True)
    scored = spicetem.score(DESIGN, "e.csv", {"calibration.file": stored[0]})
    assert scored.calibrated.nmse_covered_db == pytest.approx(result.calibrated.nmse_covered_db)


def bench(cli, late=0.0, scale=1.0):
    """A bench, played by an ideal encoder with other parameters, on the generator's own file."""
    DESIGN.save("d.toml")
    assert cli("calibrate", "d.toml", "--write-input", "known.csv")[0] == 0
    time, volts = pd.read_csv("known.csv").to_numpy().T
    played = behavioral.Signal.from_samples(volts / 2.5, 1 / np.diff(time).mean(), 1000)
    real = behavioral.Vbt(0.47, 5800, 4.25, bound=1.01)
    events = behavioral.encode(played, real)
    sent = behavioral.Events(
        events.start + late, events.stop + late, scale * 0.98 * events.integral
    )
    spicetem.write_events(sent, "bench.csv")
    return real, cli("calibrate", "d.toml", "--capture", "bench.csv", "--out", "bench.json")


def test_a_calibration_from_a_bench_capture(cli):
    real, (code, _, err) = bench(cli)
    assert (code, err) == (0, "")
    events = behavioral.encode(behavioral.signals.chirp(), real)
    spicetem.write_events(events.with_integral(0.98 * events.integral), "e.csv")
    whole = {"calibration.file": "bench.json", "signal.start": None, "signal.duration": None}
    result = spicetem.score(DESIGN, "e.csv", whole)
    assert result.calibration["gain"] == pytest.approx(1 / 0.98, abs=1e-4)
    assert result.calibrated.nmse_covered_db < -70


@pytest.mark.parametrize("wrong", [{"late": 0.013}, {"scale": 1e3}, {"late": 5.0}])
def test_a_capture_on_another_axis_or_scale_is_refused(cli, tmp_path, wrong):
    code, _, err = bench(cli, **wrong)[1]
    assert code == 2
    assert "known input" in err
    assert not (tmp_path / "bench.json").exists()


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda text: text[:900], "not JSON"),
        (lambda text: "[1]", "another kind"),
        (lambda text: text.replace('"format": 1', '"format": 9'), "format 9"),
        (lambda text: text.replace('"mean":', '"moan":'), "no term 'moan'"),
        (lambda text: text.replace('"gain":', '"gian":'), r"lacks correction\.gain"),
        (lambda text: text.replace('"sag": ', '"sag": NaN, "x": '), "holds NaN"),
        (lambda text: text.replace('bandwidth": ', 'bandwidth": null, "x": '), "has no value"),
        (lambda text: text.replace('bandwidth": ', 'bandwidth": "n/a", "x": '), "'n/a'"),
        (lambda text: text.replace('"error": ', '"error": "x", "y": '), r"law\.misfit\.error"),
    ],
)
def test_a_damaged_file_is_explained(stored, tmp_path, spoil, cause):
    (tmp_path / "bad.json").write_text(spoil(stored[0].read_text()))
    with pytest.raises(spicetem.FileError, match=cause):
        spicetem.run(DESIGN, {"calibration.file": tmp_path / "bad.json"})


def test_no_other_file_is_replaced(tmp_path):
    (tmp_path / "result.json").write_text(json.dumps({"format": 1}))
    with pytest.raises(spicetem.FileError, match="is not a calibration"):
        spicetem.calibrate(DESIGN, tmp_path / "result.json")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("changes", "limits"),
    [
        # From times alone it depends on where the firings fall, and warns that it does.
        ({}, [-40, -65, -22]),
        # On the default span of 2.5 V, the noise that the hold samples is at -84 dB.
        ({"encoder.beta": 12000, "circuit.scaling.span": 3.2}, [-83, -83, -55]),
    ],
    ids=str,
)
def test_the_chirp_on_precision_parts(changes, limits):
    design = spicetem.Design.load("chirp", PRECISION | changes)
    for run, limit in zip(decoded(design, list(DECODERS)), limits, strict=True):
        assert run.calibrated.nmse_covered_db <= limit


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(5))
def test_consistent_is_at_most_1_db_worse_than_least_squares(seed):
    """`benchmarks/learning.py safety` draws many more."""
    assert max(losses(seed)) <= 1
