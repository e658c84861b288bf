import numpy as np
import pytest

import spicetem

AUDIO = {
    "signal": {"kind": "tone", "frequency": 1000, "bandwidth": 4000, "duration": 0.01},
    "encoder": {"kind": "conventional"},
    "circuit": {"reset": {"width": "330n"}},
    "decoder": {"kind": "least-squares"},
    "calibration": {"enabled": False},
}


@pytest.mark.parametrize(("readout", "sndr"), [({"clock": "2meg"}, 53.8), ({"jitter": "20n"}, 72)])
def test_the_timer_stamps_each_firing_once(readout, sndr):
    circuit = spicetem.run(spicetem.Design(**AUDIO, readout=readout)).circuit
    events = circuit.events
    np.testing.assert_allclose(events.start[1:] - events.stop[:-1], 330e-9, rtol=1e-3)
    assert circuit.sndr_db == pytest.approx(sndr, abs=1.5)
