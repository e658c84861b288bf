"""The conventional encoder: a fixed bias and threshold, so that timing gives the integral."""

from __future__ import annotations

import numpy as np

from behavioral import Conventional

from ...design.chain import EncoderKeys, FixedBiasKeys
from ...design.circuit import Circuit
from ..scale import Scale
from ..sizing import Brief, size_firing_loop
from .board import FIRING_LOOP, Board
from .unit import EncoderUnit


class ConventionalUnit(EncoderUnit):
    kind = "conventional"
    keys, section = ("bias", "threshold"), FixedBiasKeys

    def defaults(self, keys: EncoderKeys, bandwidth: float) -> dict[str, float]:
        bias = keys.bias or 1.3 * keys.bound
        return {"bias": bias, "threshold": (bias - keys.bound) / (2 * bandwidth)}

    def model(self, keys: EncoderKeys) -> Conventional:
        assert keys.bias and keys.threshold
        return Conventional(keys.bias, keys.threshold)

    def blocks(self, circuit: Circuit) -> list[str]:
        return FIRING_LOOP

    def size(self, scale: Scale, brief: Brief) -> Scale:
        return size_firing_loop(scale, brief, np.array([brief.encoder.threshold])).plus(
            timing_demand=5.0
        )

    def wire(self, board: Board) -> None:
        threshold = board.b.scale.volts["threshold"] * board.encoder.threshold
        board.top.V("threshold", "threshold", board.b.scale.zero, threshold)
        board.firing_loop("0")

    def captions(self, keys: EncoderKeys) -> dict[str, str]:
        return {"summer": f"−(f + {keys.bias:g})"}
