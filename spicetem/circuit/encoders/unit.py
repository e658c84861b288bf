"""An encoder as one unit: its keys, law, sizing, blocks and wiring."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from typing import Any

from behavioral.laws import Encoder, Law
from behavioral.signal import Array, Signal

from ...design.chain import EncoderKeys
from ...design.circuit import Circuit
from ...support.diagnostics import Diagnostic
from ..scale import Scale
from ..sizing import Brief
from .board import Board
from .sketch import SignalPath


class EncoderUnit(ABC):
    """Its firing loop drives `charge`, `threshold`, `trip` and `fire`; any ADC reads `held`."""

    # What `encoder.kind` calls it.
    kind: str
    # The keys of `[encoder]` that it reads, beside `kind` and `bound`.
    keys: tuple[str, ...]
    # A unit with keys of its own declares them in a subclass of this section.
    section: type[EncoderKeys] = EncoderKeys
    # The voltage that the charge climbs to, if the bias is steep enough to need a pacer.
    paced_against: str | None = None
    # Whether `tune` can search its α, β and shift.
    tunable = False

    def defaults(self, keys: Any, bandwidth: float) -> dict[str, float]:
        """Values for the keys that depend on the band, if the design leaves them out."""
        return {}

    @abstractmethod
    def model(self, keys: Any) -> Encoder:
        """The ideal encoder, from keys with their defaults filled in."""

    @abstractmethod
    def blocks(self, circuit: Circuit) -> list[str]:
        """The instances that it is made of, in the order of the signal's flow."""

    @abstractmethod
    def size(self, scale: Scale, brief: Brief) -> Scale:
        """Add the volts of its nodes, and the R and C of its integrators."""

    @abstractmethod
    def wire(self, board: Board) -> None: ...

    @abstractmethod
    def integrals(self, law: Law, circuit: Circuit, reading: Array, intervals: Array) -> Array:
        """The input's integrals, from the timer and from the ADC's `reading` in the law's units."""

    def head_start(self, law: Law, signal: Signal, most: float) -> float:
        """How long before the signal's window the loop is let go; no longer than `most`."""
        return 0.0

    def sketch(self, keys: Any, circuit: Circuit, values: Mapping[str, float]) -> list[SignalPath]:
        """The rows of its schematic; `values` are the components by design key."""
        return []

    def notes(self, law: Law, scale: Scale, blocks: Mapping[str, Any]) -> Iterable[Diagnostic]:
        """What a result should say about the circuit that was built."""
        return []

    def excuse(self, interval_error: float) -> list[Diagnostic]:
        """A warning, if its law lets a sound circuit be this far from the ideal encoder."""
        return []
