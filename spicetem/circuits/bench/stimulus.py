"""The input of a transient, and the sources that make it."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from behavioral import Signal

from ...spice.netlist import Module, number
from ..builder import Builder
from ..sensor import Sensor


def drive_table(
    b: Builder,
    top: Module,
    node: str,
    signal: Signal,
    volts: float,
    origin: float,
    step: float,
    far: str = "",
) -> None:
    # At any other spacing, what is left of the corners could beat with the time steps.
    time = np.arange(int(b.duration / step) + 3, dtype=np.float64) * step
    # A long start-up begins before the signal is known.
    at = np.clip(origin + time, *signal.support)
    sag = -volts * step**2 / 2 * signal.slope(at, 2)
    b.table_source(top, "input", time, chord=volts * signal(at), sag=sag)
    # Chords alone have corners, which set the differentiator ringing. Each gets its arc back.
    past_middle = f"(time / {number(step)} - floor(time / {number(step)}) - 0.5)"
    top.B("input", node, far or b.scale.ground, v=f"v(chord) + v(sag) * (0.25 - {past_middle}^2)")


@dataclass(frozen=True)
class Stimulus:
    """The input of a simulation. This base class plays any signal from a table."""

    signal: Signal
    # With a front end, what it is given; `signal` is then what it should pass on.
    sensor: Sensor | None = field(default=None, kw_only=True)

    def drive(self, b: Builder, top: Module, node: str, origin: float, step: float) -> None:
        """Put the signal on `node`. `origin` is the signal's time at ngspice's time zero."""
        drive_table(b, top, node, self.signal, b.scale.volts["input"], origin, step)


@dataclass(frozen=True)
class Steady(Stimulus):
    def drive(self, b: Builder, top: Module, node: str, origin: float, step: float) -> None:
        value = float(self.signal(self.signal.start))
        top.V("input", node, b.scale.ground, b.scale.volts["input"] * value)


@dataclass(frozen=True)
class Tone(Stimulus):
    frequency: float
    amplitude: float

    def drive(self, b: Builder, top: Module, node: str, origin: float, step: float) -> None:
        peak = number(b.scale.volts["input"] * self.amplitude)
        phase = number(360 * (self.frequency * origin % 1))
        top.V("input", node, b.scale.ground, f"SIN(0 {peak} {self.frequency:.14g} 0 0 {phase})")
