"""Version 3 of event tables, and a calibration that holds its receiver."""

import numpy as np
import pytest
from support import ROOT

import spicetem

STORED = ROOT / "tests" / "format_3_events"


@pytest.mark.parametrize("table", ["raw.csv", "corrected.csv"])
def test_either_table_decodes_to_the_volts_that_were_played(table, cli):
    calibration = STORED / "calibration.json"
    assert cli("decode", STORED / table, "--calibration", calibration, "--out", "s.csv")[0] == 0
    time, volts = np.loadtxt("s.csv", delimiter=",", skiprows=1)[32:-32].T
    assert volts == pytest.approx(2.5 * np.sin(2 * np.pi * 23 * time), abs=5e-3)


def test_a_corrected_table_is_stored_again_as_it_was(tmp_path):
    spicetem.write_events(spicetem.read_events(STORED / "corrected.csv"), tmp_path / "again.csv")
    assert (tmp_path / "again.csv").read_text() == (STORED / "corrected.csv").read_text()
