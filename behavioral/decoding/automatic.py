"""The default decoder: least squares, improved wherever the measurements leave the signal open.

The signal's spectrum and the firing law fill in what least squares cannot see. They never filter
what it does see, so a circuit's noise comes through at its true size. A long record gets a bounded
effort, which goes to the stretches that are most in doubt.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np

from ..encoders.base import Encoder
from ..encoders.learned import LearnedLaw
from ..signal import Array, Signal
from . import ideal, treatments
from .blocks import assemble, divide
from .estimate import Errors, Estimate
from .records import ScaledRecord
from .rehearsal import rehearsed
from .stretches import Facts
from .treatments import EXACT, OPEN, Treated

Block = tuple[int, int]
Treat = Callable[[int, int], Treated]

# So few stretches are all treated. Of more, so many are treated first to see what can be gained.
_FEW, _SAMPLES = 16, 7
# In the units of `Treated.effort`: what any record may take, and a long one for each stretch.
_LEAST_ALLOWANCE, _ALLOWANCE = 2400.0, 1.1
# A record of more stretches is left as it is once so many in a row keep this share of their error.
_VERY_LONG, _TRIALS, _USEFUL = 400, 32, 0.5
# Where only noise is left, the law is worth the time if the record has no more than so many
# stretches, and it divides their error by this.
_MODEST, _LAW_GAINS = 64, 4.0
# What is expected is raised, to err on the safe side. An encoder's guesses at its silences err
# together, and so need more.
_CAUTION, _CAUTION_WITH_GUESSES = 1.25, 2.2
# Those guesses flatter the expected error by no more than this.
_MOST_FLATTERED = 10.0


def from_measurements(
    record: ScaledRecord,
    plain: Signal,
    errors: Errors,
    law: Encoder | LearnedLaw | None,
    ridge: float,
) -> Estimate:
    """Improve on `plain`, which least squares gave with this `ridge`."""
    facts = Facts(record, plain, errors, law)
    treat = partial(treatments.with_a_prior, facts)
    if ideal.are_exact(facts, ridge):
        treat = partial(ideal.exactly, facts, ridge)
    return _estimate(facts, _within_the_allowance(facts, treat, ridge))


def as_it_is(record: ScaledRecord, plain: Signal, errors: Errors, ridge: float) -> Estimate:
    """Add an error estimate to `plain`, which least squares gave with this `ridge`."""
    facts = Facts(record, plain, errors, None)
    treat = partial(treatments.unmoved, facts)
    return _estimate(facts, _within_the_allowance(facts, treat, ridge, allowed=False))


def from_times(
    record: ScaledRecord, plain: Signal, errors: Errors, law: Encoder | LearnedLaw | None
) -> Estimate:
    """Improve on `plain`, which was fitted to the law alone. No reading is looked at."""
    events = record.events
    start, stop = np.clip([events.start, events.stop], *plain.support)
    events = events.with_values(plain.integral(start, stop, events.leak))
    record = ScaledRecord(events, record.bandwidth, record.window, record.encoder)
    facts = Facts(record, plain, Errors(errors.stamp, unseen=errors.unseen), law)
    return _estimate(facts, {b: treatments.by_the_law_alone(facts, *b) for b in _blocks(facts)})


def _blocks(facts: Facts) -> list[Block]:
    return divide(facts.record.bandwidth, facts.record.window, facts.core, facts.overlap)


def _within_the_allowance(
    facts: Facts, treat: Treat, ridge: float, allowed: bool = True
) -> dict[Block, Treated]:
    """Treat every block of a short record, but of a long one only those that a budget allows.

    A few blocks are treated first, and show where the others are most in doubt.
    """
    blocks = _blocks(facts)
    if len(blocks) <= _FEW:
        return {block: treat(*block) for block in blocks}
    chosen = [blocks[k] for k in np.linspace(0, len(blocks) - 1, _SAMPLES).round().astype(int)]
    done = {block: treat(*block) for block in chosen}
    inner = [done[block] for block in chosen[1:-1]]
    variance, covariance, level = np.median([each.noise for each in inner], axis=0)
    time = np.arange(blocks[0][0], blocks[-1][1], 0.5)
    expected = rehearsed(facts, ridge, (variance, covariance), time)
    cuts = [2 * (low - blocks[0][0]) for low, _ in blocks[1:]]
    variances = dict(zip(blocks, np.split(np.array([time, expected]), cuts, axis=1), strict=True))
    doubts = {block: float(each[1].mean()) for block, each in variances.items()}
    least = EXACT * facts.power
    if len(blocks) > _MODEST or np.median([each.gain_by_law for each in inner]) < _LAW_GAINS:
        least = max(least, OPEN * level)
    left = allowed * max(_LEAST_ALLOWANCE, _ALLOWANCE * len(blocks))
    shares: list[float] = []
    for block in sorted(blocks, key=doubts.__getitem__, reverse=True):
        is_futile = len(shares) >= _TRIALS and np.median(shares[-_TRIALS:]) > _USEFUL
        if left <= 0 or doubts[block] <= least or (is_futile and len(blocks) > _VERY_LONG):
            break
        if block not in done:
            done[block] = treat(*block)
            left -= done[block].effort
            shares.append(done[block].variances[1].mean() / doubts[block])
    return {block: done.get(block) or Treated(None, variances[block]) for block in blocks}


def _estimate(facts: Facts, done: dict[Block, Treated]) -> Estimate:
    """Join the treated blocks and their errors into one `Estimate`."""
    signal, record = facts.plain, facts.record

    def table(low: int, high: int) -> Array | None:
        return done[low, high].table

    if any(each.table is not None for each in done.values()):
        signal = assemble(table, record.bandwidth, record.window, facts.core, facts.overlap, signal)
    variances = [each.variances for each in done.values()]
    caution = _CAUTION_WITH_GUESSES if facts.stated else _CAUTION
    estimate = facts.estimate(signal, variances, caution, _MOST_FLATTERED)
    estimate.law_share = float(np.mean([each.gain_by_law > 1 for each in done.values()]))
    return estimate
