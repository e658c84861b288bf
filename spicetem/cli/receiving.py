"""The receiver's commands: calibrating a unit, and decoding what it sends."""

import functools
import os
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import spicetem

from ..support.diagnostics import Diagnostic
from ..support.inputs import note_input
from ..support.signatures import sharing
from .captures import capture_options
from .common import DesignArgument, Sets, changes_from, load, show_remarks, show_table
from .files import Bandwidth, signal_keys

if TYPE_CHECKING:
    from ..design import Design

app = typer.Typer()


@app.command()
@sharing(options=capture_options)
def calibrate(
    design: DesignArgument,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE.json", help="The calibration to write.")
    ] = None,
    capture: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Fit to a bench capture of the known input."),
    ] = None,
    write_input: Annotated[
        Path | None,
        typer.Option(metavar="FILE.csv", help="Write the known input for a signal generator."),
    ] = None,
    sets: Sets = None,
    *,
    options: dict[str, Any],
) -> None:
    """Learn the readout's errors and the firing law from a known input, and store them."""
    from ..runs.calibration.making import known_input_to

    if not out and (capture or not write_input):
        raise spicetem.DesignError("give --out FILE.json, or --write-input FILE.csv alone.")
    if out and write_input and out.resolve() == write_input.resolve():
        raise spicetem.FileError(f"--out and --write-input are both {out}. Choose two names.")
    if capture:
        note_input(capture)
    chosen = load(design, sets)
    if write_input:
        unused = known_input_to(write_input, chosen)
        show_remarks([] if out else unused, f"Wrote the known input to {write_input}")
    if out:
        made = spicetem.calibrate(chosen, out, capture=capture, progress=True, **options)
        show_table([["term", "value"], *([k, f"{v:.6g}"] for k, v in made.figures.items())])
        show_remarks(made.diagnostics, f"Wrote {out}")


@app.command()
@sharing(options=capture_options)
def decode(
    events: Annotated[
        Path | None, typer.Argument(metavar="[FILE]", help="A table of events, or a bench capture.")
    ] = None,
    out: Annotated[Path | None, typer.Option(metavar="FILE.csv", help="The file to write.")] = None,
    bandwidth: Bandwidth = None,
    design: Annotated[
        str | None, typer.Option(help="The encoder's design; the consistent decoder needs it.")
    ] = None,
    decoder: Annotated[
        str | None, typer.Option(help="least-squares, iterative, consistent or adaptive.")
    ] = None,
    calibration: Annotated[
        Path | None, typer.Option(metavar="FILE.json", help="What `spicetem calibrate` stored.")
    ] = None,
    oversample: Annotated[
        int, typer.Option(min=1, max=1000, help="Points for each Nyquist interval.")
    ] = 16,
    live: Annotated[
        bool, typer.Option("--live", help="From standard input to standard output, as events come.")
    ] = False,
    delay: Annotated[
        str | None, typer.Option(help="Of --live. Default: ten Nyquist intervals.")
    ] = None,
    sets: Sets = None,
    *,
    options: dict[str, Any],
) -> None:
    """Reconstruct a signal from events; writes columns time_s, value and, if adaptive, sigma."""
    from ..recordings.captures import Probe
    from ..recordings.event_tables import write_columns
    from ..runs.calibration.file import read_calibration
    from ..runs.decoding import decode_file

    if live and (str(events or "-") != "-" or out or Probe(**options) != Probe()):
        raise spicetem.DesignError(
            "--live reads standard input, and takes no file and none of its options."
        )
    if not live and (delay or not (events and out)):
        raise spicetem.DesignError("give a FILE and --out; or --live, which alone takes --delay.")
    changes = (
        signal_keys(bandwidth=bandwidth)
        | ({"decoder.kind": decoder} if decoder else {})
        | changes_from(sets)
    )
    chosen = spicetem.Design()
    if calibration:
        changes |= {"calibration.file": calibration, "calibration.enabled": True}
        chosen = read_calibration(calibration).design()
    chosen = spicetem.Design.load(design, changes) if design else chosen.replace(changes)
    if not (design or chosen.signal.bandwidth):
        raise spicetem.DesignError(
            "decoding needs the band limit. Give --bandwidth HZ, or --design."
        )
    if chosen.decoder.kind == "consistent" and not (
        design or calibration or "encoder" in chosen.to_dict()
    ):
        raise spicetem.DesignError(
            "the consistent decoder needs the firing law. Give --design, or --set the encoder's "
            "keys."
        )
    if not (events and out):
        _decode_live(chosen, bool(design) or "encoder" in chosen.to_dict(), delay, oversample)
        return
    decoded = decode_file(events, chosen, Probe(**options), described=bool(design))
    time, sigma = decoded.signal.grid(oversample), getattr(decoded.signal, "sigma", None)
    columns = {"value": decoded.signal(time)} | ({"sigma": sigma(time)} if sigma else {})
    written, unit = {out: columns}, decoded.unit
    if unit.name:
        written[out.with_stem(unit.naming(out.stem))] = unit.table(columns)
    for path, table in written.items():
        write_columns(path, time_s=time, **table)
    figure = decoded.nmse_predicted_db
    predicted = [] if figure is None else [f"nmse_predicted_db = {figure:.1f}"]
    paths = f", and in {unit.name} to ".join(map(str, written))
    show_remarks(decoded.diagnostics, *predicted, f"Wrote {time.size} points to {paths}")


def _decode_live(design: "Design", described: bool, delay: str | None, oversample: int) -> None:
    from ..runs.calibration.fitting import stored_calibration
    from ..runs.decoding import unit_of_signal
    from ..runs.live import decode_stream
    from ..support.quantities import parse_quantity
    from ..support.units import in_unit

    def say(said: Diagnostic) -> None:
        print(
            "Warning: " * (said.severity == "warning") + said.message, file=sys.stderr, flush=True
        )

    try:
        seconds = parse_quantity(delay, "s") if delay else None
    except ValueError as error:
        raise spicetem.DesignError(f"--delay: {error}") from None
    if (unit := unit_of_signal(design, stored_calibration(design))).name:
        print(f"A value of 1 is {in_unit(*unit)}.", file=sys.stderr, flush=True)
    chunks = iter(functools.partial(os.read, sys.stdin.fileno(), 1 << 16), b"")
    try:
        print("time_s,value", flush=True)
        for time, value in decode_stream(chunks, design, described, seconds, oversample, say):
            pairs = [x for pair in zip(time.tolist(), value.tolist(), strict=True) for x in pair]
            print("%.12g,%.9g\n" * time.size % tuple(pairs), end="", flush=True)
    except BrokenPipeError:  # whoever read it has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
