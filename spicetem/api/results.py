"""`Result`, and the functions that give one. Pages load Jinja, so they are imported late."""

from __future__ import annotations

import dataclasses
import functools
import os
from collections.abc import Callable
from pathlib import Path
from typing import ParamSpec

from ..runs import accuracy, running
from ..runs.from_files import scoring as exchange
from ..runs.results.result import Run
from ..storage.results import load_result, save_result

P = ParamSpec("P")


class Result(Run):
    """The ideal encoder and the circuit on one input.

    `design` has every default filled in. `circuit` is None after an ideal-only run, and
    `calibrated` where there was no calibration.
    """

    def save(self, folder: str | os.PathLike[str]) -> Path:
        """Write the result's files, and give the folder that took them.

        That is `folder`, or a subfolder if another command's file or one of yours is in the way.
        An earlier result moves to `earlier/N` there.
        """
        from ..report.pages import result_page

        return save_result(self, Path(folder), result_page(self))

    @staticmethod
    def load(folder: str | os.PathLike[str]) -> Result:
        """Read what `save` wrote. Its signals are interpolated from `waveforms.csv`."""
        return Result(**vars(load_result(Path(folder))))

    def _repr_html_(self) -> str:
        from ..report.pages import result_summary

        return result_summary(self)


def _giving_result(make: Callable[P, Run]) -> Callable[P, Result]:
    @functools.wraps(make, ("__name__", "__qualname__", "__doc__"))
    def joined(*arguments: P.args, **options: P.kwargs) -> Result:
        return Result(**vars(make(*arguments, **options)))

    return joined


run = _giving_result(running.run)
score = _giving_result(exchange.score)


def check_accuracy(result: Result, *, progress: bool = False) -> accuracy.AccuracyCheck:
    """Rerun one level finer; gives that result as `finer`, and what `moved`."""
    check = accuracy.check_accuracy(result, progress=progress)
    return dataclasses.replace(check, finer=Result(**vars(check.finer)))
