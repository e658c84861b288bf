"""A way to build an encoder. It makes one subcircuit, and says what the bench must put round it."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping
from typing import Any, ClassVar, NamedTuple, Self

from behavioral import Events, Signal
from behavioral.signal import Array

from ...design import Design
from ...design.chain import EncoderKeys, Readout
from ...design.circuit import Circuit, Pdk
from ...design.design import shipped
from ...design.keys import flatten
from ...spice.netlist import ENCODER, Element, Module
from ...spice.ngspice import Deck, Waveforms
from ...support.diagnostics import Diagnostic, Diagnostics
from ..builder import Builder
from ..checks.blocks import Rule
from ..checks.suspects import suspects
from ..checks.trace import Trace
from ..hardware import Hardware
from ..levels import level_of
from ..pins import Placement
from ..scale import MID_RAIL
from ..supplies import powered
from ..targets import NGSPICE, Target
from .faults import why_stopped

Figures = dict[str, Any]
Variances = dict[str, float]


class Harness(NamedTuple):
    """What the bench has ready for one transient."""

    b: Builder
    encoder: Module
    # The sources and any front end, which drive the net `input`.
    drive: Module
    placed: list[Placement]
    signal: Signal
    step: float
    # Counted from 0. A later one follows a failure, and should be more forgiving.
    attempt: int


class Package(NamedTuple):
    # It holds every module, the encoder's last.
    b: Builder
    # The `[circuit.encoder]` table, but for the model's file.
    table: dict[str, Any]
    remark: str


class Implementation(Hardware, ABC):
    """Its class methods need only a design, and `sized` gives the hardware itself."""

    # A longer input runs as several transients, which bounds the simulator's memory. Only
    # dielectric absorption, an incomplete reset and 1/f noise have a memory that this cuts.
    segment_firings: ClassVar[int] = 4000
    # The reason, if its blocks have no figures that a design or a budget could switch on.
    why_no_figures: ClassVar[str | None] = None
    # Whether a simulator's raw file is likely to be of the deck that we exported.
    is_ours: ClassVar[bool] = True
    # Whether its power is meant to be all of it, and so has the timer's.
    counts_the_timer: ClassVar[bool] = False
    # How far its firing rate may soundly be from the law's. Part sets that work lose up to a
    # tenth of their firings to the reset and to a bounded bias.
    rate_slack: ClassVar[float] = 0.15

    @classmethod
    @abstractmethod
    def sized(cls, keys: EncoderKeys, circuit: Circuit, signal: Signal, ideal: Events) -> Self: ...

    @classmethod
    @abstractmethod
    def blocks_of(cls, keys: EncoderKeys, circuit: Circuit) -> Mapping[str, Any]:
        """What `blocks` will be."""

    @classmethod
    @abstractmethod
    def input_volts(cls, keys: EncoderKeys, circuit: Circuit) -> float:
        """At the encoder's input, for each unit of the signal."""

    @classmethod
    @abstractmethod
    def section_of(cls, block: str, from_file: bool) -> str:
        """The heading under which `measure` gives a block's figures."""

    @classmethod
    @abstractmethod
    def measure(
        cls, block: str, design: Design, size: Callable[[Design], Any]
    ) -> tuple[Figures, list[Diagnostic]]:
        """One block's figures. `size` gives the hardware of a design."""

    @classmethod
    def measured_keys(cls, design: Design, bandwidth: float) -> tuple[dict[str, Any], Diagnostics]:
        """Values for the keys that the design leaves to be measured on the circuit."""
        return {}, Diagnostics()

    @classmethod
    def part_set(cls, circuit: Circuit) -> dict[str, float]:
        return flatten(shipped("parts", circuit.parts), "circuit.") if circuit.parts else {}

    @classmethod
    def pdk_of(cls, circuit: Circuit) -> Pdk | None:
        return circuit.pdk

    @classmethod
    def has_device_noise(cls, circuit: Circuit) -> bool:
        return False

    @classmethod
    def takes_any_law(cls, circuit: Circuit) -> bool:
        """If not, `compare` tries only the first form of each encoder."""
        return False

    @abstractmethod
    def lead_in(self, signal: Signal) -> float:
        """How long the circuit is powered before the signal's window opens."""

    @abstractmethod
    def longest_step(self, signal: Signal) -> float: ...

    @abstractmethod
    def builder(self, signal: Signal, attempt: int, target: Target) -> Builder:
        """For a transient across the signal's window."""

    @abstractmethod
    def subcircuit(self, b: Builder) -> tuple[Module, list[Placement]]:
        """The encoder, and those of its blocks that are built by level."""

    @abstractmethod
    def connect(self, harness: Harness) -> tuple[Module, list[str]]:
        """The top of the deck, with its supplies, noise and probes; and its commands."""

    def quickened(self, deck: Deck, timeout: float) -> Deck:
        """The same transient, with what a shorter run can find out to speed it up."""
        return deck

    def references(self, b: Builder) -> Module:
        """What the encoder needs of the bench, beside its input."""
        return powered(b)

    def named(self, waveforms: Waveforms, b: Builder) -> Waveforms:
        """What ngspice gave, under our names."""
        inside = f"x{ENCODER}."
        ours = {k.replace(f"v.{inside}", "").removeprefix(inside): v for k, v in waveforms.items()}
        return Waveforms(waveforms.time, ours)

    def as_read(self, waveforms: Waveforms, opening: float) -> Waveforms:
        """With logic and signals about 0 V, for a window that opens at `opening`."""
        return waveforms.about(MID_RAIL)

    @property
    def resumes(self) -> bool:
        """Whether a transient can go on from the last firing of another."""
        return True

    @property
    def input_size(self) -> tuple[float, str]:
        """What one unit of the signal is at the encoder's pin, with its unit."""
        return self.scale.volts["input"], "V"

    def at_the_pin(self, values: Array) -> Array:
        """What a signal generator must give for these values of the signal."""
        return values * self.scale.volts["input"]

    def shorted(self) -> Implementation:
        """With its input shorted inside it; or itself, if the input must be taken away."""
        raise NotImplementedError

    @classmethod
    def needs_trim(cls, circuit: Circuit) -> bool:
        """Whether `circuit.trim` is still to be set."""
        return False

    def trim_for(self, period: float) -> int:
        """From the time between firings that a tester sees, untrimmed and with no input."""
        raise NotImplementedError

    def bench_settings(self) -> object:
        """What acts on a run, though it is in no netlist of the hardware."""
        return None

    def packaged(self, signal: Signal, target: Target = NGSPICE) -> Package | None:
        """As one subcircuit that a user could have brought, unless they did."""
        return None

    def why_stopped(self, waveforms: Waveforms, last_firing: float) -> Diagnostic:
        return why_stopped(self, waveforms, last_firing)

    def diagram(self) -> list[Element]:
        """The instances for a schematic, each with its kind as its value."""
        return []

    def findings(self, trace: Trace) -> Iterable[tuple[str, Rule, float]]:
        """Each block, check and departure, beside those of the blocks that are built by level."""
        return ()

    def rating(self, block: str) -> float | None:
        parts = self.blocks[block].with_parts()
        ratings = (level_of(part).rating(self.circuit, part) for part in parts)
        return min(filter(None, ratings), default=None)

    def ratings(self) -> list[float | None]:
        return list(map(self.rating, self.blocks))

    def suspects(self, block: str, rule: Rule) -> list[str]:
        """The keys to look at when it breaks that rule."""
        return [*suspects(self.circuit, block, self.blocks[block]), *rule.keys]

    def power_by_block(self, trace: Trace, outside: float | None) -> dict[str, float]:
        """With the power of what stands `outside` it on the bench's rails. Empty if not known."""
        return {}

    @property
    def outline(self) -> float | None:
        """The area that its layout would have, if it can have one."""
        return None

    def costs(self, power: Mapping[str, float]) -> list[dict[str, Any]]:
        """A row for each block, if it has an area."""
        return []

    @abstractmethod
    def noise(self, readout: Readout, interval: float, count: int) -> Variances:
        """By source, the variance of one of `count` integrals, in the law's units."""

    @abstractmethod
    def facts(self) -> dict[str, str]:
        """Sentences that describe how it was built and simulated, each under its subject."""

    @abstractmethod
    def remarks(self, design: Design) -> Iterable[Diagnostic]: ...
