"""Rerunning with finer time steps, to see whether a result belongs to the circuit or the solver."""

from __future__ import annotations

from dataclasses import dataclass

from ..support.errors import DesignError
from .results.result import Result, format_figure
from .running import run

_FINER = {"draft": "default", "default": "fine"}
# A move that counts, in dB; and the default accuracy's own errors, below which none does.
_MOVE_DB, _FLOOR_DB, _INTERVAL_FLOOR = 1.0, -80.0, 2e-4

_WATCHED = ("firings", "nmse_covered_db", "measurement_error_db", "interval_error_max")


@dataclass(frozen=True)
class AccuracyCheck:
    """What `check_accuracy` gives: the `finer` result, and which figures `moved`."""

    finer: Result
    # A sentence for each figure that moved.
    moved: list[str]

    def __str__(self) -> str:
        accuracy = self.finer.design.circuit.accuracy
        if not self.moved:
            return f"At {accuracy} accuracy the result does not move."
        return f"At {accuracy} accuracy the result moves: {'; '.join(self.moved)}."


def check_accuracy(result: Result, *, progress: bool = False) -> AccuracyCheck:
    """Run a result's design again with finer time steps, to see whether its figures move.

    Args:
        result: A run of a circuit at draft or default accuracy.
        progress: Whether to show how far ngspice is.

    Returns:
        The new result as `finer`, and in `moved` a sentence for each figure that moved.

    Example:
        >>> import spicetem
        >>> result = spicetem.run("tone", {"signal.duration": 0.15})
        >>> spicetem.check_accuracy(result).finer.design["circuit.accuracy"]
        'fine'
    """
    accuracy = result.design.circuit.accuracy
    if accuracy not in _FINER or result.circuit is None:
        raise DesignError("the accuracy check needs a circuit run at draft or default accuracy.")
    changes = {"circuit.accuracy": _FINER[accuracy], "calibration.enabled": False}
    finer = run(result.design, changes, progress=progress)
    assert finer.circuit
    before, after, moved = result.circuit.figures(), finer.circuit.figures(), []
    for name in filter(before.__contains__, _WATCHED):
        change = abs(after[name] - before[name])
        if name.endswith("_db"):
            significant = change > _MOVE_DB and max(before[name], after[name]) > _FLOOR_DB
        else:
            significant = change > (
                1 if name == "firings" else _INTERVAL_FLOOR + 0.02 * after[name]
            )
        if significant:
            moved.append(
                f"{name} from {format_figure(name, before[name])} to "
                f"{format_figure(name, after[name])}"
            )
    return AccuracyCheck(finer, moved)
