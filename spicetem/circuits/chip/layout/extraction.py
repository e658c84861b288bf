"""The wiring's capacitance, from the GDS file's metal, and the netlist with it.

It is a 2.5D estimate. The coefficients are GF180MCU's, as KLayout-PEX lists them. No wire shields
another, so it errs high. Resistance is left out: a millimetre of wire is some 200 Ω, beside MΩ.
"""

from __future__ import annotations

import itertools
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from behavioral.signal import Array

from ....spice.netlist import ENCODER, Element, Module
from .geometry import LAYERS
from .nets import RAILS
from .tools import database

Farads = dict[tuple[str, str], float]
_METALS = tuple(f"metal{level}" for level in range(1, 6))
# In aF and µm. To the substrate, for each µm² and each µm of edge:
_AREA = (29.304, 15.016, 10.094, 7.602, 5.798)
_EDGE = (40.002, 33.938, 30.707, 28.614, 30.791)
# to a neighbour on the same metal, this over the gap and its offset, for each µm;
_SIDE = ((33.896, 0.034), (45.79, 0.116), (54.507, 0.188), (61.684, 0.25), (99.669, 0.25))
# and to a lower metal, for each µm² of overlap and each µm of its edge.
_OVER = {
    (0, 1): (59.027, 41.0),
    (0, 2): (20.238, 27.5),
    (1, 2): (59.027, 43.3),
    (2, 3): (59.027, 44.5),
    (2, 4): (17.276, 32.3),
    (3, 4): (39.351, 44.2),
}
# No wire fits into a gap of this many µm. Across a wider one, the field counts as the substrate's.
_NEIGHBOUR = 0.85
_LEAST = 0.05e-15


def wiring_capacitance(gds: Path, probes: Mapping[str, tuple[str, int, int]]) -> Farads:
    """Find the capacitance between each two nets. `probes` give a point on each net."""
    names, found = list(probes), defaultdict[tuple[str, str], float](float)
    regions, plates = _regions(gds, probes)

    def add(one: str, other: str, attofarads: float) -> None:
        if one != other and {one, other} != {*RAILS}:
            found[min(one, other), max(one, other)] += attofarads * 1e-18

    for level, by_net in enumerate(regions):
        for net, region in zip(names, by_net, strict=True):
            add(
                net,
                "vss",
                region.area() * 1e-6 * _AREA[level] + region.perimeter() * 1e-3 * _EDGE[level],
            )
    # Over a top plate, metal 5 is part of the capacitor itself.
    regions[-1] = [region - plates for region in regions[-1]]
    boxes = [_boxes(by_net) for by_net in regions]
    for level, (each, owners) in enumerate(boxes):
        across, up = _overlaps(each, each)
        gap, along = -np.minimum(across, up), np.maximum(across, up)
        for a, b in zip(*np.nonzero((gap > 0) & (gap < _NEIGHBOUR) & (along > 0)), strict=True):
            side, offset = _SIDE[level]
            add(names[owners[a]], names[owners[b]], side / 2 * along[a, b] / (gap[a, b] + offset))
    for (lower, upper), (area, edge) in _OVER.items():
        across, up = _overlaps(boxes[lower][0], boxes[upper][0])
        for a, b in zip(*np.nonzero((across > 0) & (up > 0)), strict=True):
            width, height = float(across[a, b]), float(up[a, b])
            pair = names[boxes[lower][1][a]], names[boxes[upper][1][b]]
            add(*pair, area * width * height + 2 * edge * (width + height))
    return {pair: float(farads) for pair, farads in sorted(found.items()) if farads >= _LEAST}


def _regions(gds: Path, probes: Mapping[str, tuple[str, int, int]]) -> tuple[list[list[Any]], Any]:
    """Give each net's shapes on each metal, as vias join them, and the capacitors' top plates."""
    db = database()
    (layout := db.Layout()).read(str(gds))
    top = layout.top_cell()
    top.flatten(True)
    tracer = db.LayoutToNetlist(db.RecursiveShapeIterator(layout, top, []))
    drawn = {
        name: tracer.make_polygon_layer(layout.layer(*at), name)
        for name, at in LAYERS.items()
        if name.startswith(("metal", "via", "fusetop"))
    }
    drawn["via4"] = drawn["via4"] - drawn["fusetop"]
    for level, (lower, upper) in enumerate(itertools.pairwise(_METALS), 1):
        for metal in (lower, upper):
            tracer.connect(drawn[metal])
            tracer.connect(drawn[metal], drawn[f"via{level}"])
    tracer.extract_netlist()
    nets = [tracer.probe_net(drawn[layer], db.Point(x, y)) for layer, x, y in probes.values()]

    def plain(region: Any) -> Any:
        return db.Region(list(region.each())).merged()

    shapes = [
        [plain(tracer.shapes_of_net(n, drawn[metal], True)) for n in nets] for metal in _METALS
    ]
    return shapes, plain(drawn["fusetop"])


def _boxes(by_net: list[Any]) -> tuple[Array, list[int]]:
    """Cut the nets' shapes into boxes in µm, and give the number of each box's net."""
    parts = [
        (part.bbox(), net)
        for net, region in enumerate(by_net)
        for part in region.decompose_trapezoids_to_region().each()
    ]
    corners = [(box.left, box.bottom, box.right, box.top) for box, _ in parts]
    return np.array(corners, np.float32).reshape(-1, 4) / 1000, [net for _, net in parts]


def _overlaps(one: Array, other: Array) -> tuple[Array, Array]:
    """Give how far each two boxes overlap, across and up. A gap is negative."""
    across, up = (
        np.minimum.outer(one[:, at + 2], other[:, at + 2])
        - np.maximum.outer(one[:, at], other[:, at])
        for at in (0, 1)
    )
    return across, up


def with_wiring(cells: dict[str, Module], farads: Farads) -> dict[str, Module]:
    """Add the wiring's capacitors to the encoder. Blocks' inner nets become pins to take them."""
    encoder, wired = replace(cells[ENCODER], elements=[]), {}
    for instance in cells[ENCODER].all_of("X"):
        cell = cells[str(instance.value)]
        nets = (net for device in cell.drawn for net in device.nets)
        inner = tuple(net for net in dict.fromkeys(nets) if net not in cell.pins)
        wired[cell.name] = replace(cell, pins=cell.pins + inner)
        outside = tuple(f"x{instance.name}.{net}" for net in inner)
        encoder.elements.append(instance._replace(nets=instance.nets + outside))
    for count, (pair, value) in enumerate(farads.items()):
        encoder.elements.append(Element("C", f"wire{count}", pair, float(f"{value:.4g}")))
    return wired | {ENCODER: encoder}
