"""A first look at a user's encoder on steady inputs: if it fires, how fast, and which way up."""

from __future__ import annotations

import shutil
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from behavioral.signal import Array

from ...design.own import FIRE
from ...spice.ngspice import Deck, Waveforms
from ...spice.ngspice.process import keep
from ...support.diagnostics import Diagnostic, failure, warning
from ...support.errors import CircuitFault, SimulationError
from ...support.quantities import format_quantity
from .pins import Wiring

BLOCK = "encoder"
STARTS = ("ramp", "settled", "empty")
# Cycles of the start-up, and of each level of the input.
_LEAD, DWELL = 12, 10
# It looks at a circuit for this many times as long as it should need, by factors of ten.
_TRIES, _TRIES_BLIND = 3, 5
# A logic line moves by more than this share of the supply, and is seldom between its levels.
_LEAST_SWING, _MOST_BETWEEN = 0.02, 0.2
# A period below this share of the usual one is a second pulse of the same firing.
BOUNCE = 0.25
# A change of a level's length, between two inputs, that is beyond the solver's error.
_MOVES = 0.02
# The second input, as a share of the bound.
SECOND = 0.5


class _Stuck(CircuitFault):
    """The line `fire` switched, and then stopped."""


class Stair(NamedTuple):
    # The signal's value, and how long it lasts.
    level: float
    duration: float


class Beat(NamedTuple):
    """How long `fire` is high and low in a cycle."""

    high: float
    low: float

    @property
    def period(self) -> float:
        return self.high + self.low


# Gives the deck and waveforms of some stairs, after a start of some kind and length.
Climb = Callable[[Sequence[Stair], str, float], tuple[Deck, Waveforms]]


@dataclass(frozen=True)
class Survey:
    start: str
    # Between the levels of `fire`.
    level: float
    # With no signal, and at `SECOND`; None where it stops there.
    quiet: Beat
    driven: Beat | None
    # From time 0, at which the first stair begins.
    waveforms: Waveforms
    dwell: float

    @property
    def changes(self) -> Array:
        return np.log(np.array(self.driven or self.quiet) / self.quiet)

    @property
    def alternates(self) -> bool:
        """Whether one level shortens as the other lengthens, as an ASDM's do."""
        sizes = np.abs(self.changes)
        return bool(self.changes.prod() < 0 and sizes.min() > max(_MOVES, sizes.max() / 4))

    @property
    def active_high(self) -> bool:
        """Whether the output is active high.

        An ASDM's high level lengthens with the input. A pulse is the level that moves least.
        """
        high, low = self.changes
        if self.alternates:
            return bool(high > 0)
        if max(abs(high), abs(low)) > max(2 * min(abs(high), abs(low)), 4 * _MOVES):
            return bool(abs(high) < abs(low))
        return self.quiet.high < self.quiet.low

    @property
    def inverts(self) -> bool:
        slower = not self.driven or self.driven.period > (1 + _MOVES) * self.quiet.period
        return slower and not self.alternates


def beat(waveforms: Waveforms, level: float, begin: float, end: float) -> Beat | None:
    """Measure the median of the whole cycles between those times, leaving out the first."""
    part = waveforms.until(end).since(begin)
    rises = part.crossings(FIRE, True, level)
    if rises.size < 3:
        return None
    periods = np.diff(rises)
    rises = rises[np.append(periods > BOUNCE * weighted_median(periods), True)]
    if rises.size < 3 or end - rises[-1] > 3 * np.diff(rises).max():
        return None
    edges = np.sort(np.concatenate([part.crossings(FIRE, up, level) for up in (True, False)]))
    edges = edges[edges >= rises[0]]
    spent = np.append(0, np.cumsum(np.diff(edges) * (np.arange(edges.size - 1) % 2 == 0)))
    highs = np.diff(np.interp(rises, edges, spent))[1:]
    return Beat(float(np.median(highs)), float(np.median(np.diff(rises)[1:] - highs)))


def weighted_median(lengths: Array) -> float:
    """Give the length that the median instant lies in, which no count of bounces can move."""
    ranked = np.sort(lengths)
    return float(ranked[np.searchsorted(np.cumsum(ranked), ranked.sum() / 2)])


@dataclass(frozen=True)
class Surveyor:
    climb: Climb
    wiring: Wiring
    bound: float
    supply: float
    # As the design states them.
    start: str | None
    level: float | None
    start_up: float | None

    def survey(self, period: float, blind: bool) -> Survey:
        """Find how the circuit starts, its logic threshold, its polarity and its pace.

        `period` is what the design expects. If the survey is `blind`, that is a mere guess.
        """
        faults: list[SimulationError] = []
        for start in [self.start] if self.start else STARTS:
            try:
                return self._from(start, period / 100 if blind else period, blind)
            except SimulationError as fault:
                faults.append(fault)
        # A pulse that sticks says more than none at all, and either more than the solver can.
        ranks = [isinstance(f, _Stuck) + isinstance(f, CircuitFault) for f in faults]
        telling = faults.pop(ranks.index(max(ranks)))
        for other in faults:
            discard(other)
        if not isinstance(telling, CircuitFault):
            telling.args = (f"{telling.args[0]} {self.wiring.advice}",)
            telling.diagnostics = self._named(telling.args[0])
        raise telling

    def _from(self, start: str, period: float, blind: bool) -> Survey:
        switched: tuple[Deck, Waveforms] | None = None
        for left in reversed(range(_TRIES_BLIND if blind else _TRIES)):
            lead, dwell = self.start_up or _LEAD * period, DWELL * period
            stairs = [Stair(0.0, dwell), Stair(SECOND * self.bound, dwell)]
            deck, waveforms = self.climb(stairs, start, lead)
            quiet = waveforms.until(dwell).since(0.0)
            level = self._level(quiet)
            if level is not None and (found := beat(waveforms, level, 0.0, dwell)):
                if not 0.25 < found.period / period < 1.5 and left:
                    period = found.period
                    continue
                self._require_logic(deck, quiet, level)
                return Survey(
                    start, level, found, beat(waveforms, level, dwell, 2 * dwell), waveforms, dwell
                )
            # The supplies have risen in the first quarter of the start-up.
            powered = waveforms.since(-lead * (0.7 if start == "ramp" else 0.999))
            if not switched and self._level(powered, 0.3) is not None:
                switched = deck, powered
            period *= 10
        raise self._silent(*(switched or (deck, waveforms)), bool(switched), lead + 2 * dwell)

    def _level(self, waveforms: Waveforms, least: float = _LEAST_SWING) -> float | None:
        fire = waveforms[FIRE]
        if np.ptp(fire) < least * self.supply:
            return None
        # By time, since an overshoot is brief but has many of the solver's points.
        spent, middle = np.gradient(waveforms.time), (fire.max() + fire.min()) / 2
        levels = [
            np.average(fire[side], weights=spent[side]) for side in (fire > middle, fire <= middle)
        ]
        return float(np.mean(levels)) if self.level is None else self.level

    def _require_logic(self, deck: Deck, waveforms: Waveforms, level: float) -> None:
        fire = waveforms[FIRE]
        between = np.abs(fire - (fire.max() + fire.min()) / 2) < 0.25 * np.ptp(fire)
        if (share := np.average(between, weights=np.gradient(waveforms.time))) > _MOST_BETWEEN:
            said = (
                f"its `fire` pin is no logic line, but between its levels {share:.0%} of the time"
            )
            raise self._fault(deck, f"{said}. {self.wiring.advice}")

    def _silent(
        self, deck: Deck, waveforms: Waveforms, switched: bool, time: float
    ) -> CircuitFault:
        ending = format_quantity(round(float(waveforms[FIRE][-1]), 3), "V")
        if switched:
            said = f"sticks: `fire` switches, and then stays at {ending}. Check what ends its pulse"
            return self._fault(deck, f"{said}, and its references. {self.wiring.advice}", _Stuck)
        return self._fault(
            deck,
            f"does not start: `fire` stays at {ending} for {format_quantity(time, 's')}. Check its "
            f"supply, its references and circuit.encoder.input. {self.wiring.advice}",
        )

    def _named(self, message: str) -> list[Diagnostic]:
        doubts = filter(None, [self.wiring.doubt()])
        return [
            failure("loop-stops", message, BLOCK),
            *(warning("model-in-doubt", x, BLOCK) for x in doubts),
        ]

    def _fault(
        self, deck: Deck, what: str, kind: type[CircuitFault] = CircuitFault
    ) -> CircuitFault:
        said = self._named(f"{BLOCK}{':' * what.startswith('its')} {what}")
        text = said[0].message + " The names of the pins give another order." * (len(said) > 1)
        fault = kind(" ".join([*deck.warnings, text]), keep(deck))
        fault.diagnostics = said
        return fault


def discard(error: SimulationError) -> None:
    if error.folder:
        shutil.rmtree(error.folder, ignore_errors=True)
