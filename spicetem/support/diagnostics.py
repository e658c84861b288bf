"""Failures, warnings and notes. Code tests the `code`, which is stable; people read the message."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Literal, Self


@dataclass(frozen=True)
class Diagnostic:
    """One thing that a result says about the user's circuit or data.

    A warning puts a figure in doubt, and a note is a fact that the user may want to act on.
    A warning that `fails` is a failure: its run does not pass, whatever its specs.
    `block` names the part at fault, where one is known.
    """

    code: str
    severity: Literal["warning", "note"]
    block: str | None
    message: str
    fails: bool = False

    def __str__(self) -> str:
        lead = "Failure: " if self.fails else "Warning: " if self.severity == "warning" else ""
        return lead + self.message

    def led_by(self, lead: str) -> Diagnostic:
        return dataclasses.replace(self, message=lead + self.message)


def failure(code: str, message: str, block: str | None = None) -> Diagnostic:
    return Diagnostic(code, "warning", block, message, fails=True)


def warning(code: str, message: str, block: str | None = None) -> Diagnostic:
    return Diagnostic(code, "warning", block, message)


def note(code: str, message: str, block: str | None = None) -> Diagnostic:
    return Diagnostic(code, "note", block, message)


def of_severity(diagnostics: Iterable[Diagnostic], severity: str = "warning") -> Diagnostics:
    return Diagnostics(each for each in diagnostics if each.severity == severity)


def messages(diagnostics: Iterable[Diagnostic], severity: str = "warning") -> list[str]:
    return [each.message for each in of_severity(diagnostics, severity)]


def failures(diagnostics: Iterable[Diagnostic]) -> list[str]:
    """Give the messages of the diagnostics that fail a run."""
    return [each.message for each in diagnostics if each.fails]


class Diagnostics(list[Diagnostic]):
    def fail(self, code: str, message: str, block: str | None = None) -> None:
        self.append(failure(code, message, block))

    def warn(self, code: str, message: str, block: str | None = None) -> None:
        self.append(warning(code, message, block))

    def note(self, code: str, message: str, block: str | None = None) -> None:
        self.append(note(code, message, block))

    def adopt(self, others: Iterable[Diagnostic], lead: str = "") -> None:
        """Take over another transient's warnings, but for the blocks that have one already.

        A mere warning on a block never hides its failure.
        """
        warned = {each.block or each.code for each in of_severity(self)}
        failed = {each.block or each.code for each in self if each.fails}
        for each in of_severity(others):
            if (each.block or each.code) not in (failed if each.fails else warned):
                self.append(each.led_by(lead))

    def as_records(self) -> list[dict[str, Any]]:
        return [dataclasses.asdict(each) for each in self]

    @classmethod
    def from_records(cls, records: Iterable[Mapping[str, Any]]) -> Self:
        return cls(Diagnostic(**record) for record in records)


class Diagnosed:
    """Gives the texts of its `diagnostics`: as lists, or as tuples if they are a tuple."""

    diagnostics: Any

    @property
    def failures(self) -> list[str]:
        """Why it is broken, whatever its specs. These are among the `warnings` too."""
        return failures(self.diagnostics)

    @property
    def warnings(self) -> Any:
        return self._texts("warning")

    @property
    def notes(self) -> Any:
        return self._texts("note")

    def _texts(self, severity: str) -> Any:
        texts = messages(self.diagnostics, severity)
        return tuple(texts) if isinstance(self.diagnostics, tuple) else texts
