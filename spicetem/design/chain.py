"""The sections that describe the signal chain round the circuit."""

from __future__ import annotations

import functools
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal, Self

from pydantic import create_model, field_serializer, field_validator, model_validator

import behavioral
from behavioral.encoders.registry import settings_of

from .keys import Table, assign, canonical, flatten
from .roles import DEFAULT
from .section import KeyProblem, Section, plain_key, setting

SignalKind = Literal[
    "chirp",
    "sum-of-sincs",
    "four-regions",
    "quiet-pulse",
    "guided-wave",
    "ecg",
    "tone",
    "constant",
    "idle",
    "file",
]


class Source(Section):
    """The input signal."""

    kind: SignalKind = setting("A built-in signal, or `file` (implied by `path`).", "chirp")
    bandwidth: float | None = setting(
        "Band limit. Needed for a file; built-in signals have their own.", unit="Hz", gt=0
    )
    amplitude: float | None = setting(
        "Peak after scaling (a constant's value). Default: `encoder.bound`.", unit=""
    )
    start: float | None = setting("Where to begin, on the signal's own time axis.", unit="s")
    duration: float | None = setting("How much to use. Default: all.", unit="s", gt=0)
    skip: float | None = setting(
        "Start the encoder this much later, on the same scaled signal.", unit="s", ge=0
    )
    margin: float | None = setting(
        "Left out of the covered NMSE and the errors, at each end.", unit="s", ge=0
    )
    starts: int | None = setting(
        "Also run from this many start times across one interval, for the median and worst NMSE.",
        unit="",
        ge=1,
        le=1000,
    )
    frequency: float | None = setting("Of a tone. Default: 0.23 of the bandwidth.", unit="Hz", gt=0)
    volts: float | None = setting(
        "Peak at the sensor, for a front end; if idle, it only sets the gain. Default: a "
        "recording's own, if its unit is volts.",
        unit="V",
        gt=0,
    )
    unit: str | None = setting(
        "Of a recording's numbers, in place of its own; or of a built-in signal's amplitude."
    )
    band_limit: bool = setting("False gives the front end a recording as it is.", True)
    electrode_offset: float | None = setting("A steady voltage on top of the signal.", unit="V")
    hum: float | None = setting(
        "Peak of mains hum, common to the sensor's two leads.", unit="V", ge=0
    )
    hum_frequency: float = setting("Of that hum.", 50.0, "Hz", gt=0)
    interferer: float | None = setting(
        "Peak of an unwanted tone on top of the signal.", unit="V", ge=0
    )
    interferer_frequency: float | None = setting(
        "Of that tone. Default: three times the bandwidth.", unit="Hz", gt=0
    )
    seed: int = setting("Of the sum of sincs.", 0, "", ge=0)
    path: Path | None = setting("The recording, relative to the design file.")
    channel: int | str | None = setting(
        "Its channel: a name, or a number counted from 0. `name:1` is the one named 1."
    )
    sample_rate: float | None = setting(
        "For a file with no time base, or in place of its own.", unit="Hz", gt=0
    )
    time_unit: Literal["s", "ms", "us", "ns", "ps", "min"] | None = setting(
        "Of the time column, if the file does not say."
    )
    decimal: Literal[".", ","] | None = setting("The decimal mark, where a table leaves it open.")
    step: int | None = setting("Which run of a file with several, counted from 0.", unit="", ge=0)
    gaps: Literal["refuse", "interpolate"] = setting(
        "What to do with missing samples. With a `sample_rate`, missing rows are interpolated.",
        "refuse",
    )

    @model_validator(mode="before")
    @classmethod
    def _path_implies_file(cls, given: object) -> object:
        if isinstance(given, dict):
            keys = {str(key).strip().lower() for key, value in given.items() if value is not None}
            if "path" in keys and "kind" not in keys:
                return given | {"kind": "file"}
        return given

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.kind == "file" and self.path is None:
            raise KeyProblem("path", "a file signal needs the path of its recording.")
        if self.kind == "file" and self.bandwidth is None:
            raise KeyProblem(
                "bandwidth", "a file signal needs one, in Hz. `spicetem inspect FILE` suggests it."
            )
        if self.amplitude == 0:
            raise KeyProblem("amplitude", 'must not be 0. For no input, give kind = "idle".')
        return self


class EncoderKeys(Section):
    """The firing law, in the units of the normalised signal."""

    kind: str = setting("Which encoder.", "vbt")
    bound: float = setting("c, the bound on the input's magnitude.", 1.0, "", gt=0)
    alpha: float = setting("α; two-level: in the active mode.", 0.5, "", gt=0, lt=1)
    beta: float | None = setting(
        "β, in 1/s². Default: a quiet input fires 10% above the Nyquist rate.", unit="", gt=0
    )
    shift: float | None = setting("s; 0 is the unshifted encoder. Default: 3·c.", unit="", ge=0)
    cancel_shift: bool = setting("Base bias c - s (Theorem 3) in place of c.", False)
    gamma1: float = setting("γ1, the floor under the bias's root.", 0.0, "", ge=0)
    gamma2: float = setting("γ2, the floor under the threshold's root.", 0.0, "", ge=0)
    bias: float | None = setting(
        "Conventional and ASDM: b, by default 1.3·c. Leaky: 2.5·c.", unit="", gt=0
    )
    threshold: float | None = setting(
        "Conventional: Δ. ASDM: κ·δ. Default: the longest interval is the Nyquist interval. "
        "Leaky and adaptive bias: Δ, by default for twice the Nyquist rate.",
        unit="",
        gt=0,
    )
    quiet_alpha: float = setting("Two-level: α in the quiet mode.", 0.9, "", gt=0, lt=1)
    quiet_beta: float | None = setting(
        "Two-level: β in the quiet mode. Default: β / 230.", unit="", gt=0
    )
    delta: float = setting("Two-level: active where abs(f·f') exceeds this.", 6e-6, "", gt=0)
    latched: bool = setting("Two-level: choose the mode at each firing, not at once.", True)

    @classmethod
    def variants(cls) -> list[type[Section]]:
        return list(dict.fromkeys([*encoder_sections().values(), cls]))

    @field_validator("kind")
    @classmethod
    def _known(cls, kind: str) -> str:
        if not section_for(kind):
            *others, last = map(repr, encoder_sections())
            raise ValueError(f"must be {', '.join(others)} or {last}")
        return _plain_kind(kind)


class FixedBiasKeys(EncoderKeys):
    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.bias is not None and self.bias <= self.bound:
            raise KeyProblem("bias", f"must exceed encoder.bound, {self.bound:g}.")
        return self


# The section that holds each encoder's keys. One with keys or rules of its own has a subclass.
ENCODER_SECTIONS = {
    "vbt": EncoderKeys,
    "conventional": FixedBiasKeys,
    "two-level": EncoderKeys,
    "asdm": FixedBiasKeys,
}


def _plain_kind(kind: object) -> str:
    return plain_key(kind).replace("_", "-")


@functools.cache
def _section_of(law: type[behavioral.FiringLaw]) -> type[EncoderKeys]:
    fields: dict[str, Any] = {
        field.name: (
            (int if field.type in (int, "int") else float) | None,
            setting(field.metadata.get("meaning", ""), unit=field.metadata.get("unit", "")),
        )
        for field in settings_of(law)
    }
    return create_model(f"{law.__name__}Keys", __base__=EncoderKeys, **fields)


def encoder_sections() -> dict[str, type[EncoderKeys]]:
    return ENCODER_SECTIONS | {kind: _section_of(law) for kind, law in behavioral.laws().items()}


def section_for(kind: object) -> type[EncoderKeys] | None:
    """Installed laws are looked for last, since that takes time."""
    return ENCODER_SECTIONS.get(name := _plain_kind(kind)) or encoder_sections().get(name)


def encoder_section(given: Mapping[str, Any]) -> type[EncoderKeys]:
    kind = next((value for key, value in given.items() if plain_key(key) == "kind"), None)
    return (kind and section_for(kind)) or EncoderKeys


class Readout(Section):
    """The ADC and the timer. They act on simulated voltages, so changing them needs no new run."""

    bits: int | None = setting("Of the ADC.", unit="", ge=1, le=32)
    range: float | None = setting(
        "The ADC takes ± this. Default: the largest integral of a full-scale input.", unit="V", gt=0
    )
    zero_code: bool = setting("The ADC has a code at zero, not a step between two.", False)
    clock: float | None = setting("The timer counts this clock.", unit="Hz", gt=0)
    jitter: float | None = setting("RMS error of each time stamp.", unit="s", ge=0)
    energy_per_step: float = setting(
        "The ADC's Walden figure, for the power of a die.", 50e-15, "J", ge=0
    )
    energy_per_tick: float = setting(
        "What the timer takes for each cycle of its clock, for a chip's power.", 0.4e-12, "J", ge=0
    )


class Decoder(Section):
    """The reconstruction, the same for the ideal encoder and the circuit."""

    kind: Literal["least-squares", "iterative", "consistent", "adaptive"] = setting(
        "`iterative` is the paper's; `consistent` also fits the firing law; `adaptive` learns "
        "the signal's spectrum, and predicts its own error.",
        "least-squares",
    )
    iterations: int = setting("Steps of the iterative decoder.", 1000, "", ge=0, le=10**6)
    regularisation: float | None = setting(
        "Noise-to-signal power ratio to assume. Default: estimated from the events.", unit="", gt=0
    )
    times_only: bool = setting("Consistent: use firing times alone, with no ADC.", False)
    use_law: bool = setting("Adaptive: fit the firing law too, where its times say more.", True)
    bandwidth: float | None = setting(
        "Reconstruct only this much of the band, to fire less often. A learned law takes all.",
        unit="Hz",
        gt=0,
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.times_only and self.kind != "consistent":
            raise KeyProblem("times_only", 'needs decoder.kind = "consistent".')
        return self


class CalibrationKeys(Section):
    """A separate run on a known input, from which the readout's errors and the law are learned."""

    enabled: bool | None = setting("Default: on unless the whole circuit is ideal.")
    intervals: int = setting("Length of that run, in firings.", 48, "", ge=16, le=2000)
    law_intervals: int = setting(
        "Length of a second run, for the law, if the decoder or the engine needs it.",
        240,
        "",
        ge=60,
        le=20000,
    )
    zero_intervals: int = setting(
        "Firings with a chip's input shorted, from which its drift is followed; 0 for none.",
        16,
        "",
        ge=0,
        le=2000,
    )
    file: Path | None = setting("What `spicetem calibrate` stored, in place of those runs.")
    at: dict[str, Any] = setting(
        "Changes by dotted key under which that run is made, on the same components, such as "
        '`circuit.temperature = 27`. `"default"` gives a key its default.',
        {},
    )

    @field_validator("at")
    @classmethod
    def _by_dotted_key(cls, given: Table) -> Table:
        return {
            canonical(key): DEFAULT if str(value).strip().lower() in ("none", DEFAULT) else value
            for key, value in flatten(given).items()
        }

    @field_serializer("at")
    def _as_tables(self, changes: Table) -> Table:
        """So that a dotted key can change or remove one entry."""
        table: Table = {}
        for key, value in changes.items():
            assign(table, key, value)
        return table


class Limits(Section):
    """Guards against a slip that would fill the machine. Each is checked before the work."""

    max_file_bytes: int = setting("Size of a file to read.", 8 * 10**9, "B", gt=0)
    max_samples: int = setting("Samples taken from a recording.", 50_000_000, "", gt=0)
    max_firings: int = setting("Firings, and Nyquist intervals, of one run.", 5_000_000, "", gt=0)
    max_oversampling: float = setting("Mean firing rate over the Nyquist rate.", 100.0, "", gt=0)
    max_time_points: int = setting("Expected time points of one run.", 200_000_000, "", gt=0)
    max_study_points: int = setting("Points of one study.", 100_000, "", gt=0)
    timeout: float = setting("Of one transient; a long input is several.", 900.0, "s", gt=0)
