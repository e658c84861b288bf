"""A user's subcircuit with what its design leaves to be found: start, polarity and noise.

Sizing never simulates, since `decode` and the check for unused keys size hardware too. So the
survey waits until a transient needs it, and is kept for the process by the circuit's identity.
"""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self, TypeVar

import numpy as np

from behavioral import signals

from ...design import Design
from ...design.chain import Limits, Readout
from ...design.own import FIRE
from ...spice.netlist import ENCODER, Module, number
from ...spice.ngspice import ConvergenceError, Deck, Waveforms, simulate
from ...support.diagnostics import Diagnostic, failure, warning
from ...support.errors import DesignError
from ...support.quantities import format_quantity
from ..bench.deck import encoder_deck
from ..bench.identity import as_built
from ..bench.implementation import Variances
from ..bench.stimulus import Stimulus
from ..builder import Builder
from ..checks.blocks import RATED, Rule
from ..checks.trace import Trace
from ..noise import coloured
from ..realism import ATTEMPTS
from ..targets import NGSPICE
from . import bench, characterization, health
from .deck import Benched
from .noise import PinNoise, pin_noise
from .pins import NETS
from .survey import BLOCK, DWELL, Stair, Survey, Surveyor, discard

T = TypeVar("T")
# A circuit that is this many times faster or slower than its law cannot be run on that law's bench.
_WRONG_PACE = 4.0
_MOST_KEPT = 256
_found: dict[tuple[object, ...], Any] = {}
_finding = threading.RLock()


@dataclass(frozen=True)
class Stairs(Stimulus):
    stairs: Sequence[Stair]

    def drive(self, b: Builder, top: Module, node: str, origin: float, step: float) -> None:
        time, corners = -origin, [(0.0, 0.0)]
        for level, duration in self.stairs:
            corners += [(time, corners[-1][1]), (time + duration / 40, level)]
            time += duration
        points = (f"{number(t)} {number(x * b.scale.volts['input'])}" for t, x in corners)
        top.V("input", node, 0, f"PWL({' '.join(points)})")


class Surveyed(Benched):
    def _kept(self, what: str, find: Callable[[], T]) -> T:
        """Find a fact about this circuit once, since each takes several runs of ngspice."""
        circuit = self.circuit
        built, settings = as_built(self), repr(self.bench_settings())
        *_, draws_a_die = built
        die = circuit.seed if draws_a_die else None
        key = what, built, settings, circuit.temperature, circuit.accuracy, die, self.bound
        with _finding:
            if key not in _found:
                if len(_found) > _MOST_KEPT:
                    _found.clear()
                _found[key] = find()
            found: T = _found[key]
            return found

    def _with(self, **settings: Any) -> Self:
        own = self.circuit.encoder.model_copy(update=settings)
        return replace(self, circuit=self.circuit.model_copy(update={"encoder": own}))

    def _as_surveyed(self, survey: Survey) -> Self:
        own = self.circuit.encoder
        assert own.model
        model = own.model.model_copy(update={"logic_threshold": survey.level})
        active = own.active or ("high" if survey.active_high else "low")
        return self._with(model=model, start=survey.start, active=active)

    @property
    def _surveyor(self) -> Surveyor:
        own, supply = self.circuit.encoder, 2 * self.scale.supply
        level = own.model.logic_threshold if own.model else None
        return Surveyor(self.climb, self.wiring, self.bound, supply, own.start, level, own.start_up)

    def climb(self, stairs: Sequence[Stair], start: str, lead: float) -> tuple[Deck, Waveforms]:
        """Simulate the encoder alone on these stairs, which begin at time 0."""
        length = sum(stair.duration for stair in stairs)
        usual = min(stair.duration for stair in stairs) / DWELL / self.encoder.cycle.length
        scale = self.scale.plus(shortest=usual / 2, usual=usual, longest=usual)
        solver = self.circuit.encoder.solver
        solver = solver.model_copy(update={"step": solver.step and min(solver.step, usual / 10)})
        alone = replace(self, blocks={}, scale=scale, in_use=False)
        alone = alone._with(start=start, start_up=lead, solver=solver)
        stimulus = Stairs(signals.constant(0.0, 1 / length, length), stairs)
        for attempt in range(ATTEMPTS):
            built = encoder_deck(alone, stimulus, attempt=attempt)
            try:
                return built.deck, built.named(alone, simulate(built.deck, Limits().timeout))
            except ConvergenceError as error:
                if attempt == ATTEMPTS - 1:
                    raise
                discard(error)
        raise AssertionError("the last attempt returns or raises")

    @cached_property
    def _survey(self) -> Survey:
        period = self.scale.usual * self.encoder.cycle.length + self.encoder.dead_time
        survey = self._kept("survey", lambda: self._surveyor.survey(period, blind=False))
        if not 1 / _WRONG_PACE < survey.quiet.period / period < _WRONG_PACE:
            rates = (format_quantity(1 / x, "Hz") for x in (survey.quiet.period, period))
            found, due = rates
            raise DesignError(
                f"with no signal your circuit fires at {found}, where [encoder] says {due}. Leave "
                "that table out, or take the one from `spicetem characterize encoder`."
            )
        return survey

    @property
    def _is_stated(self) -> bool:
        """Whether the design says all that a survey would find."""
        own = self.circuit.encoder
        return bool(
            own.start and own.active and own.model and own.model.logic_threshold is not None
        )

    @cached_property
    def _settings(self) -> Any:
        found = self if self._is_stated or not self.in_use else self._as_surveyed(self._survey)
        return found.circuit.encoder

    @property
    def active_high(self) -> bool:
        return bool(self._settings.active == "high")

    def as_read(self, waveforms: Waveforms, opening: float) -> Waveforms:
        sign, traces = 1 if self.active_high else -1, dict(waveforms)
        for line in self.unit.lines.names:
            traces[line] = sign * (waveforms[line] - self._settings.model.logic_threshold)
        held = traces.pop("held", None)
        if self.has_adc:
            traces["held"] = 0 * waveforms.time if held is None else held - self.scale.middle
        read = Waveforms(waveforms.time, traces)
        # One that runs free has been firing all through its start-up.
        early = not self.can_resume() and opening - waveforms.time[0] > self.scale.usual
        return read.since(opening) if early else read

    def findings(self, trace: Trace) -> Iterator[tuple[str, Rule, float]]:
        if rated := self.rated_voltage():
            yield BLOCK, RATED, max(2 * self.scale.supply / rated - 1, 0.0)
        yield from ((BLOCK, *found) for found in health.findings(self, self._rails, trace))

    def why_stopped(self, waveforms: Waveforms, last_firing: float) -> Diagnostic:
        level = waveforms.since(last_firing)["input"].mean() / self.scale.volts["input"]
        where = f"after t = {last_firing:.6g} s, with the signal near {level:.2g}"
        if not waveforms.crossings(FIRE, True).size:
            said = f"does not start: `fire` never turns active. {self.wiring.advice}"
            return failure("loop-stops", f"{BLOCK} {said}", BLOCK)
        state = "active" if waveforms[FIRE][-1] > 0 else "idle"
        advice = "Look at circuit.encoder.input and its references."
        return failure(
            "loop-stops", f"{BLOCK} sticks: `fire` stays {state} {where}. {advice}", BLOCK
        )

    @cached_property
    def _noise(self) -> PinNoise | str:
        if not self.has_device_noise(self.circuit):
            off = self.circuit.thermal_noise is False
            return "circuit.thermal_noise is false" if off else "a voltage input does not show it"
        full = self.input_size[0] * self.bound
        return self._kept(
            "noise", lambda: pin_noise(self._analyse, self._survey, self.active_high, full)
        )

    def _analyse(self, drive: Module, analysis: str) -> Waveforms:
        alone = replace(self, blocks={})
        b = alone.builder(signals.constant(0.0, self.bandwidth, 1 / self.bandwidth), 0, NGSPICE)
        encoder, top = (
            alone.subcircuit(b)[0],
            bench.powered(self.wiring, alone._rails, self.circuit, None, False),
        )
        top.V("init", "init", 0, alone._rails.low)
        top.include(drive)
        top.X(ENCODER, b.add(encoder), *encoder.pins)
        return simulate(
            b.deck("noise", top, [".options gmin=1e-14 reltol=1e-5", analysis], None), 300
        )

    def _add_noise(self, b: Builder, top: Module, step: float) -> None:
        if not isinstance(noise := self._noise, PinNoise):
            return
        time = np.arange(int(b.duration / step) + 3) * step
        random = np.random.default_rng([self.circuit.seed, *b.stream, *b"pin"])
        values = coloured(
            random, time, lambda frequency: noise.density(frequency, self.scale.usual)
        )
        # Into a node that floats at the operating point, any current would be kilovolts.
        values[:2] = 0.0
        # In nanoamperes, since a table of picoamperes is below the solver's notice.
        top.X("device_noise", b.noise_cell("device_noise", time, {"noise": values * 1e9}), "noise")
        top.VCCS("noise", 0, NETS["in"], "noise", 0, 1e-9)

    def noise(self, readout: Readout, interval: float, count: int) -> Variances:
        if not isinstance(noise := self._noise, PinNoise):
            return {}
        frequency = np.geomspace(0.5 / (interval * count), 20 / interval, 2000)
        window = (interval * np.sinc(frequency * interval)) ** 2
        current = noise._replace(decision=0.0).density(frequency, interval) * window
        charges = {"input current": np.trapezoid(current, frequency), "decision": noise.decision}
        return {f"{BLOCK}: {k}": float(x) / self.input_size[0] ** 2 for k, x in charges.items()}

    def remarks(self, design: Design) -> Iterator[Diagnostic]:
        if doubt := self.wiring.doubt():
            yield warning("model-in-doubt", doubt, BLOCK)
        if not self._is_stated and not self.has_adc:
            yield from self._against_the_survey(design)

    def facts(self) -> dict[str, str]:
        rails, own = self._rails, self._settings
        left_out = "its own sources, " * self.wiring.is_behavioural
        noise = "The device noise is that of its input pin and its trip point, without its reset's."
        if isinstance(self._noise, str):
            noise = f"It ran with no device noise, since {self._noise}."
        return {
            "your circuit": f"{self.wiring.subcircuit.name} ran from {rails.low:g} V to "
            f"{rails.high:g} V, and `fire` was read as active {own.active} about "
            f"{own.model.logic_threshold:.3g} V. Its power is what it draws from supplies and "
            f"references, without {left_out}the input's driver and the timer.",
            "device noise": noise,
        }

    def _against_the_survey(self, design: Design) -> Iterator[Diagnostic]:
        survey, stated = self._survey, self.circuit.encoder.active
        if survey.alternates != (self.encoder.cycle.length == 2):
            does = (
                "alternates, as an ASDM's does"
                if survey.alternates
                else "pulses, and does not alternate"
            )
            said = f"Its `fire` line {does}, but encoder.kind is {self.unit.kind}."
            yield warning("off-law", said, BLOCK)
        elif stated and (stated == "high") != survey.active_high:
            said = f"circuit.encoder.active is {stated}, but its `fire` line looks otherwise."
            yield warning("off-law", said, BLOCK)
        elif survey.inverts:
            yield characterization.inverted(design)
