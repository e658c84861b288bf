"""Running every experiment of the paper."""

from __future__ import annotations

from dataclasses import dataclass

import pandas as pd

from ...design import Design
from ...runs.results.result import Result
from ...runs.running import run
from ...support.errors import SimulationError
from ...support.progress import progress_bar
from ..sweeps import sweep
from ..workers.runner import Runner
from ..workers.task import cached_result
from . import experiments
from .experiments import File
from .table import row_for


@dataclass(frozen=True)
class Reproduction:
    table: pd.DataFrame
    # The single runs by experiment and scheme, and the ensembles by scheme.
    groups: dict[str, dict[str, Result]]
    ensembles: dict[str, list[Result]]


def run_experiments(
    signals: int, circuit_signals: int, ecg: File, guided_wave: File, runner: Runner
) -> Reproduction:
    singles, ensembles = experiments.single_runs(ecg, guided_wave), experiments.ensembles(signals)
    plan = [[(e.design, e.scheme != "uniform")] for e in singles] + [
        [
            (
                e.design.replace({"signal.seed": seed}),
                e.scheme != "uniform" and seed < circuit_signals,
            )
            for seed in range(signals)
        ]
        for e in ensembles
    ]
    results = _run_all(plan, runner)
    table = pd.DataFrame(
        row_for(e, group) for e, group in zip(singles + ensembles, results, strict=True)
    )
    groups: dict[str, dict[str, Result]] = {}
    for experiment, (result,) in zip(singles, results[: len(singles)], strict=True):
        groups.setdefault(experiment.group, {})[experiment.scheme] = result
    by_scheme = zip(ensembles, results[len(singles) :], strict=True)
    return Reproduction(table, groups, {e.scheme: group for e, group in by_scheme})


def _run_all(plan: list[list[tuple[Design, bool]]], runner: Runner) -> list[list[Result]]:
    """Run the plan in parallel to fill the cache, and then make whole results from that."""
    if runner.cache:
        for row in runner._rows(
            [design for group in plan for design, circuit in group if circuit], label="circuits"
        ):
            if "error" in row:
                raise SimulationError(row["error"], row.get("deck"))
    results: list[list[Result]] = []
    with progress_bar("decoding", sum(map(len, plan)), runner.progress) as bar:
        for group in plan:
            results.append([])
            for design, circuit in group:
                results[-1].append(
                    cached_result(design, runner.cache) if circuit else run(design, circuit=False)
                )
                bar(sum(map(len, results)))
    return results


def heat_map_tables(
    signals: int, with_circuit: bool, runner: Runner
) -> tuple[pd.DataFrame, pd.DataFrame | None]:
    """Sweeps over α and β: of the ideal encoder, and of the circuit on the first signal."""
    design = experiments.paper_design("sum-of-sincs")
    axes = {
        "encoder.alpha": experiments.HEAT_MAP_ALPHAS,
        "encoder.beta": experiments.HEAT_MAP_BETAS,
    }
    ideal = sweep(design, {**axes, "signal.seed": range(signals)}, circuit=False, runner=runner)
    return ideal, sweep(
        design, {**axes, "signal.seed": [0]}, runner=runner
    ) if with_circuit else None
