"""A whole deck: the encoder, its supplies and input, and the transient that runs it."""

from __future__ import annotations

import dataclasses
import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from PySpice.Spice.Netlist import Circuit

from behavioral import Signal
from behavioral.laws import Law

from ..design import Design
from ..simulator import Deck
from . import stepping
from .builder import Builder, number
from .encoders.board import wire
from .inventory import OUTPUT_OF, blocks_in, has_devices, is_ideal
from .sizing import Scale


@dataclass(frozen=True)
class EncoderDeck:
    deck: Deck
    # The signal's time at ngspice's time zero.
    origin: float
    step: float


def lead_in(design: Design, scale: Scale, signal: Signal) -> float:
    """How long the circuit is held in reset before the signal's window opens."""
    ideal = is_ideal(*blocks_in(design).values())
    return signal.nyquist_interval * (0.1 if ideal else 2.0)


def estimate_time_points(design: Design, law: Law, scale: Scale, signal: Signal) -> float:
    per_firing = 100 if is_ideal(*blocks_in(design).values()) else 400
    step = stepping.longest_step(design, law, scale, signal)
    return signal.duration * (1 / step + per_firing / scale.usual)


def encoder_deck(
    design: Design,
    law: Law,
    scale: Scale,
    signal: Signal,
    stream: tuple[int, ...] = (),
    attempt: int = 0,
    portable: bool = False,
) -> EncoderDeck:
    """The deck that encodes `signal` across its window. `stream` tells noise draws apart."""
    blocks = blocks_in(design)
    if portable and design.circuit.reset.width is None:
        # The shortest reset relies on ngspice's code models to place its time steps.
        scale = dataclasses.replace(
            scale, reset_width=max(scale.reset_width, 1e-3 * scale.shortest)
        )
    if attempt and has_devices(*blocks.values()):
        scale = stepping.gentler(scale, attempt)
    lead = lead_in(design, scale, signal)
    # The last firing's value is read at the end of its hold.
    tail = min(1.5 * max(scale.reset_width, scale.hold_time or 0), 4 * signal.nyquist_interval)
    origin, stop = signal.start - lead, lead + signal.duration + tail
    b = Builder(design, scale, signal.bandwidth, stop, stream, portable=portable)
    b.ideal = is_ideal(*blocks.values()) and not portable
    b.devices = has_devices(*blocks.values())
    b.initial_input = scale.volts["input"] * float(signal(origin))
    top = powered(f"spicetem: {design.encoder.kind} encoder", scale)
    release = [(0, 1), (lead - scale.edge / 2, 1), (lead + scale.edge / 2, -1)]
    corners = " ".join(f"{time:.14g} {number(level * scale.supply)}" for time, level in release)
    top.V("init", "init", 0, f"PWL({corners})")
    wire(b, top, law)
    step = float(
        f"{min(stepping.longest_step(design, law, scale, signal), b.noise_step or math.inf):.2g}"
    )
    _add_input(b, top, signal, origin, step)
    nodes = ["input", "threshold", *(OUTPUT_OF[name] for name in blocks)]
    saved = [f"v({node})" for node in dict.fromkeys(nodes + ["hold"] * bool(scale.hold_time))]
    options = (
        {"reltol": "1e-5", "chgtol": "1e-10"}
        if portable
        else stepping.control_steps(b, top, law, attempt)
    )
    commands = [
        ".options " + " ".join(f"{name}={value}" for name, value in options.items()),
        ".save " + " ".join(saved + _probes(blocks)),
        f".tran {number(step)} {number(stop)} 0 {number(step)}{'' if b.devices else ' uic'}",
        ".meas tran first_firing when v(fire)=0 rise=1",
    ]
    top.raw_spice = f"* Time 0 here is {origin:.12g} s on the signal's own axis."
    return EncoderDeck(assemble(b, top, commands, stop), origin, step)


def powered(title: str, scale: Scale) -> Circuit:
    top = Circuit(title)
    top.V("dd", "vdd", 0, number(scale.supply))
    top.V("ss", "vss", 0, number(-scale.supply))
    return top


def _probes(blocks: dict[str, Any]) -> list[str]:
    """What shows the power and the saturation of devices, whose limits are not stated."""
    real = [name for name, block in blocks.items() if has_devices(block)]
    inverting = [
        n
        for n in real
        if n != "sample_hold" and not blocks[n].model and hasattr(blocks[n], "opamp")
    ]
    nodes = [f"v(x{name}.virtual)" for name in inverting if has_devices(blocks[name].opamp)]
    return ["i(vdd)", "i(vss)", *nodes] if real else []


def assemble(b: Builder, top: Circuit, commands: list[str], stop: float | None) -> Deck:
    """Put the includes, subcircuits, top level and commands in the order that a reader wants."""
    title, *body = str(top).splitlines()
    sections = [
        "\n".join(
            [
                title,
                *b.stage.includes,
                *(f".model {name} {text}" for name, text in b.models.items()),
            ]
        ),
        *(str(cell).strip() for cell in b.cells.values()),
        "\n".join(line for line in body if line),
        "\n".join([f".temp {number(b.design.circuit.temperature)}", *commands, ".end"]),
    ]
    text = "\n\n".join(sections).replace("\r\n", "\n") + "\n"
    return Deck(text, b.files | b.stage.finish(b.design.circuit), stop)


def _add_input(b: Builder, top: Circuit, signal: Signal, origin: float, step: float) -> None:
    source, volts = b.design.signal, b.scale.volts["input"]
    node = "input"
    if b.devices:
        # An operating point has no slope, and a sudden one would ask for picosecond steps.
        node, rise = "source", number((signal.start - origin) / 3)
        top.B("fade_in", "input", 0, v=f"v(source) * (1 - exp(-min(time / {rise}, 4)^3))")
    if source.kind == "constant":
        top.V("input", node, 0, number(volts * float(signal(signal.start))))
    elif source.kind == "tone" and source.frequency and source.amplitude:
        phase = number(360 * (source.frequency * origin % 1))
        wave = f"SIN(0 {number(volts * source.amplitude)} {source.frequency:.14g} 0 0 {phase})"
        top.V("input", node, 0, wave)
    else:
        # At any other spacing, what is left of the corners could beat with the time steps.
        time = np.arange(int(b.duration / step) + 3, dtype=np.float64) * step
        sag = -volts * step**2 / 2 * signal.slope(origin + time, 2)
        b.table_source(top, "input", time, chord=volts * signal(origin + time), sag=sag)
        # Chords alone have corners, which set the differentiator ringing. Each gets its arc back.
        past_middle = f"(time / {number(step)} - floor(time / {number(step)}) - 0.5)"
        top.B("input", node, 0, v=f"v(chord) + v(sag) * (0.25 - {past_middle}^2)")
