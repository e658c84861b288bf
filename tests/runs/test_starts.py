import numpy as np
import pytest

import behavioral
import spicetem

PLAIN = {"decoder.kind": "least-squares"}
SHORT = {"signal.start": 0.1, "signal.duration": 0.2, "circuit.accuracy": "draft"}


def test_the_median_and_worst_are_those_of_separate_encodings():
    result = spicetem.run("chirp", {"signal.starts": 16} | PLAIN, circuit=False)
    signal, scores = behavioral.signals.chirp(), []
    for start in signal.start + np.arange(16) / 16 * result.ideal.events.intervals[0]:
        events = behavioral.encode(
            signal.windowed(start, signal.stop), behavioral.Vbt(0.5, 5600, 4.2)
        )
        scores.append(
            behavioral.nmse_db(signal, behavioral.decode(events, 100, kind="least-squares"), events)
        )
    assert result.ideal.nmse_median_db == pytest.approx(np.median(scores), abs=0.1)
    assert result.ideal.nmse_worst_db == pytest.approx(max(scores), abs=0.1)
    assert min(scores) < result.ideal.nmse_worst_db - 15
    assert not result.notes


def test_the_circuit_has_them_too_and_its_other_figures_stay():
    design = spicetem.Design.load(
        "chirp", SHORT | PLAIN | {"circuit.signal_integrator.r_error": 0.1}
    )
    once, often = (
        spicetem.run(design).figures(),
        spicetem.run(design, {"signal.starts": 4}).figures(),
    )
    assert once.items() < often.items()
    for figure in ("nmse_median_db", "nmse_worst_db"):
        assert often[f"calibrated.{figure}"] == pytest.approx(often[f"ideal.{figure}"], abs=1)
    assert often["circuit.nmse_median_db"] > often["calibrated.nmse_median_db"]


@pytest.mark.medium
def test_specs_and_searches_use_them():
    spec = {"circuit.nmse_worst_db": {"max": -20}}
    design = spicetem.Design.load("tone", SHORT | {"specs": spec})
    assert "it needs signal.starts" in spicetem.run(design).verdicts()[0][1]
    runner = spicetem.Runner(1)
    sized = spicetem.size(design.replace({"signal.starts": 3}), "readout.bits", 2, 8, runner=runner)
    worst = sized.set_index("readout.bits")["circuit.nmse_worst_db"]
    assert worst[sized.findings["limit"]] <= -20 < worst[sized.findings["fails_at"]]
    tuned = spicetem.tune(
        design.replace({"signal.starts": 2, "signal.duration": 0.1}), -20, runner=runner
    )
    assert tuned.loc[tuned.findings["row"], "circuit.nmse_worst_db"] <= -20
