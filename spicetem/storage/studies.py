"""A study as a folder of files."""

from __future__ import annotations

import json
import shutil
from pathlib import Path
from typing import Any

import pandas as pd

from ..studies.study import StudyTable
from ..support.folders import FAILED, Output

FORMAT = 1


def as_text(value: Any) -> Any:
    """A spreadsheet would run text that begins as a formula does."""
    return (
        f"'{value}"
        if isinstance(value, str) and value.startswith(("=", "+", "-", "@", "\t", "\r"))
        else value
    )


def save_study(study: StudyTable, folder: Path, plot: bytes | None, page: str) -> Path:
    about, table = study._about, pd.DataFrame(study).copy()
    output = Output(folder, about.kind + FAILED * bool((table["error"] != "").all()))
    with output.staged() as scratch:
        for row, kept in table["deck"].items():
            if kept and Path(kept).is_dir():
                shutil.copytree(kept, scratch / f"failed-{row}")
                table.loc[row, "deck"] = f"failed-{row}"
        table.astype(object).map(as_text).to_csv(
            scratch / "results.csv", index=False, lineterminator="\n"
        )
        facts = {
            "format": FORMAT,
            "kind": about.kind,
            "command": about.command,
            "passed": study.passed,
            "summary": about.summary,
        }
        facts |= {
            "warnings": about.warnings,
            "findings": about.findings,
            "versions": about.versions,
        }
        text = json.dumps(facts | {"design": about.design.to_dict()}, indent=1)
        (scratch / "study.json").write_text(text + "\n", encoding="utf-8")
        if plot:
            (scratch / "plot.png").write_bytes(plot)
            if about.kind in ("sweep", "corners", "montecarlo"):
                (scratch / "worst.toml").write_text(study.worst().to_toml(), encoding="utf-8")
        if "row" in about.findings:
            (scratch / "best.toml").write_text(
                study.design_at(about.findings["row"]).to_toml(), encoding="utf-8"
            )
        (scratch / "report.html").write_text(page, encoding="utf-8")
    return output.folder
