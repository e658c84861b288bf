"""Line plots as SVG, for a run's report. Loading and running Matplotlib takes longer than a run.

`Chart` has the few methods of Matplotlib's `Axes` that the run's plots and the schematic call, so
that each plot is written once. Lengths are in points.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from html import escape
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from behavioral.signal import Array

from ..support.quantities import format_quantity

_FONT = 10.0
_SMALL = 8.3
_LETTER = 0.62  # a letter's mean width over its size, in the widest of the fonts
_DASHES = {"-": (), "--": (3.7, 1.6), "-.": (6.4, 1.6, 1, 1.6), ":": (1, 1.65)}
_ANCHORS = {"left": "start", "center": "middle", "right": "end"}

Limits = tuple[float, float]
Tick = tuple[float, str]


class _Curve(NamedTuple):
    x: Array | None  # None: right across the plot
    y: Array
    style: str
    pen: str
    size: float
    label: str


class Chart:
    """One pair of linear axes. `x_unit` gives the x ticks engineering prefixes."""

    def __init__(self, size: tuple[float, float]) -> None:
        self.x_unit = ""
        self._width, self._height = 72 * size[0], 72 * size[1]
        self._traces: list[_Curve] = []
        self._texts: list[tuple[float, float, str, str, float, str]] = []
        self._xlim: Limits | None = None
        self._ylim: Limits | None = None
        self._yticks: list[Tick] | None = None
        self._xlabel = self._ylabel = self._title = ""
        self._grid, self._frame, self._equal, self._legend = True, True, False, False

    def plot(
        self,
        x: ArrayLike | None,
        y: ArrayLike,
        style: str = "-",
        *,
        color: str = "black",
        linewidth: float = 1.5,
        alpha: float = 1.0,
        markersize: float = 6.0,
        markeredgewidth: float = 1.0,
        label: str = "",
    ) -> None:
        width = {".": markersize / 2 + markeredgewidth, "|": markeredgewidth}.get(style, linewidth)
        pen = f'stroke="{color}" stroke-width="{width:g}" stroke-opacity="{alpha:g}"'
        if style == ".":
            pen += ' stroke-linecap="round"'
        elif style != "|" and _DASHES[style]:
            pen += f' stroke-dasharray="{" ".join(f"{width * n:g}" for n in _DASHES[style])}"'
        across = None if x is None else np.asarray(x, dtype=float)
        self._traces.append(_Curve(across, np.asarray(y, float), style, pen, markersize, label))

    def axhline(self, y: float, *, color: str, linewidth: float, label: str = "") -> None:
        self.plot(None, [y, y], color=color, linewidth=linewidth, label=label)

    def text(
        self,
        x: float,
        y: float,
        text: str,
        *,
        ha: str = "left",
        va: Literal["center"] = "center",
        fontsize: float = _FONT,
        color: str = "black",
    ) -> None:
        self._texts.append((x, y, text, _ANCHORS[ha], fontsize, color))

    def set(self, **settings: object) -> None:
        for name, value in settings.items():
            getattr(self, f"set_{name}")(value)

    def set_title(self, text: str, loc: Literal["left"] = "left") -> None:
        """It stands at the left, on a line above the legend."""
        self._title = text

    def set_xlabel(self, text: str) -> None:
        self._xlabel = text

    def set_ylabel(self, text: str) -> None:
        self._ylabel = text

    def get_xlim(self) -> Limits:
        return self._xlim or _span(trace.x for trace in self._traces if trace.x is not None)

    def get_ylim(self) -> Limits:
        return self._ylim or _span(trace.y for trace in self._traces)

    def set_xlim(self, *limits: object) -> None:
        self._xlim = _limits(limits, self.get_xlim())

    def set_ylim(self, *limits: object) -> None:
        self._ylim = _limits(limits, self.get_ylim())

    def set_yticks(self, places: Iterable[float], labels: Iterable[str]) -> None:
        self._yticks = list(zip(places, labels, strict=True))

    def set_aspect(self, aspect: str) -> None:
        self._equal = aspect == "equal"

    def axis(self, state: str) -> None:
        self._frame = state != "off"

    def grid(self, visible: bool) -> None:
        self._grid = visible

    def legend(self) -> None:
        self._legend = any(trace.label for trace in self._traces)

    def svg(self) -> bytes:
        return "\n".join(self._elements()).encode()

    def _elements(self) -> Iterator[str]:
        (x0, x1), (y0, y1) = self.get_xlim(), self.get_ylim()
        top = 7.0 + 10 * self._legend + 14 * bool(self._title)
        left, right, bottom = 4.0, self._width - 4, self._height - (36 if self._frame else 4)
        yticks = self._yticks or _ticks(y0, y1, (bottom - top) / (2 * _FONT))
        if self._frame:
            left += 9 + 16 * bool(self._ylabel) + max(_length(text, _FONT) for _, text in yticks)
            right -= 12
        x_scale, y_scale = (right - left) / (x1 - x0), (bottom - top) / (y1 - y0)
        if self._equal:
            x_scale = y_scale = min(x_scale, y_scale)

        def across(x: ArrayLike) -> Array:
            return (left + right) / 2 + (np.asarray(x) - (x0 + x1) / 2) * x_scale

        def down(y: ArrayLike) -> Array:
            return (top + bottom) / 2 - (np.asarray(y) - (y0 + y1) / 2) * y_scale

        yield (
            f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {self._width:g} '
            f'{self._height:g}" width="{self._width / 72 * 110:.0f}" '
            f'height="{self._height / 72 * 110:.0f}" stroke-linejoin="round" '
            'font-family="DejaVu Sans, Verdana, sans-serif">'
            '<rect width="100%" height="100%" fill="white"/><clipPath id="plot">'
            f'<path d="M{left:.1f} {top:.1f}H{right:.1f}V{bottom:.1f}H{left:.1f}z"/></clipPath>'
        )
        if self._frame:
            xticks = _ticks(x0, x1, (right - left) / (3 * _FONT), self.x_unit)
            yield from self._axes(
                (left, top, right, bottom),
                [(float(across(x)), text) for x, text in xticks],
                [(float(down(y)), text) for y, text in yticks],
            )
        yield '<g clip-path="url(#plot)">'
        for trace in self._traces:
            x = np.array([left, right]) if trace.x is None else across(trace.x)
            yield _path(_outline(x, down(trace.y), trace.style, trace.size), trace.pen)
        yield "</g>"
        for at_x, at_y, text, anchor, size, color in self._texts:
            yield _text(float(across(at_x)), float(down(at_y)), text, anchor, size, color)
        if self._title:
            yield _text(left, 9, self._title, "start", _SMALL)
        if self._legend:
            for trace in (trace for trace in reversed(self._traces) if trace.label):
                right -= _length(trace.label, _SMALL)
                yield _text(right, top - 8, trace.label, "start", _SMALL)
                ends = np.array([right - 23, right - 6])
                yield _path(_outline(ends, np.full(2, top - 8), trace.style, _SMALL), trace.pen)
                right -= 36
        yield "</svg>"

    def _axes(self, box: Sequence[float], xticks: list[Tick], yticks: list[Tick]) -> Iterator[str]:
        left, top, right, bottom = box
        if self._grid:
            lines = [f"M{x:.1f} {top:.1f}V{bottom:.1f}" for x, _ in xticks]
            lines += [f"M{left:.1f} {y:.1f}H{right:.1f}" for y, _ in yticks]
            yield _path("".join(lines), 'stroke="#ebebeb" stroke-width="0.8"')
        lines = [f"M{left:.1f} {top:.1f}V{bottom:.1f}H{right:.1f}"]
        lines += [f"M{x:.1f} {bottom:.1f}v3.5" for x, _ in xticks]
        lines += [f"M{left:.1f} {y:.1f}h-3.5" for y, _ in yticks]
        yield _path("".join(lines), 'stroke="black" stroke-width="0.8"')
        for x, text in xticks:
            if x + _length(text, _FONT) / 2 < self._width:
                yield _text(x, bottom + 12, text)
        for y, text in yticks:
            yield _text(left - 7, y, text, "end")
        yield _text((left + right) / 2, bottom + 26, self._xlabel)
        yield f'<g transform="rotate(-90)">{_text(-(top + bottom) / 2, 10, self._ylabel)}</g>'


def _span(traces: Iterable[Array]) -> Limits:
    """The finite values' range, with a margin."""
    values = np.concatenate([np.empty(0), *traces])
    values = values[np.isfinite(values)]
    low, high = _apart(float(values.min()), float(values.max())) if values.size else (0, 1)
    return low - 0.05 * (high - low), high + 0.05 * (high - low)


def _apart(low: float, high: float) -> Limits:
    """Limits that differ by more than rounding error."""
    if abs(high - low) > 1e-10 * abs(high):
        return low, high
    reach = 0.05 * (abs(high) or 1)
    return low - reach, high + reach


def _limits(given: tuple[object, ...], present: Limits) -> Limits:
    """From two numbers or a pair of them; None keeps the present limit."""
    pairs = zip(np.ravel(np.array(given, dtype=object)), present, strict=True)
    return _apart(*(old if new is None else float(new) for new, old in pairs))


def _ticks(start: float, stop: float, room: float, unit: str = "") -> list[Tick]:
    """Round values between the limits, at most `room` and at most nine steps of them."""
    low, high = sorted((start, stop))
    least = (high - low) / min(max(int(room), 2), 9)
    power = math.floor(math.log10(least))
    step = next(n * 10.0**power for n in (1, 2, 2.5, 5, 10) if n * 10.0**power >= least * 0.999999)
    values = [n * step for n in range(math.ceil(low / step), math.floor(high / step) + 1)]
    largest = max(abs(low), abs(high))
    digits = math.floor(math.log10(largest)) - power + 2
    if unit:
        texts = [format_quantity(value, unit, digits) for value in values]
    elif 1e-4 < largest < 1e6:
        places = next(n for n in range(20) if math.isclose(round(step, n), step))
        texts = [f"{value:.{places}f}" for value in values]
    else:
        texts = [f"{value:.{digits}g}".replace("e-0", "e-") for value in values]
    return [(value, text.replace("-", "−")) for value, text in zip(values, texts, strict=True)]


def _outline(x: Array, y: Array, style: str, size: float) -> str:
    """Path data. A value that is not finite leaves a gap."""
    known = np.isfinite(x) & np.isfinite(y)
    # Browsers drop or crawl over a dashed path that strays very far.
    x, y = (np.clip(values[known], -1e4, 1e4) for values in (x, y))
    if style in (".", "|"):
        rise = size if style == "|" else 0
        marks = (f"M{a:.1f} {b - rise / 2:.1f}v{rise:g}" for a, b in zip(x, y, strict=True))
        return "".join(dict.fromkeys(marks))
    joined = np.append(False, known[:-1])[known]
    points = zip(joined.tolist(), x.tolist(), y.tolist(), strict=True)
    return "".join(f"{'L' if join else 'M'}{a:.1f} {b:.1f}" for join, a, b in points)


def _path(outline: str, pen: str) -> str:
    return f'<path fill="none" {pen} d="{outline}"/>'


def _length(text: str, size: float) -> float:
    return _LETTER * size * len(text)


def _text(
    x: float, y: float, text: str, anchor: str = "middle", size: float = _FONT, color: str = "black"
) -> str:
    """Lines of text, centred on `y`."""
    lines = text.replace(r"\$", "$").split("\n")
    first = y + size * (0.35 - 0.6 * (len(lines) - 1))
    return "".join(
        f'<text x="{x:.1f}" y="{first + 1.2 * size * row:.1f}" text-anchor="{anchor}" '
        f'font-size="{size:g}" fill="{color}">{escape(line)}</text>'
        for row, line in enumerate(lines)
    )
