"""Every figure and table of the paper, from the ideal model and from the circuit."""

from __future__ import annotations

import os
from pathlib import Path

import pandas as pd

from ..design import Design
from ..report import paper_figures as figures
from ..report.pages import gallery_page
from ..runs.result import Result
from ..runs.running import run
from ..studies import Runner, sweep
from ..studies.task import cached_result
from ..support.errors import DesignError, SimulationError
from ..support.folders import check_writable, staged
from ..support.progress import progress_bar
from . import experiments
from .experiments import File
from .table import as_text, row_for


def reproduce(
    folder: str | os.PathLike[str] | None = None,
    *,
    signals: int = 100,
    circuit_signals: int = 5,
    ecg: File = None,
    guided_wave: File = None,
    runner: Runner | None = None,
) -> pd.DataFrame:
    """The paper's table, with published, ideal and circuit figures; its figures go to `folder`.

    Ensembles hold `signals` random signals, of which the first `circuit_signals` also run in the
    circuit (in the heat maps, the first alone). `ecg` and `guided_wave` name recordings to use.
    """
    if not 0 <= circuit_signals <= signals or signals < 1:
        raise DesignError(
            "reproduce needs 1 signal or more, and no more circuit signals than signals."
        )
    if folder is not None:
        check_writable(Path(folder))
    runner = runner or Runner()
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
    if folder is None:
        return table
    groups: dict[str, dict[str, Result]] = {}
    for experiment, (result,) in zip(singles, results[: len(singles)], strict=True):
        groups.setdefault(experiment.group, {})[experiment.scheme] = result
    images = {group: figures.comparison(members) for group, members in groups.items()}
    by_scheme = {
        e.scheme: group for e, group in zip(ensembles, results[len(singles) :], strict=True)
    }
    images["convergence"] = figures.convergence(
        {name: by_scheme[name] for name in ("conventional", "VBT")}
    )
    images["heat maps"] = _heat_maps(signals, circuit_signals > 0, runner)
    remark = (
        f"All use the paper's iteration, 1000 steps. The circuit ran {circuit_signals} of each "
        f"{signals} random signals. The "
        "signals of the shift, four-region, ECG and guided-wave experiments are not the paper's, "
        "which it does not give."
    )
    with staged(Path(folder), "paper") as scratch:
        table.to_csv(scratch / "results.csv", index=False)
        for name, image in images.items():
            (scratch / f"{name.lower().replace(' ', '-')}.png").write_bytes(image)
        page = gallery_page(
            "The paper, reproduced", remark, as_text(table), images, results[0][0].versions
        )
        (scratch / "report.html").write_text(page, encoding="utf-8")
    return table


def _run_all(plan: list[list[tuple[Design, bool]]], runner: Runner) -> list[list[Result]]:
    """The runner fills the cache in parallel; whole results are then made from it here."""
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


def _heat_maps(signals: int, with_circuit: bool, runner: Runner) -> bytes:
    design = experiments.paper_design("sum-of-sincs")
    axes = {
        "encoder.alpha": experiments.HEAT_MAP_ALPHAS,
        "encoder.beta": experiments.HEAT_MAP_BETAS,
    }
    ideal = sweep(design, {**axes, "signal.seed": range(signals)}, circuit=False, runner=runner)
    return figures.heat_maps(
        ideal, sweep(design, {**axes, "signal.seed": [0]}, runner=runner) if with_circuit else None
    )
