"""Captures of an ASDM's square wave, written here from its ideal edges."""

import subprocess

import numpy as np
import pytest
from support import codes, said

import behavioral
import spicetem
from spicetem.runs.inputs import prepare

DESIGN = spicetem.Design(signal={"kind": "sum-of-sincs", "duration": 0.2}, encoder={"kind": "asdm"})
INPUTS = prepare(DESIGN)
EVENTS = behavioral.encode(INPUTS.signal, INPUTS.encoder)
EDGES = np.append(EVENTS.start, EVENTS.stop[-1])


def table(folder, header, *columns):
    path = folder / "capture.csv"
    np.savetxt(path, np.column_stack(columns), "%.15g", ",", header=header, comments="")
    return path


def line(folder, edges, first=1):
    """A list of changes, from the level `first`."""
    times = np.append(edges[0] - 1e-4, edges)
    return table(folder, "time,fire", times, (first + np.arange(times.size)) % 2)


def nmse(decoded):
    return behavioral.nmse_db(INPUTS.signal, decoded.signal, decoded.events)


FORMS = {
    "a line that falls first": lambda folder: line(folder, EDGES),
    "a line that rises first": lambda folder: line(folder, EDGES[1:], 0),
    "times": lambda folder: table(folder, "time", EDGES),
    "intervals": lambda folder: table(folder, "start,stop", EVENTS.start, EVENTS.stop),
    "pulses": lambda folder: table(folder, "start,stop", EVENTS.start[1::2], EVENTS.stop[1::2]),
    "events from an odd one": lambda folder: table(
        folder, "start,stop,integral", EVENTS.start[3:], EVENTS.stop[3:], EVENTS.integral[3:]
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_decodes_and_scores(form, tmp_path):
    path = FORMS[form](tmp_path)
    decoded, scored = spicetem.decode(DESIGN, path), spicetem.score(DESIGN, path)
    assert nmse(decoded) < -80
    assert scored.circuit.interval_error_max < 1e-6
    assert not decoded.warnings + scored.warnings


def test_an_inverted_line_is_found_by_score_and_stated_to_decode(tmp_path):
    path = line(tmp_path, EDGES, 0)
    scored = spicetem.score(DESIGN, path)
    assert scored.circuit.nmse_covered_db < -80
    assert "--active low" in said(scored, "capture-polarity")
    assert nmse(spicetem.decode(DESIGN, path, active="low")) < -80


def test_a_time_offset_is_found(tmp_path):
    scored = spicetem.score(DESIGN, line(tmp_path, EDGES + 0.0317))
    assert "31.7 ms late" in said(scored, "capture-time-offset")
    assert scored.circuit.interval_error_max < 1e-4


@pytest.mark.parametrize("first", [20, 21])
def test_a_window_can_open_on_either_slope(first, tmp_path):
    window = {"signal.start": EDGES[first] - 1e-4, "signal.duration": 0.1}
    scored = spicetem.score(DESIGN, line(tmp_path, EDGES), window, offset=0.0)
    assert scored.circuit.interval_error_max < 1e-6


def test_ringing_and_glitches_leave_the_signs_alone(tmp_path):
    extra = [*(EDGES[30] + [1e-7, 2e-7]), *(EDGES[61] + [3e-4, 3.01e-4])]
    decoded = spicetem.decode(DESIGN, line(tmp_path, np.sort(np.append(EDGES, extra))))
    assert nmse(decoded) < -80
    assert codes(decoded)[0] == "capture-odd-interval"


def test_what_would_lose_the_signs_is_refused_or_named(tmp_path):
    with pytest.raises(spicetem.FileError, match="capture both"):
        spicetem.decode(DESIGN, table(tmp_path, "time", EDGES[::2]))
    rows = np.arange(len(EVENTS)) != 40
    with pytest.raises(spicetem.FileError, match="an interval is missing"):
        spicetem.decode(
            DESIGN, table(tmp_path, "start,stop", EVENTS.start[rows], EVENTS.stop[rows])
        )
    assert spicetem.decode(DESIGN, table(tmp_path, "time", np.delete(EDGES, 80))).warnings


def test_a_capture_of_the_known_input_calibrates(tmp_path):
    """The unit on the bench has 2% more bias and 3% more threshold than its design.

    The probe sees its rising edges 4 µs late.
    """
    spicetem.write_known_input(DESIGN, tmp_path / "known.csv")
    time, volts = np.loadtxt(tmp_path / "known.csv", delimiter=",", skiprows=1).T
    band, keys = INPUTS.signal.bandwidth, INPUTS.design.encoder
    known = behavioral.Signal.from_function(
        lambda at: np.interp(at, time, volts / 2.5), band, 0.03, time[-1] - 0.1
    )
    fired = behavioral.encode(known, behavioral.Asdm(1.02 * keys.bias, 1.03 * keys.threshold))
    edges, out = np.append(fired.start, fired.stop[-1]), tmp_path / "unit.json"
    edges[1::2] += 4e-6
    with pytest.raises(spicetem.FileError, match="--active low"):
        spicetem.calibrate(DESIGN, out, capture=line(tmp_path, edges, 0))
    found = spicetem.calibrate(DESIGN, out, capture=line(tmp_path, edges)).figures
    assert found["gain"] == pytest.approx(1.02, abs=3e-4)
    assert found["swing"] == pytest.approx(0.02 * keys.threshold, rel=0.02)
    assert (found["skew"], found["stop_shift"]) == pytest.approx((-2e-6, -2e-6), rel=0.05)
    assert found["pedestal"] == pytest.approx(1.02 * keys.bias * 4e-6, rel=0.02)


def test_the_portable_deck_runs_in_plain_ngspice_and_is_scored(tmp_path):
    (tmp_path / "deck.cir").write_text(spicetem.netlist(DESIGN, portable=True).text)
    arguments = ["ngspice", "-b", "-r", "deck.raw", "deck.cir"]
    subprocess.run(arguments, cwd=tmp_path, capture_output=True, check=True)
    result = spicetem.score(DESIGN, tmp_path / "deck.raw")
    assert result.circuit.firings == len(EVENTS)
    assert result.circuit.interval_error_max < 2e-4
