"""The two-level encoder: a VBT encoder with a pair of generators for each of two modes."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from behavioral import TwoLevel
from behavioral.encoders.vbt import Steered

from ...design.blocks import Block
from ...design.chain import EncoderKeys
from ...design.circuit import Circuit
from ...design.own import FIRE
from ...spice.elements import RAILS
from ..levels import realism_of
from ..realism import TRANSISTORS
from ..scale import Scale
from .board import Board
from .vbt import VbtUnit, generator_captions, one_level, place_generators


class TwoLevelUnit(VbtUnit):
    kind = "two-level"
    keys = (*VbtUnit.keys, "quiet_alpha", "quiet_beta", "delta", "latched")
    paced_against = "min(v(active_threshold), v(quiet_threshold))"

    def defaults(self, keys: EncoderKeys, bandwidth: float) -> dict[str, float]:
        active = super().defaults(keys, bandwidth)
        return active | {"quiet_beta": active["beta"] / 230}

    def model(self, keys: EncoderKeys) -> TwoLevel:
        assert keys.quiet_beta
        return TwoLevel(
            one_level(keys), keys.quiet_alpha, keys.quiet_beta, keys.delta, keys.latched
        )

    def blocks(self, circuit: Circuit) -> list[str]:
        return [*super().blocks(circuit), "activity_detector"]

    def steer(self, board: Board) -> None:
        law, volts = board.encoder, board.b.scale.volts
        board.place(
            "activity_detector",
            "input",
            "slope",
            FIRE if law.latched else "vdd",
            product=law.delta * volts["input"] * volts["slope"],
            latched=law.latched,
        )
        place_generators(board, 0, "active_")
        place_generators(board, 1, "quiet_")
        selector = board.b.build("selector", "selector", Block(level="macro"))
        for node in ("bias", "threshold"):
            choices = (f"active_{node}", f"quiet_{node}", "active")
            board.top.X(f"{node}_selector", selector, *choices, *RAILS, node)

    def captions(self, keys: EncoderKeys) -> dict[str, str]:
        modes = generator_captions("active_", keys.alpha, keys.beta)
        modes |= generator_captions("quiet_", keys.quiet_alpha, keys.quiet_beta)
        return (
            super().captions(keys) | modes | {"activity_detector": f"abs(f·f′)\n> {keys.delta:g}"}
        )

    def facts(self, encoder: Steered, scale: Scale, blocks: Mapping[str, Any]) -> dict[str, str]:
        modes = (
            "Where f·f' is near delta, as at a zero of the signal, the circuit and the ideal "
            "encoder can choose different modes, and those intervals differ widely."
        )
        if realism_of(*blocks.values()) is TRANSISTORS:
            modes += " The activity detector and the two selectors are not made of transistors."
        return super().facts(encoder, scale, blocks) | {"modes": modes}
