"""Chips of other sizes than the presets', for the layout's tests and benchmark."""

import numpy as np
from chips import PRESETS

import spicetem
from spicetem.circuits.encoders.vbt import beta_for_rate


def sizing(kind, seed):
    """A band of 50 Hz to 2 kHz, with a law of its own."""
    random = np.random.default_rng([seed, *kind.encode()])
    band = float(f"{np.exp(random.uniform(np.log(50), np.log(2000))):.3g}")
    if kind == "vbt":
        alpha, shift = random.uniform(0.1, 0.3), random.uniform(2.4, 4.0)
        beta = beta_for_rate(alpha, shift, 1.0, False, random.uniform(2.8, 4.5) * band)
        law = {"alpha": alpha, "shift": shift, "beta": beta}
    else:
        bias = random.uniform(1.2, 2.0)
        law = {"bias": bias, "threshold": bias / (random.uniform(4, 10) * band)}
    signal = {"kind": "tone", "bandwidth": band, "duration": 5 / band}
    design = spicetem.Design.load(PRESETS[kind], {"signal": None})
    return design.replace({"signal": signal, "encoder": law})
