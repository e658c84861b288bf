"""The input of a transient, and the sources that make it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from PySpice.Spice.Netlist import Circuit

from behavioral import Signal

from .builder import Builder
from .elements import number


@dataclass(frozen=True)
class Stimulus:
    """Any signal, from a table."""

    signal: Signal

    def drive(self, b: Builder, top: Circuit, node: str, origin: float, step: float) -> None:
        """`origin` is the signal's time at ngspice's time zero."""
        volts = b.scale.volts["input"]
        # At any other spacing, what is left of the corners could beat with the time steps.
        time = np.arange(int(b.duration / step) + 3, dtype=np.float64) * step
        sag = -volts * step**2 / 2 * self.signal.slope(origin + time, 2)
        b.table_source(top, "input", time, chord=volts * self.signal(origin + time), sag=sag)
        # Chords alone have corners, which set the differentiator ringing. Each gets its arc back.
        past_middle = f"(time / {number(step)} - floor(time / {number(step)}) - 0.5)"
        top.B("input", node, 0, v=f"v(chord) + v(sag) * (0.25 - {past_middle}^2)")


@dataclass(frozen=True)
class Steady(Stimulus):
    def drive(self, b: Builder, top: Circuit, node: str, origin: float, step: float) -> None:
        value = float(self.signal(self.signal.start))
        top.V("input", node, 0, number(b.scale.volts["input"] * value))


@dataclass(frozen=True)
class Tone(Stimulus):
    frequency: float
    amplitude: float

    def drive(self, b: Builder, top: Circuit, node: str, origin: float, step: float) -> None:
        peak = number(b.scale.volts["input"] * self.amplitude)
        phase = number(360 * (self.frequency * origin % 1))
        top.V("input", node, 0, f"SIN(0 {peak} {self.frequency:.14g} 0 0 {phase})")
