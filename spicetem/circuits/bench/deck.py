"""A whole deck: the encoder, its supplies and input, and the transient that runs it."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from behavioral import Signal

from ...spice.elements import RAILS
from ...spice.netlist import Module, number
from ...spice.ngspice import Deck, Waveforms
from ..builder import Builder
from ..encoders.board import Board
from ..noise import front_end_rms
from ..pins import Placement
from ..staging.chosen import subcircuit_of
from ..targets import NGSPICE, Target
from .implementation import Harness, Implementation
from .stimulus import Stimulus, drive_table


@dataclass(frozen=True)
class EncoderDeck:
    deck: Deck
    # The signal's time at ngspice's time zero.
    origin: float
    placed: list[Placement]
    b: Builder

    def named(self, hardware: Implementation, waveforms: Waveforms) -> Waveforms:
        """Give what ngspice gave, on the signal's time axis and under our names."""
        return hardware.named(waveforms, self.b).shifted(self.origin)


def estimate_time_points(hardware: Implementation, signal: Signal) -> float:
    by_firings = hardware.realism.points_per_firing / hardware.scale.usual
    return signal.duration * (1 / hardware.longest_step(signal) + by_firings)


def encoder_deck(
    hardware: Implementation,
    stimulus: Stimulus,
    stream: tuple[int, ...] = (),
    attempt: int = 0,
    target: Target = NGSPICE,
) -> EncoderDeck:
    """Build the deck that encodes a signal across its window.

    `stream` tells one transient's noise from another's.
    """
    signal = stimulus.signal
    origin = signal.start - hardware.lead_in(signal)
    b = replace(hardware.builder(signal, attempt, target), stream=stream)
    b.initial_input = b.scale.volts["input"] * float(signal(max(origin, signal.support[0])))
    encoder, placed = hardware.subcircuit(b)
    board = Board(b, Module(), hardware.encoder, hardware.blocks, placed)
    settled = _add_input(hardware, board, stimulus, origin)
    step = _step(hardware, b, stimulus)
    top, commands = hardware.connect(Harness(b, encoder, board.top, placed, signal, step, attempt))
    b.add(encoder)
    top.remark = f"Time 0 here is {origin:.12g} s on the signal's own axis."
    deck = b.deck(f"{hardware.unit.kind} encoder", top, [*settled, *commands], b.duration)
    return EncoderDeck(deck, origin, placed, b)


def _step(hardware: Implementation, b: Builder, stimulus: Stimulus) -> float:
    step = hardware.longest_step(stimulus.signal)
    if stimulus.sensor:  # what the filters take out must be followed, or it would alias
        step = min(step, stimulus.sensor.difference.nyquist_interval / 16)
    return float(f"{min(step, b.noise_step or math.inf):.2g}")


def _add_input(
    hardware: Implementation, board: Board, stimulus: Stimulus, origin: float
) -> list[str]:
    """Drive the encoder, through any front end. Gives the commands that settle its filters."""
    b, top, sensor, block = board.b, board.top, stimulus.sensor, hardware.blocks.get("front_end")
    node, ground = (
        b.realism.input_node(b.scale, top, stimulus.signal.start - origin),
        b.scale.ground,
    )
    # A known input is meant for the encoder: it passes our amplifier alone, and no user's model.
    if block is None or (block.model and not sensor):
        if block and subcircuit_of(block.model, "front_end")[1].is_random:
            # It stands idle, so that ngspice makes the same draws in the same order.
            idle = b.build("front_end", "front_end", block)
            top.X("front_end", idle, ground, ground, ground, *RAILS, "idle")
        stimulus.drive(b, top, node, origin, _step(hardware, b, stimulus))
        return []
    unfiltered = {"front_end": block.model_copy(update={"highpass": None, "lowpass": None})}
    placing = board if sensor else replace(board, blocks=unfiltered)
    due = (sensor.linear if sensor else stimulus.signal).scaled(b.scale.volts["input"])
    noise = front_end_rms(placing.blocks["front_end"], b.scale, b.duration)
    placing.place("front_end", "lead", "common", ground, output=node, due=due, noise_rms=noise)
    board.placed.insert(0, board.placed.pop())
    hum, frequency = sensor.hum if sensor else (0.0, 1.0)
    phase = number(360 * (frequency * origin % 1))
    top.V("hum", "common", ground, f"SIN(0 {number(hum)} {number(frequency)} 0 0 {phase})")
    signal, volts = (sensor.difference, 1.0) if sensor else (due, 1 / block.gain)
    drive_table(b, top, "lead", signal, volts, origin, _step(hardware, b, stimulus), "common")
    if not sensor or block.model:
        return []
    gain, swing = block.gain * (1 + (block.gain_error or 0)), block.swing
    states = {
        name: value if name == "slow" else float(np.clip(gain * value, -swing, swing))
        for name, value in sensor.states(max(origin, sensor.difference.support[0])).items()
    }
    return [f".ic v(xfront_end.{name})={value:.14g}" for name, value in states.items()]
