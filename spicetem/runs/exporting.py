"""A generated encoder as files that a user could have brought: a subcircuit, and its design."""

from __future__ import annotations

import textwrap
from typing import Any

import tomli_w

from ..bench.implementation import Implementation, Package
from ..circuit.netlist import ENCODER
from ..design import Design
from ..simulator.deck import INIT_NAME
from .inputs import Inputs

SUBCIRCUIT, DESIGN = f"{ENCODER}.sub", f"{ENCODER}.toml"
# The rest of `[circuit]` is built into the subcircuit.
_OF_THE_BENCH = ("temperature", "ripple", "ripple_frequency", "seed", "engine", "spiceinit")
_OF_A_PDK: tuple[str, ...] = ("name", "library", "corner", "include", "mismatch", "rated_voltage")
_OF_A_PDK += ("process_spread", "resistor_corner", "capacitor_corner")


def exported(inputs: Inputs, hardware: Implementation) -> dict[str, str]:
    if not (package := hardware.packaged(inputs.signal)):
        return {}
    b, scale = package.b, package.b.scale
    modules = [module.as_spice(b.stage.device_for) for module in b.cells.values()]
    staged = b.stage.finish({})
    files = {k: v for k, v in staged.files.items() if k not in (INIT_NAME, "pdk.lib")}
    models = [files.pop(name).strip() for name in list(files) if name.endswith(".lib")]
    models += [line for line in staged.text.splitlines() if line.startswith(".model")]
    head = [f"* {line}" for line in textwrap.wrap(f"{package.remark} {DESIGN} loads it.", 96)]
    head += [f".global {scale.ground} {scale.zero}"] * scale.one_rail
    text = "\n\n".join(["\n".join(head), *models, *modules]) + "\n"
    for name in files:
        text = text.replace(f'"{name}"', f'"{ENCODER}_{name}"')
    table = _design(inputs.design, hardware, package)
    return {f"{ENCODER}_{k}": v for k, v in files.items()} | {SUBCIRCUIT: text, DESIGN: table}


def _design(design: Design, hardware: Implementation, package: Package) -> str:
    table, scale = design.to_dict(), hardware.scale
    given = table.get("circuit", {})
    kept = (*_OF_THE_BENCH, "compatibility", "front_end", *["integral"] * hardware.has_adc)
    circuit: dict[str, Any] = {key: given[key] for key in kept if key in given}
    if gain := design.circuit.front_end.gain:
        circuit["front_end"]["gain"] = gain * hardware.input_size[0] / scale.volts["input"]
    circuit |= {"single_supply": 2 * scale.supply} if scale.one_rail else {"supply": scale.supply}
    if package.b.stage.uses_the_pdk and (pdk := hardware.pdk_of(design.circuit)):
        values = pdk.model_dump(mode="json", exclude_defaults=True)
        circuit["pdk"] = {key: values[key] for key in _OF_A_PDK if key in values}
    circuit["encoder"] = package.table | {
        "model": {"file": SUBCIRCUIT, "subckt": ENCODER} | package.table["model"]
    }
    if hardware.has_adc and (bits := design.readout.bits or scale.adc_bits):
        sizes = {"bits": bits, "range": design.readout.range or scale.held_range}
        table["readout"] = table.get("readout", {}) | sizes
    ours = ("file", "at", "zero_intervals")
    calibration = {k: v for k, v in table.get("calibration", {}).items() if k not in ours}
    table |= {"circuit": circuit, "calibration": calibration}
    # These name the generated circuit's keys.
    dropped = ("tolerances", "corners")
    return tomli_w.dumps(_plain({k: v for k, v in table.items() if k not in dropped}))


def _plain(table: dict[str, Any]) -> dict[str, Any]:
    """Without what is empty, and with the digits that mean something."""
    found = {
        key: _plain(x) if isinstance(x, dict) else float(f"{x:.12g}") if isinstance(x, float) else x
        for key, x in table.items()
    }
    return {key: x for key, x in found.items() if x is not None and x != {}}
