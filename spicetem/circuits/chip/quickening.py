"""Letting ngspice pass over the devices that stand still, which are most of a chip's."""

from __future__ import annotations

import re
from dataclasses import replace

from ...spice.netlist import ENCODER
from ...spice.ngspice import Deck, simulate

_OUTPUTS = ("fire", "sampled", "ref", "top")


def with_bypass(deck: Deck, timeout: float) -> Deck:
    """With bypass ngspice may not find a cold die's operating point, so that is found first."""
    circuit = re.sub(r"^\.(save|meas|tran|end$).*\n", "", deck.text, flags=re.MULTILINE)
    found = simulate(replace(deck, text=f"{circuit}.tran 1u 1u\n.end\n", stop=None), timeout)
    nodes = [n for n in found if (n.startswith(f"x{ENCODER}.") and "#" not in n) or n in _OUTPUTS]
    lines = [
        ".options bypass=1",
        *(f".ic v({node})={found[node][0]:.9g}" for node in nodes),
        ".end",
    ]
    return replace(deck, text=deck.text.removesuffix(".end\n") + "\n".join([*lines, ""]))
