"""Encoders that the package does not know. A study's workers import them from here."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq

from behavioral import Conventional, Events
from behavioral.encoders.base import Encoder
from behavioral.encoders.cycles import Alternating
from spicetem.circuits.encoders.board import FIRING_LOOP
from spicetem.circuits.encoders.schmitt_loop import SchmittUnit
from spicetem.circuits.encoders.unit import EncoderUnit
from spicetem.circuits.sizing import size_firing_loop, size_hold
from spicetem.design.chain import EncoderKeys
from spicetem.design.section import setting


class RateKeys(EncoderKeys):
    rate: float | None = setting("Events a second with no input.", unit="Hz", gt=0)


class MeteredModel(Conventional):
    needs_readings = True

    def measure(self, start, stop, reading=None):
        return Events(start, stop, 0 * stop if reading is None else reading)


class Metered(EncoderUnit):
    """A fixed threshold, but the integral comes from an ADC and not from the timing."""

    kind, keys, section = "metered", ("rate",), RateKeys

    def defaults(self, keys, bandwidth):
        return {"rate": 4 * bandwidth}

    def model(self, keys):
        return MeteredModel(4 * keys.bound, 4 * keys.bound / keys.rate)

    def blocks(self, circuit):
        return [*FIRING_LOOP, "signal_integrator", "sample_hold"]

    def size(self, scale, brief):
        return size_hold(size_firing_loop(scale, brief, np.array([brief.encoder.travel])), brief)

    def wire(self, board):
        level = board.b.scale.volts["charge"] * board.encoder.travel
        board.top.V("level", "threshold", 0, level)
        board.firing_loop("0")
        board.integrate("signal_integrator", "input")
        board.hold("integral")


@dataclass(frozen=True)
class RelaxationModel(Encoder):
    """An oscillator that never resets, with none of the package's own equation behind it."""

    rate: float

    cycle = Alternating()
    drive = 3.0

    @property
    def travel(self):
        return self.drive / self.rate

    def steady_interval(self, value):
        return self.travel / (self.drive + value)

    def measure(self, start, stop, reading=None):
        left = self.travel - self.drive * (stop - start)
        return Events(start, stop, self.cycle.signs(len(stop)) * left)

    def _turn(self, signal, start, sign):
        def short(stop):
            return sign * signal.integral(start, stop) + self.drive * (stop - start) - self.travel

        end = min(start + 2 / self.rate, signal.support[1])
        return brentq(short, start, end, xtol=1e-15) if short(end) > 0 else end

    def fire_from(self, signal, starts, signs=None):
        signs = self.cycle.signs(len(starts)) if signs is None else signs
        return np.array([self._turn(signal, *each) for each in zip(starts, signs, strict=True)])

    def encode(self, signal, max_firings=None):
        edges = [signal.start]
        while (edge := self._turn(signal, edges[-1], (-1) ** (len(edges) - 1))) <= signal.stop:
            edges.append(edge)
        return self.measure(np.array(edges[:-1]), np.array(edges[1:]))


class Relaxation(SchmittUnit):
    kind, keys, section = "relaxation", ("rate",), RateKeys

    def defaults(self, keys, bandwidth):
        return {"rate": 4 * bandwidth}

    def model(self, keys):
        return RelaxationModel(keys.rate)
