"""What a deck needs of a PDK. Its options and global nodes hold for the whole deck."""

from __future__ import annotations

import functools
import re
from collections.abc import Iterable, Set

from ...design.circuit import Pdk
from ...support.quantities import parse_quantity
from .cards import Card
from .part import Part
from .processes import process_of

_LIMIT = re.compile(r"\b([lw]m(?:in|ax))\s*=\s*([\d.]+(?:e[-+]?\d+)?)(?=[\s)]|$)")


def pdk_lines(pdk: Pdk, part: Part, shapes: Set[tuple[float, float]]) -> list[Card | str]:
    lines: list[Card | str] = [
        f".option {name}={value}"
        for name, (value, _) in part.options.items()
        if name not in ("temp", "seed")
    ]
    lines += [f".global {node}" for node in sorted(part.shared[".global"])]
    # ngspice copies every bin for every transistor, which on sky130 takes longer than a run.
    lines += [card for card in part.cards if not shapes or _may_serve(card, shapes)]
    lines += part.elements
    return [*lines, *mismatch_switch(pdk, part)]


def mismatch_switch(pdk: Pdk, part: Part) -> list[Card]:
    """Without `pdk.mismatch`, the switch stays as the corner or the user's own files set it."""
    text = f".param {process_of(pdk).mismatch}=1"
    return [Card(text, ".param", part.library.path, 0)] * pdk.mismatch


def shapes_in(cards: Iterable[Card], devices: Set[str], unit: float) -> set[tuple[float, float]]:
    """The width and length of each of a user's devices. None at all, if any is in doubt."""
    shapes = set()
    for card in cards:
        words, rest = card.split()
        if card.keyword in ("m", "x") and words[-1] in devices:
            given = dict(re.findall(r"(\w+)\s*=\s*(\S+)", rest))
            try:
                width, length = (parse_quantity(given[side]) * unit for side in "wl")
                shapes |= {(width, length), (width / parse_quantity(given.get("nf", "1")), length)}
            except (KeyError, ValueError, ZeroDivisionError):
                return set()
    return shapes


def _may_serve(card: Card, shapes: Set[tuple[float, float]]) -> bool:
    limits = _limits(card.text) if card.keyword == ".model" else {}
    return len(limits) < 4 or any(
        all(
            0.99 * limits[f"{side}min"] <= size <= 1.01 * limits[f"{side}max"]
            for side, size in zip("wl", shape, strict=True)
        )
        for shape in shapes
    )


@functools.lru_cache(maxsize=1024)
def _limits(text: str) -> dict[str, float]:
    return {name: float(value) for name, value in _LIMIT.findall(text)}
