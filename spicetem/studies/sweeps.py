"""Sweeps over design keys, and named corners."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from ..design import Design
from ..design.circuit import KIND_OF
from ..design.keys import canonical, field_at
from ..design.section import unit_of
from ..runs.running import DesignLike, as_design
from ..support.errors import DesignError
from .runner import Runner
from .study import (
    About,
    StudyTable,
    check_size,
    fixed_hardware,
    main_figure,
    make_study,
    tabulate,
)
from .values import Changes, read_value


def _axis(design: Design, key: str, values: str | Iterable[Any]) -> list[Any]:
    if isinstance(values, str) and ":" in values and unit_of(field_at(Design, key)) is not None:
        values = _range(design, key, values)
    elif isinstance(values, str):
        values = [value for value in values.split(",") if value.strip()]
    elif not isinstance(values, Iterable):
        values = [values]
    if not (axis := [read_value(key, value) for value in values]):
        raise DesignError(f"{key}: give at least one value to sweep.")
    return axis


def _range(design: Design, key: str, text: str) -> list[float]:
    parts = [part.strip() for part in text.split(":")]
    spacing = parts.pop().lower() if len(parts) == 4 else "lin"
    if (
        len(parts) != 3
        or not parts[2].isdecimal()
        or spacing not in ("lin", "log")
        or "none" in parts
    ):
        raise DesignError(f"{key}: a range is FROM:TO:COUNT or FROM:TO:COUNT:log, not {text!r}.")
    first, last, count = read_value(key, parts[0]), read_value(key, parts[1]), int(parts[2])
    check_size(design, count)
    if spacing == "log" and first * last <= 0:
        raise DesignError(f"{key}: a log range cannot reach or cross 0.")
    return [
        float(f"{x:.12g}")
        for x in (np.geomspace if spacing == "log" else np.linspace)(first, last, count)
    ]


def sweep(
    design: DesignLike,
    vary: Mapping[str, str | Iterable[Any]],
    *,
    figure: str | None = None,
    circuit: bool = True,
    runner: Runner | None = None,
) -> StudyTable:
    """Run every combination of the values in `vary`, by dotted key.

    Values are a list, or text: "1n,2n,5n", "0.1:0.9:5" or "1k:1meg:7:log". The circuit is scaled
    anew for each point. With `circuit=False` only the ideal encoder runs.
    """
    design = as_design(design)
    if not vary:
        raise DesignError("a sweep needs a key to vary, such as encoder.alpha=0.3,0.5.")
    axes = {canonical(key): _axis(design, key, values) for key, values in vary.items()}
    check_size(design, math.prod(map(len, axes.values())))
    changes = [dict(zip(axes, point, strict=True)) for point in itertools.product(*axes.values())]
    command = "sweep design.toml" + "".join(
        f" --vary {key}={','.join(map(str, axis))}" for key, axis in axes.items()
    )
    command += "" if circuit else " --ideal"
    about = About(
        "sweep", design, list(axes), main_figure(design, figure, circuit), changes, command
    )
    return make_study(tabulate(design, changes, changes, runner, circuit, "sweep"), about)


def _for_its_kind(key: str) -> str:
    return ".".join(KIND_OF.get(part, part) for part in key.split("."))


def corners(
    design: DesignLike,
    sets: Mapping[str, Changes] | None = None,
    *,
    figure: str | None = None,
    runner: Runner | None = None,
) -> StudyTable:
    """Run the nominal hardware at each named set of changes in `sets`, or in `[corners]`."""
    design = as_design(design)
    if sets is not None:
        design = Design(**design.to_dict() | {"corners": dict(sets)})
    chosen = design.corners
    if not chosen:
        raise DesignError(
            "there are no corners. Add sections such as [corners.hot] circuit.temperature = 85."
        )
    hardware = fixed_hardware(design)
    changes, labels = [], []
    for name, values in chosen.items():
        values = {key: read_value(key, value) for key, value in values.items()}
        # Another encoder, signal or level is another circuit, and is scaled for itself.
        redesigned = any(
            key.startswith(("encoder.", "signal.")) or key.endswith((".level", ".parts"))
            for key in values
        )
        # A value for a kind of block must not lose to the value pinned on each instance.
        kept = {key: value for key, value in hardware.items() if _for_its_kind(key) not in values}
        changes.append(values if redesigned else kept | values)
        labels.append({"corner": name} | values)
    keys = list(dict.fromkeys(key for label in labels for key in label))
    labels = [
        {key: hardware.get(key) or design[key] for key in keys[1:]} | label for label in labels
    ]
    labels = [{key: label[key] for key in keys} for label in labels]
    about = About(
        "corners", design, ["corner"], main_figure(design, figure), changes, "corners design.toml"
    )
    return make_study(tabulate(design, changes, labels, runner, label="corners"), about)
