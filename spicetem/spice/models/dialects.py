"""Which of ngspice's compatibility modes some statements need, and which would change them."""

from __future__ import annotations

import itertools
import re
from collections.abc import Sequence

from .cards import Card

NAMES = {"ps": "PSpice", "lt": "LTspice"}
_NEEDS = {
    "ps": re.compile(
        r"\bvalue\s*=?\s*\{|\btable\s*[{(]|\b[vi]switch\b|\b(pwrs?|stp)\s*\(|(?<!\.)\bif\s*\("
        r"|\bt_(abs|measured|rel_global)\b|\bako:|[\s(,]\$\w|\boptional:|\btc\s*=[^=]*,"
        r"|^\.model\s+\S+\s+(res|cap|ind|lpnp)\b|^\.model.*\s(dev|lot)\b|^u\S*\s|\{[^}]*\{"
        r"|[^&]&[^&]|[^|]\|[^|]|^q(\S*\s+){4}\[|^\.model\s+\S+\s+[np]mos.*\blevel\s*=\s*7\b"
        # An area without its name; commas between parameters.
        r"|^d(\S*\s+){4}[\d.{][^\s=]*$|^q(\S*\s+){4}(\S+\s+)?\S*[a-z]\S*\s+[\d.]+$"
        r"|params:[^{}]*(\{[^{}]*\}[^{}]*)*,"
    ),
    "lt": re.compile(
        r"\bnoiseless\b|\b(uplim|dnlim)\s*\(|\b(vfwd|vrev|ilimit|mfg|vceo|icrating)\s*="
        r"|^\.model\s+\S+\s+d\b.*\b(ron|roff)\s*=|^\.model.*\btype\s*=\s*[a-z]"
        # LTspice may write 1k5 for 1.5k.
        r"|(^[rcl](\S*\s+){3}|[={*/+-]\s*)\d+(meg|[tgkmunpr])\d+\b"
    ),
}
_CHANGED_BY = {
    "ps": re.compile(
        r"^\.(subckt|param|func)\s.*\b(vt|temp|gmin|limit|if|pwrs?|stp|int)\s*[=(](?!=)"
        r"|^\.model\s+\S+\s+[np]mos.*\blevel\s*=\s*[568]\b|\bexp\s*\("
    ),
    "lt": re.compile(r"\*\*|\^|\bpow\s*\("),
}
# Given in PSpice's mode alone.
_GIVEN = re.compile(r"(?<![\w.])(temp|vt|gmin)\b(?!\s*=(?!=))")
_EXPRESSION = re.compile(r"\{[^}]*\}|'[^']*'")
_RANDOM = re.compile(r"\b(a?gauss|a?unif)\s*\(")


def calls(text: str, function: str) -> list[tuple[int, int, list[str]]]:
    """Find where each call of a function begins and ends, and its arguments."""
    found = []
    for match in re.finditer(rf"\b{function}\s*\(", text):
        depth, cuts = 1, [match.end() - 1]
        for mark in re.compile(r"[(),]").finditer(text, match.end()):
            depth += (mark[0] == "(") - (mark[0] == ")")
            if not depth or (depth == 1 and mark[0] == ","):
                cuts.append(mark.start())
            if not depth:
                arguments = [text[a + 1 : b] for a, b in itertools.pairwise(cuts)]
                found.append((match.start(), mark.end(), arguments))
                break
    return found


def without_statistical_limit(text: str) -> str:
    """Write out ngspice's `limit` of two arguments, which PSpice's `limit` of three would break."""
    while pairs := [call for call in calls(text, "limit") if len(call[2]) == 2]:
        start, stop, (mean, spread) = pairs[-1]
        text = f"{text[:start]}(({mean})+({spread})*sgn(aunif(0,1))){text[stop:]}"
    return text


def is_random(cards: Sequence[Card]) -> bool:
    return any(_RANDOM.search(card.text) for card in cards)


def needs(cards: Sequence[Card]) -> dict[str, Card]:
    """Give each mode that the statements need, with the first statement that shows it."""
    defined = {card.name for card in cards if card.keyword in (".param", ".func")}
    for card in cards:
        if card.keyword in (".subckt", ".param"):
            defined |= set(re.findall(r"(\w+)\s*=(?!=)", card.text))
    found: dict[str, Card] = {}
    for card in cards:
        for mode, pattern in _NEEDS.items():
            if mode not in found and pattern.search(card.text):
                found[mode] = card
        if "ps" not in found:
            given = set(_GIVEN.findall(" ".join(_EXPRESSION.findall(card.text))))
            if (given | ({"limit"} if calls(card.text, "limit") else set())) - defined:
                found["ps"] = card
    return found


def changed_by(mode: str, cards: Sequence[Card]) -> Card | None:
    """Find a statement that would mean something else in that mode."""
    return next((card for card in cards if _CHANGED_BY[mode].search(card.text)), None)
