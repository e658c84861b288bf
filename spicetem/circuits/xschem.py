"""An encoder as xschem's files: a sheet and a symbol for each block and for the whole.

Every symbol is our own, since a PDK's are in no package. Each netlists to the line of our deck.
"""

from __future__ import annotations

import re
from collections.abc import Iterator

from ..spice.netlist import ENCODER, Module, words_after
from ..spice.sheets import PlacedSymbol, Schematic, Symbol, schematic_of
from .builder import Builder

TOP = "top"
_PIN = "B 5 -1.25 -1.25 1.25 1.25 {name=p dir=inout}"
_OWN = {
    "label": f'G {{type=label format="*.alias @lab"}}\n{_PIN}\nT {{@lab}} 4 -8 0 0 0.22 0.22 {{}}',
    "port": f'G {{type=iopin format="*.iopin @lab"}}\n{_PIN}\nL 5 0 0 10 0 {{}}\n'
    f"T {{@lab}} 14 -8 0 0 0.26 0.26 {{}}",
    "spice": 'G {type=netlist_commands format="@value"}\nT {SPICE @name} 0 0 0 0 0.26 0.26 {}',
}
_VERSION = "v {xschem version=2.8.1 file_version=1.0}"
_SETTINGS = "set XSCHEM_LIBRARY_PATH [pwd]\nset netlist_dir [pwd]\n"


def _escaped(text: str) -> str:
    return re.sub(r"([\\{}])", r"\\\1", text)


def _properties(**values: str) -> str:
    quoted = (f'{key}="' + re.sub(r'(["\\])', r"\\\1", x) + '"' for key, x in values.items())
    return "{" + _escaped(" ".join(quoted)) + "}"


def _file(lines: Iterator[str] | list[str]) -> str:
    return "\n".join([_VERSION, *lines, ""])


def _symbol(symbol: Symbol, is_a_block: bool) -> Iterator[str]:
    kind, last = ("subcircuit", "@symname @value") if is_a_block else ("primitive", "@value")
    yield f'G {{type={kind} format="@name @pinlist {last}" template="name=X1"}}'
    for stroke in symbol.strokes:
        for at in range(len(stroke) - 1):
            yield "L 4 {} {} {} {} {{}}".format(*stroke[at], *stroke[at + 1])
    for name, (x, y) in symbol.pins:
        yield f"B 5 {x - 2.5} {y - 2.5} {x + 2.5} {y + 2.5} {{name={name} dir=inout}}"
        if symbol.is_box:
            inside = x - 25 if x > 0 else x + 25
            yield f"T {{{name}}} {inside} {y - 6} 0 {int(x > 0)} 0.2 0.2 {{}}"
    x, y = (-90, -40) if symbol.is_box else (16, -14)
    yield f"T {{@name}} {x} {y} 0 0 0.24 0.24 {{}}"
    yield f"T {{@caption}} {x} {symbol.height + 4 if symbol.is_box else 2} 0 0 0.2 0.2 {{}}"


def _instance(part: PlacedSymbol, is_a_block: bool) -> str:
    element = part.element
    rest = [*element.nets[len(part.symbol.pins) :], *words_after(element)[is_a_block:]]
    values = _properties(value=" ".join(rest), caption=part.caption)
    turn = 2 * part.is_upside_down
    place = f"{part.at[0]} {part.at[1]} {turn} 0"
    return (
        f"C {{{part.symbol.name}.sym}} {place} {{name={element.letter}{element.name} {values[1:]}"
    )


def _sheet(sheet: Schematic, blocks: set[str], spice: list[str]) -> Iterator[str]:
    module = sheet.module
    title = "\n".join(filter(None, [module.name, module.remark]))
    yield f"T {{{_escaped(title)}}} -200 {-120 - 20 * title.count(chr(10))} 0 0 0.34 0.34 {{}}"
    for at, pin in enumerate(module.pins):
        yield f"C {{port.sym}} -200 {30 * at} 0 0 {{name=port{at} lab={pin}}}"
    for part in sheet.placed:
        yield _instance(part, part.symbol.name in blocks)
    for one, other in sheet.wires:
        yield "N {} {} {} {} {{}}".format(*one, *other)
    for at, (net, (x, y), is_left) in enumerate(sheet.labels):
        yield f"C {{label.sym}} {x} {y} 0 {int(is_left)} {{name=label{at} lab={net}}}"
    if spice := [*spice, *module.model_lines()]:
        value = _properties(value="\n".join(spice))
        yield f"C {{spice.sym}} -200 -50 0 0 {{name=models {value[1:]}"


def xschem_files(b: Builder, preamble: list[str]) -> dict[str, str]:
    """Give the text of each schematic and symbol, by its file's name.

    `top.sch` holds the encoder and the `preamble`, so its netlist defines the subcircuit.
    """
    top = Module(TOP, b.cells[ENCODER].pins, "Netlist this sheet for the subcircuit `encoder`.")
    top.X(ENCODER, ENCODER, *top.pins)
    files, blocks = {f"{name}.sym": _file([text]) for name, text in _OWN.items()}, set(b.cells)
    for module in (*b.cells.values(), top):
        sheet = schematic_of(module, b.cells, b.stage.device_for)
        files[f"{module.name}.sch"] = _file(_sheet(sheet, blocks, preamble * (module is top)))
        for symbol in (part.symbol for part in sheet.placed):
            files[f"{symbol.name}.sym"] = _file(_symbol(symbol, symbol.name in blocks))
    return files | {"xschemrc": _SETTINGS}
