"""Bringing limits into the units of the figures that they bound."""

from __future__ import annotations

import functools
from collections.abc import Callable, Mapping
from typing import Any, Protocol

from ..design import Design
from ..design.limit import LimitInUnit, in_fixed_unit, in_signal_unit
from ..design.variation import Spec
from ..support.errors import DesignError, FileError
from ..support.units import OF_THE_SIGNAL
from .inputs import name_of_unit


class HasUnit(Protocol):
    @property
    def unit(self) -> str: ...


def with_specs_converted(
    design: Design, figures: Mapping[str, HasUnit], unit: str | None = None
) -> Design:
    """Convert each limit of `design` to its figure's unit, and refuse one of another kind.

    `figures` are by their short names, with `OF_THE_SIGNAL` for the signal's unit. `unit` is the
    name of that; by default it is found from the design.
    """
    signal_unit = functools.cache(lambda: name_of_unit(design) if unit is None else unit)
    changes: dict[str, Any] = {}
    for name, spec in design.specs.items():
        try:
            limits = limits_of(spec, figures[name.rpartition(".")[2]].unit, signal_unit)
        except FileError:  # a command that needs the recording will say what is wrong with it
            continue
        except ValueError as error:
            raise DesignError(f"specs.{name}: {error}.") from None
        changes |= {
            f"specs.{name}.{end}": limit
            for end, limit in limits.items()
            if limit is not getattr(spec, end)
        }
    return design.replace(changes) if changes else design


def limits_of(spec: Spec, figure_unit: str, signal_unit: Callable[[], str]) -> dict[str, float]:
    """Give the `min` and `max` of `spec` in `figure_unit`, or else raise ValueError.

    `signal_unit` gives the name of the signal's unit. It may have to read a recording, so it is
    called only for a limit that needs it.
    """

    def convert(limit: float) -> float:
        if isinstance(limit, LimitInUnit) and OF_THE_SIGNAL in figure_unit:
            return in_signal_unit(limit, figure_unit.replace(OF_THE_SIGNAL, signal_unit()))
        return in_fixed_unit(limit, figure_unit)

    return {end: convert(limit) for end, limit in spec if limit is not None}
