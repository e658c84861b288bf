"""A floorplan as a GDS file: a cell for each block, and the same bytes for the same design."""

from __future__ import annotations

from pathlib import Path

from ....spice.netlist import ENCODER
from .floorplan import Floorplan
from .geometry import LAYERS, PIN_LABELS, WIRE
from .tools import database


def write_gds(plan: Floorplan, path: Path) -> None:
    db = database()
    layout = db.Layout()
    layout.dbu = 0.001
    layers = {name: layout.layer(*number) for name, number in LAYERS.items()}
    top, origin = layout.create_cell(ENCODER), db.Trans(-plan.outline.left, 0)
    for name, sheet in {"": plan.top, **plan.sheets}.items():
        cell = layout.create_cell(f"{ENCODER}_{name}") if name else top
        for layer, boxes in sheet.shapes.items():
            for box in boxes:
                cell.shapes(layers[layer]).insert(origin * db.Box(*box))
        if name:
            top.insert(db.CellInstArray(cell.cell_index(), db.Trans()))
    for pin, (x, y) in plan.pins.items():
        top.shapes(layout.layer(*PIN_LABELS)).insert(origin * db.Text(pin, x, y + WIRE // 2))
    options = db.SaveLayoutOptions()
    options.format, options.gds2_write_timestamps = "GDS2", False
    layout.write(str(path), options)
