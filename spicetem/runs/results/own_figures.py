"""Figures that a user defines, as functions of the true and the decoded signal."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from typing import NamedTuple

from behavioral import Signal
from behavioral.signal import Array

from ...support.errors import DesignError
from ...support.units import Unit
from .figures import FIGURES, OF_THE_SIGNAL, Figure

Function = Callable[[Array, Array, Array], float | None]
# Before a figure's name, for the same figure of the front end's filters alone.
OF_FILTERS = "filter_"
# A comparison's own columns.
_TAKEN = re.compile(
    r"converter|target_db|feasible|stopped_by|settings|warnings|error|deck|engine|decoder|scatter|"
    r"tightened|confirmed|clock_hz|adc_bits|stream_bytes|encoder_power_w|nmse_\w+|\w+_per_second"
)


class OwnFigure(NamedTuple):
    function: Function
    about: Figure


_REGISTERED: dict[str, OwnFigure] = {}
# A worker serves one caller after another, and must have the figures of the present one alone.
_SENT: ContextVar[Mapping[str, OwnFigure] | None] = ContextVar("own figures", default=None)


def register_figure(name: str, function: Function | None, unit: str | None = None) -> None:
    """Give every later run a figure of your own, such as `circuit.NAME`.

    Args:
        name: The figure's name, of small letters, digits and underscores.
        function: It is called as `function(time, true, decoded)`, with arrays in seconds and in the
            signal's unit. It gives a number, or None where it has none. The first line of its
            docstring defines the figure in reports. None in its place removes the figure.
        unit: The unit of that number. By default the signal's own.

    Example:
        >>> import spicetem
        >>> spicetem.register_figure("worst", lambda time, true, decoded: max(abs(decoded - true)))
        >>> "ideal.worst" in spicetem.run("chirp", circuit=False).figures()
        True
        >>> spicetem.register_figure("worst", None)
    """
    if function is None:
        _REGISTERED.pop(name, None)
        return
    if not re.fullmatch(r"[a-z][a-z0-9_]*", name) or not callable(function):
        raise DesignError(
            "register_figure takes a name of small letters, digits and _, and a function of time, "
            f"true and decoded; not {name!r} and {function!r}."
        )
    if name in FIGURES or _TAKEN.fullmatch(name) or name.startswith(OF_FILTERS):
        raise DesignError(f"{name} is a name of spicetem's own. Choose another for your figure.")
    meaning = (function.__doc__ or "").strip().partition("\n")[0] or "A figure of your own."
    about = Figure(name, meaning, OF_THE_SIGNAL if unit is None else unit)
    _REGISTERED[name] = OwnFigure(function, about)


def own_figures() -> Mapping[str, OwnFigure]:
    return dict(_REGISTERED) if (sent := _SENT.get()) is None else sent


@contextmanager
def with_own_figures(figures: Mapping[str, OwnFigure]) -> Iterator[None]:
    token = _SENT.set(figures)
    try:
        yield
    finally:
        _SENT.reset(token)


def own_catalogue() -> dict[str, Figure]:
    """Describe each of the user's figures, and its counterpart for the filters alone."""
    own = {name: each.about for name, each in own_figures().items()}
    return own | {
        OF_FILTERS + name: Figure(
            f"{name}, of the filters alone",
            "The same, from the sensor to the filters' output.",
            unit,
        )
        for name, (_, _, unit) in own.items()
    }


def measure_own(true: Signal, decoded: Signal, unit: Unit, lead: str = "") -> dict[str, float]:
    """Call each of the user's functions on the two signals, over the window of `true`."""
    if not (figures := own_figures()):
        return {}
    time = true.grid(16)
    traces, found = (time, unit.size * true(time), unit.size * decoded(time)), {}
    for name, (function, _) in figures.items():
        try:
            value = function(*(trace.copy() for trace in traces))
            if value is not None and math.isfinite(value := float(value)):
                found[lead + name] = value
        except Exception as error:
            raise OwnFigureError(
                f"your figure {name} failed: {type(error).__name__}: {error}"
            ) from error
    return found


class OwnFigureError(DesignError):
    """A user's function raised, or gave no number."""
