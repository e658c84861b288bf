"""The encoder's schematic, with a design's own component values."""

from __future__ import annotations

import itertools
from typing import Any, Literal

import schemdraw
from matplotlib.axes import Axes
from schemdraw import elements as elm

from ..circuit.encoders import UNITS
from ..circuit.encoders.sketch import Box, Comparing, Integrating, SignalPath
from ..design import Design
from ..runs.inputs import prepare
from ..runs.result import Run
from ..runs.running import DesignLike, as_design, hardware_for
from ..support.quantities import format_quantity
from .style import PALETTE, axes

_ROW = 5.1
_BOX = 3.2
_FONT = 8


class _Sheet:
    """Draws one signal path after another, each from left to right."""

    def __init__(self, ax: Axes, values: dict[str, float]) -> None:
        self.drawing = schemdraw.Drawing(canvas=ax, show=False, fontsize=_FONT, lw=1.1)
        self.values, self.x, self.y = values, 0.0, _ROW

    def add(self, element: Any) -> Any:
        return self.drawing.add(element)

    def wire(self, *points: tuple[float, float]) -> None:
        for start, end in itertools.pairwise(points):
            self.add(elm.Line().at(start).to(end))

    def net(
        self, name: str, at: tuple[float, float], align: Literal["left", "center", "right"]
    ) -> None:
        self.add(elm.Label().at(at).label(name, halign=align, color=PALETTE[0]))

    def begin(self, net: str) -> None:
        self.x, self.y = 0.0, self.y - _ROW
        self.net(net, (-0.25, self.y), "right")

    def advance(self, length: float = 0.8, net: str = "") -> None:
        self.wire((self.x, self.y), (self.x + length, self.y))
        if net:
            self.net(net, (self.x + length / 2, self.y + 0.35), "center")
        self.x += length

    def finish(self, net: str) -> None:
        self.advance()
        self.net(net, (self.x + 0.2, self.y), "left")

    def box(self, text: str, second_input: str = "") -> None:
        self.advance()
        left, right, low, high = self.x, self.x + _BOX, self.y - 0.8, self.y + 0.8
        self.wire((left, low), (right, low), (right, high), (left, high), (left, low))
        self.add(elm.Label().at((left + _BOX / 2, self.y)).label(text))
        if second_input:
            self.wire((left + _BOX / 2, low), (left + _BOX / 2, low - 0.4))
            self.net(second_input, (left + _BOX / 2, low - 0.75), "center")
        self.x = right

    def integrator(self, name: str, net: str) -> None:
        resistance = format_quantity(self.values[f"circuit.{name}.resistance"], "Ω")
        capacitance = format_quantity(self.values[f"circuit.{name}.capacitance"], "F")
        x, y = self.x + 2.4, self.y
        self.add(elm.Resistor().at((self.x, y)).to((x, y)).label(resistance))
        self.wire((x, y), (x + 0.5, y))
        amplifier = self.add(elm.Opamp().right().anchor("in1").at((x + 0.5, y)))
        self.wire(tuple(amplifier.in2), (x, amplifier.in2[1]))
        self.add(elm.Ground().right().at((x, amplifier.in2[1])))
        end = x + 3.1
        self.add(elm.Capacitor().at((x, y + 1.15)).to((end, y + 1.15)))
        self.add(elm.Label().at((end - 0.95, y + 0.5)).label(capacitance))
        self.add(elm.Switch().at((x, y + 1.95)).to((end, y + 1.95)))
        self.net("fire", (end - 0.5, y + 2.3), "center")
        self.wire((x, y), (x, y + 1.95))
        self.wire(tuple(amplifier.out), (end, amplifier.out[1]), (end, y + 1.95))
        for point in ((x, y), (x, y + 1.15), (end, y + 1.15), (end, y)):
            self.add(elm.Dot(radius=0.06).at(point))
        self.x = end
        self.advance(2.4, net)

    def comparator(self, reference: str) -> None:
        amplifier = self.add(elm.Opamp().right().flip().anchor("in2").at((self.x, self.y)))
        self.wire(
            tuple(amplifier.in1), (self.x - 0.3, amplifier.in1[1]), (self.x - 0.3, self.y - 1.8)
        )
        self.net(reference, (self.x - 0.3, self.y - 2.1), "center")
        self.x, self.y = amplifier.out


def sketch(design: Design, values: dict[str, float]) -> list[SignalPath]:
    """The encoder's signal paths, with the ADC after the hold."""
    adc = Box(f"ADC\n{design.readout.bits} bits" if design.readout.bits else "ADC")
    return [
        SignalPath(path.source, [*path.steps, adc], "y") if path.output == "held" else path
        for path in UNITS[design.encoder.kind].sketch(design.encoder, design.circuit, values)
    ]


def schematic_size(paths: list[SignalPath]) -> tuple[float, float]:
    return 9.0, 0.6 + 1.65 * len(paths)


def schematic(subject: Run | DesignLike, ax: Axes | None = None) -> Axes:
    """The encoder of a result or a design. Blue names are nodes of the deck."""
    if isinstance(subject, Run) and subject.components:
        design, values = subject.design, subject.components
    else:
        inputs = prepare(subject.design if isinstance(subject, Run) else as_design(subject))
        design, values = inputs.design, hardware_for(inputs).components(inputs.design.readout)
    paths = sketch(design, values)
    ax = axes(ax, schematic_size(paths))
    sheet = _Sheet(ax, values)
    draw: dict[type, Any] = {
        Box: sheet.box,
        Integrating: sheet.integrator,
        Comparing: sheet.comparator,
    }
    for path in paths:
        sheet.begin(path.source)
        for step in path.steps:
            draw[type(step)](*step)
        sheet.finish(path.output)
    sheet.drawing.draw(show=False)
    ax.set_aspect("equal")
    ax.axis("off")
    ax.set(xlim=(-2, 23), ylim=(sheet.y - 2.6, 2.8))
    return ax
