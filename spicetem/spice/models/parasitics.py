"""LTspice's losses on a capacitor, an inductor or a source, written out as plain elements.

Rser and Lser are in series with the part, RLshunt is across Lser, and
Rpar and Cpar are across the whole.
"""

from __future__ import annotations

import re

from .cards import Card

# Capacitors, inductors, and the sources, which take them in the same sense.
_HAVE_THEM = tuple("clvib")
_VALUE = r"\{[^{}]*(?:\{[^{}]*\}[^{}]*)*\}|'[^']*'|[^\s,{}']+"
_SETTING = re.compile(rf"[\s,]+(rser|lser|rlshunt|rpar|cpar)\s*=\s*({_VALUE})")
_COPIES = re.compile(rf"\sm\s*=\s*(?:{_VALUE})")
_HEAD = re.compile(r"(\S+)[\s(,]+([^\s(),]+)[\s,]+([^\s(),]+)\)?(.*)")
_NOUGHT = re.compile(r"[{']?\s*[0.]+(e[-+]?\d+)?[a-z]*\s*[}']?")


def written_out(card: Card) -> list[Card]:
    """Turn a part's LTspice losses into elements beside it.

    The part keeps its name, so that a coupling or a probe of its current still finds it.
    """
    settings = dict(_SETTING.findall(card.text)) if card.keyword in _HAVE_THEM else {}
    if not settings or not (head := _HEAD.fullmatch(_SETTING.sub("", card.text))):
        return [card]
    name, one, other, rest = head.groups()
    # LTspice takes 0 for "none", in parallel too.
    values = {key: value for key, value in settings.items() if not _NOUGHT.fullmatch(value)}
    copies, lines, end = "".join(_COPIES.findall(rest)), [], other

    def add(key: str, *nodes: str) -> None:
        if key in values:
            lines.append(f"{key[0]}{name}__{key} {' '.join(nodes)} {values[key]}{copies}")

    if values.get("rpar", " ")[0] in "{'":
        values["rpar"] = "{{({0}) + (({0}) == 0) * 1e18}}".format(values["rpar"][1:-1])
    add("rpar", one, other)
    add("cpar", one, other)
    for key in (key for key in ("rser", "lser") if key in values):
        add(key, inner := f"{name}__{key}", end)
        if key == "lser":
            add("rlshunt", inner, end)
        end = inner
    texts = [f"{name} {one} {end}{rest}", *lines]
    return [card._replace(text=text, keyword=text[0]) for text in texts]
