"""Whether a model really draws random values. A PDK always has them, behind switches at zero."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

from .cards import Card

# What an expression is known to be. A sum is the greatest of its terms.
_ZERO, _FIXED, _DRAWN = range(3)
_RANDOM = {"gauss", "agauss", "unif", "aunif"}
_TOKEN = re.compile(r"[\d.]+(?:e[-+]?\d+)?\w*|[a-z_]\w*|\*\*|\S")
_ASSIGNED = re.compile(r"\b([a-z_]\w*)\s*(?:\([\w\s,]*\))?\s*=(?!=)")
_NOUGHT = re.compile(r"[0.]+(e[-+]?\d+)?[a-z]*")


def draws(cards: Sequence[Card], given: Mapping[str, float]) -> bool:
    """Whether the cards draw random values, with these parameters `given`. In doubt they do."""
    definitions, uses = _definitions_and_uses(cards)
    for name, value in given.items():
        definitions[name.lower()].append(repr(value))
    kinds = _Kinds(definitions)
    random = [*_RANDOM, *(name for name in definitions if kinds.of_name(name) == _DRAWN)]
    mentions = re.compile(rf"\b(?:{'|'.join(random)})\b")
    return any(kinds.of_text(text) == _DRAWN for text in uses if mentions.search(text))


def _definitions_and_uses(cards: Sequence[Card]) -> tuple[dict[str, list[str]], list[str]]:
    """Give each value that a name may have, and the expressions that reach an element or model."""
    definitions, uses = defaultdict[str, list[str]](list), list[str]()
    top: dict[str, str] = {}
    depth = 0
    for card in cards:
        depth += (card.keyword in (".subckt", ".if")) - (card.keyword in (".ends", ".endif"))
        head, *rest = _ASSIGNED.split(card.text)
        pairs = list(zip(rest[::2], rest[1::2], strict=True))
        if card.keyword == ".func":
            definitions[card.name].append(card.text.partition(")")[2])
        elif card.keyword == ".param" and not depth:
            top |= dict(pairs)  # of two, ngspice keeps the last
        elif card.keyword in (".param", ".subckt", "x"):
            for name, text in pairs:
                definitions[name].append(text)
        else:
            uses += [head, *(text for _, text in pairs)]
    for name, text in top.items():
        definitions[name].append(text)
    return definitions, uses


class _Kinds:
    """Classifies names and expressions as zero, fixed or drawn at random."""

    def __init__(self, definitions: Mapping[str, list[str]]) -> None:
        self._definitions = definitions
        self._known = dict.fromkeys(_RANDOM, _DRAWN)

    def of_name(self, name: str) -> int:
        if name not in self._known:
            self._known[name] = _FIXED  # until it is settled, for `w=w`
            texts = self._definitions.get(name, ())
            self._known[name] = max(map(self.of_text, texts), default=_FIXED)
        return self._known[name]

    def of_text(self, text: str) -> int:
        return self._of_sum(iter(_TOKEN.findall(re.sub("['{}]", " ", text))))

    def _of_sum(self, tokens: Iterator[str]) -> int:
        """Classify an expression up to its closing bracket. A product with a zero in it is zero."""
        total, factors, before = _ZERO, [_ZERO], "+"
        for token in tokens:
            if token == ")":
                break
            if token == "(" or token[0].isalnum() or token[0] in "._":
                kind = self._of_sum(tokens) if token == "(" else self._of_word(token)
                if token == "(" and before.isidentifier():  # a call
                    factors[-1] = max(factors[-1], kind, _FIXED)
                elif before in ("*", "/"):
                    factors.append(kind)
                else:
                    total, factors = max(total, min(factors) and max(factors)), [kind]
            elif token not in "*/+-":
                total = max(total, _FIXED)
            before = token
        return max(total, min(factors) and max(factors))

    def _of_word(self, word: str) -> int:
        if word.isidentifier():
            return self.of_name(word)
        return _ZERO if _NOUGHT.fullmatch(word) else _FIXED
