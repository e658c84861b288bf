"""A progress bar with the time left."""

from __future__ import annotations

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich import progress
from rich.console import Console

# Called with how much is done.
Progress = Callable[[float], None]

_LOG_EVERY = 10.0


@contextmanager
def progress_bar(label: str, total: float, shown: bool) -> Iterator[Progress]:
    """Show a bar on a terminal or in a notebook, or in a log a line every ten seconds."""
    console = Console(stderr=True)
    if not shown:
        yield lambda done: None
    elif console.is_terminal or console.is_jupyter:
        columns = (
            progress.BarColumn(),
            progress.TaskProgressColumn(),
            progress.TimeRemainingColumn(),
        )
        with progress.Progress(label, *columns, console=console, transient=True) as bar:
            task = bar.add_task(label, total=total)
            yield lambda done: bar.update(task, completed=done)
    else:
        logged, first = time.monotonic(), None

        def log(done: float) -> None:
            nonlocal logged, first
            # What went before the first report, such as compiling, says nothing of the pace.
            now, first = time.monotonic(), first or (time.monotonic(), done)
            if now - logged > _LOG_EVERY and now - first[0] > _LOG_EVERY / 2 and done > first[1]:
                left, logged = (now - first[0]) * (total - done) / (done - first[1]), now
                print(f"{label}: {done / total:.0%}, about {left:.0f} s left", file=sys.stderr)

        yield log
