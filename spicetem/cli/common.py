"""The options and the printing that commands share."""

import re
import sys
import tomllib
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import spicetem

from ..support.diagnostics import Diagnostic, messages, of_severity
from ..support.paths import shortened

if TYPE_CHECKING:
    from ..design import Design

DEFAULT_OUT = Path("spicetem-out")

DesignArgument = Annotated[
    str, typer.Argument(metavar="DESIGN", help="A preset's name or a TOML file.")
]
Sets = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Change a design key; may be repeated."),
]
Specs = Annotated[
    list[str] | None,
    typer.Option("--spec", metavar="FIGURE<=LIMIT", help="Add a spec (<= or >=); may be repeated."),
]
Out = Annotated[Path, typer.Option(metavar="DIR", help="Folder for the results.")]
IdealOnly = Annotated[
    bool, typer.Option("--ideal", help="Run only the ideal encoder, without ngspice.")
]
Jobs = Annotated[int | None, typer.Option(help="Processes to use. Default: all cores.")]


def split_pair(text: str, option: str) -> tuple[str, str]:
    key, equals, value = text.partition("=")
    if not equals or not key.strip():
        raise spicetem.DesignError(
            f"{option} takes KEY=VALUE, such as encoder.alpha=0.3, not {text!r}."
        )
    return key.strip(), value.strip()


def changes_from(sets: list[str] | None, specs: list[str] | None = None) -> dict[str, Any]:
    from ..support.nesting import parsed

    changes: dict[str, Any] = {}
    for key, value in (split_pair(text, "--set") for text in sets or ()):
        changes[key] = value
        if value.startswith(("[", "{", '"', "'")):
            try:
                changes[key] = parsed(tomllib.loads, f"value = {value}", key)["value"]
            except tomllib.TOMLDecodeError:
                raise spicetem.DesignError(
                    f"{key}: {value} is not a TOML list, table or string. Check its quotes."
                ) from None
    for text in specs or ():
        if not (match := re.fullmatch(r"\s*([\w.]+)\s*([<>])=?(.+)", text)):
            raise spicetem.DesignError(
                f"--spec takes FIGURE<=LIMIT, such as 'circuit.nmse_db<=-40', not {text!r}."
            )
        changes[f"specs.{match[1]}.{'max' if match[2] == '<' else 'min'}"] = match[3]
    return changes


def load(design: str, sets: list[str] | None, specs: list[str] | None = None) -> "Design":
    return spicetem.Design.load(design, changes_from(sets, specs))


def checked(design: "Design", out: Path, kind: str) -> "Design":
    """The design, once it is clear that `out` can take this `kind` of output and lose no input."""
    from ..support.folders import Output

    Output(out, kind).check()
    return design


def show_table(rows: Sequence[Sequence[str]]) -> None:
    """The first row is the heading; a dotted heading takes two lines, to keep columns narrow."""
    heading = [cell.split(".", 1) if "." in cell else ["", cell] for cell in rows[0]]
    lines = [line for line in (*zip(*heading, strict=True), *rows[1:]) if any(line)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for first, *rest in lines:
        cells = [
            first.ljust(widths[0]),
            *(cell.rjust(width) for cell, width in zip(rest, widths[1:], strict=True)),
        ]
        print("  ".join(cells).rstrip())


def as_typed(message: str) -> str:
    """Give a message with its files named from the working folder, unless that was typed too."""
    typed_in_full = any(Path(word.rpartition("=")[2]).is_absolute() for word in sys.argv[1:])
    return message if typed_in_full else shortened(message)


def show_remarks(diagnostics: Sequence[Diagnostic], *lines: str) -> None:
    """The notes and then `lines` go to standard output, and the warnings to standard error."""
    for line in (*messages(diagnostics, "note"), *lines):
        print(as_typed(line))
    sys.stdout.flush()
    for each in of_severity(diagnostics):
        print(as_typed(str(each)), file=sys.stderr)


def show_detour(out: Path, folder: Path) -> None:
    if folder != out:
        print(f"{out} holds other files of the same names, so these are in {folder}.")
