import spicetem


def test_a_narrower_decoded_band_lets_an_encoder_fire_below_the_nyquist_rate():
    slow = {"encoder.kind": "conventional", "encoder.bias": 3, "encoder.threshold": 0.03}
    slow |= dict.fromkeys(["encoder.alpha", "encoder.beta", "encoder.shift"])
    whole = spicetem.run("tone", slow | {"decoder.kind": "least-squares"}, circuit=False).ideal
    result = spicetem.run("tone", slow | {"decoder.bandwidth": 30}, circuit=False)
    narrow = result.ideal
    assert not result.warnings
    assert whole.rate_over_nyquist < 0.51
    assert whole.nmse_covered_db > -20
    assert narrow.nmse_covered_db < -80
