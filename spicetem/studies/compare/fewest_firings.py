"""The settings with which one encoder fires least, as a study of whole runs."""

from __future__ import annotations

import itertools
import math

import pandas as pd

from behavioral import laws

from ...circuits.encoders import has_circuit
from ...runs.inputs import DesignLike, prepare
from ...runs.results.result import as_design
from ...support.errors import DesignError
from ..search import Bracket, narrow
from ..study import About, Study
from ..tabulating import keys_unused_by, make_study
from ..trials import Trials, start_times
from ..values import Changes
from ..workers.decks import discarded_on_interrupt
from ..workers.runner import Runner
from .converters import Axis, InputFacts, tunable_family

# A value for each of a family's axes.
Shape = tuple[float, ...]
# For each shape, a rate that is taken to meet the target and one that is taken to miss it.
Brackets = dict[Shape, Bracket]
# The firings, the shape and the rate of a point that meets the target.
Passed = tuple[float, Shape, float]
# α, and the shift over the bound.
_OF_VBT = [[0.1, 0.25, 0.5, 0.85], [1.5, 3.0, 6.0]]
# Quiet firing rates that tuning searches, as multiples of the Nyquist rate.
_RATES, _LAW_RATES = (0.125, 4.0), (0.125, 64.0)
_ROUNDS, _RANKING_ROUNDS, _CONFIRMATIONS = 8, 6, 6
# The default decoder may need this many times fewer firings than least squares.
_MOST_GAIN = 3.0


@discarded_on_interrupt()
def tune(
    design: DesignLike, nmse_db: float, *, starts: int = 3, runner: Runner | None = None
) -> Study:
    """Find the encoder's settings with the fewest firings at a target accuracy.

    They are α, β and the shift, or those of a public law. The search runs on the ideal encoder.
    The winner is confirmed in the circuit, if it has one, and made to fire more often until it
    passes there. The answer holds for the design's own decoder.

    Args:
        design: A `Design`, a preset's name or a design file.
        nmse_db: The covered NMSE to reach. With `signal.starts`, it is `nmse_worst_db` instead.
        starts: From how many start times the ideal encoder must reach it.
        runner: Where the points run. By default on all cores, with the cache.

    Returns:
        A study with a row for each trial. Its `findings` have the winner's keys and `firings`.

    Example:
        >>> import spicetem
        >>> design = spicetem.Design.load("tone", {"signal.duration": 0.15})
        >>> study = spicetem.tune(design, -30, starts=1, runner=spicetem.Runner(1))
        >>> study.passed, "encoder.beta" in study.findings
        (True, True)
    """
    design = as_design(design)
    if design.circuit.encoder.model:
        raise DesignError(
            "circuit.encoder: your own circuit does not follow a tuned law. Use `size` on one of "
            "its parameters."
        )
    if design.signal.kind == "idle":
        raise DesignError('signal.kind = "idle" has no NMSE to tune for. Give a signal.')
    if not (family := tunable_family(design.encoder)):
        raise DesignError(f'tuning is for encoder.kind = "vbt", or for {", ".join(laws())}.')
    built, band = has_circuit(design), prepare(design).signal.bandwidth
    given = InputFacts(design.encoder.bound, 1.0, band)

    def keys(shape: Shape, rate: float) -> Changes:
        found = family.keys(dict(zip(family.axes, shape, strict=True)), rate * 2 * band, given)
        return {
            f"encoder.{name}": float(f"{x:.{12 if name in family.axes and built else 4}g}")
            if isinstance(x, float)
            else x
            for name, x in found.items()
            if name not in ("kind", "cancel_shift")
        }

    grids = _OF_VBT if built else [_round_the_first(axis) for axis in family.axes.values()]
    least, most = _RATES if built else _LAW_RATES
    brackets = {shape: Bracket(most, least) for shape in itertools.product(*grids)}
    moved = list(keys(next(iter(brackets)), 1))
    unused = keys_unused_by("tune", design, also=dict.fromkeys(moved, "the search sets these"))
    design = design.replace({"specs": None})
    score = "nmse_worst_db" if design.signal.starts else "nmse_covered_db"
    offsets = start_times(design, 1 if design.signal.starts else starts)
    trials = Trials(design, runner)

    def reaches(table: pd.DataFrame, figure: str) -> bool:
        return figure in table and bool(((table[figure] <= nmse_db) & table["meets_specs"]).all())

    def bisected(brackets: Brackets, rounds: int, decoder: Changes) -> list[Passed]:
        found: list[Passed] = []

        def passes(probes: list[tuple[Shape, float]]) -> list[bool]:
            points = [keys(shape, rate) for shape, rate in probes]
            tables = trials.run(points, offsets, False, lambda point: point | decoder)
            passed = [reaches(table, f"ideal.{score}") for table in tables]
            for probe, table in itertools.compress(zip(probes, tables, strict=True), passed):
                found.append((table["ideal.firings"].mean(), *probe))
            return passed

        narrow(brackets, Bracket.geometric_middle, passes, rounds)
        return found

    if design.decoder.kind != "auto" or design.decoder.times_only:
        found = bisected(brackets, _ROUNDS, {})
    else:
        # The default decoder is slow near the Nyquist rate, so least squares ranks the shapes.
        ranked = bisected(brackets, _RANKING_ROUNDS, {"decoder.kind": "least-squares"})
        _, shape, rate = min(ranked, default=(0, tuple(x.first for x in family.axes.values()), 0))
        bracket = Bracket(rate, max(least, rate / _MOST_GAIN)) if ranked else Bracket(most, least)
        found = [*bisected({shape: bracket}, _RANKING_ROUNDS, {}), *ranked]
    command = f"tune design.toml --nmse {nmse_db:g} --starts {starts}"
    about = About("tuning", design, moved, f"ideal.{score}", trials.changes, command, verdict=False)
    about.findings["target_db"] = nmse_db
    for attempt in range(_CONFIRMATIONS if found else 0):
        _, shape, rate = min(found)
        chosen = keys(shape, rate * 1.02 ** (2**attempt - 1))
        (table,) = trials.run([chosen], [{}], built)
        side = "calibrated" if "calibrated.firings" in table else "circuit" if built else "ideal"
        if reaches(table, figure := f"{side}.{score}"):
            about.verdict, firings = True, int(table[f"{side}.firings"].iloc[0])
            about.findings |= chosen | {"firings": firings, "row": int(table.index[0])}
            settings = ", ".join(f"{key.partition('.')[2]} = {x:g}" for key, x in chosen.items())
            about.summary.append(
                f"{settings}: the {'circuit' if built else 'ideal encoder'} fires {firings} times "
                f"and reaches {table[figure].iloc[0]:.1f} dB."
            )
            break
    else:
        where = (
            "The ideal encoder does, but the circuit" if found and built else "The ideal encoder"
        )
        about.summary.append(f"{where} does not reach {nmse_db:g} dB at the rates tried.")
    return make_study(trials.table(), about, unused)


def _round_the_first(axis: Axis) -> list[float]:
    return sorted({axis.first, *(math.sqrt(axis.first * end) for end in (axis.least, axis.most))})
