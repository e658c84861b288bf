"""`Study`, and the functions that give one. Plots load Matplotlib, so they are imported late."""

from __future__ import annotations

import functools
import os
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, ParamSpec

from ..storage.studies import load_study, save_study, without_local_paths
from ..studies import budgeting, dynamic_range, searches, sweeps, tolerancing
from ..studies.compare import comparing, fewest_firings
from ..studies.datasheet import making
from ..studies.study import StudyTable
from ..studies.workers.decks import discarded_on_interrupt

if TYPE_CHECKING:
    from matplotlib.axes import Axes

P = ParamSpec("P")


class Study(StudyTable):
    """A pandas table with a row for each point: what was varied, then every figure.

    A point that failed has its reason under `error`, and its deck in the folder under `deck`.
    A slice is a `Study` too; its `summary` and `findings` remain those of the whole.
    """

    def draw(self, figure: str | None = None, ax: Axes | None = None) -> Axes:
        """The plot that suits this kind of study."""
        from ..report.study_plots import draw

        return draw(self, figure, ax)

    def save(self, folder: str | os.PathLike[str]) -> Path:
        """Write the table, plot, report, worst design and failed decks, and give their folder.

        That is `folder`, or a subfolder if another command's file or one of yours is in the way.
        An earlier study of the same kind moves to `earlier/N` there.
        """
        from ..report.study_pages import study_page
        from ..report.style import render

        study = without_local_paths(self._standalone())
        figure = study._about.figure
        drawn = figure in study and study[figure].notna().any()
        plot = render(study.draw, (8, 4.2)) if drawn else None
        return save_study(study, Path(folder), plot, study_page(study, plot))

    @staticmethod
    def load(folder: str | os.PathLike[str]) -> Study:
        """Read what `save` or a study's command wrote."""
        table = load_study(Path(folder))
        return Study._of(table, table._about)

    def _repr_html_(self) -> str | None:
        from ..report.study_pages import study_summary

        # A slice shows just the rows and columns that were asked for.
        whole = self._is_whole() and self.columns.equals(self._about.whole.columns)
        return study_summary(self) if whole else super()._repr_html_()


def _giving_study(make: Callable[P, StudyTable]) -> Callable[P, Study]:
    @functools.wraps(make, ("__name__", "__qualname__", "__doc__"))
    def joined(*arguments: P.args, **options: P.kwargs) -> Study:
        with discarded_on_interrupt():
            table = make(*arguments, **options)
        return Study._of(table, table._about)

    return joined


budget = _giving_study(budgeting.budget)
compare = _giving_study(comparing.compare)
corners = _giving_study(sweeps.corners)
datasheet = _giving_study(making.datasheet)
levels = _giving_study(dynamic_range.levels)
montecarlo = _giving_study(tolerancing.montecarlo)
size = _giving_study(searches.size)
sweep = _giving_study(sweeps.sweep)
tune = _giving_study(fewest_firings.tune)
