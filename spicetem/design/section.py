"""What every section of a design shares: units, letter case and help with mistyped keys."""

from __future__ import annotations

import difflib
import numbers
import typing
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from pydantic import BaseModel, ConfigDict, Field, model_validator
from pydantic.fields import FieldInfo

from ..support.quantities import parse_quantity


def setting(description: str, default: Any = None, unit: str | None = None, **bounds: Any) -> Any:
    """Declare a design key. With a `unit` ("" for a plain number) it takes text like "200n"."""
    return Field(default, description=description, json_schema_extra={"unit": unit}, **bounds)


def entries(description: str, unit: str = "") -> Any:
    """Declare a table of numbers under the user's own names, each of which a study can vary."""
    return Field({}, description=description, json_schema_extra={"unit": None, "each": unit})


def entry_of(field: FieldInfo) -> FieldInfo | None:
    """Give the field that stands for any one of a table's `entries`, or None for another key."""
    extra = field.json_schema_extra
    if not (isinstance(extra, dict) and "each" in extra):
        return None
    return FieldInfo(annotation=float, json_schema_extra={"unit": extra["each"]})


def unit_of(field: FieldInfo) -> str | None:
    extra = field.json_schema_extra
    return typing.cast("str | None", extra.get("unit")) if isinstance(extra, dict) else None


def types_of(field: FieldInfo) -> tuple[Any, ...]:
    """Give the members of a field's union, or its one type."""
    union = typing.get_origin(field.annotation) in (typing.Union, type(int | str))
    return typing.get_args(field.annotation) if union else (field.annotation,)


def section_of(field: FieldInfo) -> type[Section] | None:
    sections = [t for t in types_of(field) if isinstance(t, type) and issubclass(t, Section)]
    return sections[0] if sections else None


def plain_key(key: object) -> str:
    return str(key).strip().lower().replace("-", "_")


def suggest(word: str, known: Iterable[str]) -> str:
    """End a message about an unknown `word` with the nearest known one, or with all of them."""
    choices = list(known)
    close = difflib.get_close_matches(word, choices, n=1)
    return f"Did you mean {close[0]}?" if close else f"Choose from: {', '.join(choices)}."


class KeyProblem(ValueError):
    """A fault in one key of a section, so that the message can give the key's full name."""

    def __init__(self, key: str, message: str) -> None:
        super().__init__(message)
        self.key = key


class Section(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    @classmethod
    def variants(cls) -> list[type[Section]]:
        """Give this section, and those that can stand in its place with more keys."""
        return [cls]

    @classmethod
    def known_fields(cls) -> dict[str, FieldInfo]:
        return {k: field for section in cls.variants() for k, field in section.model_fields.items()}

    @model_validator(mode="before")
    @classmethod
    def _read_keys(cls, given: Any) -> Any:
        if not isinstance(given, Mapping):
            return given
        values = {}
        for written, value in given.items():
            key = plain_key(written)
            if key not in cls.model_fields:
                raise KeyProblem(key, f"no such key. {suggest(key, cls.model_fields)}")
            if key in values:
                raise KeyProblem(key, "given twice, in different spellings. Remove one.")
            try:
                values[key] = _read_value(cls.model_fields[key], value)
            except ValueError as error:
                raise KeyProblem(key, str(error)) from None
        return values


def _read_value(field: FieldInfo, value: Any) -> Any:
    """Convert a value as users write it, such as "200n" or "None", to its field's type."""
    unit, types = unit_of(field), types_of(field)
    if isinstance(value, Mapping) and (entry := entry_of(field)):
        return {name: _read_value(entry, each) for name, each in _by_name(value)}
    if isinstance(value, bool) and unit is not None:
        raise ValueError("needs a number, not true or false")
    if isinstance(value, numbers.Integral) and not isinstance(value, bool):
        return int(value)
    if not isinstance(value, str):
        return value
    if type(None) in types and value.strip().lower() == "none":
        return None
    if unit is not None:
        return int(value) if int in types and value.isdecimal() else parse_quantity(value, unit)
    if any(typing.get_origin(t) is typing.Literal for t in types):
        return value.strip().lower().replace("_", "-")
    return value


def _by_name(table: Mapping[str, Any], lead: str = "") -> Iterator[tuple[str, Any]]:
    """Flatten a table to dotted names, since TOML takes the dots in a node's name for tables."""
    for name, value in table.items():
        name = lead + str(name).strip().lower()
        yield from _by_name(value, f"{name}.") if isinstance(value, Mapping) else [(name, value)]
