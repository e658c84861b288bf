"""Monte Carlo over tolerances, noise and random signals."""

from __future__ import annotations

import functools
from typing import Any

import numpy as np
import pandas as pd

from ..circuit.hardware import blocks_of
from ..design import Design
from ..design.blocks import PARTS
from ..design.circuit import KIND_OF
from ..design.keys import within_bounds
from ..design.variation import Tolerance
from ..runs.inputs import prepare
from ..runs.result import format_figure
from ..runs.running import DesignLike, as_design
from ..support.errors import DesignError
from .runner import Runner
from .study import (
    About,
    Changes,
    StudyTable,
    check_size,
    fixed_hardware,
    main_figure,
    make_study,
    tabulate,
)
from .sweeps import read_value

_REDRAWS = 200


def montecarlo(
    design: DesignLike,
    runs: int,
    seed: int = 0,
    *,
    figure: str | None = None,
    circuit: bool = True,
    runner: Runner | None = None,
) -> StudyTable:
    """Run the nominal hardware `runs` times, with `[tolerances]`, noise and random signal drawn
    anew.

    `findings` has the `yield` against `[specs]` with its 95% `yield_interval`, and `drivers`: the
    rank correlation of each varied key with `figure`.
    """
    design = as_design(design)
    if runs < 1 or seed < 0:
        raise DesignError("a Monte Carlo study needs 1 run or more, and a seed of 0 or more.")
    check_size(design, runs)
    hardware = fixed_hardware(design) if circuit else {}
    nominal = prepare(design.replace(hardware)).design
    varied = {
        instance: (value, tolerance)
        for key, tolerance in design.tolerances.items()
        for instance, value in _instances(nominal, key, tolerance).items()
    }
    draws = [_draw_run(design, varied, seed, run) for run in range(runs)]
    changes = [hardware | draw for draw in draws]
    command = f"montecarlo design.toml --runs {runs} --seed {seed}{'' if circuit else ' --ideal'}"
    about = About(
        "montecarlo",
        design,
        ["run", *varied],
        main_figure(design, figure, circuit),
        changes,
        command,
    )
    labels = [{"run": run} | draw for run, draw in enumerate(draws)]
    table = tabulate(design, changes, labels, runner, circuit, "Monte Carlo")
    if not varied and design.signal.kind != "sum-of-sincs" and not _has_noise(nominal):
        about.warnings.append(
            "The design has no [tolerances], noise or random signal, so every run is the same."
        )
    _summarise(table, about, {key: value for key, (value, _) in varied.items()})
    return make_study(table, about)


def _has_noise(design: Design) -> bool:
    parts = [
        part
        for block in blocks_of(design.encoder, design.circuit).values()
        for part in block.with_parts()
    ]
    return bool(design.readout.jitter) or any(
        getattr(p, key, None) for p in parts for key in ("noise", "ktc_noise")
    )


def _instances(design: Design, key: str, tolerance: Tolerance) -> dict[str, float]:
    """The keys that get a draw of their own, and the nominal value of each."""
    _, section, *path = key.split(".")
    if key.startswith("circuit.scaling.") or key.endswith(
        (".resistance", ".capacitance", ".scale")
    ):
        raise DesignError(
            f"tolerances: {key} is a nominal value, which the thresholds and the receiver follow. "
            "Vary r_error, c_error or gain_error."
        )
    if ".model." in key:
        return {key: _needed(key, design[key])}
    blocks = (
        blocks_of(design.encoder, design.circuit)
        if key.startswith("circuit.") and path and key != "circuit.reset.width"
        else {}
    )
    if section in PARTS:
        owners, path = (
            [name for name, block in blocks.items() if hasattr(block, section)],
            [section, *path],
        )
    else:
        owners = [name for name in blocks if section in (name, KIND_OF.get(name))]
    values: dict[str, Any] = {key: design[key]}
    if owners and not (tolerance.shared and section not in blocks):
        values = {
            ".".join(["circuit", name, *path]): functools.reduce(getattr, path, blocks[name])
            for name in owners
        }
    # Where 0 is not the ideal, as for a gain or a bandwidth, there is nothing to spread about.
    if (
        tolerance.relative
        or tolerance.distribution == "log-normal"
        or not within_bounds(Design, key, 0)
    ):
        return {name: _needed(key, value) for name, value in values.items()}
    return {name: value or 0.0 for name, value in values.items()}


def _needed(key: str, value: float | None) -> float:
    if not value:
        raise DesignError(
            f"tolerances: {key} has no value in the design to vary about. Give it one."
        )
    return value


def _draw_run(
    design: Design, varied: dict[str, tuple[float, Tolerance]], seed: int, run: int
) -> Changes:
    noise_seed, signal_seed = map(int, np.random.default_rng([seed, run]).integers(2**31, size=2))
    changes: Changes = {"circuit.seed": noise_seed}
    if design.signal.kind == "sum-of-sincs":
        changes["signal.seed"] = signal_seed
    for key, (value, tolerance) in varied.items():
        # A stream for each key, so that adding a tolerance leaves the other draws as they were.
        random = np.random.default_rng([seed, run, *key.encode()])
        for _ in range(_REDRAWS):
            changes[key] = read_value(key, _draw(random, value, tolerance))
            if within_bounds(Design, key, changes[key]):
                break
    return changes


def _draw(random: np.random.Generator, value: float, tolerance: Tolerance) -> float:
    if tolerance.distribution == "uniform":
        departure = (tolerance.spread or 0.0) * random.uniform(-1, 1)
    else:
        departure = (tolerance.sigma or 0.0) * random.standard_normal()
    if tolerance.distribution == "log-normal":
        return value * float(np.exp(departure))
    return value + departure * (value if tolerance.relative else 1)


def _summarise(table: pd.DataFrame, about: About, nominal: dict[str, float]) -> None:
    from scipy import stats  # slow to import, and of no use to a worker

    if "meets_specs" in table:
        good, total = int(table["meets_specs"].sum()), len(table)
        low, high = map(float, stats.binomtest(good, total).proportion_ci(0.95, "exact"))
        about.findings |= {"yield": good / total, "yield_interval": (low, high)}
        about.summary.append(
            f"Yield {good / total:.1%} ({good} of {total}); with 95% confidence, {low:.1%} to "
            f"{high:.1%}."
        )
    if about.figure not in table:
        return
    rows = table[table[about.figure].notna()]
    figure = rows[about.figure]
    median, least, most = (
        format_figure(about.figure, v) for v in (figure.median(), figure.min(), figure.max())
    )
    about.summary.append(f"{about.figure}: median {median}, from {least} to {most}.")
    if len(rows) < 5 or figure.nunique() < 2:
        return
    drivers = {}
    for key, value in nominal.items():
        # An error often grows with the size of a departure, whatever its sign.
        views = [view for view in (rows[key], (rows[key] - value).abs()) if view.nunique() > 1]
        drivers[key] = max(
            (float(stats.spearmanr(view, figure)[0]) for view in views), key=abs, default=0.0
        )
    about.findings["drivers"] = dict(sorted(drivers.items(), key=lambda item: -abs(item[1])))
    chance = 2.5 / len(rows) ** 0.5
    strong = [
        f"{key} ({rho:+.2f})" for key, rho in about.findings["drivers"].items() if abs(rho) > chance
    ]
    if drivers:
        about.summary.append(
            "The spread follows (rank correlation): "
            f"{', '.join(strong[:4]) or 'no key beyond chance'}."
        )
