"""The command that compares converters."""

from __future__ import annotations

from typing import Annotated, Any

import typer

import spicetem

from .common import DEFAULT_OUT, DesignArgument, Jobs, Out, Sets, load
from .studies import NoCache, Scheduler, finish, make_runner

app = typer.Typer()


@app.command()
def compare(
    design: DesignArgument,
    nmse: Annotated[str, typer.Option(metavar="DB,DB", help="The targets, such as -35,-45,-60.")],
    converters: Annotated[
        str | None,
        typer.Option(
            metavar="NAME,NAME",
            help="Some of vbt, vbt-consistent, vbt-times, two-level, conventional, asdm, uniform.",
        ),
    ] = None,
    cost: Annotated[str, typer.Option(metavar="bits|events", help="What to tune for.")] = "bits",
    circuit: Annotated[
        bool | None,
        typer.Option(
            "--circuit/--ideal",
            help="Circuits or ideal encoders. Default: circuits if the design describes one.",
            show_default=False,
        ),
    ] = None,
    radio: Annotated[
        str | None, typer.Option(metavar="JOULES", help="Energy to send one bit. Default: 10n.")
    ] = None,
    sets: Sets = None,
    out: Out = DEFAULT_OUT,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    no_cache: NoCache = False,
) -> None:
    """Tune each kind of converter to the same NMSE on a design's signal, and compare the costs."""
    options: dict[str, Any] = {"converters": converters, "cost": cost, "radio": radio}
    options |= {"circuit": circuit, "runner": make_runner(jobs, scheduler, no_cache)}
    finish(spicetem.compare(load(design, sets, out=out), nmse, **options), out)
