"""The interface for turning a captured `fire` line into stamps, and helpers for it."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from behavioral import Events, Signal
from behavioral.signal import Array

from ...receiver.nominal import Hold
from ...receiver.receiver import Receiver
from ...support.diagnostics import Diagnostic, warning
from ...support.errors import DesignError
from ...support.quantities import format_quantity
from .probe import Probe, Record, Stamps

# A sample period, as a share of an interval, that alone holds the result to about -50 dB.
_COARSE = 0.005


@dataclass(frozen=True)
class LineReader(ABC):
    """Turns a capture into stamps. Each kind of cycle has its own subclass."""

    receiver: Receiver
    probe: Probe
    # The file's name, for messages.
    name: str

    @abstractmethod
    def stamps(self, record: Record) -> Stamps:
        """Give a start for each stop, from the beginning of a cycle. The first may be -inf."""

    def seems_inverted(self, events: Events, signal: Signal) -> bool:
        """Whether the line's other polarity would have given the known input."""
        return False


def hold_of(receiver: Receiver) -> Hold:
    """Give what a held voltage stands for, which only a design or a calibration can say."""
    if receiver.nominal.hold is None:
        raise DesignError("a held voltage is read at the circuit's scale. Give --design.")
    return receiver.nominal.hold


def usual_pause(pauses: Array) -> float:
    """Give the pause that the median instant lies in, which no count of bounces can move."""
    ranked = np.sort(pauses)
    return float(ranked[np.searchsorted(np.cumsum(ranked), ranked.sum() / 2)])


def glitches(times: Array) -> Iterator[Diagnostic]:
    if times.size:
        said = f"{times.size} pulses far shorter than the others were left out as glitches"
        yield warning("capture-odd-interval", f"{said}, first at t = {times[0]:.6g} s.")


def coarse_samples(step: float | None, interval: float, name: str) -> Iterator[Diagnostic]:
    if step and step > _COARSE * interval:
        yield warning(
            "capture-coarse-samples",
            f"The sample period of {name}, {format_quantity(step, 's')}, is {step / interval:.1%} "
            "of an interval, and may limit the result. Sample faster.",
        )
