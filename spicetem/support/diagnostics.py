"""Warnings and notes. Code tests the `code`, which is stable; people read the message."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Literal, Self

# Of a text that was stored before diagnostics had codes.
UNCODED = "uncoded"


@dataclass(frozen=True)
class Diagnostic:
    """A warning puts a figure in doubt; a note says what was done."""

    code: str
    severity: Literal["warning", "note"]
    block: str | None
    message: str

    def led_by(self, lead: str) -> Diagnostic:
        return dataclasses.replace(self, message=lead + self.message)


def warning(code: str, message: str, block: str | None = None) -> Diagnostic:
    return Diagnostic(code, "warning", block, message)


def note(code: str, message: str, block: str | None = None) -> Diagnostic:
    return Diagnostic(code, "note", block, message)


def of_severity(diagnostics: Iterable[Diagnostic], severity: str = "warning") -> Diagnostics:
    return Diagnostics(each for each in diagnostics if each.severity == severity)


def messages(diagnostics: Iterable[Diagnostic], severity: str = "warning") -> list[str]:
    return [each.message for each in of_severity(diagnostics, severity)]


class Diagnostics(list[Diagnostic]):
    def warn(self, code: str, message: str, block: str | None = None) -> None:
        self.append(warning(code, message, block))

    def note(self, code: str, message: str, block: str | None = None) -> None:
        self.append(note(code, message, block))

    def adopt(self, others: Iterable[Diagnostic], lead: str = "") -> None:
        """Take over another transient's warnings, but for the blocks that have one already."""
        known = {each.block or each.code for each in of_severity(self)}
        new = (each for each in of_severity(others) if (each.block or each.code) not in known)
        self.extend(each.led_by(lead) for each in new)

    def as_records(self) -> list[dict[str, Any]]:
        return [dataclasses.asdict(each) for each in self]

    @classmethod
    def from_records(cls, records: Iterable[Mapping[str, Any]]) -> Self:
        names = [field.name for field in dataclasses.fields(Diagnostic)]
        return cls(Diagnostic(*(record[name] for name in names)) for record in records)

    @classmethod
    def stored_in(cls, content: Mapping[str, Any]) -> Self:
        """Those of a result or a study. The first releases stored only the texts."""
        if "diagnostics" in content:
            return cls.from_records(content["diagnostics"])
        notes = (note(UNCODED, text) for text in content.get("notes", ()))
        return cls([*(warning(UNCODED, text) for text in content["warnings"]), *notes])


class Diagnosed:
    """Gives the texts of its `diagnostics`: as lists, or as tuples if they are a tuple."""

    diagnostics: Any

    @property
    def warnings(self) -> Any:
        return self._texts("warning")

    @property
    def notes(self) -> Any:
        return self._texts("note")

    def _texts(self, severity: str) -> Any:
        texts = messages(self.diagnostics, severity)
        return tuple(texts) if isinstance(self.diagnostics, tuple) else texts
