"""What to say of the adaptive decoder's work, and of the pulses that were mended."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

from behavioral import Estimate, Signal
from behavioral.decoding.estimate import Fault

from ...receiver.decoding import uses_the_law
from ...support.diagnostics import Diagnostic, note, warning
from ..inputs import Inputs
from .figures import Outcome

# A prediction that is this much better than the truth misleads, unless both are beyond the solver.
_TOO_GOOD_DB, _EXACT_DB = 10.0, -80.0
_MOST_LISTED = 5
_KINDS = {
    "lost": "a lost pulse",
    "false": "a false pulse",
    "reading": "a reading that no signal gives",
}
UNSEEN = "A wrong gain or offset leaves no trace in the events, so no prediction includes one."


def on_estimate(estimate: Signal, asked_for_the_law: bool, learned: bool) -> Iterator[Diagnostic]:
    if not isinstance(estimate, Estimate):
        return
    said = "The adaptive decoder used the measurements alone"
    if estimate.law_share:
        law = f"the {'learned' if learned else 'drawn'} firing law"
        said = f"The adaptive decoder used {law} too, in {estimate.law_share:.0%} of its blocks"
    elif asked_for_the_law:
        said += ", since the firing law added nothing sure"
    yield note("adaptive-decoder", f"{said}. {UNSEEN}")
    if estimate.nmse_predicted_db is None:
        yield warning(
            "no-prediction",
            "The events are too few or too noisy to tell the signal, so no error is predicted.",
        )


def on_estimates(outcomes: Mapping[str, Outcome], inputs: Inputs) -> Iterator[Diagnostic]:
    """Of the side that a user would go by."""
    side, best = list(outcomes.items())[-1]
    by_law = uses_the_law(inputs.design.decoder, inputs.encoder)
    yield from on_estimate(best.reconstruction, by_law, side == "calibrated")
    predicted, true = best.nmse_predicted_db, best.nmse_covered_db
    if (
        predicted is not None
        and true is not None
        and true > max(predicted + _TOO_GOOD_DB, _EXACT_DB)
    ):
        yield warning(
            "prediction-too-good",
            f"The decoder predicts {predicted:.0f} dB for the {side} side, which gives {true:.0f} "
            "dB. Its error is of a kind that the events do not show.",
        )


def on_faults(faults: Sequence[Fault], name: str) -> Iterator[Diagnostic]:
    if not faults:
        return
    listed = [
        f"{_KINDS[kind]} at t = {time:.6g} s was {'mended' if mended else 'left out'}"
        for time, kind, mended in faults[:_MOST_LISTED]
    ]
    more = f"; and {len(faults) - _MOST_LISTED} more" * (len(faults) > _MOST_LISTED)
    yield warning("capture-odd-interval", f"In {name}, {'; '.join(listed)}{more}.")
