"""The VBT encoder: bias and threshold follow the energies of the input and of its slope."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from behavioral import Vbt
from behavioral.encoders.base import Encoder
from behavioral.encoders.vbt import Steered
from behavioral.signal import Array

from ...design.chain import EncoderKeys
from ...design.circuit import Circuit
from ...support.quantities import format_quantity
from ..levels import realism_of
from ..levels.level import Root
from ..realism import BEHAVIOURAL
from ..scale import Scale
from ..sizing import Brief, size_firing_loop, size_hold, size_integrator
from .board import FIRING_LOOP, Board
from .unit import EncoderUnit

# A bounded bias generator can follow its singularity to this multiple of its value at a firing.
_BIAS_RANGE = 10.0
# Below about this share of the energy at a firing, an unbounded one rounds its peak off.
_BIAS_FLOOR = {"draft": 3e-3, "default": 3e-4, "fine": 2e-5}
_TRACKERS = ["shift", "differentiator", "energy_squarer", "slope_squarer", "energy_integrator"]
_TRACKERS += ["slope_integrator", "bias_generator", "threshold_generator"]


class VbtUnit(EncoderUnit):
    kind = "vbt"
    keys: tuple[str, ...] = ("alpha", "beta", "shift", "cancel_shift", "gamma1", "gamma2")
    paced_against = "v(threshold)"

    def defaults(self, keys: EncoderKeys, bandwidth: float) -> dict[str, float]:
        shift = 3 * keys.bound if keys.shift is None else keys.shift
        beta = beta_for_rate(keys.alpha, shift, keys.bound, keys.cancel_shift, 2.2 * bandwidth)
        return {"shift": shift, "beta": keys.beta or beta}

    def model(self, keys: EncoderKeys) -> Encoder:
        return one_level(keys)

    def blocks(self, circuit: Circuit) -> list[str]:
        summer = ["readout_summer"] * (circuit.integral == "threshold")
        return [*_TRACKERS, *FIRING_LOOP, "signal_integrator", *summer, "sample_hold"]

    def size(self, scale: Scale, brief: Brief) -> Scale:
        encoder: Steered = brief.encoder
        states = [encoder.states(*trial)[1:] for trial in brief.reach.trials]
        energy, slope_energy, charge = np.concatenate(states, axis=1)
        # A constant input has no slope, yet its integrator needs a size.
        least_slope = 1e-3 * max(mode.beta for mode in encoder.modes) * energy.min()
        scale = scale.plus(least_energy=float(energy.min()), least_charge=float(charge.min()))
        scale = _size_bias(_size_squarers(scale, brief), brief)
        scale = size_firing_loop(
            scale, brief, charge, (scale.bias_limit or scale.span) / scale.volts["bias"]
        )
        scale = size_integrator(scale, brief, "energy_integrator", "power", energy.max())
        scale = size_integrator(
            scale, brief, "slope_integrator", "slope_power", max(slope_energy.max(), least_slope)
        )
        # Without a shift the firing threshold has no bound that a probe could find, and the
        # slope's energy, which varies twice as fast as the input, rules it.
        unshifted = not encoder.is_regular_within(brief.bound)
        scale = scale.plus(
            threshold_limit=scale.span * (100 if unshifted and not brief.realism.real else 1),
            harmonic=2 if unshifted else 1,
        )
        if "readout_summer" not in brief.blocks:
            return size_hold(scale, brief)
        scale = size_integrator(scale, brief, "signal_integrator", "bias", charge.max())
        volts = scale.volts["charge"]
        return scale.plus(
            volts={"difference": volts, "held": volts},
            held_range=(brief.bound + encoder.drive) * scale.longest * volts,
            timing_demand=20.0,
        )

    def wire(self, board: Board) -> None:
        board.add_up("shift", board.encoder.energy_shift, "input")
        board.place("differentiator", "input", pole=_differentiator_pole(board))
        board.place("energy_squarer", "shifted")
        board.place("slope_squarer", "slope")
        board.integrate("energy_integrator", "power")
        board.integrate("slope_integrator", "slope_power")
        self.steer(board)
        board.firing_loop("bias")
        if "readout_summer" in board.blocks:
            board.integrate("signal_integrator", "bias")
            board.add_up("readout_summer", 0.0, "threshold", "integral")
            board.hold("difference")
        else:
            board.integrate("signal_integrator", "input")
            board.hold("integral")

    def steer(self, board: Board) -> None:
        """Drive `bias` and `threshold` from the energies."""
        place_generators(board, 0, "")

    def reading(self, encoder: Steered, circuit: Circuit, held: Array, intervals: Array) -> Array:
        return held - encoder.drive * intervals * (circuit.integral == "threshold")

    def captions(self, keys: EncoderKeys) -> dict[str, str]:
        laws = {
            "shift": f"−(f + {keys.shift:g})",
            "differentiator": "−f′",
            "summer": "−(f + s + b)",
        }
        return laws | generator_captions("", keys.alpha, keys.beta)

    def facts(self, encoder: Steered, scale: Scale, blocks: Mapping[str, Any]) -> dict[str, str]:
        law = encoder.modes[0]
        if limit := scale.bias_limit:
            return {
                "bias": f"The bias generator stops at {format_quantity(limit, 'V')} (a bias of "
                f"{limit / scale.volts['bias']:.3g}), a floor under its root that the ideal "
                "encoder does not have."
            }
        if scale.bias_floor > law.gamma1:
            return {
                "bias": f"The circuit's bias needs a floor, gamma1 = {scale.bias_floor:.2g}, where "
                f"the design gives {law.gamma1:g}. The charge that the floor removes is added "
                "back, and interval errors are measured against the design's own law."
            }
        return {}


def one_level(keys: EncoderKeys) -> Vbt:
    return Vbt(**{name: getattr(keys, name) for name in (*VbtUnit.keys, "bound")})


def beta_for_rate(alpha: float, shift: float, bound: float, cancel: bool, rate: float) -> float:
    """Give the β at which a quiet input fires `rate` times a second, from the closed form."""
    level = shift or bound
    drive, interval = bound if cancel else bound + shift, 1 / rate
    charge = drive * interval + 2 * math.sqrt(interval / alpha) / (math.pi * level)
    return 1 / (charge**2 * level**2 * interval)


def bias_root(scale: Scale, law: Vbt) -> Root:
    """Give the bias generator's law, 1/(π√(α e + γ1²)), in volts."""
    per_volt = law.alpha / scale.volts["energy"]
    gain = scale.volts["bias"] / (math.pi * math.sqrt(per_volt))
    raised = scale.bias_floor**2 * scale.volts["energy"] / law.alpha
    return Root(gain, law.gamma1**2 / per_volt, raised_floor=raised)


def threshold_root(scale: Scale, law: Vbt) -> Root:
    """Give the threshold generator's law, 1/√(d + β e + γ2²), in volts."""
    per_volt = law.beta / scale.volts["energy"]
    gain = scale.volts["threshold"] / math.sqrt(per_volt)
    return Root(gain, law.gamma2**2 / per_volt, 1 / (scale.volts["slope_energy"] * per_volt))


def place_generators(board: Board, mode: int, prefix: str) -> None:
    for node, root_of, inputs in (
        ("bias", bias_root, ["energy"]),
        ("threshold", threshold_root, ["energy", "slope_energy"]),
    ):
        block, root = f"{node}_generator", root_of(board.b.scale, board.encoder.modes[mode])
        board.place(block, *inputs, name=prefix + block, output=prefix + node, root=root)


def generator_captions(prefix: str, alpha: float, beta: float | None) -> dict[str, str]:
    return {
        f"{prefix}bias_generator": f"1/(π√(αe))\nα = {alpha:g}",
        f"{prefix}threshold_generator": f"1/√(d + βe)\nβ = {beta:.4g}",
    }


def _size_squarers(scale: Scale, brief: Brief) -> Scale:
    chosen, bound = brief.circuit.scaling, brief.bound
    volts = {
        "shifted": chosen.shifted or scale.span / (bound + brief.encoder.energy_shift),
        # Bernstein's inequality bounds the slope of every band-limited input.
        "slope": chosen.slope or scale.span / (2 * math.pi * brief.bandwidth * bound),
    }
    products = {}
    for name, source, node in (
        ("energy_squarer", "shifted", "power"),
        ("slope_squarer", "slope", "slope_power"),
    ):
        block = brief.blocks[name]
        products[name] = block.scale or block.multiplier.scale or scale.span
        volts[node] = volts[source] ** 2 / products[name]
    return scale.plus(volts=volts, product_scale=products)


def _size_bias(scale: Scale, brief: Brief) -> Scale:
    law = min(brief.encoder.modes, key=lambda mode: mode.alpha)
    least = law.alpha * scale.least_energy
    steady = max(law.drive - brief.bound, 0.0) * scale.shortest
    share = max(1 - steady / scale.least_charge, 0.15)
    weight = share / (1.5 - share / 2)
    floor = _BIAS_FLOOR[brief.circuit.accuracy] / weight
    at_firing = 1 / (math.pi * math.sqrt(least + law.gamma1**2))
    peak = min(_BIAS_RANGE * at_firing, 1 / (math.pi * law.gamma1) if law.gamma1 else math.inf)
    generator, summer = brief.blocks["bias_generator"], brief.blocks["summer"]
    bounded = summer.output_limit() or not realism_of(summer, generator).stated
    return scale.plus(
        volts={"bias": brief.circuit.scaling.bias or scale.span / peak},
        bias_weight=weight,
        step_share=weight**0.5,
        bias_floor=max(law.gamma1, math.sqrt(floor * law.alpha * scale.least_energy)),
        bias_limit=generator.limit or (scale.span if bounded else None),
    )


def _differentiator_pole(board: Board) -> float | None:
    b, block = board.b, board.blocks["differentiator"]
    if block.bandwidth:
        return block.bandwidth
    if block.opamp.gbw:
        # Without a series resistor the stage rings at √(GBW / 2πRC); this damps it critically.
        time_constant = b.scale.volts["slope"] / b.scale.volts["input"]
        return math.sqrt(block.opamp.gbw / (2 * math.pi * time_constant)) / 2
    # Among real blocks even an ideal one needs a pole, though not so low a one as devices do.
    realism = max(realism_of(block), BEHAVIOURAL, key=lambda realism: realism.rank)
    return b.realism.slope_pole and realism.slope_pole and realism.slope_pole * b.bandwidth
