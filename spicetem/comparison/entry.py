"""One row of a comparison: a converter, tuned for one target, checked and costed."""

from __future__ import annotations

import dataclasses
import math
from dataclasses import dataclass, field
from typing import Any

from behavioral import TemError

from ..circuit.encoders import register
from ..circuit.encoders.unit import EncoderUnit
from ..implementations import implementation_of
from ..runs.inputs import Inputs, hardware_for
from ..runs.transients.engine import Engine
from ..studies.workers.task import OwnWork, Row
from ..support.diagnostics import Diagnostics
from ..support.quantities import format_quantity
from .building import as_circuit, confirmed
from .candidate import Candidate
from .circuits import CircuitSource, changes_for
from .converters import converters
from .search import Cost, Found
from .stretches import Parts, divide
from .tuning import Goal, OutOfReach, tightened, tune

STARTS = 5


@dataclass(frozen=True)
class Contender(OwnWork):
    converter: str
    target_db: float
    cost: Cost
    circuit: bool
    adaptive: bool = False
    # Of a law from outside, which a worker does not know; and its revision, for the cache.
    unit: EncoderUnit | None = field(default=None, repr=False)
    revision: str = ""

    def row(self, inputs: Inputs, engine: Engine) -> Row:
        if self.unit:
            register(self.unit)
        goal = self._goal(inputs)
        said = Diagnostics()
        built = self.circuit and goal.converter.has_circuit
        try:
            found = tune(goal)
            if built:
                found = as_circuit(goal, found, inputs, engine)
            figures = _checked(goal, found)
            if figures["nmse_worst_db"] > self.target_db:
                found = (
                    as_circuit(goal, found, inputs, engine, both=True)
                    if built
                    else tightened(goal, found)
                )
                figures = _checked(goal, found) | {"tightened": True} | _first_check(figures)
        except OutOfReach as error:
            return {"figures": {}, "error": str(error), "repeatable": True, "out_of_reach": True}
        if isinstance(source := found.candidate.source, CircuitSource):
            found, confirmation = confirmed(goal, found, source, said)
            figures |= confirmation | {"nmse_worst_db": _checked(goal, found)["nmse_worst_db"]}
            said += source.diagnostics
        figures |= _costs(goal.parts, found) | {"settings": _settings(found.candidate)}
        changes = _changes(inputs, found, figures)
        return {"figures": figures, "diagnostics": said.as_records(), "changes": changes}

    def _goal(self, inputs: Inputs) -> Goal:
        design, converter = inputs.design, converters(inputs.design, self.adaptive)[self.converter]
        generated = design.replace({"circuit.encoder": None}).circuit
        any_law = implementation_of(generated).takes_any_law(generated)
        return Goal(
            converter,
            divide(inputs.signal),
            self.target_db,
            self.cost,
            design.encoder.bound,
            design.signal.starts or STARTS,
            converter.families if any_law or not self.circuit else converter.families[:1],
            whole_band=self.circuit and converter.fits_the_law,
        )


def _checked(goal: Goal, found: Found) -> dict[str, Any]:
    tuning, *unseen = (found.candidate.worst_db(part, found.rounding) for part in goal.parts.judged)
    figures: dict[str, Any] = {"nmse_worst_db": max([tuning, *unseen])}
    return figures | ({"nmse_unseen_db": unseen[0], "tightened": False} if unseen else {})


def _first_check(figures: dict[str, Any]) -> dict[str, float]:
    """Only the figure from before the tightening is an independent one."""
    return {name: value for name, value in figures.items() if name == "nmse_unseen_db"}


def _costs(parts: Parts, found: Found) -> dict[str, Any]:
    """Each part is a stream of its own, with its header."""
    sent = [found.candidate.sent(part, found.rounding) for part in parts.judged]
    duration = sum(part.signal.duration for part in parts.judged)
    size, link = sum(len(each.stream) for each in sent), found.candidate.link(found.rounding)
    levels = 2 * max(each.largest_code for each in sent) + 1
    return {
        "events_per_second": sum(each.events for each in sent) / duration,
        "coded_bits_per_second": 8 * size / duration,
        "stream_bytes": size,
        "clock_hz": link.tick and 1 / link.tick,
        "adc_bits": link.step and math.ceil(math.log2(levels)),
    }


def _settings(candidate: Candidate) -> str:
    keys = {
        k: v for k, v in candidate.keys.items() if k not in ("kind", "bound") and v is not False
    }
    words = [key if value is True else f"{key} {value:.4g}" for key, value in keys.items()]
    if band := candidate.decoder.bandwidth:
        words.append(f"decoded to {format_quantity(band, 'Hz')}")
    return ", ".join(words)


def _changes(inputs: Inputs, found: Found, figures: dict[str, Any]) -> dict[str, Any] | None:
    """What makes the design this row's converter. Not every converter has one."""
    candidate = found.candidate
    if candidate.converter.model:
        return None
    changes = changes_for(candidate) | {"readout.clock": figures["clock_hz"]}
    changes |= {"readout.bits": figures["adc_bits"], "readout.range": None}
    if not candidate.converter.has_circuit:
        return changes | {"readout.bits": None}
    if step := candidate.link(found.rounding).step:
        design = inputs.design.replace(changes)
        try:
            hardware = hardware_for(
                dataclasses.replace(inputs, design=design, encoder=candidate.encoder)
            )
        except TemError:  # this level cannot build it, and a run will say why
            return changes
        changes["readout.range"] = (
            step * 2 ** (figures["adc_bits"] - 1) * abs(hardware.scale.volts["held"])
        )
    return changes
