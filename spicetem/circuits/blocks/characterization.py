"""Measuring one block on a bench, for the macro figures that match it."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, cast

import numpy as np

from behavioral.encoders.vbt import Steered
from behavioral.signal import Array

from ...design.section import plain_key, suggest
from ...spice.elements import RAILS
from ...spice.netlist import Module, number
from ...spice.ngspice import Waveforms, simulate
from ...support.diagnostics import Diagnostics
from ...support.errors import DesignError, SimulationError
from ..bench.implementation import Figures
from ..builder import Builder
from ..encoders.vbt import bias_root
from ..hardware import Hardware
from ..levels import make
from ..scale import Scale
from ..staging.stage import Stage
from ..supplies import powered

Corners = list[tuple[float, float]]
_OVERDRIVES = (100e-3, 10e-3)


@dataclass(frozen=True)
class Bench:
    """One block at the supply, levels and load that it has in the design's encoder."""

    hardware: Hardware
    timeout: float
    # On the model files, from every deck that it has run.
    diagnostics: Diagnostics = field(default_factory=Diagnostics)

    @property
    def scale(self) -> Scale:
        # The same voltage from rail to rail, about a ground that the bench measures from.
        return self.hardware.scale.plus(one_rail=False)

    def _run(
        self, place: Callable[[Builder, Module], None], stop: float | None, *commands: str
    ) -> Waveforms:
        circuit, duration = self.hardware.circuit, stop or self.scale.shortest
        stage, band = Stage(circuit, circuit.pdk), self.hardware.bandwidth
        b = Builder(make, circuit, self.scale, band, duration, stage, noisy=False)
        place(b, top := powered(b))
        options = ".options reltol=1e-4 abstol=1e-10 chgtol=1e-13 method=gear convabsstep=1e3"
        deck = b.deck("bench", top, [options, *commands], stop)
        self.diagnostics.extend(deck.diagnostics)
        return simulate(deck, self.timeout, diagnostics=self.diagnostics)

    def transient(self, place: Callable[[Builder, Module], None], corners: Corners) -> Waveforms:
        """Simulate the block while the node `drive` goes through `corners` of time and voltage."""

        def driven(b: Builder, top: Module) -> None:
            top.V(
                "drive", "drive", 0, f"PWL({' '.join(f'{t:.14g} {number(v)}' for t, v in corners)})"
            )
            place(b, top)

        stop = corners[-1][0]
        return self._run(
            driven, stop, f".tran {number(stop / 4000)} {number(stop)} 0 {number(stop / 4000)}"
        )

    def response(self, place: Callable[[Builder, Module], None], level: float) -> Waveforms:
        """Give the response, against frequency, to a small signal on `drive` about `level`."""

        def driven(b: Builder, top: Module) -> None:
            top.V("drive", "drive", 0, f"DC {number(level)} AC 1")
            place(b, top)

        return self._run(driven, None, ".ac dec 20 1e-3 1e11")


def _at(waveforms: Waveforms, node: str, time: float | Array) -> Any:
    return np.interp(time, waveforms.time, waveforms[node])


def _falls_to(frequency: Array, gain: Array, level: float) -> float | None:
    below = np.flatnonzero(gain < level)
    if not below.size or not below[0]:
        return None
    pair = [below[0], below[0] - 1]
    return float(np.exp(np.interp(np.log(level), np.log(gain[pair]), np.log(frequency[pair]))))


def _opamp(bench: Bench) -> Figures:
    span, slow = bench.scale.span, 20 * bench.scale.longest

    def place(b: Builder, top: Module) -> None:
        # An inverting loop through an ideal source: out follows drive, and in- stays near 0 V.
        top.X("dut", b.build("opamp", "dut", b.circuit.part("opamp")), 0, "inn", *RAILS, "out")
        top.VCVS("loop", "error", 0, "out", "drive", 0.5)
        top.V("sense", "error", "inn", 0)
        top.R("load", "out", 0, b.scale.feedback)

    ac = bench.response(place, 0.0)
    gain = np.abs(ac["out"]) / np.maximum(np.abs(ac["inn"]), 1e-15)
    if gain[0] < 1 or (ac["out"][0] * ac["inn"][0].conjugate()).real > 0:
        raise SimulationError(
            "the op-amp does not amplify, or its inputs are swapped. Check its pins."
        )
    figures = {"gain": float(gain[0])}
    if (tenfold := _falls_to(ac.time, gain, min(10, gain[0] / 10))) is not None:
        figures["gbw"] = tenfold * min(10, gain[0] / 10)
    rail = 1.2 * bench.scale.supply
    dc = bench.transient(place, [(0, 0), (slow, 0), (2 * slow, rail), (4 * slow, -rail)])
    figures["offset"] = float(_at(dc, "inn", slow / 2))
    figures["bias_current"] = float(_at(dc, "i(vsense)", slow / 2))
    if (swing := float(min(dc["out"].max(), -dc["out"].min()))) < 0.99 * rail:
        figures["swing"] = swing
    if "gbw" in figures:
        step, wait = min(span, 0.8 * swing), 2000 / figures["gbw"]
        edge = wait * 1e-6
        corners = [
            (0, -step),
            (edge, -step),
            (2 * edge, step),
            (wait, step),
            (wait + edge, -step),
            (2 * wait, -step),
        ]
        fast = bench.transient(place, corners)
        passes = [
            [fast.crossings("out", up, s * step / 2) for s in (-1, 1)] for up in (True, False)
        ]
        if all(times.size for pair in passes for times in pair):
            figures["slew_rate"] = step / float(np.mean([abs(a[0] - b[0]) for a, b in passes]))
    return figures


def _comparator(bench: Bench) -> Figures:
    middle, window = 0.6 * bench.scale.span, bench.scale.shortest

    def place(b: Builder, top: Module) -> None:
        part = b.build("comparator", "comparator", b.circuit.block("comparator"))
        top.V("level", "level", 0, middle)
        top.VCVS("input", "inp", "level", "drive", 0, 1)
        top.X("dut", part, "inp", "level", *RAILS, "out")

    def first_edge(waveforms: Waveforms, rising: bool) -> float:
        edges = waveforms.crossings("out", rising)
        if not edges.size:
            raise SimulationError(
                "the comparator's output does not switch. Check its pins and pull_up."
            )
        return float(edges[0])

    def delay(trip: float, overdrive: float, limit: float) -> float:
        begin, edge, rest = limit / 10, limit * 1e-5, trip - 0.3
        corners = [
            (0, rest),
            (begin, rest),
            (begin + edge, trip + overdrive),
            (limit, trip + overdrive),
        ]
        return max(first_edge(bench.transient(place, corners), True) - begin - edge, 0.0)

    rough = max(delay(0.0, 0.3, window), 1e-5 * window)

    def trip_points(centre: float, reach: float) -> tuple[float, float]:
        slow, low = 2e4 * rough, centre - reach
        sweep = bench.transient(place, [(0, low), (slow, centre + reach), (2 * slow, low)])
        return _at(sweep, "drive", first_edge(sweep, True)), _at(
            sweep, "drive", first_edge(sweep, False)
        )

    up, down = trip_points(0.0, 0.3)
    up, down = trip_points((up + down) / 2, abs(up - down) + 2e-3)
    large, small = (delay(up, overdrive, min(200 * rough, window)) for overdrive in _OVERDRIVES)
    # Fit delay + area / overdrive through the two.
    area = max(small - large, 0.0) / (1 / _OVERDRIVES[1] - 1 / _OVERDRIVES[0])
    return {
        "offset": float(up + down) / 2,
        "hysteresis": max(float(up - down), 0.0),
        "delay": max(large - area / _OVERDRIVES[0], 0.0),
        "dispersion": area / _OVERDRIVES[1],
        "overdrive": _OVERDRIVES[1],
    }


def _reset(bench: Bench) -> Figures:
    capacitance, rail = bench.scale.capacitance["main_integrator"], bench.scale.supply
    wait, probe = bench.scale.shortest, 0.01

    def place(b: Builder, top: Module) -> None:
        part = b.build(
            "reset", "dut", b.circuit.block("main_integrator").reset, capacitance=capacitance
        )
        for name, volts in (("probe", probe), ("rest", 0.0)):
            top.V(name, name, 0, volts)
            top.X(name, part, name, 0, "drive", *RAILS)
        top.X("dump", part, "store", 0, "drive", *RAILS)
        top.C("store", "store", 0, capacitance)

    edge = 1e-5 * wait
    run = bench.transient(place, [(0, rail), (wait, rail), (wait + edge, -rail), (2 * wait, -rail)])
    on, off = (
        float(_at(run, "i(vrest)", t) - _at(run, "i(vprobe)", t)) for t in (0.9 * wait, 2 * wait)
    )
    if on <= 100 * off:
        raise SimulationError("the switch does not close while `control` is high. Check its pins.")
    # Leakage moves the capacitor too, so its drift is traced back to the edge.
    before, early, late = _at(run, "store", np.array([0.99, 1.1, 1.2]) * wait)
    figures = {
        "on_resistance": probe / on,
        "charge_injection": float(2 * early - late - before) * capacitance,
    }
    return figures | ({"off_resistance": probe / off} if off > 1e-15 else {})


def _function(
    bench: Bench,
    place: Callable[[Builder, Module], None],
    ends: tuple[float, float],
    ideal: Callable[[Array], Array],
) -> Figures:
    """Fit out = offset + (1 + gain_error)·ideal·(1 + nonlinearity·ideal/span) on a slow ramp."""
    slow = 100 * bench.scale.longest
    ramp = bench.transient(place, [(0, ends[0]), (slow, ends[1])])
    time = np.linspace(0.01, 1, 400) * slow
    exact = ideal(_at(ramp, "drive", time))
    columns = np.column_stack([np.ones(time.size), exact, exact**2 / bench.scale.span])
    offset, gain, bend = map(float, np.linalg.lstsq(columns, _at(ramp, "out", time))[0])
    figures = {"gain_error": gain - 1, "offset": offset, "nonlinearity": bend / gain}
    ac = bench.response(place, ends[0] / 2)
    corner = _falls_to(ac.time, np.abs(ac["out"]), abs(ac["out"][0]) / math.sqrt(2))
    return figures | ({"bandwidth": corner} if corner else {})


def _squarer(bench: Bench) -> Figures:
    span, scale = bench.scale.span, bench.scale.product_scale["energy_squarer"]

    def place(b: Builder, top: Module) -> None:
        part = b.build("squarer", "energy_squarer", b.circuit.block("energy_squarer"))
        top.X("dut", part, "drive", *RAILS, "out")

    return _function(bench, place, (-span, span), lambda volts: volts**2 / scale) | {"scale": scale}


def _generator(bench: Bench) -> Figures:
    # With a limit, a behavioural generator is the plain 1/√ that the fit assumes.
    scale = bench.scale.plus(bias_limit=bench.scale.bias_limit or bench.scale.supply)
    bench = replace(bench, hardware=replace(bench.hardware, scale=scale))
    root = bias_root(scale, cast(Steered, bench.hardware.encoder).modes[0])

    def place(b: Builder, top: Module) -> None:
        part = b.build(
            "bias_generator", "bias_generator", b.circuit.block("bias_generator"), root=root
        )
        top.X("dut", part, "drive", *RAILS, "out")

    ends = (-bench.scale.span, -bench.scale.span / 10)
    return _function(bench, place, ends, lambda volts: root.gain / np.sqrt(root.floor - volts))


BENCHES: dict[str, Callable[[Bench], Figures]] = {
    "opamp": _opamp,
    "comparator": _comparator,
    "reset": _reset,
    "multiplier": _squarer,
    "squarer": _squarer,
    "generator": _generator,
}


def section_for(block: str) -> str:
    """Give the section of `[circuit]` that a bench's name stands for."""
    name = {"switch": "reset", "op_amp": "opamp"}.get(plain_key(block), plain_key(block))
    if name not in BENCHES:
        raise DesignError(f"there is no bench for {block!r}. {suggest(name, BENCHES)}")
    return name
