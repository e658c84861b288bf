"""The encoder as one subcircuit, and the names of what can be probed inside it."""

from __future__ import annotations

from ...design.circuit import Circuit
from ..models.staging import Stage
from .blocks import SUPPLIES
from .cells import MICRON, Cell, written
from .chip import SUPPLY, Chip
from .sizing import REFERENCE_UNITS, ConventionalSizes

NAME = "encoder"
_PINS = {
    "in": "ref less the input's volts; it inverts",
    "ref": "the input's zero",
    "top": "the threshold",
    "iref": "takes the reference current",
    "vdd": "the supply",
    "vss": "ground",
    "fire": "rises at each firing, and falls when the next interval starts",
    "held": "ref plus the input's integral, while fire is high",
}


def definitions(chip: Chip, stage: Stage, cells: list[Cell]) -> list[str]:
    """The cells' subcircuits. The stage learns which of the PDK's devices and sizes they use."""
    kinds = [stage.device(chip.pdk, polarity)[1] for polarity in ("nmos", "pmos")]
    stage.shapes |= {
        (device.shape.width * MICRON, device.shape.length * MICRON)
        for cell in cells
        for device in cell.mosfets
    }
    return [written(cell, chip.pdk, all(kinds)) for cell in cells]


def subcircuit(chip: Chip, stage: Stage) -> list[str]:
    """Each block, and last the encoder."""
    supplies = " ".join(SUPPLIES)
    lines = [f".subckt {NAME} {' '.join(chip.pins)}"]
    lines += [f"* {pin}: {_PINS[pin]}" for pin in chip.pins]
    lines += [
        " ".join([f"X{name}", *placed.nodes, supplies, placed.cell.subcircuit])
        for name, placed in chip.blocks.items()
    ]
    cells = [placed.cell for placed in chip.blocks.values()]
    return [*definitions(chip, stage, cells), "\n".join([*lines, f".ends {NAME}"])]


def exported(chip: Chip, circuit: Circuit) -> dict[str, str]:
    """The encoder alone, as a file for a deck that has loaded the PDK."""
    sizes = chip.sizes
    needs = [f"{REFERENCE_UNITS * sizes.unit:.3g} A into iref", f"{sizes.reference:g} V on ref"]
    needs += [f"{sizes.top:g} V on top"] if isinstance(sizes, ConventionalSizes) else []
    head = (
        f"* A micropower time encoder for {chip.pdk.name or chip.pdk.library}, on {SUPPLY:g} V.\n"
        f"* It needs {', '.join(needs)}, and {sizes.volts:.4g} V for each unit of the input."
    )
    return {f"{NAME}.sub": "\n\n".join([head, *subcircuit(chip, Stage(circuit))]) + "\n"}


def current_probes(chip: Chip, stage: Stage) -> dict[str, str]:
    """ngspice's name for each drain current that a check or a block's power needs, by ours."""
    probes = {}
    for block, (cell, _) in chip.blocks.items():
        for device in cell.mosfets:
            drain, _, source, _ = device.nodes
            if "vdd" in (drain, source) or (drain in cell.pins and device.name != "reset"):
                inner = stage.transistor_in(chip.pdk, device.polarity)
                path = f"x{device.name}.{inner}" if inner else f"m{device.name}"
                probes[f"i({block}.{device.name})"] = f"@m.x{NAME}.x{block}.{path}[id]"
    return probes
