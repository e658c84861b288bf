"""Keeping the paths in a written design true when its file goes to another folder.

An output's folder is known only once its files are written, and an earlier output may be moved.
The paths are replaced in the text, so that comments and layout stay.
"""

from __future__ import annotations

import html
import json
import re
import tomllib
from pathlib import Path

from .paths import WORKING_FOLDER, located, paths_in, spelled

_RECORDS = ("result.json", "study.json")


def repoint(files: list[Path], before: Path, after: Path) -> None:
    """Rewrite the designs among `files`, whose paths hold in `before`, to hold in `after`.

    A path that leads to another of `files` stays, since they move together.
    """
    together = {file.name for file in files}
    for file in files:
        if not (file.suffix in (".toml", ".html") or file.name in _RECORDS):
            continue
        text = original = file.read_bytes().decode()
        changes = {
            _quoted(file, path): _quoted(file, spelled(located(path, before), after))
            for path in _paths_in(file, text)
            if path not in together and not _suits_a_page(file, path)
        }
        if changes:
            pattern = "|".join(map(re.escape, changes))
            text = re.sub(pattern, lambda old, new=changes: new[old[0]], text)  # type: ignore[misc]
        if text != original:
            file.write_bytes(text.encode())


def _paths_in(file: Path, text: str) -> list[str]:
    if file.suffix == ".json":
        facts = json.loads(text)
        tables = [facts["design"], facts.get("common_changes", {}), *facts.get("changes", ())]
    elif file.suffix == ".html":
        designs = re.findall(r"<pre>(format = .*?)</pre>", text, re.S)
        tables = [tomllib.loads(html.unescape(design)) for design in designs]
    else:
        tables = [tomllib.loads(text)]
    return [path for table in tables for path in paths_in(table)]


def _suits_a_page(file: Path, path: str) -> bool:
    """Say whether a page's path begins at the working folder, and so holds wherever it goes."""
    return file.suffix == ".html" and path.startswith(WORKING_FOLDER) and "/../" not in path


def _quoted(file: Path, path: str) -> str:
    text = json.dumps(path, ensure_ascii=file.suffix == ".json")
    if file.suffix != ".html":
        return text
    return html.escape(text).replace("&quot;", "&#34;").replace("&#x27;", "&#39;")  # as Jinja does
