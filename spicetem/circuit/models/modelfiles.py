"""Reading a SPICE model file as data: includes resolved, and nothing in it that could run."""

from __future__ import annotations

import functools
import re
from pathlib import Path
from typing import NamedTuple

from ...design.section import suggest
from ...support.errors import FileError
from ...support.textfiles import check_file, read_text

_MAX_BYTES = 200 * 10**6
_MAX_DEPTH = 24
_COMMAND = re.compile(r"\*#|\.control|\.endc\b|\.exec|\*ng_script", re.IGNORECASE)
# Code models that start a program or load a library.
_PROGRAM = re.compile(r"\.model\s+\S+\s+(d_process|d_cosim)", re.IGNORECASE)
_ENCRYPTED = re.compile(
    r"ltspice encrypted|\$cdnencstart|\$encrypted_lib|<binary file>|^\.prot\w* freelib",
    re.IGNORECASE,
)
_KEPT = {".subckt", ".ends", ".model", ".param", ".params", ".func", ".global", ".ic", ".nodeset"}
_KEPT |= {".if", ".elseif", ".else", ".endif"}
_ARGUMENT = re.compile(r"\"([^\"]*)\"|'([^']*)'|(\S+)")
_CONTROL_CHARACTERS = re.compile(r"[\x00-\x08\x0b-\x1f\x7f\x85\u2028\u2029\ufeff]")


class Card(NamedTuple):
    """One statement, its continuation lines joined."""

    text: str
    file: Path
    line: int

    @property
    def keyword(self) -> str:
        return self.text.split(maxsplit=1)[0].lower()

    @property
    def place(self) -> str:
        return f"{self.file}, line {self.line}"


def read_cards(
    path: Path, section: str | None = None, opened: list[Path] | None = None
) -> list[Card]:
    """The statements of a file, or of one `.lib` section of it, with what they include.

    Analyses and other statements that do not describe a circuit are left out. Each file that is
    read is added to `opened`.
    """
    return _expand(path, section, [] if opened is None else opened, ())


def _expand(
    path: Path, section: str | None, opened: list[Path], chain: tuple[tuple[Path, str | None], ...]
) -> list[Card]:
    if (path, section) in chain or len(chain) > _MAX_DEPTH:
        raise FileError(f"the model file {path} includes itself. Remove that include.")
    check_file(path, "model file", _MAX_BYTES)
    opened.append(path)
    status = path.stat()
    sections = _sections(path, status.st_mtime_ns, status.st_size)
    if section not in sections and (section := section and section.lower()) not in sections:
        names = [name for name in sections if name]
        hint = suggest(section or "", names) if names else "It has no sections."
        raise FileError(f"the model file {path} has no section {section}. {hint}")
    cards = []
    for card in sections[section]:
        if card.keyword.startswith((".inc", ".lib")):
            cards += _expand(*_target(card), opened, (*chain, (path, section)))
        elif (
            card.keyword.partition("(")[0] in _KEPT
            or card.keyword.startswith(".option")
            or card.text[0].isalpha()
        ):
            cards.append(card)
    return cards


def section_names(path: Path) -> list[str]:
    status = path.stat()
    return [name for name in _sections(path, status.st_mtime_ns, status.st_size) if name]


def _arguments(card: Card) -> list[str]:
    return ["".join(groups) for groups in _ARGUMENT.findall(card.text)][1:]


def _target(card: Card) -> tuple[Path, str | None]:
    arguments = _arguments(card)
    # A name with spaces may come without quotes.
    readings: list[tuple[str, str | None]] = [(" ".join(arguments), None)]
    if card.keyword.startswith(".lib") and len(arguments) > 1:
        readings.insert(0, (" ".join(arguments[:-1]), arguments[-1]))
    for name, section in readings:
        if name and (found := _locate(card.file.parent, name)):
            return found, section
    raise FileError(
        f"{card.place}: the included file {readings[0][0]!r} is missing. Put it beside that file."
    )


def _locate(folder: Path, name: str) -> Path | None:
    """Find a file as Windows would: either slash, any letter case; or else beside the includer."""
    written = Path(name.replace("\\", "/"))
    for relative in (written, Path(written.name)):
        path = folder
        for part in relative.parts:
            others = path.iterdir() if path.is_dir() and not (path / part).exists() else ()
            path = next((p for p in others if p.name.lower() == part.lower()), path / part)
        if path.is_file():
            return path.resolve()
    return None


@functools.lru_cache(maxsize=32)
def _sections(path: Path, modified: int, size: int) -> dict[str | None, list[Card]]:
    cards = _statements(path)
    sections: dict[str | None, list[Card]] = {None: []}
    # `.lib name` opens a section only if an `.endl` follows; otherwise it names a file.
    last_end = max((card.line for card in cards if card.keyword.startswith(".endl")), default=0)
    current = None
    for card in cards:
        if (
            card.keyword == ".lib"
            and not current
            and card.line < last_end
            and len(_arguments(card)) == 1
        ):
            current = _arguments(card)[0].lower()
            sections[current] = []
        elif card.keyword.startswith(".endl"):
            current = None
        else:
            sections[current].append(card)
    return sections


def _statements(path: Path) -> list[Card]:
    parts: list[tuple[int, list[str]]] = []
    continues = False
    for number, raw in enumerate(read_text(path, "model file", _MAX_BYTES).split("\n"), 1):
        line = _CONTROL_CHARACTERS.sub(" ", raw).strip()
        if _ENCRYPTED.search(line):
            raise FileError(
                f"{path} is encrypted (line {number}), and ngspice cannot read that. Ask the "
                "vendor for an unencrypted PSpice model."
            )
        if _COMMAND.match(line):
            raise _refusal(Card(line, path, number))
        line = re.split(r";|\s\$(?=\s|$)|\s//", line, maxsplit=1)[0].rstrip()
        continued, continues = continues, line.endswith("\\\\")
        line = ("+" if continued else "") + line.rstrip("\\ ")
        line = line.replace("µ", "u").replace("μ", "u").encode("ascii", "replace").decode()
        if line.startswith("+") and parts:
            parts[-1][1].append(line[1:].strip())
        elif line and line[0] not in "*$+":
            parts.append((number, [line]))
    cards = [Card(" ".join(pieces), path, number) for number, pieces in parts]
    for card in cards:
        if _PROGRAM.match(card.text):
            raise _refusal(card)
    return cards


def _refusal(card: Card) -> FileError:
    return FileError(
        f"{card.place}: {card.text[:40]!r} would run commands, and a model file must be data. "
        "Remove it."
    )


def read_init(path: Path) -> list[str]:
    """The settings of a `.spiceinit`, which may hold nothing else."""
    settings = []
    for number, raw in enumerate(read_text(path, "spiceinit file", 10**6).split("\n"), 1):
        line = re.split(r";|\s\$\s", raw)[0].strip()
        if re.fullmatch(r"(set|unset|options?)[ \t]+[\w \t=.+-]+", line, re.ASCII | re.IGNORECASE):
            settings.append(line)
        elif line and (line[0] not in "*#" or line.startswith("*#")):
            raise FileError(
                f"{path}, line {number}: only `set`, `unset` and `option` lines are allowed."
            )
    return settings
