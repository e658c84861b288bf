"""Reading and setting dotted keys, such as `circuit.opamp.gbw`, in nested tables."""

from __future__ import annotations

import operator
from collections.abc import Iterator, Mapping
from typing import Any

from pydantic.fields import FieldInfo

from ..support.errors import DesignError
from .section import Section, entry_of, plain_key, section_of, suggest

Table = dict[str, Any]
# Beneath this, the design's own keys come again.
AT = "calibration.at."


def flatten(table: Mapping[str, Any], prefix: str = "") -> Table:
    flat: Table = {}
    for key, value in table.items():
        if isinstance(value, Mapping):
            flat |= flatten(value, f"{prefix}{key}.")
        else:
            flat[f"{prefix}{key}"] = value
    return flat


def assign(table: Table, key: str, value: Any) -> None:
    """Set a dotted key. A table is merged into what is there, and None removes the key."""
    *path, last = [part.strip() for part in key.split(".")]
    for part in path:
        part = _existing(table, part)
        if not isinstance(table.get(part), dict):
            table[part] = {}
        table = table[part]
    last = _existing(table, last)
    if isinstance(value, Mapping):
        if not isinstance(table.get(last), dict):
            table[last] = {}
        for inner, item in value.items():
            assign(table[last], str(inner), item)
    elif value is None or (isinstance(value, str) and value.strip().lower() == "none"):
        table.pop(last, None)
    else:
        table[last] = value


def _existing(table: Table, key: str) -> str:
    return next((old for old in table if plain_key(old) == plain_key(key)), key)


def canonical(key: str) -> str:
    return ".".join(plain_key(part) for part in key.split("."))


def all_fields(section: type[Section], prefix: str = "") -> Iterator[tuple[str, FieldInfo]]:
    """Give the dotted key and the field of every value beneath a section."""
    for name, field in section.known_fields().items():
        if inner := section_of(field):
            yield from all_fields(inner, f"{prefix}{name}.")
        else:
            yield prefix + name, field


def field_at(root: type[Section], key: str) -> FieldInfo:
    """Find the field of a dotted key, or refuse the key and suggest a near one."""
    section: type[Section] | None = root
    parts = canonical(key).removeprefix(AT).split(".")
    for count, part in enumerate(parts, 1):
        # Its variants are asked last, since some are installed packages'.
        known = (
            (section.model_fields.get(part) or section.known_fields().get(part))
            if section
            else None
        )
        if not known:
            hint = suggest(canonical(key), dict(all_fields(root)))
            if not hint.startswith("Did"):
                hint = suggest(part, (section or root).known_fields())
            raise DesignError(f"{key}: no such key. {hint}")
        field, section = known, section_of(known)
        if (entry := entry_of(field)) and count < len(parts):
            return entry
    return field


def within_bounds(root: type[Section], key: str, value: float) -> bool:
    rules = [
        (name, getattr(bound, name, None))
        for bound in field_at(root, key).metadata
        for name in ("gt", "ge", "lt", "le")
    ]
    return all(getattr(operator, name)(value, limit) for name, limit in rules if limit is not None)
