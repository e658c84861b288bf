"""What to say of a signal that the decoder cannot tell, and of the pulses that were mended."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

from behavioral import Estimate, Signal
from behavioral.decoding.estimate import Fault

from ...support.diagnostics import Diagnostic, warning
from ..inputs import Inputs
from .figures import Outcome

_MOST_LISTED = 5
_KINDS = {
    "lost": "a lost pulse",
    "false": "a false pulse",
    "reading": "a reading that no signal gives",
}


def on_estimate(estimate: Signal, *_: object) -> Iterator[Diagnostic]:
    """A warning if the decoder itself finds that the events do not tell the signal."""
    if isinstance(estimate, Estimate) and estimate.nmse_predicted_db is None:
        yield warning(
            "no-prediction",
            "The events are too few or too noisy to tell the signal, so no error is predicted.",
        )


def on_estimates(outcomes: Mapping[str, Outcome], inputs: Inputs) -> Iterator[Diagnostic]:
    """Of the side that a user would go by."""
    if not inputs.is_idle:
        yield from on_estimate(list(outcomes.values())[-1].reconstruction)


def on_faults(faults: Sequence[Fault], name: str) -> Iterator[Diagnostic]:
    if not faults:
        return
    listed = [
        f"{_KINDS[kind]} at t = {time:.6g} s was {'mended' if mended else 'left out'}"
        for time, kind, mended in faults[:_MOST_LISTED]
    ]
    more = f"; and {len(faults) - _MOST_LISTED} more" * (len(faults) > _MOST_LISTED)
    yield warning("capture-odd-interval", f"In {name}, {'; '.join(listed)}{more}.")
