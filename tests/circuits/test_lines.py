"""Firings are read from whichever lines an encoder names."""

import numpy as np
import pytest

from behavioral.encoders.cycles import Cycle
from spicetem.circuits.lines import SQUARE_WAVE, Line, Lines
from spicetem.spice.ngspice import Waveforms

TIME = np.arange(10.0)


def high_at(*times):
    return np.where(np.isin(TIME, times), 1.0, -1.0)


def test_pulses_on_two_lines_bound_one_train_of_intervals():
    lines = Lines((Line("up"), Line("down")))
    waveforms = Waveforms(TIME, {"up": high_at(0, 7), "down": high_at(3, 4)})
    start, stop = Cycle().bounds(*lines.edges(waveforms))
    assert start == pytest.approx([0.5, 4.5, 7.5]) and stop == pytest.approx([2.5, 6.5])
    assert lines.starts(waveforms) == pytest.approx(start)
    assert list(TIME[lines.in_reset(waveforms)]) == [0, 3, 4, 7]


def test_every_edge_of_a_square_wave_starts_an_interval():
    waveforms = Waveforms(TIME, {"fire": high_at(0, 1, 5, 6)})
    assert SQUARE_WAVE.starts(waveforms) == pytest.approx([1.5, 4.5, 6.5])
    assert not SQUARE_WAVE.in_reset(waveforms).any()
