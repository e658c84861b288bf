"""A whole deck: the encoder, its supplies and input, and the transient that runs it."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace

import numpy as np
from PySpice.Spice.Netlist import Circuit

from behavioral import Signal

from ..simulator import Deck, Waveforms
from .blocks import make, realism_of
from .builder import Builder
from .elements import RAILS, number
from .encoders.board import Board
from .hardware import Hardware
from .micropower.bench import STEPS_PER_INTERVAL, by_our_names, place_chip
from .micropower.netlist import current_probes
from .models.chosen import subcircuit_of
from .noise import has_thermal_noise
from .pins import OUTPUT_OF, Placement
from .realism import ACCURACY
from .stimulus import Stimulus, drive_table
from .supplies import powered
from .targets import NGSPICE, Target


@dataclass(frozen=True)
class EncoderDeck:
    deck: Deck
    # The signal's time at ngspice's time zero.
    origin: float
    step: float
    placed: list[Placement]
    # ngspice's names for a micropower encoder's currents, by ours.
    probes: dict[str, str] = field(default_factory=dict)

    def named(self, hardware: Hardware, waveforms: Waveforms) -> Waveforms:
        """What ngspice gave, on the signal's time axis and under our names."""
        if hardware.chip:
            waveforms = by_our_names(hardware.chip, self.probes, hardware.scale, waveforms)
        return waveforms.shifted(self.origin)


def lead_in(hardware: Hardware, signal: Signal) -> float:
    """How long the circuit is powered before the signal's window opens."""
    if hardware.chip:  # its own one-shot lets go, a little sooner in a fast corner
        return 0.7 * hardware.scale.reset_width
    held = 0.5 / hardware.bandwidth * hardware.realism.lead_in
    # A signal is known for only a few Nyquist intervals before its window.
    return min(held + hardware.scale.run_up, 0.99 * (signal.start - signal.support[0]))


def longest_step(hardware: Hardware, signal: Signal) -> float:
    if hardware.chip:
        shortest = min(hardware.scale.shortest, signal.nyquist_interval / 2)
        return shortest / STEPS_PER_INTERVAL[hardware.circuit.accuracy]
    accuracy, scale = ACCURACY[hardware.circuit.accuracy], hardware.scale
    time = signal.grid(4)
    power = max(float(np.mean(signal(time) ** 2)), 1e-300)
    frequency = (float(np.mean(signal.slope(time, 2) ** 2)) / power) ** 0.25
    # A few very short intervals are found by the comparator; they need not set the pace.
    interval = max(scale.shortest, min(scale.longest, signal.nyquist_interval) / 4)
    return min(
        accuracy.phase / scale.harmonic / max(frequency, 1e-9),
        interval / (accuracy.steps_per_interval * scale.step_share),
        signal.nyquist_interval / 4,
    )


def estimate_time_points(hardware: Hardware, signal: Signal) -> float:
    by_firings = hardware.realism.points_per_firing / hardware.scale.usual
    return signal.duration * (1 / longest_step(hardware, signal) + by_firings)


def encoder_deck(
    hardware: Hardware,
    stimulus: Stimulus,
    stream: tuple[int, ...] = (),
    attempt: int = 0,
    target: Target = NGSPICE,
) -> EncoderDeck:
    """The deck that encodes a signal across its window. `stream` tells noise draws apart."""
    if hardware.chip:
        return _chip_deck(hardware, stimulus, stream, attempt, target)
    signal, scale, realism = stimulus.signal, hardware.scale, target.realism(hardware.realism)
    if hardware.circuit.reset.width is None:
        scale = scale.plus(reset_width=max(scale.reset_width, target.least_reset * scale.shortest))
    if attempt:
        scale = realism.eased(scale, attempt)
    lead = lead_in(hardware, signal)
    # The last firing's value is read at the end of its hold.
    tail = min(1.5 * max(scale.reset_width, scale.hold_time or 0), 4 * signal.nyquist_interval)
    origin, stop = signal.start - lead, lead + signal.duration + tail
    b = Builder(make, hardware.circuit, scale, hardware.bandwidth, stop, stream, realism, target)
    b.initial_input = scale.volts["input"] * float(signal(origin))
    b.thermal_noise = has_thermal_noise(hardware.circuit, hardware.blocks)
    top = powered(f"spicetem: {hardware.unit.kind} encoder", b)
    free = lead - hardware.unit.head_start(hardware.encoder, signal, 0.99 * lead)
    release = [(0, 1), (free - scale.edge / 2, 1), (free + scale.edge / 2, -1)]
    corners = " ".join(
        f"{time:.14g} {number(scale.middle + level * scale.supply)}" for time, level in release
    )
    top.V("init", "init", 0, f"PWL({corners})")
    board = Board(b, top, hardware.encoder, hardware.blocks)
    hardware.unit.wire(board)
    settled = _add_input(hardware, board, stimulus, origin)
    step = _step(hardware, b, stimulus)
    commands = [
        f".options {target.fixed_options or _control_steps(hardware, b, top, attempt)}",
        *settled,
        ".save " + " ".join(_saved(hardware, board.placed)),
        f".tran {number(step)} {number(stop)} 0 {number(step)}{realism.start}",
        f".meas tran first_firing when v(fire)={number(scale.middle)} rise=1",
    ]
    top.raw_spice = f"* Time 0 here is {origin:.12g} s on the signal's own axis."
    return EncoderDeck(assemble(b, top, commands, stop), origin, step, board.placed)


def _chip_deck(
    hardware: Hardware, stimulus: Stimulus, stream: tuple[int, ...], attempt: int, target: Target
) -> EncoderDeck:
    assert hardware.chip
    signal, lead, title = (
        stimulus.signal,
        lead_in(hardware, stimulus.signal),
        f"{hardware.unit.kind} encoder",
    )
    origin, stop = signal.start - lead, lead + signal.duration + 2.5 * hardware.scale.reset_width
    # A front end is behavioural, and swings about 0 V on rails of its own.
    scale = hardware.scale.plus(one_rail=False, reference=None)
    b = Builder(make, hardware.circuit, scale, hardware.bandwidth, stop, stream, target=target)
    title = f"spicetem: micropower {title}"
    top = powered(title, b) if hardware.blocks else Circuit(title)
    board = Board(b, top, hardware.encoder, hardware.blocks)
    commands = _add_input(hardware, board, stimulus, origin)
    step = _step(hardware, b, stimulus)
    commands += place_chip(hardware.chip, b, top, step, attempt)
    if front_end := hardware.blocks.get("front_end"):
        inner = ["v(xfront_end.amplified)"] * (not front_end.model and bool(board.placed))
        meters = [meter for placement in board.placed for meter in placement.meters]
        commands.append(" ".join([".save i(vdd) i(vss)", *inner, *meters]))
    commands.append(f".tran {number(step)} {number(stop)} 0 {number(step)}")
    top.raw_spice = f"* Time 0 here is {origin:.12g} s on the signal's own axis."
    probes = current_probes(hardware.chip, b.stage)
    return EncoderDeck(assemble(b, top, commands, stop), origin, step, board.placed, probes)


def _step(hardware: Hardware, b: Builder, stimulus: Stimulus) -> float:
    step = longest_step(hardware, stimulus.signal)
    if stimulus.sensor:  # what the filters take out must be followed, or it would alias
        step = min(step, stimulus.sensor.difference.nyquist_interval / 16)
    return float(f"{min(step, b.noise_step or math.inf):.2g}")


def _add_input(hardware: Hardware, board: Board, stimulus: Stimulus, origin: float) -> list[str]:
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
    placing.place("front_end", "lead", "common", ground, output=node, due=due)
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
        for name, value in sensor.states(origin).items()
    }
    return [f".ic v(xfront_end.{name})={value:.14g}" for name, value in states.items()]


def _control_steps(hardware: Hardware, b: Builder, top: Circuit, attempt: int) -> str:
    """Add the elements that steer the time step, and give the solver's options."""
    tolerances = b.realism.tolerances(b.scale, ACCURACY[b.circuit.accuracy])
    method, options = b.realism.solver(tolerances, attempt)
    if hardware.unit.paced_against:
        b.realism.pace(b.scale, top, hardware.unit.paced_against)
    for name in (name for name in ("comparator", "one_shot") if name in hardware.blocks):
        realism_of(hardware.blocks[name]).find_edges(b.scale, top, OUTPUT_OF[name], options)
    # By default a code model's input may move only a little in each Newton iteration.
    options["convabsstep"] = 1e3
    return " ".join([f"method={method}", *(f"{k}={value:.2g}" for k, value in options.items())])


def _saved(hardware: Hardware, placed: list[Placement]) -> list[str]:
    wired = [node for placement in placed for node in (*placement.inputs, placement.output)]
    nodes = ["input", "threshold", *(OUTPUT_OF[name] for name in hardware.blocks), *wired]
    nodes += [hardware.scale.ground] * hardware.scale.one_rail
    front_end = hardware.blocks.get("front_end")
    if front_end and not front_end.model:
        nodes.append("xfront_end.amplified")
    saved = [f"v({node})" for node in dict.fromkeys(nodes) if node not in ("0", "vdd", "init")]
    if hardware.realism.stated:
        return saved + ["i(vdd)", "i(vss)"] * bool(front_end and front_end.power)
    # These show the power and the saturation of devices.
    inverting = [
        f"v(x{name}.virtual)"
        for name, block in hardware.blocks.items()
        if name != "sample_hold" and not block.model and hasattr(block, "opamp")
        if not realism_of(block.opamp).stated
    ]
    meters = [meter for placement in placed for meter in placement.meters]
    return [*saved, "i(vdd)", "i(vss)", *meters, *inverting]


def assemble(b: Builder, top: Circuit, commands: list[str], stop: float | None) -> Deck:
    """Put the includes, subcircuits, top level and commands in the order that a reader wants."""
    title, *body = str(top).splitlines()
    staged = b.stage.finish(b.files)
    models = [f".model {name} {text}" for name, text in b.models.items()]
    sections = [
        "\n".join(
            [
                title,
                *[f".global {b.scale.ground} {b.scale.zero}"] * b.scale.one_rail,
                *staged.text.splitlines(),
                *models,
            ]
        ),
        *b.definitions,
        *(str(cell).strip() for cell in b.cells.values()),
        "\n".join(line for line in body if line),
        "\n".join([f".temp {number(b.circuit.temperature)}", *commands, ".end"]),
    ]
    text = "\n\n".join(sections).replace("\r\n", "\n") + "\n"
    return replace(staged, text=text, stop=stop)
