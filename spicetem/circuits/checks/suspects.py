"""The design keys to look at when a block fails a check."""

from __future__ import annotations

from typing import Any

from ...design.blocks import PARTS
from ...design.circuit import KIND_OF, Circuit
from ...design.design import shipped
from ...design.keys import flatten
from ..levels import level_of

_MOST_KEYS = 6


def suspects(circuit: Circuit, name: str, block: Any) -> list[str]:
    """List the design keys that set this block. A part set's count only if no others do."""
    given = flatten(circuit.model_dump(exclude_none=True))
    from_set = flatten(shipped("parts", circuit.parts)) if circuit.parts else {}
    owners = dict.fromkeys((name, KIND_OF.get(name, name)))
    places: list[tuple[Any, list[str]]] = [(block, list(owners))]
    for part in PARTS if not block.model else ():
        if hasattr(block, part):
            places.append((getattr(block, part), [*(f"{o}.{part}" for o in owners), part]))
    keys, general = [], []
    for settings, sections in places:
        general += level_of(settings).keys(circuit)
        for figure in ["model.file"] if settings.model else settings.non_idealities():
            found = [key for section in sections if (key := f"{section}.{figure}") in given]
            keys += found[:1]
    keys = [key for key in keys if from_set.get(key) != given[key]] or keys
    if len(keys) > _MOST_KEYS:
        keys = [key.rpartition(".")[0] for key in keys]
    names = [f"circuit.{key.removesuffix('.file')}" for key in keys]
    return list(dict.fromkeys(names + general))
