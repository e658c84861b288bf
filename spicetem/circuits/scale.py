"""The nominal volts, ohms, farads and seconds of an encoder."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass, field
from types import MappingProxyType
from typing import Any, Self


def _table() -> Any:
    return field(default_factory=lambda: MappingProxyType({}))


# These nodes are global, so no subcircuit may use the names: vendors do use `mid`.
MID_RAIL, MID_RAIL_COPY = "mid_rail", "mid_rail_copy"


@dataclass(frozen=True)
class Scale:
    """The sizes of a circuit: its supply, each node's volts, its passives and its timing."""

    supply: float
    span: float
    # Volts at a node for each unit of the quantity that it stands for, signs aside.
    volts: Mapping[str, float] = _table()
    resistance: Mapping[str, float] = _table()
    capacitance: Mapping[str, float] = _table()
    product_scale: Mapping[str, float] = _table()
    feedback: float = 10e3
    shortest: float = 0.0
    longest: float = 0.0
    usual: float = 0.0
    least_energy: float = 0.0
    least_charge: float = 0.0
    # The relative change of an interval for a relative error in its variable bias: 0.1 to 1.
    bias_weight: float = 0.1
    # The γ1 at which an unbounded bias generator levels off.
    bias_floor: float = 0.0
    bias_limit: float | None = None
    threshold_limit: float = 0.0
    held_range: float = 0.0
    # A bias that is gathered with the input, in its units. The ADC's range then begins at zero.
    held_bias: float = 0.0
    # 0 in a loop that has no reset.
    reset_width: float = 0.0
    # The longest that such a loop runs before its first edge.
    run_up: float = 0.0
    hold_time: float | None = None
    # Rise and fall time of ideal logic.
    edge: float = 0.0
    # Time constant of an ideal switch among real blocks.
    switch_time: float = 0.0
    # How much finer than usual firings must be timed: more where the integral comes from timing.
    timing_demand: float = 1.0
    # The share of the usual time steps in an interval that the loop needs.
    step_share: float = 0.2
    # The harmonic of the input that rules the firings.
    harmonic: int = 1
    # On one rail, every signal swings about a reference at half of it, and `supply` is that half.
    one_rail: bool = False
    # The signals' zero, where that is not half the rail.
    reference: float | None = None
    # Of the ADC that the circuit was drawn for, if the design names none.
    adc_bits: int | None = None

    @property
    def ground(self) -> str:
        """The node that real parts return to."""
        return MID_RAIL if self.one_rail else "0"

    @property
    def zero(self) -> str:
        """A copy of `ground` for behavioural outputs, whose current would come from the rails."""
        return MID_RAIL_COPY if self.one_rail else "0"

    @property
    def middle(self) -> float:
        """The nominal voltage of `ground`."""
        return self.supply * self.one_rail if self.reference is None else self.reference

    def v(self, node: str) -> str:
        """Write a signal's voltage for an expression."""
        return f"v({node}, {self.zero})" if self.one_rail else f"v({node})"

    def plus(self, **values: Any) -> Self:
        """Give a copy with these values. A table is merged into the one that is there."""
        tables: dict[str, Any] = {
            name: MappingProxyType({**getattr(self, name), **value})
            for name, value in values.items()
            if isinstance(value, Mapping)
        }
        return dataclasses.replace(self, **values | tables)
