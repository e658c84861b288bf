"""The subcircuits of a model file, lifted out under names that cannot clash."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

from ...support.errors import FileError
from .modelfiles import Card, read_cards, section_names

_PARAMETERS = re.compile(r"\s(params:|optional:|text:|[^\s=]+\s*=)", re.IGNORECASE)
_WORD = re.compile(r"[^\s(),={}']+")
_PSPICE = re.compile(
    r"\bvalue\s*=?\s*\{|\btable\s*\{|\b[vi]switch\b|params:|\b(if|limit|pwrs?|stp)\s*\(|\bt_abs\b"
    r"|\s(res|cap|ind|lpnp)\s*(\(|$|r\s*=)|\btc\s*=[^=]*,",
    re.IGNORECASE,
)
_LTSPICE = re.compile(
    r"\bnoiseless\b|\b(uplim|dnlim)\s*\(|\b(vfwd|vrev|ilimit|mfg)\s*=", re.IGNORECASE
)
_MOSFET_MODEL = re.compile(r"\.model\s+(\S+)\s+(nmos|pmos|vdmos)\b", re.IGNORECASE)
_LTSPICE_ONLY = re.compile(
    r"a\S*(\s+\S+){8}\s+(ota|schmitt|schmtbuf|buf|and|or|xor|dflop|srflop|samplehold|modulator|varistor)\b",
    re.IGNORECASE,
)


@dataclass
class Subcircuit:
    header: Card
    body: list[Card] = field(default_factory=list)

    @property
    def name(self) -> str:
        return _split(self.header)[0][1]

    @property
    def pins(self) -> list[str]:
        return _split(self.header)[0][2:]

    @property
    def parameters(self) -> list[str]:
        return [name.lower() for name in re.findall(r"(\w+)\s*=", _split(self.header)[1])]


def _split(card: Card) -> tuple[list[str], str]:
    """A `.subckt` or `X` line as its words, and the parameters after them."""
    match = _PARAMETERS.search(card.text)
    cut = match.start() if match else len(card.text)
    words = re.sub(r"[(),]", " ", card.text[:cut]).split()
    if len(words) < 2:
        raise FileError(f"{card.place}: {card.text!r} names no subcircuit.")
    return words, card.text[cut:]


class Library:
    """What one model file, with its includes, defines."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.subcircuits: dict[str, Subcircuit] = {}
        self._shared: list[Card] = []
        depth = 0
        for card in read_cards(path):
            if card.keyword == ".subckt" and depth == 0:
                current = Subcircuit(card)
                self.subcircuits.setdefault(current.name.lower(), current)
            elif depth:
                current.body.append(card)
            elif card.keyword.startswith(".if") or re.match(r"\.opt.*\bscale\s*=", card.text, re.I):
                raise FileError(
                    f"{card.place}: {card.text!r} would act on the whole deck. Put what it stands "
                    "for inside the subcircuit."
                )
            elif card.keyword in (".param", ".params"):
                # One card for each name, so that a subcircuit borrows only what it lacks.
                assignments = re.split(r"[\s,]+(?=\w+\s*=(?!=))", card.text)[1:]
                self._shared += [card._replace(text=f".param {text}") for text in assignments]
            elif card.keyword in (".model", ".func", ".global"):
                self._shared.append(card)
            depth = max(depth + (card.keyword == ".subckt") - (card.keyword == ".ends"), 0)
        if depth:
            raise FileError(
                f"{current.header.place}: this subcircuit has no .ends. The file may be cut short."
            )

    def wrap_bare_mosfets(self) -> None:
        """Give each MOSFET that is only a `.model` a subcircuit: drain, gate and source."""
        for card in self._shared if not self.subcircuits else ():
            if match := _MOSFET_MODEL.match(card.text):
                body = "" if match[2].lower() == "vdmos" else " s"
                lines = (f".subckt {match[1]} d g s", f"M1 d g s{body} {match[1]}", ".ends")
                header, *rest = (card._replace(text=line) for line in lines)
                self.subcircuits[match[1].lower()] = Subcircuit(header, rest)

    def channel_of(self, subcircuit: Subcircuit) -> str | None:
        """`n` or `p` if it is a discrete MOSFET: three pins, round a transistor."""
        first = next((card for card in subcircuit.body if card.keyword[0] == "m"), None)
        if len(subcircuit.pins) != 3 or first is None:
            return None
        named = first.text.lower().split()[4:6]
        for card in [*subcircuit.body, *self._shared]:
            if (match := _MOSFET_MODEL.match(card.text)) and match[1].lower() in named:
                return "p" if re.search(r"\b(pmos|pchan)\b", card.text, re.IGNORECASE) else "n"
        return None

    def find(self, name: str | None) -> Subcircuit:
        if not self.subcircuits and (sections := section_names(self.path)):
            raise FileError(
                f"{self.path} has the sections {', '.join(sections)}. Name a file of one line "
                f"instead: .lib '{self.path.name}' {sections[0]}"
            )
        names = [subcircuit.name for subcircuit in self.subcircuits.values()]
        if name is None:
            calls = [
                card for s in self.subcircuits.values() for card in s.body if card.keyword[0] == "x"
            ]
            tops = self.subcircuits.keys() - {_split(card)[0][-1].lower() for card in calls}
            name = tops.pop() if len(tops) == 1 else None
        if name is None or name.strip().lower() not in self.subcircuits:
            listed = ", ".join(names[:40]) + (", ..." if len(names) > 40 else "") or "none"
            problem = "Name one with `subckt`" if name is None else f"It has none called {name!r}"
            raise FileError(f"the subcircuits in {self.path} are: {listed}. {problem}.")
        return self.subcircuits[name.strip().lower()]

    def extract(self, top: Subcircuit, prefix: str) -> tuple[str, list[str]]:
        """The new name of `top`, and the lines that define it and all that it uses."""
        renamed: dict[str, str] = {}
        lines = [card.text for card in self._shared if card.keyword == ".global"]

        def rename(name: str) -> str:
            key = name.lower()
            if key not in renamed:
                stem = f"{prefix}_{re.sub('[^a-z0-9]', '_', key)}"
                renamed[key] = stem if stem not in renamed.values() else f"{stem}_{len(renamed)}"
                if key in self.subcircuits:
                    lines.extend(self._rewrite(self.subcircuits[key], rename))
            return renamed[key]

        return rename(top.name), lines

    def _rewrite(self, subcircuit: Subcircuit, rename: Callable[[str], str]) -> list[str]:
        cards = [subcircuit.header, *self._borrowed(subcircuit), *subcircuit.body]
        known = self.subcircuits.keys() | {
            _split(c)[0][1].lower() for c in cards if c.keyword == ".subckt"
        }
        lines = []
        for card in cards:
            if _LTSPICE_ONLY.match(card.text):
                raise FileError(
                    f"{card.place}: this is one of LTspice's own A devices, which ngspice lacks. "
                    "Use the vendor's PSpice model."
                )
            if card.keyword == ".subckt" or card.keyword[0] == "x":
                words, parameters = _split(card)
                at = 1 if card.keyword == ".subckt" else -1
                if words[at].lower() not in known:
                    raise FileError(
                        f"{card.place}: the subcircuit {words[at]} is not defined. Include its "
                        "file."
                    )
                words[at] = rename(words[at])
                lines.append(" ".join(words) + parameters)
            elif not card.keyword.startswith(".option"):
                lines.append(".ends" if card.keyword == ".ends" else card.text)
        return lines

    def _borrowed(self, subcircuit: Subcircuit) -> list[Card]:
        """The file's top-level models and parameters that a subcircuit uses, to be made its own."""
        own = {name for card in subcircuit.body for name in _defined_by(card)} | set(
            subcircuit.parameters
        )
        borrowed: list[Card] = []
        pending = [subcircuit.header, *subcircuit.body]
        while pending:
            text = " ".join(card.text for card in pending).lower()
            used = set(_WORD.findall(text)) | set(re.findall(r"[a-z_]\w*", text))
            pending = [
                c for c in self._shared if c not in borrowed and (_defined_by(c) - own) & used
            ]
            borrowed += pending
        return [card for card in self._shared if card in borrowed]


def _defined_by(card: Card) -> set[str]:
    text = card.text.lower()
    if card.keyword in (".model", ".func"):
        # Binned models are called `name.1`, `name.2` and so on.
        return {re.sub(r"\.\d+$", "", word) for word in _WORD.findall(text)[1:2]}
    return set(re.findall(r"(\w+)\s*=(?!=)", text)) if card.keyword.startswith(".param") else set()


def dialects(lines: list[str]) -> set[str]:
    """The compatibility modes that these lines need: `ps`, `lt`, both or neither."""
    patterns = {"ps": _PSPICE, "lt": _LTSPICE}
    return {name for name, pattern in patterns.items() if any(map(pattern.search, lines))}
