"""What earlier releases stored, brought to the shape in which this one stores it.

The loaders know only today's shape. The one part that needs a study's table as well, the rows of
a study of the first release, is rebuilt in `first_studies.py`.
"""

from __future__ import annotations

from typing import Any

from ..support.paths import located, with_paths

Facts = dict[str, Any]
# Counts the shapes within format 1. Files of the first three releases state none.
REVISION = 2
# Their default, which a stored study did not name.
_EARLIER_DECODER = "least-squares"


def upgraded_result(stored: Facts) -> Facts:
    """Give the content of a `result.json` of any release, with every field of today's."""
    if "revision" in stored:
        return stored
    lacking: Facts = {"health": [], "noise": {}, "costs": [], "unit": {}, "own_figures": {}}
    lacking |= {"limited_by": "", "facts": {}, "receiver_files": []}
    # Their waveforms were normalised, whatever the signal's unit.
    return lacking | _upgraded(stored) | {"waveform_scale": 1.0}


def upgraded_study(stored: Facts) -> Facts:
    """Give the content of a `study.json` of any release, with today's fields where it can."""
    if "revision" in stored:
        return stored
    facts: Facts = {"unit": "", "conditions": {}, "own_figures": {}} | _upgraded(stored)
    if "changes" in facts:
        facts["common_changes"] = naming_the_decoder(facts["common_changes"], _EARLIER_DECODER)
        facts["changes"] = [naming_the_decoder(row, _EARLIER_DECODER) for row in facts["changes"]]
    return facts


def naming_the_decoder(table: Facts, default: str) -> Facts:
    """Give a design or a row's changes with `default` wherever it leaves the decoder to that."""
    table = dict(table)
    if "decoder" in table:
        table["decoder"] = {"kind": default} | (table["decoder"] or {})
    if "decoder.kind" in table:
        table["decoder.kind"] = table["decoder.kind"] or default
    return table


def _upgraded(stored: Facts) -> Facts:
    # A path that was left relative began at the working folder, not at the file's own.
    design = with_paths(stored["design"], located)
    design = naming_the_decoder({"decoder": None} | design, _EARLIER_DECODER)
    return stored | {"design": design, "diagnostics": _diagnostics(stored)}


def _diagnostics(stored: Facts) -> list[Facts]:
    """The first two releases stored only the texts, which have no code."""
    if "diagnostics" in stored:
        return list(stored["diagnostics"])
    texts = {"warning": stored["warnings"], "note": stored.get("notes", ())}
    return [
        {"code": "uncoded", "severity": severity, "block": None, "message": text}
        for severity in texts
        for text in texts[severity]
    ]
