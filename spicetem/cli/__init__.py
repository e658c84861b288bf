"""The command line. It only handles arguments, and puts off the numerical libraries."""

from __future__ import annotations

import atexit
import gc
import os
import sys
import threading
import warnings
from typing import Annotated

import typer

import spicetem

from ..support.owners import DetourWarning
from ..support.version import VERSION
from . import files, models, runs, studies

app = typer.Typer(
    help="Simulate time-encoding converters in ngspice and compare them with the ideal encoder.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for module in (runs, studies, files, models):
    app.add_typer(module.app)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"spicetem {VERSION}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    pass


def _tune_process() -> None:
    """Settings that suit a command, and that a library must not force on its caller."""
    if "numpy" in sys.modules:  # called from a program, whose process this is
        return
    # Imports make many lasting objects and little garbage, so only a long command collects.
    gc.disable()
    resume = threading.Timer(5.0, gc.enable)
    resume.daemon = True
    resume.start()
    atexit.register(gc.freeze)
    # The matrices are small, so BLAS's threads mostly spin, on the core that ngspice needs.
    if not any(name.endswith("_NUM_THREADS") for name in os.environ):
        os.environ["OPENBLAS_NUM_THREADS"] = "1"


def main() -> None:
    """Exits with 0 on success, 1 if a spec is missed, 2 on an error and 130 on Ctrl-C."""
    _tune_process()
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")  # µ and Ω on a console that lacks them
    try:
        with warnings.catch_warnings():
            # The commands say this themselves, beside the paths.
            warnings.simplefilter("ignore", DetourWarning)
            app(prog_name="spicetem")
    except Exception as error:
        if not isinstance(error, spicetem.TemError):
            raise
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2)
