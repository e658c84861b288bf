"""The decoder that learns the signal's local spectrum from the events, and takes it as its prior.

In each stretch it climbs from a white prior to the richest that the events support, and then adds
the firing law. Least squares stands unless the move from it is large beside the doubt in that very
direction.
"""

from __future__ import annotations

from ..encoders.base import Encoder
from ..encoders.learned import LearnedLaw
from ..measurements import Measurements
from ..signal import Array, Signal
from .blocks import assemble
from .estimate import Errors, Estimate
from .law_fit import Pace, fit_law
from .priors import RICHER, climb, is_worth_it, white
from .records import ScaledRecord
from .stretches import Facts

# An error over the signal's energy, below which rounding error would undo any gain.
_EXACT = 1e-8
_PACE = Pace(7, 7, 0.5)


def improve(
    plain: Signal,
    events: Measurements,
    encoder: Encoder | None,
    errors: Errors,
    law: Encoder | LearnedLaw | None = None,
) -> Estimate:
    """Improve on the least-squares signal `plain`, by a learned spectrum and any firing `law`."""
    window = plain.start, plain.stop
    facts = Facts(ScaledRecord(events, plain.bandwidth, window, encoder), plain, errors, law)
    variances, by_law = [], []

    def block(low: int, high: int) -> Array | None:
        if not (stretch := facts.stretch(low, high)):
            variances.append(facts.unseen(low, high))
            return None
        view, before = stretch.view, stretch.before
        best, moves = white(stretch.problem, errors.misfit), False
        if best.variance(view).sum() >= _EXACT * stretch.energy:
            best, rung = climb(best, view, stretch.energy, () if facts.is_aliased else RICHER)
            if moves := is_worth_it(best, view, before, best.coefficients):
                before = view @ best.coefficients
            lawful, has_settled = fit_law(stretch, best, rung, _PACE)
            if has_settled and is_worth_it(lawful, view, before, lawful.coefficients):
                best, moves = lawful, True
                by_law.append(low)
        variances.append(stretch.variances(best, best.coefficients if moves else None))
        return stretch.table(best.coefficients) if moves else None

    signal = assemble(block, plain.bandwidth, window, facts.core, facts.overlap, plain)
    estimate = facts.estimate(signal, variances)
    estimate.law_share = len(by_law) / len(variances)
    return estimate
