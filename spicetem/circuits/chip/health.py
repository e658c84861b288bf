"""A block of the die against its equation, on the currents that it really had."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping

import numpy as np

from ...pdks.processes import chip_constants
from ...spice.ngspice import Waveforms
from ..checks.blocks import CHECKS, EMPTY, Rule
from ..checks.trace import Trace
from ..pins import OUTPUT_OF, Placement
from ..scale import MID_RAIL, Scale
from .assembly import Chip, Transfer
from .references import CORE_UNITS

# The process, the trim's step and the temperature together move a sound block's gain this far.
_SOUND_GAIN = 1.6


def from_zeros(trace: Trace, has_adc: bool) -> Trace:
    """Turn voltages about mid-rail into voltages from each node's own zero. Logic stays."""
    ref, ground = trace["ref"], -trace[MID_RAIL]
    moved = {"ref": ref - ground, "inverted": trace["sensed"] - ground}
    moved["pin"] = trace["inverted"] - ground
    if has_adc:
        moved |= {"held": trace["sampled"] - ref, "integral": trace["integral"] - ref}
        moved["lifted"] = trace["lifted"] - ground
    moved |= {n: trace[n] - (ground if has_adc else ref) for n in ("charge", "threshold")}
    waveforms = Waveforms(trace.time, dict(trace.waveforms) | moved)
    return Trace(waveforms, trace.start, trace.stop, trace.firings)


def transfers(chip: Chip, trace: Trace, is_shorted: bool = False) -> dict[str, Transfer]:
    """Compare each block of a chip with its equation, on a trace that `from_zeros` gave."""
    unit, known, late = chip.sizes.unit, chip_constants(chip.pdk), trace.late
    ones, passed = np.ones(late.shape), trace["pin"][late] * (not is_shorted)
    found = {
        "biasing": Transfer(trace["i(biasing.diode)"][late], CORE_UNITS * unit * ones, unit),
        "reference": Transfer(trace["ref"][late], known.low * ones, known.low, unit="v"),
        "input_switch": Transfer(trace["inverted"][late], passed, known.low, unit="v"),
    }
    return found | chip.transfers(trace)


def _with_sound_gain(transfer: Transfer) -> Transfer:
    """Forgive the error of gain that a sound block can have."""
    output, due = transfer.output, transfer.due
    gain = np.sum(output * due) / (np.sum(due**2) or 1.0)
    return transfer._replace(due=due * np.clip(gain, 1 / _SOUND_GAIN, _SOUND_GAIN))


def findings(
    blocks: Iterable[str], found: Mapping[str, Transfer], scale: Scale, trace: Trace
) -> Iterator[tuple[str, Rule, float]]:
    """Yield each block, check and departure. One with no transfer gets the usual checks."""
    inputs = {
        "comparator": ("charge", "threshold"),
        "one_shot": ("trip",),
        "sample_hold": ("integral",),
    }
    for name in blocks:
        if name in ("main_integrator", "signal_integrator"):
            left = trace.left_by_reset(OUTPUT_OF[name], scale.reset_width)
            yield name, EMPTY, float(np.abs(left).max()) / scale.span
        if name in found:
            yield name, found[name].rule, _with_sound_gain(found[name]).departure
        else:
            at = Placement(name, name, inputs[name], OUTPUT_OF[name], {"width": scale.reset_width})
            yield from ((name, *finding) for finding in CHECKS[name](trace, at, scale))
