"""Running the circuit across a signal, and reading its firings from the waveforms."""

from __future__ import annotations

import shutil
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from behavioral import LimitError, Signal
from behavioral.signal import Array

from ..circuit.checks.trace import Trace, reading_times
from ..circuit.realism import ATTEMPTS
from ..circuit.scale import MID_RAIL
from ..design.chain import Limits
from ..simulator import ConvergenceError, Deck, Waveforms, simulate
from ..simulator.process import keep
from ..support.diagnostics import Diagnostic, Diagnostics, messages, warning
from ..support.errors import CircuitFault
from .deck import EncoderDeck, encoder_deck, estimate_time_points
from .faults import clipping, node_peaks, why_stopped
from .health import HealthRow, complaints, examine, worst_of
from .implementation import Implementation
from .stimulus import Stimulus


@dataclass
class Simulated:
    """What a run of the circuit gives, before the ADC and timer."""

    start: Array
    stop: Array
    # Volts on the hold; zeros where the encoder has none.
    held: Array
    peaks: dict[str, float] = field(default_factory=dict)
    health: list[HealthRow] = field(default_factory=list)
    diagnostics: Diagnostics = field(default_factory=Diagnostics)
    power: float | None = None
    power_by_block: dict[str, float] = field(default_factory=dict)
    time_points: int = 0
    transients: int = 1
    # Of the first transient, on the signal's time axis. Neither is kept in the cache.
    waveforms: Waveforms | None = None
    deck: Deck | None = None


def _bounds(hardware: Implementation, waveforms: Waveforms) -> tuple[Array, Array]:
    return hardware.encoder.cycle.bounds(*waveforms.edges("fire"))


def read_firings(waveforms: Waveforms, hardware: Implementation, until: float) -> Simulated:
    """The intervals on `fire`, each with what the hold has before the next begins."""
    scale, (releases, fires) = hardware.scale, _bounds(hardware, waveforms)
    count = min(int(np.searchsorted(fires, until, side="right")), max(releases.size - 1, 0))
    start, stop = releases[:count].copy(), fires[:count]
    held = np.zeros(count)
    if "held" in waveforms:
        reading = reading_times(stop, releases[1 : count + 1], scale.hold_time)
        held = np.interp(reading, waveforms.time, waveforms["held"])
        if MID_RAIL in waveforms:  # the ADC measures from ground, and knows the nominal reference
            held += np.interp(reading, waveforms.time, waveforms[MID_RAIL]) - scale.middle
    return Simulated(start, stop, held)


def capture(
    hardware: Implementation,
    stimulus: Stimulus,
    limits: Limits,
    progress: Callable[[float], None] | None = None,
    stream: int = 0,
) -> Simulated:
    signal = stimulus.signal
    check_size(hardware, signal, limits)
    parts: list[Simulated] = []
    ignored = Diagnostics()
    begin, attempt, loosened, restarts = signal.start, 0, False, 0
    while True:
        segment = _segment(hardware, signal, begin)
        trial = partial(_first_edge, hardware, stimulus, limits, (stream, len(parts)), attempt)
        opening = hardware.unit.aim(begin, trial, hardware.scale.usual) if parts else None
        if opening is not None:
            segment = signal.windowed(opening, segment.stop)

        def report(share: float, segment: Signal = segment) -> None:
            if progress:
                progress(
                    (segment.start - signal.start + share * segment.duration) / signal.duration
                )

        built, waveforms, covered, attempt = _transient(
            hardware,
            replace(stimulus, signal=segment),
            limits.timeout,
            (stream, len(parts)),
            attempt,
            report,
            ignored,
        )
        loosened, restarts = loosened or attempt > 0, restarts + (covered is not segment)
        true, waveforms = waveforms, waveforms.about(MID_RAIL)
        part = _examine(hardware, covered, built, waveforms)
        if not parts:
            part.waveforms, part.deck = true, built.deck
        if opening is not None:
            part.start[0] = begin
        parts.append(part)
        if covered.stop == signal.stop:
            whole = _joined(parts)
            on_models = [*built.deck.diagnostics, *dict.fromkeys(ignored)]
            whole.diagnostics[:0] = on_models + complaints(hardware, whole.health)
            whole.diagnostics += _solver_warnings(loosened, restarts)
            return whole
        # The next transient begins a cycle, so this one must end with a whole one.
        count = part.stop.size - part.stop.size % hardware.encoder.cycle.length
        part.start, part.stop, part.held = part.start[:count], part.stop[:count], part.held[:count]
        begin = float(_bounds(hardware, waveforms)[0][count])


def _first_edge(
    hardware: Implementation,
    stimulus: Stimulus,
    limits: Limits,
    stream: tuple[int, int],
    attempt: int,
    opening: float,
) -> float | None:
    """From a short transient whose window opens at `opening`."""
    signal = stimulus.signal
    short = signal.windowed(opening, min(opening + 2 * hardware.scale.longest, signal.stop))
    waveforms = _transient(
        hardware,
        replace(stimulus, signal=short),
        limits.timeout,
        stream,
        attempt,
        lambda _: None,
        Diagnostics(),
    )[1]
    return next(map(float, _bounds(hardware, waveforms.about(MID_RAIL))[0]), None)


def _transient(
    hardware: Implementation,
    stimulus: Stimulus,
    timeout: float,
    stream: tuple[int, int],
    first_attempt: int,
    progress: Callable[[float], None],
    ignored: Diagnostics,
) -> tuple[EncoderDeck, Waveforms, Signal, int]:
    """The deck and waveforms of one transient, the stretch that they cover, and the attempt used.

    If the solver gives up after some firings, those are sound, and the next transient goes on from
    there. If it gives up at once, it is given other options.
    """
    segment, scale = stimulus.signal, hardware.scale
    for count in range(1, ATTEMPTS + 1):
        attempt = (first_attempt + count - 1) % ATTEMPTS
        built = encoder_deck(hardware, stimulus, stream, attempt)
        try:
            waveforms = simulate(built.deck, timeout, progress, ignored)
            return built, built.named(hardware, waveforms), segment, attempt
        except ConvergenceError as error:
            reached = built.named(hardware, error.reached) if error.reached else None
            releases: Array = np.empty(0)
            if reached:
                # What is left must be long enough to fire in, and the last moments may be spoilt.
                sound = min(
                    segment.stop - 2 * scale.longest, reached.time[-1] - 2 * scale.reset_width
                )
                releases = reached.until(sound).about(MID_RAIL).crossings("fire", False)
            if releases.size < 2 and count == ATTEMPTS:
                error.args = (" ".join([*built.deck.warnings, error.args[0]]),)
                raise
            shutil.rmtree(str(error.folder), ignore_errors=True)
            if reached and releases.size >= 2:
                end = releases[-1] + scale.reset_width
                return (
                    built,
                    reached.until(end),
                    segment.windowed(segment.start, releases[-1]),
                    attempt,
                )
    raise AssertionError("the last attempt returns or raises")


def _solver_warnings(loosened: bool, restarts: int) -> Iterator[Diagnostic]:
    if loosened:
        yield warning(
            "solver-loosened",
            "ngspice converged only with looser tolerances, so interval errors of up to about 0.5% "
            "may be the solver's.",
        )
    if restarts:
        yield warning(
            "solver-restarted",
            f"ngspice gave up {restarts} time(s), and was restarted from the last sound firing. "
            "The saved deck may stop early.",
        )


def _segment(hardware: Implementation, signal: Signal, begin: float) -> Signal:
    firings, scale = hardware.segment_firings, hardware.scale
    length = max(firings * min(scale.usual, signal.nyquist_interval), 20 * scale.longest)
    # A short remainder joins the last transient.
    return signal.windowed(
        begin, signal.stop if signal.stop - begin < 1.1 * length else begin + length
    )


def check_size(hardware: Implementation, signal: Signal, limits: Limits) -> None:
    points, limit = estimate_time_points(hardware, signal), limits.max_time_points
    if points > limit:
        raise LimitError(
            f"the circuit would need about {points:.2g} time points, and the limit is {limit}. "
            "Shorten signal.duration, check encoder.beta, or raise limits.max_time_points."
        )


def _examine(
    hardware: Implementation, segment: Signal, built: EncoderDeck, waveforms: Waveforms
) -> Simulated:
    scale = hardware.scale
    part = read_firings(waveforms, hardware, segment.stop)
    last = float(part.stop[-1]) if part.stop.size else segment.start
    silent = segment.stop - last > 4 * scale.longest + 2 * scale.reset_width
    stuck = (
        scale.reset_width > 0
        and (
            waveforms["fire"][waveforms.time > waveforms.time[-1] - 4 * scale.reset_width] > 0
        ).all()
    )
    if not part.stop.size or silent or stuck:
        said = [each for each in built.deck.diagnostics if each.severity == "warning"]
        said += _causes_of_a_stall(hardware, built, waveforms, part)
        said.append(why_stopped(hardware, waveforms, last))
        fault = CircuitFault(" ".join(messages(said, "warning")), keep(built.deck))
        fault.diagnostics = said
        raise fault
    trace = Trace(waveforms, part.start, part.stop, part.stop.size)
    part.health = examine(hardware, built.placed, trace)
    part.peaks = node_peaks(hardware, waveforms, segment.start)
    part.diagnostics = clipping(hardware, waveforms, part.start, part.stop)
    part.time_points = waveforms.time.size
    if "i(vdd)" in waveforms:
        inside = waveforms.time >= segment.start
        power = scale.supply * (waveforms["i(vss)"] - waveforms["i(vdd)"])[inside]
        part.power = float(
            np.trapezoid(power, waveforms.time[inside]) / np.ptp(waveforms.time[inside])
        )
    part.power_by_block = hardware.power_by_block(trace, part.power)
    if part.power_by_block:
        part.power = sum(part.power_by_block.values())
    return part


def _causes_of_a_stall(
    hardware: Implementation, built: EncoderDeck, waveforms: Waveforms, part: Simulated
) -> list[Diagnostic]:
    """The checks over the intervals so far, and over the one that should have followed."""
    start, stop = part.start, part.stop
    releases = _bounds(hardware, waveforms)[0]
    if releases.size > stop.size:
        end = min(releases[stop.size] + 1.5 * hardware.scale.longest, waveforms.time[-1])
        start, stop = np.append(start, releases[stop.size]), np.append(stop, end)
    if not stop.size:
        return []
    trace = Trace(waveforms, start, stop, part.stop.size)
    return complaints(hardware, examine(hardware, built.placed, trace))


def _joined(parts: list[Simulated]) -> Simulated:
    whole = parts[0]
    if whole.power is not None:
        weights = [part.stop[-1] - part.start[0] for part in parts]
        whole.power = float(np.average([part.power or 0.0 for part in parts], weights=weights))
        whole.power_by_block = {
            name: float(np.average([part.power_by_block[name] for part in parts], weights=weights))
            for name in whole.power_by_block
        }
    whole.peaks = {node: max(part.peaks[node] for part in parts) for node in whole.peaks}
    for part in parts[1:]:
        whole.diagnostics.adopt(part.diagnostics)
    whole.transients = len(parts)
    whole.health = worst_of([row for part in parts for row in part.health])
    whole.time_points = sum(part.time_points for part in parts)
    for column in ("start", "stop", "held"):
        setattr(whole, column, np.concatenate([getattr(part, column) for part in parts]))
    return whole
