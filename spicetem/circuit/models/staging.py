"""Users' models, copied beside the deck under safe names and wired to a block's pins."""

from __future__ import annotations

import re
from dataclasses import dataclass, field

from PySpice.Spice.Netlist import SubCircuit

from ...design.blocks import Model
from ...design.circuit import Circuit, Pdk
from ...design.section import suggest
from ...simulator.deck import INIT_NAME
from ...support.errors import DesignError
from ...support.quantities import parse_quantity
from ..pins import CONTRACTS, node_of
from ..scale import Scale
from .modelfiles import read_cards, read_init
from .subcircuits import Library, Subcircuit, dialects

_ALIASES = {
    "+": "in+", "inp": "in+", "-": "in-", "inn": "in-", "input": "in", "output": "out",
    "vcc": "v+", "vdd": "v+", "vee": "v-", "vss": "v-", "0": "gnd", "ground": "gnd",
    "open": "nc", "ctrl": "control",
}  # fmt: skip
_LOGIC_OUTPUTS = ("comparator", "one_shot", "activity_detector")
_NOTICE = "* Copied from a model file for this run. That file's own terms apply."


@dataclass
class Stage:
    files: dict[str, str] = field(default_factory=dict)
    _names: dict[tuple[str, str], str] = field(default_factory=dict)
    _libraries: dict[str, Library] = field(default_factory=dict)
    _dialects: set[str] = field(default_factory=set)
    _devices: dict[str, bool] = field(default_factory=dict)

    @property
    def includes(self) -> list[str]:
        return [f".include {name}" for name in self.files]

    def instantiate(
        self, cell: SubCircuit, kind: str, model: Model, what: str, scale: Scale
    ) -> None:
        """Put the user's subcircuit inside `cell`, which has the pins of `kind`."""
        if str(model.file) not in self._libraries:
            self._libraries[str(model.file)] = Library(model.file)
        library = self._libraries[str(model.file)]
        if kind == "reset":
            library.wrap_bare_mosfets()
        subcircuit = library.find(model.subckt)
        channel = library.channel_of(subcircuit) if kind == "reset" else None
        if channel == "p":
            raise DesignError(
                f"{what}: {subcircuit.name} is a p-channel MOSFET, which a high `control` turns "
                "off. Use an n-channel one, or put it in a subcircuit with its driver."
            )
        if channel and model.pins is None:
            model = model.model_copy(update={"pins": ("a", "control", "b")})
        key = (str(model.file), subcircuit.name)
        if key not in self._names:
            prefix = f"model{len(self._names) + 1}"
            self._names[key], lines = library.extract(subcircuit, prefix)
            self._dialects |= dialects(lines)
            self.files[f"{prefix}.lib"] = "\n".join([_NOTICE, *lines, ""])
        output = "level" if kind in _LOGIC_OUTPUTS else "out"
        nodes = [
            _node(cell, pin, at, output, scale.ground)
            for at, pin in enumerate(_pin_map(kind, model, subcircuit, what), 1)
        ]
        if unknown := [
            name for name in model.parameters if name.lower() not in subcircuit.parameters
        ]:
            has = ", ".join(subcircuit.parameters) or "none"
            raise DesignError(
                f"{what}: {subcircuit.name} has no parameter {unknown[0]!r}; it has {has}."
            )
        parameters = {name.lower(): value for name, value in model.parameters.items()}
        if channel:
            # One alone conducts through its body diode whenever the output is of the wrong sign.
            mirrored = [{"a": "b", "b": "between"}.get(node, node) for node in nodes]
            cell.X("mirror", self._names[key], *mirrored, **parameters)
            cell.R("between", "between", "a", 1e9)
            nodes = ["between" if node == "b" else node for node in nodes]
        cell.X("model", self._names[key], *nodes, **parameters)
        if model.pull_up:
            cell.R("pull_up", "vdd", output, model.pull_up)
        if kind in _LOGIC_OUTPUTS:
            # Our logic is read about 0 V, which an output that stops at ground never crosses.
            usual = scale.middle or min(1.0, scale.supply / 4)
            threshold = usual if model.logic_threshold is None else model.logic_threshold
            cell.V("threshold", output, "out", threshold - scale.middle)

    def device(self, pdk: Pdk, polarity: str) -> tuple[str, bool]:
        """The PDK's name for `nmos` or `pmos`, and whether it is a subcircuit."""
        if not self._devices:
            cards = [card for path in pdk.include for card in read_cards(path)]
            cards += read_cards(pdk.library, pdk.corner)
            for keyword in (".model", ".subckt"):
                names = [card.text.split()[1].lower() for card in cards if card.keyword == keyword]
                self._devices |= {
                    re.sub(r"\.\d+$", "", name): keyword == ".subckt" for name in names
                }
            self.files["pdk.lib"] = "\n".join([_NOTICE, *(card.text for card in cards), ""])
        name = getattr(pdk, polarity).strip().lower()
        if name not in self._devices:
            hint = suggest(name, self._devices) if self._devices else "Set circuit.pdk.corner."
            raise DesignError(f"circuit.pdk.{polarity}: the PDK has no device {name!r}. {hint}")
        return name, self._devices[name]

    def finish(self, circuit: Circuit) -> dict[str, str]:
        """The staged files, with the settings that ngspice must have before it reads them."""
        mode: str = circuit.compatibility
        if mode == "auto":
            mode = "".join(sorted(self._dialects)) or "spice"
        settings = read_init(circuit.spiceinit) if circuit.spiceinit else []
        settings += [f"set ngbehavior={mode}"] if mode != "spice" else []
        return self.files | ({INIT_NAME: "\n".join([*settings, ""])} if settings else {})


def _pin_map(kind: str, model: Model, subcircuit: Subcircuit, what: str) -> list[str | float]:
    ours = CONTRACTS[kind].pins
    given = ours if model.pins is None else model.pins
    if len(given) != len(subcircuit.pins):
        raise DesignError(
            f"{what}: {subcircuit.name} has {len(subcircuit.pins)} pins "
            f"({' '.join(subcircuit.pins)}), "
            f"but `pins` has {len(given)}. Give one entry for each, from: {', '.join(ours)}, gnd, "
            "mid, nc or a voltage."
        )
    pins: list[str | float] = []
    for written in given:
        pin = _ALIASES.get(written.strip().lower(), written.strip().lower())
        try:
            pins.append(pin if pin in (*ours, "gnd", "mid", "nc") else parse_quantity(written, "V"))
        except ValueError:
            raise DesignError(
                f"{what}: {written!r} in `pins` is none of {', '.join(ours)}, gnd, mid, nc or a "
                "voltage."
            ) from None
    if unused := [pin for pin in ours if pin not in pins and pin not in ("v+", "v-", "ref")]:
        raise DesignError(f"{what}: `pins` does not connect {' or '.join(unused)}. Add it.")
    return pins


def _node(cell: SubCircuit, pin: str | float, position: int, output: str, ground: str) -> str:
    node = f"pin{position}"
    if isinstance(pin, float):
        cell.V(node, node, 0, pin)
    elif pin == "nc":
        cell.R(node, node, 0, 1e12)  # ngspice needs a path to ground from every node
    else:
        node = {"gnd": "0", "mid": ground, "out": output}.get(pin, node_of(pin))
    return node
