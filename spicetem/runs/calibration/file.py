"""A calibration that a user keeps, and whether it was made for the hardware in hand."""

from __future__ import annotations

import dataclasses
import json
import math
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter, ValidationError

from behavioral.encoders._intervals import TRAITS
from behavioral.encoders.learned import TERMS, LearnedLaw
from behavioral.regression import Polynomial

from ...bench.fitted import READING_TERMS, CircuitModel
from ...circuit.encoders import ideal_encoder, with_defaults
from ...circuit.models.processes import USUAL_PDK
from ...design import Design
from ...design.chain import Decoder
from ...design.circuit import Circuit
from ...design.keys import flatten
from ...receiver.calibration import Calibration
from ...receiver.correction import Correction
from ...support.diagnostics import Diagnostic, Diagnostics, note, warning
from ...support.errors import DesignError, FileError
from ...support.textfiles import check_format, read_text, replacing
from ..inputs import with_part_set
from ..transients.fingerprints import file_digest, files_by_key

FORMAT = 1
_MOST_BYTES = 10**7
# The same unit can be run at other values of these.
CONDITIONS = ("circuit.temperature", "circuit.supply", "circuit.single_supply", "circuit.ripple")
_NOT_HARDWARE = ("circuit.seed", "circuit.engine", "circuit.accuracy", "circuit.parts", "readout.")
_MOST_SHOWN = 4


@dataclass(frozen=True)
class StoredLaw:
    misfit: Polynomial
    reach: Mapping[str, tuple[float, float]]
    drawn_misfit: float | None
    integral_error: float


@dataclass(frozen=True)
class CalibrationFile:
    """The file's content, field for field."""

    # "ngspice", or the name of the bench capture.
    source: str
    # By dotted key: the encoder, the band, the circuit's figures and its components.
    hardware: dict[str, Any]
    components: list[str]
    correction: Correction
    uncorrected_db: float | None
    corrected_db: float | None
    law: StoredLaw | None
    model: CircuitModel | None
    warnings: list[str]
    versions: dict[str, str]

    def design(self) -> Design:
        """As much of the design as a decoder needs."""
        keys = ("encoder.", "signal.")
        return Design().replace({k: v for k, v in self.hardware.items() if k.startswith(keys)})

    def calibration(self) -> Calibration:
        plain = Calibration(self.correction, self.uncorrected_db, self.corrected_db)
        if self.law is None:
            return plain
        keys, bandwidth = self.design().encoder, self.hardware["signal.bandwidth"]
        drawn, stored = ideal_encoder(keys, bandwidth), self.law
        return dataclasses.replace(
            plain,
            law=LearnedLaw(drawn, bandwidth, keys.bound, stored.misfit, stored.reach),
            drawn_misfit=stored.drawn_misfit,
            integral_error=stored.integral_error,
        )

    def differences(self, hardware: Mapping[str, Any]) -> dict[str, str]:
        """By key, as text. Components that `hardware` does not give are taken to be the same."""
        keys = [
            k for k in {**hardware, **self.hardware} if k in hardware or k not in self.components
        ]
        # A key that is newer than the file had its default then.
        defaults = Circuit(pdk=USUAL_PDK).model_dump(mode="json", exclude_none=True)
        del defaults["pdk"]["name"]
        then = flatten({"circuit": defaults}) | self.hardware
        pairs = {key: (then.get(key), hardware.get(key)) for key in keys}
        return {
            key: f"{key} was {_shown(then)} and is {_shown(now)}"
            for key, (then, now) in pairs.items()
            if not _same(then, now)
        }

    def remarks(self, hardware: Mapping[str, Any], path: Path) -> Diagnostics:
        """For a run or a decoding that uses it."""
        differences = self.differences(hardware)
        moved = [differences.pop(key) for key in CONDITIONS if key in differences]
        source = "; ".join([f"The calibration is from {path.name}", *moved])
        diagnostics = Diagnostics([note("calibration-file", f"{source}.")])
        for text in self.warnings:
            diagnostics.warn("calibration-had-warning", f"From {path.name}: {text}")
        if differences:
            shown = list(differences.values())[:_MOST_SHOWN]
            shown += [f"and {len(differences) - len(shown)} more"] * (len(differences) > len(shown))
            diagnostics.warn(
                "calibration-of-other-hardware",
                f"The calibration {path.name} was made for other hardware: {'; '.join(shown)}. "
                "Calibrate again.",
            )
        return diagnostics

    def unfit_for(self, decoder: Decoder, bandwidth: float) -> list[Diagnostic]:
        """Refuse another band; warn if the decoder reads integrals that it never saw."""
        if not _same(self.hardware["signal.bandwidth"], bandwidth):
            raise DesignError(
                f"the calibration is for a band of {self.hardware['signal.bandwidth']:g} Hz, not "
                f"{bandwidth:g} Hz. Set signal.bandwidth to that, or calibrate again."
            )
        if self.corrected_db is not None or decoder.times_only:
            return []
        said = "The calibration was made from times alone, so the integrals are not corrected."
        return [warning("calibration-without-integrals", said)]


def _same(then: Any, now: Any) -> bool:
    if isinstance(then, float) and isinstance(now, float):
        return math.isclose(then, now, rel_tol=1e-4)
    return bool(then == now)


def _shown(value: Any) -> str:
    return "unset" if value is None else f"{value:.5g}" if isinstance(value, float) else str(value)


def describe_hardware(
    design: Design, bandwidth: float, components: Mapping[str, float]
) -> dict[str, Any]:
    """Model files are known by their content, so that they can be moved."""
    design = with_part_set(design)
    tables = {
        "encoder": with_defaults(design.encoder, bandwidth).model_dump(exclude_none=True),
        "circuit": design.circuit.model_dump(mode="json", exclude_none=True),
    }
    values = {"signal.bandwidth": bandwidth} | flatten(tables) | dict(components)
    for key, paths in files_by_key(design.replace({"signal": None, "calibration": None})).items():
        values[key] = "a file " + "".join(file_digest(path)[:8] for path in dict.fromkeys(paths))
    # With mismatch, the seed says which die it is.
    kept = ["circuit.seed"] if design.circuit.pdk and design.circuit.pdk.mismatch else []
    return {k: v for k, v in values.items() if k in kept or not k.startswith(_NOT_HARDWARE)}


def check_target(path: Path) -> None:
    """Only an earlier calibration may be replaced."""
    if path.exists():
        try:
            read_calibration(path)
        except FileError:
            raise FileError(
                f"{path} exists and is not a calibration. Choose another name."
            ) from None


def write_calibration(stored: CalibrationFile, path: Path) -> None:
    content = {"format": FORMAT, "kind": "calibration"} | dataclasses.asdict(stored)
    with replacing(path) as scratch:
        scratch.write_text(json.dumps(content, indent=1, allow_nan=False) + "\n", encoding="utf-8")


def read_calibration(path: Path) -> CalibrationFile:
    def refuse(cause: object) -> FileError:
        return FileError(f"{path} is not a sound calibration: {cause}. Run `spicetem calibrate`.")

    def not_finite(word: str) -> float:
        raise refuse(f"it holds {word}")

    try:
        content = json.loads(read_text(path, "calibration", _MOST_BYTES), parse_constant=not_finite)
    except ValueError as error:
        raise refuse(f"it is not JSON ({error})") from None
    if not isinstance(content, dict) or content.get("kind") != "calibration":
        raise refuse("it is another kind of file")
    check_format(path, content.get("format"), FORMAT)
    try:
        stored = TypeAdapter(CalibrationFile).validate_python(content)
    except ValidationError as error:
        problem = error.errors()[0]
        raise refuse(f"{'.'.join(map(str, problem['loc']))}: {problem['msg']}") from None
    lacking = {"signal.bandwidth", *(f"correction.{name}" for name in Correction().terms())}
    if lacking := lacking - {*stored.hardware, *flatten(content)}:
        raise refuse(f"it lacks {min(lacking)}")
    if empty := [key for key, value in stored.hardware.items() if value is None]:
        raise refuse(f"{empty[0]} has no value")
    try:
        bandwidth = stored.design().signal.bandwidth
    except DesignError as error:
        raise refuse(error) from None
    if bandwidth != stored.hardware["signal.bandwidth"]:
        raise refuse("signal.bandwidth is not a number")
    unknown: set[str] = (
        set(stored.model.reading.weights) - set(READING_TERMS) if stored.model else set()
    )
    for part in (part for part in (stored.law, stored.model) if part):
        unknown |= (set(part.misfit.weights) - set(TERMS)) | (set(part.reach) - set(TRAITS))
    if unknown:
        raise refuse(f"there is no term {min(unknown)!r}")
    return stored
