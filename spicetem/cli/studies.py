"""Commands for studies."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import spicetem

from ..support.owners import report_in
from .common import (
    DEFAULT_OUT,
    DesignArgument,
    IdealOnly,
    Jobs,
    Out,
    Sets,
    Specs,
    load,
    show_detour,
    show_remarks,
    show_table,
    split_pair,
)

if TYPE_CHECKING:
    from ..api.studies import Study
    from ..studies import Runner

app = typer.Typer()

Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler.")
]
NoCache = Annotated[bool, typer.Option("--no-cache", help="Neither read nor write the cache.")]
Figure = Annotated[
    str | None, typer.Option(help="The figure to plot and rank by, such as circuit.nmse_db.")
]
Calibrate = Annotated[
    str | None,
    typer.Option(
        metavar="once|each",
        help="Once, on the design as given, or at each point (the default).",
    ),
]
KeepHardware = Annotated[
    bool, typer.Option("--keep-hardware", help="Run every point on the design's own converter.")
]


def make_runner(jobs: int | None, scheduler: str | None, no_cache: bool) -> Runner:
    return spicetem.Runner(jobs, scheduler=scheduler, cache=not no_cache, progress=True)


def finish(study: Study, out: Path) -> None:
    from ..report.study_pages import study_rows
    from ..studies.workers.decks import discard

    try:
        folder = study.save(out)
    finally:
        discard(study["deck"])
    show_table(study_rows(study, 40))
    print()
    show_remarks(study._about.diagnostics, *study.summary)
    show_detour(out, folder)
    print(f"Results: {folder / 'results.csv'}\nReport: {report_in(folder)}")
    raise typer.Exit(2 if (study["error"] != "").all() else 0 if study.passed else 1)


@app.command()
def sweep(
    design: DesignArgument,
    vary: Annotated[
        list[str],
        typer.Option(
            metavar="KEY=VALUES", help="V1,V2,... or FROM:TO:COUNT[:log]; may be repeated."
        ),
    ],
    sets: Sets = None,
    specs: Specs = None,
    out: Out = DEFAULT_OUT,
    figure: Figure = None,
    ideal: IdealOnly = False,
    keep_hardware: KeepHardware = False,
    calibrate: Calibrate = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    no_cache: NoCache = False,
) -> None:
    """Run every combination of some keys' values."""
    axes = dict(split_pair(text, "--vary") for text in vary)
    if len(axes) < len(vary):
        raise spicetem.DesignError("--vary names a key twice. Give its values in one list.")
    runner = make_runner(jobs, scheduler, no_cache)
    finish(
        spicetem.sweep(
            load(design, sets, specs, out),
            axes,
            figure=figure,
            circuit=not ideal,
            keep_hardware=keep_hardware,
            calibrate=calibrate,
            runner=runner,
        ),
        out,
    )


@app.command()
def corners(
    design: DesignArgument,
    sets: Sets = None,
    specs: Specs = None,
    out: Out = DEFAULT_OUT,
    figure: Figure = None,
    calibrate: Calibrate = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    no_cache: NoCache = False,
) -> None:
    """Run the same hardware at each of the design's corners."""
    runner = make_runner(jobs, scheduler, no_cache)
    finish(
        spicetem.corners(
            load(design, sets, specs, out), figure=figure, calibrate=calibrate, runner=runner
        ),
        out,
    )


@app.command()
def montecarlo(
    design: DesignArgument,
    runs: Annotated[int, typer.Option(help="How many.")] = 100,
    seed: Annotated[int, typer.Option(help="The same seed gives the same table.")] = 0,
    sets: Sets = None,
    specs: Specs = None,
    out: Out = DEFAULT_OUT,
    figure: Figure = None,
    ideal: IdealOnly = False,
    calibrate: Calibrate = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    no_cache: NoCache = False,
) -> None:
    """Estimate yield and spread over tolerances, noise and random signals."""
    chosen, runner = load(design, sets, specs, out), make_runner(jobs, scheduler, no_cache)
    finish(
        spicetem.montecarlo(
            chosen, runs, seed, figure=figure, circuit=not ideal, calibrate=calibrate, runner=runner
        ),
        out,
    )


@app.command()
def budget(
    design: DesignArgument,
    sets: Sets = None,
    specs: Specs = None,
    out: Out = DEFAULT_OUT,
    figure: Figure = None,
    calibrate: Calibrate = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    no_cache: NoCache = False,
) -> None:
    """Rank the non-idealities by the specs, or else by the error that each causes alone."""
    runner = make_runner(jobs, scheduler, no_cache)
    finish(
        spicetem.budget(
            load(design, sets, specs, out), figure=figure, calibrate=calibrate, runner=runner
        ),
        out,
    )


@app.command()
def size(
    design: DesignArgument,
    vary: Annotated[
        str, typer.Option(metavar="KEY=LOW:HIGH", help="The key to size, and where to search.")
    ],
    specs: Specs = None,
    sets: Sets = None,
    out: Out = DEFAULT_OUT,
    starts: Annotated[
        int | None,
        typer.Option(help="Start times that must all pass. Default: 4 for NMSE, else 1."),
    ] = None,
    keep_hardware: KeepHardware = False,
    calibrate: Calibrate = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    no_cache: NoCache = False,
) -> None:
    """Find how far one key can go and still meet the specs."""
    key, ends = split_pair(vary, "--vary")
    if ends.count(":") != 1:
        raise spicetem.DesignError(
            f"--vary takes KEY=LOW:HIGH here, such as readout.bits=4:16, not {vary!r}."
        )
    low, high = ends.split(":")
    runner = make_runner(jobs, scheduler, no_cache)
    finish(
        spicetem.size(
            load(design, sets, specs, out),
            key,
            low,
            high,
            starts=starts,
            keep_hardware=keep_hardware,
            calibrate=calibrate,
            runner=runner,
        ),
        out,
    )


@app.command()
def tune(
    design: DesignArgument,
    nmse: Annotated[float, typer.Option(metavar="DB", help="The NMSE to reach, such as -50.")],
    sets: Sets = None,
    out: Out = DEFAULT_OUT,
    starts: Annotated[int, typer.Option(help="Start times that must all pass.")] = 3,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    no_cache: NoCache = False,
) -> None:
    """Find alpha, beta and shift for the fewest firings at a target NMSE."""
    runner = make_runner(jobs, scheduler, no_cache)
    finish(spicetem.tune(load(design, sets, None, out), nmse, starts=starts, runner=runner), out)


@app.command()
def levels(
    design: DesignArgument,
    levels: Annotated[
        str | None,
        typer.Option(metavar="DB,DB", help="From full scale, such as --levels=-60,-20,0."),
    ] = None,
    sets: Sets = None,
    out: Out = DEFAULT_OUT,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    no_cache: NoCache = False,
) -> None:
    """Plot SNDR against input level, with dynamic range, ENOB and figures of merit."""
    try:
        chosen = [float(level) for level in levels.split(",")] if levels else None
    except ValueError:
        raise spicetem.DesignError(
            f"--levels takes numbers in dB, such as -60,-20,0, not {levels!r}."
        ) from None
    runner = make_runner(jobs, scheduler, no_cache)
    finish(spicetem.levels(load(design, sets, None, out), chosen, runner=runner), out)


@app.command()
def cache(clear: Annotated[bool, typer.Option("--clear", help="Empty it.")] = False) -> None:
    """Show the cache of study results, or clear it."""
    store = spicetem.Cache()
    if clear:
        store.clear()
    print(f"{store.folder}: {store.size() / 1e6:.1f} MB of {store.limit / 1e6:.0f} MB")
