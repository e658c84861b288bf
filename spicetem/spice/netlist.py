"""A circuit as data: modules of elements on nets. Decks, costs and the schematic each read it."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partialmethod
from typing import Any, NamedTuple

# The module that an implementation makes of an encoder, and its instance on the bench.
ENCODER = "encoder"


def number(value: float) -> str:
    """Write a plain float, since ngspice versions differ on unit suffixes."""
    return f"{value:.10g}"


class Element(NamedTuple):
    """One SPICE element. `value` is a number, a waveform, or a model's or a module's name."""

    letter: str
    name: str
    nets: tuple[str, ...]
    value: float | str = ""
    parameters: Mapping[str, Any] = {}


class Mosfet(NamedTuple):
    """A transistor of no process yet. Sizes are in metres."""

    name: str
    polarity: str
    # Drain, gate, source and body.
    nets: tuple[str, ...]
    width: float
    length: float
    copies: float
    # The distance from the gate to the far side of the source or the drain.
    diffusion: float


class Passive(NamedTuple):
    """A resistor, a capacitor or a well's junction, as it is drawn. Sizes are in metres."""

    name: str
    # "resistor", "capacitor", "inner_well" or "deep_well".
    kind: str
    # A resistor's third is the substrate. A capacitor's top plate and a well's anode come first.
    nets: tuple[str, ...]
    width: float
    length: float
    copies: int = 1


@dataclass
class Module:
    """A subcircuit; or with no name, the top of a deck. Elements take SPICE's order of words."""

    name: str = ""
    pins: tuple[str, ...] = ()
    remark: str = ""
    elements: list[Element | Mosfet | Passive] = field(default_factory=list)
    models: dict[str, tuple[str, Mapping[str, Any]]] = field(default_factory=dict)

    def add(self, letter: str, name: str, /, *words: Any, **parameters: Any) -> None:
        *nets, value = words
        self.elements.append(Element(letter, name, tuple(map(str, nets)), value, parameters))

    R, C = partialmethod(add, "R"), partialmethod(add, "C")
    V, I = partialmethod(add, "V"), partialmethod(add, "I")  # noqa: E741
    VCVS, VCCS = partialmethod(add, "E"), partialmethod(add, "G")

    def B(self, name: str, a: Any, b: Any, **expression: str) -> None:
        self.add("B", name, a, b, "", **expression)

    def X(self, name: str, module: str, /, *nets: Any, **parameters: Any) -> None:
        self.add("X", name, *nets, module, **parameters)

    def mosfet(self, name: str, polarity: str, nets: str, *sizes: float) -> None:
        """Add a MOSFET. `nets` are its drain, gate, source and, if it is not at its rail, body."""
        body = "vss" if polarity == "nmos" else "vdd"
        self.elements.append(Mosfet(name, polarity, (*nets.split(), body)[:4], *sizes))

    def model(self, name: str, kind: str, **parameters: Any) -> None:
        self.models[name] = kind, parameters

    def include(self, other: Module) -> None:
        self.elements += other.elements
        self.models |= other.models

    @property
    def mosfets(self) -> list[Mosfet]:
        return [each for each in self.elements if isinstance(each, Mosfet)]

    @property
    def passives(self) -> list[Passive]:
        return [each for each in self.elements if isinstance(each, Passive)]

    @property
    def drawn(self) -> list[Mosfet | Passive]:
        return [each for each in self.elements if not isinstance(each, Element)]

    def all_of(self, letter: str) -> list[Element]:
        return [e for e in self.elements if isinstance(e, Element) and e.letter == letter]

    def model_lines(self) -> list[str]:
        return [f".model {name} {kind} ({_assigned(x)})" for name, (kind, x) in self.models.items()]

    def as_spice(self, device: Callable[[Mosfet | Passive], Element]) -> str:
        """Write the module as SPICE text. `device` gives each drawn device its process."""
        lines = [f"* {line}" for line in self.remark.splitlines()]
        for each in self.elements:
            placed = each if isinstance(each, Element) else device(each)
            words = [placed.letter + placed.name, *placed.nets, *words_after(placed)]
            lines.append(" ".join(words))
        lines += self.model_lines()
        if self.name:
            lines = [f".subckt {self.name} {' '.join(self.pins)}", *lines, f".ends {self.name}"]
        return "\n".join(lines)


def words_after(element: Element) -> list[str]:
    """Give the words that follow an element's nets on its line."""
    return list(filter(None, [_word(element.value), _assigned(element.parameters)]))


def _word(value: float | str) -> str:
    return value if isinstance(value, str) else number(value)


def _assigned(parameters: Mapping[str, Any]) -> str:
    return " ".join(f"{name}={_word(value)}" for name, value in parameters.items())
