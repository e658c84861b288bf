"""The whole runs that a search tries, which become the rows of its study."""

from __future__ import annotations

from collections.abc import Callable

import pandas as pd

from ..design import Design
from ..runs.inputs import prepare
from ..support.errors import DesignError
from .tabulating import (
    tabulate,
)
from .values import Changes
from .workers.runner import Runner


def start_times(design: Design, count: int) -> list[Changes]:
    """Give changes that begin the same input at `count` instants across one Nyquist interval."""
    if count < 1:
        raise DesignError(f"starts must be 1 or more, not {count}.")
    if count == 1:
        return [{}]
    signal = prepare(design).signal
    step, duration = signal.nyquist_interval / count, signal.duration - 2 * signal.nyquist_interval
    return [
        {"signal.start": signal.start + k * step, "signal.duration": duration} for k in range(count)
    ]


class Trials:
    """The points that a search has run so far. A point passes if it does from every start time."""

    def __init__(self, design: Design, runner: Runner | None) -> None:
        self.design, self.runner = design, runner or Runner()
        self.changes: list[Changes] = []
        self._tables: list[pd.DataFrame] = []

    def run(
        self,
        points: list[Changes],
        starts: list[Changes],
        circuit: bool = True,
        whole: Callable[[Changes], Changes] = dict,
    ) -> list[pd.DataFrame]:
        """Run each of the `points` from each of the `starts`, and give a table for each point.

        A point holds only the keys that are searched. `whole` adds what else changes with them.
        """
        labels = [point | start for point in points for start in starts]
        kept = [change for change in map(whole, points) for _ in starts]
        changes = [change | start for change, start in zip(kept, starts * len(points), strict=True)]
        table = tabulate(self.design, changes, labels, self.runner, circuit, "search")
        table.index += len(self.changes)
        self.changes += kept
        unasked = {"signal.duration"} - points[0].keys()
        self._tables.append(table.drop(columns=list(unasked), errors="ignore"))
        return [table.iloc[at : at + len(starts)] for at in range(0, len(table), len(starts))]

    def table(self) -> pd.DataFrame:
        table = pd.concat(self._tables)
        table.attrs = self._tables[-1].attrs
        last = [name for name in ("meets_specs", "warnings", "error", "deck") if name in table]
        return table[[name for name in table if name not in last] + last]
