"""The asynchronous sigma-delta modulator as a design and a circuit, against hand calculations."""

import pytest

import spicetem


def test_the_default_threshold_is_the_guaranteed_rate():
    design = spicetem.Design(signal={"kind": "constant"}, encoder={"kind": "asdm"})
    result = spicetem.run(design, circuit=False)
    assert result.ideal.events.intervals.max() == pytest.approx(1 / 200, rel=1e-9)
    with pytest.raises(spicetem.DesignError, match=r"encoder\.bias: must exceed"):
        design.replace({"encoder.bias": 1})
