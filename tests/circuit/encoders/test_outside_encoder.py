"""An encoder that the package does not know, added as model and circuit from this file alone."""

from dataclasses import dataclass

import numpy as np
import pytest

import spicetem
from behavioral.laws import Law
from spicetem.circuit import encoders
from spicetem.circuit.encoders.board import FIRING_LOOP
from spicetem.circuit.encoders.unit import EncoderUnit
from spicetem.circuit.sizing import size_firing_loop, size_hold
from spicetem.design.chain import ENCODER_SECTIONS, EncoderKeys
from spicetem.design.section import setting


class MeteredKeys(EncoderKeys):
    rate: float | None = setting("Firings a second with no input.", unit="Hz", gt=0)


@dataclass(frozen=True)
class MeteredModel:
    rate: float
    bias: float

    @property
    def law(self):
        return Law((0.0,), (0.0,), 0.0, self.bias, np.inf, self.rate / self.bias, slope_weight=0.0)


class Metered(EncoderUnit):
    """A fixed threshold, but the integral comes from an ADC and not from the timing."""

    kind, keys, section = "metered", ("rate",), MeteredKeys

    def defaults(self, keys, bandwidth):
        return {"rate": 4 * bandwidth}

    def model(self, keys):
        return MeteredModel(keys.rate, 4 * keys.bound)

    def blocks(self, circuit):
        return [*FIRING_LOOP, "signal_integrator", "sample_hold"]

    def size(self, scale, brief):
        return size_hold(size_firing_loop(scale, brief), brief)

    def wire(self, board):
        board.top.V("level", "threshold", 0, board.b.scale.volts["charge"] / board.law.gamma2)
        board.firing_loop("0")
        board.integrate("signal_integrator", "input")
        board.hold("integral")

    def integrals(self, law, circuit, reading, intervals):
        return reading


@pytest.fixture
def design():
    encoders.register(Metered())
    yield spicetem.Design(
        signal={"kind": "tone", "duration": 0.1}, encoder={"kind": "Metered", "rate": "0.5 kHz"}
    )
    del encoders.UNITS["metered"], ENCODER_SECTIONS["metered"]


def test_it_runs_as_model_and_circuit_and_is_stored(design, tmp_path):
    result = spicetem.run(design)
    events = result.ideal.events
    np.testing.assert_allclose(events.integral + 4 * events.intervals, 4 / 500, rtol=1e-9)
    assert result.circuit.firings == result.ideal.firings
    assert result.circuit.interval_error_max < 2e-4
    assert result.circuit.nmse_covered_db < -60
    assert not result.warnings
    assert spicetem.Result.load(result.save(tmp_path)).design["encoder.rate"] == 500


def test_its_adc_hides_a_comparators_offset_and_calibration_finds_its_gain(design):
    circuit = {"comparator.offset": "20m", "signal_integrator.r_error": 0.01}
    result = spicetem.run(design, {"circuit": circuit})
    assert result.circuit.interval_error_max == pytest.approx(0.01, rel=0.1)
    assert result.circuit.measurement_error_db == pytest.approx(-40, abs=0.5)
    assert result.calibrated.measurement_error_db < -70


def test_its_key_is_checked_defaulted_and_swept(design):
    study = spicetem.sweep(design, {"encoder.rate": "none,800"}, runner=spicetem.Runner(1))
    assert list(study["circuit.firings"]) == pytest.approx([40, 80], abs=1)
    with pytest.raises(spicetem.DesignError, match=r"encoder\.rate: must be above 0"):
        design.replace({"encoder.rate": -1})
    with pytest.raises(spicetem.DesignError, match=r"encoder\.rate: no such key"):
        design.replace({"encoder.kind": "vbt"})
