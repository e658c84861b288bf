"""A user's subcircuit as an implementation, and the measuring of the law that it keeps."""

from __future__ import annotations

import itertools
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from behavioral import Events, signals

from ...design import Design
from ...design.chain import EncoderKeys
from ...support.diagnostics import Diagnostic, Diagnostics, note
from ...support.errors import DesignError
from ..bench.implementation import Figures
from ..bench.simulating import Simulated, capture
from ..bench.stimulus import Stimulus
from ..encoders import ideal_encoder, unit_for
from . import characterization
from .deck import LEAD_INTERVALS
from .pins import KEY, Wiring
from .survey import BLOCK, DWELL, Stair, Survey, beat
from .surveyed import Surveyed


class OwnCircuit(Surveyed):
    @classmethod
    def section_of(cls, block: str, from_file: bool) -> str:
        raise DesignError(
            f"your own circuit has no block {block!r}. Measure it whole, as `encoder`."
        )

    @classmethod
    def measure(
        cls, block: str, design: Design, size: Callable[[Design], Any]
    ) -> tuple[Figures, list[Diagnostic]]:
        if block.strip().lower() != BLOCK:
            cls.section_of(block, False)
        hardware, survey, fit, fired = cls._fitted(design, design.signal.bandwidth or 0.0)
        period, bound = survey.quiet.period, hardware.bound
        # The slowest are given the longest.
        stairs = [
            Stair(x * bound, DWELL * period * (1 + 2 * abs(x))) for x in characterization.LEVELS
        ]
        waveforms = hardware.climb(stairs, survey.start, LEAD_INTERVALS * period)[1]
        ends = np.cumsum([0.0, *(stair.duration for stair in stairs)])
        beats = [
            beat(waveforms, survey.level, a + (b - a) / 20, b) for a, b in itertools.pairwise(ends)
        ]
        table, said = characterization.described(
            design, fit, hardware.active_high, beats, fired.power
        )
        return table, [*said, *(each for each in fired.diagnostics if each.severity == "warning")]

    @classmethod
    def measured_keys(cls, design: Design, bandwidth: float) -> tuple[dict[str, Any], Diagnostics]:
        keys, held = design.encoder, design.circuit.encoder.held
        has_held = "held" in Wiring.of(design.circuit).roles
        reads = ideal_encoder(keys, bandwidth).needs_readings
        names_no_law = keys.kind == "vbt" and keys.beta is None and not has_held
        if reads and not (has_held or names_no_law or design.decoder.times_only):
            raise DesignError(
                f"{KEY}.pins: the {keys.kind} encoder needs `held`, unless it is decoded from "
                "times alone. If yours has a fixed threshold, leave out [encoder]."
            )
        lacks_law = (keys.beta if keys.kind == "vbt" else keys.threshold) is None
        lacks_law &= keys.kind in ("vbt", "conventional", "leaky", "asdm")
        lacks_scale = reads and has_held and None in (held.per_unit, held.centre)
        if not (lacks_law or lacks_scale):
            return {}, Diagnostics()
        fit = cls._fitted(design, bandwidth)[2]
        table, _ = characterization.upright(fit, design)
        found = {f"encoder.{k}": x for k, x in table.items() if k != "kind"} if lacks_law else {}
        found = {
            key: x
            for key, x in found.items()
            if key[8:] in unit_for(keys.kind).keys or names_no_law
        }
        found |= {
            f"circuit.encoder.{k}": float(f"{x:.5g}") for k, x in fit.facts.items() if "held" in k
        }
        changes = {"encoder.kind": table["kind"]} if names_no_law else {}
        changes |= {key: x for key, x in found.items() if design[key] is None}
        listed = ", ".join(f"{key} = {value}" for key, value in changes.items())
        said = Diagnostics([note("measured", f"Measured on the circuit: {listed}.", BLOCK)])
        said.extend(characterization.doubts(design, fit, []))
        return changes, said

    @classmethod
    def _fitted(
        cls, design: Design, band: float
    ) -> tuple[OwnCircuit, Survey, characterization.Fit, Simulated]:
        """Survey the circuit and fit its law.

        The bench takes its pace from the circuit, and nothing from `[encoder]`.
        """
        bound, own = design.encoder.bound, design.circuit.encoder
        reads = ideal_encoder(design.encoder, band).needs_readings
        reads &= "held" in Wiring.of(design.circuit).roles
        held = own.held.model_copy(update={"centre": 0.0, "per_unit": 1.0})
        bare = design.replace({"circuit.front_end": None}).circuit
        bare = bare.model_copy(update={"encoder": own.model_copy(update={"held": held})})

        def at_pace(kind: str, interval: float) -> OwnCircuit:
            travel = 1.5 * bound * interval / (2 if kind == "asdm" else 1)
            keys = EncoderKeys(kind=kind, bound=bound, bias=1.5 * bound, threshold=travel)
            steady = signals.constant(0.0, band, 4 * interval)
            made = cls.sized(keys, bare, steady, Events([0.0], [interval], [0.0]))
            return replace(
                made, scale=made.scale.plus(volts={"held": -1.0} if reads else {}), in_use=False
            )

        first = at_pace("conventional", 0.25 / band)
        survey = first._kept("blind", lambda: first._surveyor.survey(first.scale.usual, blind=True))
        cycle = 2 if survey.alternates else 1
        paced = at_pace(
            "asdm" if survey.alternates else "conventional", survey.quiet.period / cycle
        )
        paced, known = (
            paced._as_surveyed(survey),
            characterization.probe_signal(paced.scale.usual, bound),
        )
        fired = paced._kept(
            "probed",
            lambda: replace(capture(paced, Stimulus(known), design.limits), waveforms=None),
        )
        return paced, survey, characterization.fit_table(design, band, survey, known, fired), fired
