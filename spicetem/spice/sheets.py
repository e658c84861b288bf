"""A module as a schematic sheet: symbols in branches from the supply down, wires and net labels.

xschem's files and the report's picture are both drawn from this. y grows downwards.
"""

from __future__ import annotations

import itertools
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from .netlist import Element, Module, Mosfet, Passive

Point = tuple[int, int]
Device = Element | Mosfet | Passive
_RAILS = ("vdd", "vss", "0")
_BIAS = ("iref", "nbias", "pbias", *_RAILS)
_HALF, _STEP, _COLUMN, _WIDEST, _PIN_PITCH, _BOX = 30, 100, 260, 2300, 20, 90


class Symbol(NamedTuple):
    """The strokes and the pins of one kind of part."""

    name: str
    strokes: tuple[tuple[Point, ...], ...]
    # Each pin's name and place, in SPICE's order.
    pins: tuple[tuple[str, Point], ...]
    is_box: bool = False

    @property
    def height(self) -> int:
        return max(y for stroke in self.strokes for _, y in stroke)


def _in_line(name: str, *strokes: tuple[Point, ...]) -> Symbol:
    return Symbol(name, strokes, (("p", (0, -_HALF)), ("n", (0, _HALF))))


def _transistor(name: str, sign: int) -> Symbol:
    """Draw a MOSFET. The source has the arrow, and is at the bottom for an n-channel device."""
    channel = ((0, -_HALF), (0, -15), (-15, -15), (-15, 15), (0, 15), (0, _HALF))
    arrow = ((-6, 11), (0, 15), (-6, 19)) if sign > 0 else ((-9, -19), (-15, -15), (-9, -11))
    pins = ("d", (0, -sign * _HALF)), ("g", (-40, 0)), ("s", (0, sign * _HALF))
    return Symbol(name, (channel, ((-20, -12), (-20, 12)), ((-40, 0), (-20, 0)), arrow), pins)


_LEADS = ((0, -_HALF), (0, -12)), ((0, 12), (0, _HALF))
_ZIGZAG = ((0, -12), (7, -9), (-7, -3), (7, 3), (-7, 9), (0, 12))
_PLATES = ((-12, -4), (12, -4)), ((-12, 4), (12, 4)), ((0, -_HALF), (0, -4)), ((0, 4), (0, _HALF))
_SYMBOLS = {
    "nmos": _transistor("nmos", 1),
    "pmos": _transistor("pmos", -1),
    "resistor": _in_line("resistor", *_LEADS, _ZIGZAG),
    "capacitor": _in_line("capacitor", *_PLATES),
    "diode": _in_line(
        "diode", *_LEADS, ((0, 12), (-10, -12), (10, -12), (0, 12)), ((-10, 12), (10, 12))
    ),
    "source": _in_line("source", *_LEADS, ((0, -12), (12, 0), (0, 12), (-12, 0), (0, -12))),
}
_BY_LETTER = {
    "R": "resistor",
    "C": "capacitor",
    "D": "diode",
    "V": "source",
    "I": "source",
    "B": "source",
}


def box_of(module: Module) -> Symbol:
    """Draw a module as a box, with its outputs at the right and all other pins at the left."""
    drains = {m.nets[0] for m in module.mosfets}
    signals = [pin for pin in module.pins if pin not in _BIAS and not pin.startswith("trim")]
    # A module's pins name its inputs first.
    outputs = [*itertools.takewhile(drains.__contains__, reversed(signals))][::-1] or signals[-1:]
    outputs = ["out"] if "out" in signals else outputs
    return _box(module.name, module.pins, outputs or [pin for pin in _BIAS if pin in drains])


def _box(name: str, pins: tuple[str, ...], outputs: list[str]) -> Symbol:
    sides = {-1: [pin for pin in pins if pin not in outputs], 1: outputs}
    places = {
        pin: (side * (_BOX + 20), _PIN_PITCH * at)
        for side, names in sides.items()
        for at, pin in enumerate(names)
    }
    low = _PIN_PITCH * max(map(len, sides.values()))
    frame = ((-_BOX, -20), (_BOX, -20), (_BOX, low), (-_BOX, low), (-_BOX, -20))
    stubs = [((x, y), (x // abs(x) * _BOX, y)) for x, y in places.values()]
    return Symbol(name, (frame, *stubs), tuple((pin, places[pin]) for pin in pins), True)


class PlacedSymbol(NamedTuple):
    """One element's symbol at its place on a sheet."""

    symbol: Symbol
    at: Point
    # As the process has it. Nets beyond the symbol's pins, such as a body, are not drawn.
    element: Element
    caption: str
    is_upside_down: bool = False

    def point(self, offset: Point) -> Point:
        sign = -1 if self.is_upside_down else 1
        return self.at[0] + sign * offset[0], self.at[1] + sign * offset[1]


class Label(NamedTuple):
    """A net's name, written at a pin."""

    net: str
    at: Point
    is_to_the_left: bool


@dataclass
class Schematic:
    """The drawing of one module: its symbols, wires and labels."""

    module: Module
    placed: list[PlacedSymbol] = field(default_factory=list)
    wires: list[tuple[Point, Point]] = field(default_factory=list)
    labels: list[Label] = field(default_factory=list)


def _symbol(device: Device, modules: Mapping[str, Module]) -> Symbol:
    if isinstance(device, Mosfet):
        return _SYMBOLS[device.polarity]
    if isinstance(device, Passive):
        return _SYMBOLS.get(device.kind, _SYMBOLS["diode"])
    if device.letter == "X" and device.value in modules:
        return box_of(modules[str(device.value)])
    if device.letter in _BY_LETTER and len(device.nets) == 2:
        return _SYMBOLS[_BY_LETTER[device.letter]]
    return _box(
        f"part{len(device.nets)}", tuple(f"n{at + 1}" for at in range(len(device.nets))), []
    )


def _caption(device: Device) -> str:
    if isinstance(device, Element):
        value = f"{device.value:.3g}" if isinstance(device.value, float) else device.value
        return "" if device.letter == "X" else str(value)[:24]
    body = device.nets[3:] if isinstance(device, Mosfet) and device.nets[3] not in _RAILS else ()
    count = f"{device.copies:g} x " * (device.copies != 1)
    return " on ".join([f"{count}{device.width * 1e6:.3g}/{device.length * 1e6:.4g}", *body])


def _ends(part: PlacedSymbol) -> tuple[str, str]:
    """Give the nets at a part's top and bottom."""
    named = zip(part.symbol.pins, part.element.nets, strict=False)
    by_height = {part.point(offset)[1] - part.at[1]: net for (_, offset), net in named}
    return by_height[-_HALF], by_height[_HALF]


def _branches(parts: list[PlacedSymbol]) -> list[list[PlacedSymbol]]:
    """Group the parts into chains in series. Those that begin at the supply come first."""
    left, branches = sorted(parts, key=lambda part: _ends(part)[0] != "vdd"), []
    while left:
        branch = [left.pop(0)]
        while (net := _ends(branch[-1])[1]) not in _RAILS:
            turned = [p._replace(is_upside_down=True) for p in left if len(p.symbol.pins) == 2]
            passed = {"vdd", *(_ends(part)[0] for part in branch)}
            below = [
                p for p in (*left, *turned) if _ends(p)[0] == net and _ends(p)[1] not in passed
            ]
            if not below:
                break
            # The branch's current takes a transistor, and the way to ground if there is one.
            chosen = max(below, key=lambda p: (len(p.symbol.pins), _ends(p)[1] in _RAILS))
            branch.append(chosen)
            left.remove(chosen._replace(is_upside_down=False))
        branches.append(branch)
    return branches


def schematic_of(
    module: Module, modules: Mapping[str, Module], device: Callable[[Mosfet | Passive], Element]
) -> Schematic:
    """Lay out a module's elements in rows: first its boxes, then its branches."""
    sheet, parts = Schematic(module), []
    for each in module.elements:
        element = each if isinstance(each, Element) else device(each)
        parts.append(PlacedSymbol(_symbol(each, modules), (0, 0), element, _caption(each)))
    boxes = [[part] for part in parts if part.symbol.is_box]
    x, y, low = 0, 0, 0
    for branch in (*boxes, *_branches([part for part in parts if not part.symbol.is_box])):
        width = 440 if branch[0].symbol.is_box else _COLUMN
        if x + width > _WIDEST:
            x, y = 0, low + _STEP + 20
        for at, part in enumerate(branch):
            sheet.placed.append(part := part._replace(at=(x + width // 2, y + at * _STEP)))
            low = max(low, part.at[1] + part.symbol.height)
            _label(sheet, part, is_joined=bool(at))
        x += width
    return sheet


def _label(sheet: Schematic, part: PlacedSymbol, is_joined: bool) -> None:
    """Label a part's pins. One that `is_joined` to the part above gets a wire there instead."""
    for (_, offset), net in zip(part.symbol.pins, part.element.nets, strict=False):
        x, y = part.point(offset)
        if is_joined and y < part.at[1]:
            sheet.wires.append(((x, y - _STEP + 2 * _HALF), (x, y)))
        else:
            sheet.labels.append(Label(net, (x, y), x < part.at[0]))
