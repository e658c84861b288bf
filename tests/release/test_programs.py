"""Programs that follow the last release's manual. One changes only with a step in CHANGELOG.md."""

import pickle

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

import behavioral as tem
import spicetem
from spicetem import plots

QUICK = {"signal.duration": 0.04, "circuit.accuracy": "draft"}
ERROR = "circuit.measurement_error_db"


@pytest.fixture(scope="module")
def result():
    changes = {"circuit.signal_integrator.r_error": "1%", f"specs.{ERROR}.max": -30}
    return spicetem.run("tone", QUICK | changes, circuit=True, progress=False)


def test_a_design(tmp_path):
    design = spicetem.Design(encoder={"alpha": 0.3}).replace({"circuit.opamp.gbw": "1 MHz"})
    design.save(tmp_path / "d.toml")
    assert spicetem.Design.load(tmp_path / "d.toml") == design == pickle.loads(pickle.dumps(design))
    assert (design["circuit.opamp.gbw"], design.encoder.alpha) == (1e6, 0.3)
    assert design.to_dict() == {
        "format": 1,
        "encoder": {"alpha": 0.3},
        "circuit": {"opamp": {"gbw": 1e6}},
    }
    assert "alpha = 0.3" in design.to_toml()


def test_a_result(result, tmp_path):
    assert isinstance(result, spicetem.Result)
    assert (
        result.figures()[ERROR] == result.circuit.measurement_error_db == pytest.approx(-40, 0.02)
    )
    assert list(result.table()) == ["ideal", "circuit", "calibrated"]
    assert (result.passed, result.warnings, type(result.notes)) == (True, [], list)
    assert result.calibration["gain"] == pytest.approx(1.01, abs=5e-3)
    assert {"offset", "pedestal", "start_shift", "stop_shift"} < result.calibration.keys()
    assert result.components["circuit.supply"] == 5
    assert {"block", "node", "peak_v", "limit_v", "headroom_v"} < result.headroom[0].keys()
    assert result.waveforms["charge"].shape == result.waveforms.time.shape
    assert ".tran" in result.deck.text
    assert isinstance(result.signal, tem.Signal)
    assert isinstance(result.calibrated.reconstruction, tem.Signal)
    assert isinstance(result.calibrated.events, tem.Events)
    assert "measurement error" in repr(result)
    assert "<table>" in result._repr_html_()
    again = spicetem.Result.load(result.save(tmp_path))
    assert (again.figures(), again.design) == (result.figures(), result.design)
    assert pickle.loads(pickle.dumps(result)).figures() == result.figures()
    check = spicetem.check_accuracy(result)
    assert isinstance(check.finer, spicetem.Result)
    assert isinstance(check.moved, list)


def test_every_plot_of_a_result(result):
    ax = plt.subplots()[1]
    for name in ("reconstruction", "error", "raster", "rate", "interval_error", "spectrum"):
        assert getattr(plots, name)(result, ax=ax) is ax
    assert plots.nodes(result, ["charge", "held"], firing=2, edge=True, ax=ax) is ax
    assert plots.schematic(result, ax=ax) is plots.schematic("chirp-two-level", ax=ax) is ax
    plt.close("all")


def test_every_study(tmp_path):
    design = spicetem.Design.load(
        "tone",
        QUICK
        | {
            "calibration.enabled": False,
            "readout.bits": 8,
            "tolerances.circuit.comparator.offset.sigma": "1m",
            f"specs.{ERROR}.max": -35,
        },
    )
    cache = spicetem.Cache(tmp_path / "cache", 10**8)
    runner = spicetem.Runner(1, executor=None, scheduler=None, cache=cache, progress=False)
    swept = spicetem.sweep(design, {"readout.bits": [4, 10], "circuit.seed": [0]}, runner=runner)
    assert (list(swept["meets_specs"]), swept.passed, runner.simulated) == ([False, True], False, 1)
    assert swept.worst(ERROR)["readout.bits"] == swept.design_at(0)["readout.bits"] == 4
    drawn = spicetem.montecarlo(design, 2, 1, runner=runner)
    assert {"yield", "yield_interval"} <= drawn.findings.keys()
    sized = spicetem.size(design, "readout.bits", 4, 8, specs={ERROR: {"max": -30}}, runner=runner)
    assert 4 < sized.findings["limit"] < 8
    ranked = spicetem.budget(design, runner=runner)
    assert ranked["source"][0] == "readout.bits"
    hot = spicetem.corners(design, {"hot": {"circuit.temperature": 85}}, runner=runner)
    ax = plt.subplots()[1]
    for study, plot in zip(
        (swept, swept, drawn, ranked, hot, sized),
        (plots.curves, plots.heat_map, plots.histogram, plots.budget, plots.budget, plots.curves),
        strict=True,
    ):
        assert isinstance(study, spicetem.Study)
        assert isinstance(study, pd.DataFrame)
        assert isinstance(study.summary, list)
        assert plot(study, ax=ax) is ax
    assert swept.draw(ERROR, ax) is ax
    assert "<table>" in swept._repr_html_()
    assert len(pd.read_csv(swept.save(tmp_path / "out") / "results.csv")) == 2
    assert cache.size() > 0
    cache.trim()
    cache.clear()
    assert cache.size() == 0
    plt.close("all")


def test_blocks_decks_and_files(result, tmp_path):
    measured = spicetem.characterize("opamp", "tone", {"circuit.opamp.offset": "1m"})
    assert measured["offset"] == pytest.approx(1e-3, rel=0.01)
    assert ".subckt" in spicetem.template("comparator", "tone", {})
    deck = spicetem.netlist("chirp", {}, portable=False)
    deck.write(tmp_path)
    assert (tmp_path / "circuit.cir").read_text() == deck.text
    assert all((tmp_path / name).is_file() for name in deck.files)
    spicetem.write_events(result.circuit.events, tmp_path / "e.csv")
    assert len(spicetem.read_events(tmp_path / "e.csv")) == result.circuit.firings
    scored = spicetem.score("tone", tmp_path / "e.csv", QUICK)
    assert isinstance(scored, spicetem.Result)
    assert scored.circuit.measurement_error_db == result.circuit.measurement_error_db
    np.save(tmp_path / "r.npy", np.sin(np.arange(50.0)))
    read = spicetem.read_recording(tmp_path / "r.npy", sample_rate=10)
    assert (read.samples.size, read.sample_rate, read.start, read.unit) == (50, 10, 0, "")
    assert read.channel in read.channels
    assert spicetem.explore("chirp").children


def test_the_errors():
    for kind in ("DesignError", "FileError", "SetupError", "SimulationError"):
        assert issubclass(getattr(spicetem, kind), spicetem.TemError)
    for kind in (tem.ParameterError, tem.LimitError, tem.PileUpError):
        assert issubclass(kind, tem.TemError)
    with pytest.raises(spicetem.SimulationError) as caught:
        spicetem.run("tone", QUICK | {"circuit.main_integrator.leakage_resistance": "1k"})
    assert isinstance(caught.value, spicetem.CircuitFault)
    assert (caught.value.folder / "circuit.cir").is_file()


def test_the_mathematics():
    signal, encoder = tem.signals.chirp(), tem.Vbt(alpha=0.5, beta=5600, shift=4.2)
    events = tem.encode(signal, encoder)
    np.testing.assert_array_equal(events.stop - events.start, events.intervals)
    np.testing.assert_allclose(events.integral, signal.integral(events.start, events.stop))
    estimate = tem.decode(events, signal.bandwidth, kind="consistent", encoder=encoder)
    assert tem.nmse_db(signal, estimate, over=events) < -120
    assert np.abs(tem.interval_errors(signal, encoder, events)).max() < 1e-9
    again = tem.interpolate(tem.sample_uniformly(signal), 100, signal.start, signal.stop)
    assert tem.nmse_db(signal, again) < -100
    assert tem.tone_figures(tem.signals.tone(23, 100, 1), 23).sndr_db > 150
    assert signal.scaled(2).windowed(-0.1, 0.1).normalised().peak == pytest.approx(1)
    assert tem.diagnostics.local_condition(signal, events, 4.2).min() > 1
