"""The options that say how to read a bench capture."""

from __future__ import annotations

from typing import Annotated, Any

import typer

import spicetem

from ..support.quantities import parse_quantity


def _option(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text, rich_help_panel="Reading a capture")


Fire = Annotated[str, _option("NAME", "The channel or node of the reset pulse.")]
Held = Annotated[str, _option("NAME", "The channel or node of the held integral.")]
Active = Annotated[str | None, _option("high|low", "The pulse's level. Default: the rarer one.")]
TimeUnit = Annotated[str | None, _option("UNIT", "For times that state none: s, ms, us, ns, ps.")]
SampleRate = Annotated[str | None, _option("HZ", "For samples or ticks with no time base.")]
DecimalMark = Annotated[str | None, _option("MARK", "The decimal mark, where it is unclear.")]
Offset = Annotated[str | None, _option("SECONDS", "How late the capture's times are.")]
Scale = Annotated[float, _option("FACTOR", "Multiplies the file's integrals or held voltage.")]


def reading(
    fire: str,
    held: str,
    active: str | None,
    time_unit: str | None,
    sample_rate: str | None,
    decimal: str | None,
    offset: str | None,
    scale: float,
) -> dict[str, Any]:
    """The options as the Python functions take them."""
    return {
        "fire": fire,
        "held": held,
        "active": active,
        "time_unit": time_unit,
        "sample_rate": _quantity("--sample-rate", sample_rate, "Hz"),
        "decimal": decimal,
        "offset": _quantity("--offset", offset, "s"),
        "scale": scale,
    }


def _quantity(option: str, text: str | None, unit: str) -> float | None:
    try:
        return None if text is None else parse_quantity(text, unit)
    except ValueError as error:
        raise spicetem.DesignError(f"{option}: {error}.") from None
