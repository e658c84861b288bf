"""A run that was stored with its deck in a subfolder."""

import json

from support import ROOT

import spicetem

STORED = ROOT / "tests" / "format_1_revision_3"


def test_the_run_opens_with_its_figures_and_its_deck():
    stored = json.loads((STORED / "result.json").read_text())
    result = spicetem.Result.load(STORED)
    for side in ("ideal", "circuit"):
        assert stored[side].items() <= result.outcomes[side].figures().items()
    assert result.deck.text == (STORED / "deck" / "circuit.cir").read_text()
    assert sorted(result.deck.files) == stored["deck_files"]
