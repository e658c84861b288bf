"""Both presets and five other sizings of each: drawn, checked, and against the prediction.

    python benchmarks/layout.py [vbt|conventional] [sizings|extracted]

`extracted` runs each preset before and after layout, on a beat that the design never saw. All of it
takes about half an hour on two cores.
"""

from __future__ import annotations

import sys
import tempfile
from pathlib import Path

import spicetem
from spicetem.report.layout import before_and_after, summary
from spicetem.runs.inputs import hardware_for, prepare
from spicetem.runs.layout import lay_out

sys.path.insert(0, str(Path(__file__).parents[1] / "tests" / "helpers"))
from chips import PRESETS
from layouts import sizing


def show(name: str, design: spicetem.Design, with_runs: bool) -> None:
    with tempfile.TemporaryDirectory() as folder:
        layout = lay_out(design, Path(folder), with_runs)
    error = hardware_for(prepare(design)).outline / layout.plan.outline.area - 1
    print(f"{name}:", *summary(layout)[:3], f"The prediction is {error:+.0%} out.", flush=True)
    for row in before_and_after(layout):
        print("   ", *row, sep=" | ", flush=True)


def main(*words: str) -> None:
    studies, kinds = (
        [w for w in known if w in words] or list(known)
        for known in (("extracted", "sizings"), PRESETS)
    )
    for kind in kinds * ("extracted" in studies):
        beat = {"signal.start": 241.05, "signal.duration": 0.2}
        show(kind, spicetem.Design.load(PRESETS[kind], beat), True)
    for kind in kinds * ("sizings" in studies):
        for seed in range(1, 6):
            design = sizing(kind, seed)
            show(f"{kind} {seed}, {design.signal.bandwidth:g} Hz", design, False)


if __name__ == "__main__":
    main(*sys.argv[1:])
