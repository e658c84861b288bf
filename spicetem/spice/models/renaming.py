"""New names for what a part defines, so that it can share a deck with any other."""

from __future__ import annotations

import re
from collections.abc import Container, Mapping

from .cards import Card

_SOURCE_WORDS = ("dc", "ac")


def plain_name(prefix: str, name: str) -> str:
    """Prefix a name and spell out its odd characters, since ngspice can fail on a `/` in one."""
    return f"{prefix}_{re.sub('[^a-z0-9_]', lambda m: f'_{ord(m[0]):x}', name)}"


def with_subcircuits_renamed(card: Card, prefix: str, others: Container[tuple[str, str]]) -> Card:
    """Prefix the subcircuit that a card defines or calls, unless it is among the `others`."""
    if card.keyword not in (".subckt", "x"):
        return card
    words, parameters = card.split()
    at = 1 if card.keyword == ".subckt" else -1
    if (".subckt", words[at]) not in others:
        words[at] = plain_name(prefix, words[at])
    return card._replace(text=" ".join(words) + parameters)


def with_names(card: Card, names: Mapping[str, str], functions: set[str]) -> Card:
    """Replace words wherever they are the file's own, and not SPICE's.

    A node or an element that shares a parameter's name changes with it, everywhere alike.
    """
    if not names:
        return card
    text = card.text
    assigns = card.keyword in (".param", ".subckt", "x")
    device_type = re.match(r"\.model\s+\S+\s+(?!\s|ako)", text)

    def replace(match: re.Match[str]) -> str:
        word, after, before = match[0], text[match.end() :].lstrip(), text[: match.start()]
        is_key = after.startswith("=") and not after.startswith("==") and not assigns
        in_expression = before.count("{") > before.count("}") or before.count("'") % 2
        is_call = after.startswith("(") and word not in functions and card.keyword != ".model"
        is_type = device_type and match.start() == device_type.end()
        is_mode = word in _SOURCE_WORDS and card.keyword in "vi" and not in_expression
        return word if is_key or is_call or is_type or is_mode else names[word]

    words = "|".join(map(re.escape, sorted(names, key=len, reverse=True)))
    return card._replace(text=re.sub(rf"(?<![\w.\"])({words})(?!\w)", replace, text))
