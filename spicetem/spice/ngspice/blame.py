"""Tracing one of ngspice's messages to the line of a user's file that caused it.

Its own line numbers count the expanded deck, or are 0. So the line that it quotes is matched.
"""

from __future__ import annotations

import re
from collections.abc import Sequence

from .deck import Statement

_WORD = re.compile(r"[\w$+.-]+")
_UNDEFINED = re.compile(r"undefined parameter \[(\w+)\]|no such function '(\w+)'", re.IGNORECASE)
_EXPRESSION = re.compile(r"(?:expression err|function call in str): *(.{4,40})", re.IGNORECASE)
_MODEL = re.compile(r"\.model +(?:\S*:)?([^\s(]+)|of model +(?:\S*:)?(\S+)", re.IGNORECASE)
# As in `r.xamp.xmodel.r1`. A source that ngspice makes for an element takes a letter before it.
_ELEMENT = re.compile(r"\b[a-z]\.(?:x[^\s.]*\.)+([^\s.#:,\"]+)", re.IGNORECASE)


def blame(message: str, sources: Sequence[Statement]) -> Statement | None:
    """Find the statement of a user's file that one of ngspice's messages is about, if any.

    ngspice's line numbers count the expanded deck, or are 0, so the text that it quotes is matched.
    """
    text = message.lower()
    words = set(_WORD.findall(re.sub(r"\S*[.:](?=[a-z])", " ", text)))
    suspects = _suspects(text, sources)
    return max(suspects, key=lambda s: len(words & set(_WORD.findall(s.text))), default=None)


def _suspects(text: str, sources: Sequence[Statement]) -> list[Statement]:
    """List the statements that hold the parameter, model or element that a message names."""
    if match := _UNDEFINED.search(text):
        use = re.compile(rf"(?<![\w.]){match[1] or match[2]}\b(?!\s*=(?!=))")
        found = [s for s in sources if use.search(s.text.partition(" ")[2])]
        return [s for s in found if re.search("[{'=]", s.text)] or found
    if match := _EXPRESSION.search(text):
        quoted = re.sub(r"[\s{}'()]", "", match[1])[:12]
        return [s for s in sources if quoted in re.sub(r"[\s{}'()]", "", s.text)]
    model, element = _MODEL.search(text), _ELEMENT.search(text)
    if model and not (element and element.start() < model.start()):
        pattern = rf"\.model\s+a?{re.escape((model[1] or model[2]).removeprefix('a'))}[\s(]"
        if found := [s for s in sources if re.match(pattern, s.text)]:
            return found
    if element:
        for name in (element[1], element[1][1:], element[1].split("$")[-1]):
            if found := [s for s in sources if s.text.split(maxsplit=1)[0] == name]:
                return found
    return [s for s in sources if len(s.text) > 8 and " ".join(s.text.split()) in text]
