"""`Study`, and the functions that give one. Plots load Matplotlib, so they are imported late."""

from __future__ import annotations

import functools
import os
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, ParamSpec

from .. import studies
from ..storage.studies import save_study
from ..studies import StudyTable
from ..studies.decks import discarded_on_interrupt

if TYPE_CHECKING:
    from matplotlib.axes import Axes

P = ParamSpec("P")


class Study(StudyTable):
    """A pandas table with a row for each point: what was varied, then every figure.

    A point that failed has its reason under `error`, and its deck in the folder under `deck`.
    """

    def draw(self, figure: str | None = None, ax: Axes | None = None) -> Axes:
        """The plot that suits this kind of study."""
        from ..report.study_plots import draw

        return draw(self, figure, ax)

    def save(self, folder: str | os.PathLike[str]) -> Path:
        """Write `results.csv`, the plot, the report, the worst point's design and failed decks."""
        from ..report.study_pages import study_page
        from ..report.style import render

        plot = render(self.draw, (8, 4.2)) if self._about.figure in self else None
        return save_study(self, Path(folder), plot, study_page(self, plot))

    def _repr_html_(self) -> str:
        from ..report.study_pages import study_summary

        return study_summary(self)


def _giving_study(make: Callable[P, StudyTable]) -> Callable[P, Study]:
    @functools.wraps(make, ("__name__", "__qualname__", "__doc__"))
    def joined(*arguments: P.args, **options: P.kwargs) -> Study:
        with discarded_on_interrupt():
            table = make(*arguments, **options)
        study = Study(table)
        study._about = table._about
        return study

    return joined


budget = _giving_study(studies.budget)
corners = _giving_study(studies.corners)
montecarlo = _giving_study(studies.montecarlo)
size = _giving_study(studies.size)
sweep = _giving_study(studies.sweep)
tune = _giving_study(studies.tune)
