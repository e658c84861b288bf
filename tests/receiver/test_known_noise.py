from dataclasses import replace

import numpy as np
import pytest

import spicetem
from behavioral import encode, nmse_db
from spicetem.receiver.calibration import Calibration
from spicetem.receiver.correction import Correction
from spicetem.runs.inputs import prepare
from spicetem.runs.receivers import ideal_receiver


def nmse_of_a_noisy_ecg(noise, calibration=None):
    """Its rate is 0.98 of the Nyquist rate, so the events hardly show their own noise."""
    inputs = prepare(spicetem.Design.load("ecg"))
    exact = encode(inputs.signal, inputs.encoder)
    draws = np.random.default_rng(0).standard_normal(len(exact))
    noisy = exact.with_integral(exact.integral + noise * exact.integral.std() * draws)
    receiver = replace(ideal_receiver(inputs), calibration=calibration)
    return nmse_db(inputs.signal, receiver.decode(noisy), exact)


@pytest.mark.medium
def test_noise_that_the_calibration_measured_is_not_amplified():
    assert nmse_of_a_noisy_ecg(1e-6, Calibration(Correction(), -80, -80)) < -40


@pytest.mark.medium
def test_noise_that_nobody_measured_does_not_swamp_the_signal():
    assert nmse_of_a_noisy_ecg(1e-4) < -40
