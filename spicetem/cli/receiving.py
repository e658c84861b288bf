"""The receiver's commands: calibrating a unit, and decoding what it sends."""

import functools
import math
import os
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import spicetem

from ..support.diagnostics import Diagnostic
from ..support.inputs import note_input
from ..support.signatures import sharing
from .captures import Shorted, capture_options
from .common import DesignArgument, Sets, changes_from, load, show_remarks, show_table
from .files import Bandwidth, signal_keys

if TYPE_CHECKING:
    from ..design import Design
    from ..files.captures import Probe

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
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The file to write: .csv or .wav.")
    ] = None,
    bandwidth: Bandwidth = None,
    design: Annotated[
        str | None, typer.Option(help="The encoder's design, which gives its law and its volts.")
    ] = None,
    decoder: Annotated[
        str | None, typer.Option(help="auto, least-squares, iterative, consistent or adaptive.")
    ] = None,
    calibration: Annotated[
        Path | None, typer.Option(metavar="FILE.json", help="What `spicetem calibrate` stored.")
    ] = None,
    shorted: Shorted = None,
    oversample: Annotated[
        int, typer.Option(min=1, max=1000, help="Points for each Nyquist interval.")
    ] = 16,
    sigma: Annotated[
        bool, typer.Option("--sigma", help="Add a column with the error's standard deviation.")
    ] = False,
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
    """Reconstruct a signal from events, in physical units where they are known."""
    from ..files.captures import Probe
    from ..files.recordings.writing import check_signal_name, grid_for, write_signal
    from ..runs.from_files.decoding import decode_file

    if live and (str(events or "-") != "-" or out or sigma):
        raise spicetem.DesignError("--live writes times and values from standard input to output.")
    if not live and (delay or not (events and out)):
        raise spicetem.DesignError("give a FILE and --out; or --live, which alone takes --delay.")
    changes = signal_keys(bandwidth=bandwidth) | ({"decoder.kind": decoder} if decoder else {})
    chosen = _converter(design, calibration, changes | changes_from(sets))
    if not (events and out):
        _decode_live(chosen, bool(design), Probe(**options), shorted, delay, oversample)
        return
    check_signal_name(out)
    decoded = decode_file(events, chosen, Probe(**options), shorted, described=bool(design))
    signal, unit = decoded.signal, decoded.unit
    time, spread = grid_for(out, signal, oversample), getattr(signal, "sigma", None)
    if sigma and not spread:
        raise spicetem.DesignError("--sigma: this decoder does not estimate its own error.")
    # An input pin may invert, and an error's size does not.
    columns = {"value": signal(time) * math.copysign(1, unit.size)}
    columns |= (
        {"sigma": spread(time)} if spread and (sigma or chosen.decoder.kind == "adaptive") else {}
    )
    write_signal(out, time, columns, unit._replace(size=abs(unit.size)))
    figure = decoded.nmse_predicted_db
    predicted = [] if figure is None else [f"nmse_predicted_db = {figure:.1f}"]
    written = f"Wrote {time.size} points{f' in {unit.name}' * bool(unit.name)} to {out}"
    show_remarks(decoded.diagnostics, *predicted, written)


def _converter(design: str | None, calibration: Path | None, changes: dict[str, Any]) -> "Design":
    """The design that was named, or as much of one as the calibration and the options give."""
    from ..runs.calibration.file import read_calibration

    chosen = spicetem.Design()
    if calibration:
        changes = changes | {"calibration.file": calibration, "calibration.enabled": True}
        chosen = read_calibration(calibration).design()
    chosen = spicetem.Design.load(design, changes) if design else chosen.replace(changes)
    if not (design or chosen.signal.bandwidth):
        raise spicetem.DesignError(
            "decoding needs the band limit. Give --bandwidth HZ, or --design."
        )
    needs_the_law = chosen.decoder.kind == "consistent" or chosen.decoder.times_only
    if needs_the_law and not (design or calibration or "encoder" in chosen.to_dict()):
        raise spicetem.DesignError(
            "this decoder needs the firing law. Give --design, or --set the encoder's keys."
        )
    return chosen


def _decode_live(
    design: "Design",
    described: bool,
    probe: "Probe",
    shorted: Path | None,
    delay: str | None,
    oversample: int,
) -> None:
    from ..runs.from_files.listening import listener_for
    from ..runs.from_files.live import decode_stream
    from ..runs.keys.unused import unused_keys
    from ..support.quantities import parse_quantity

    def say(said: Diagnostic) -> None:
        print(said, file=sys.stderr, flush=True)

    try:
        seconds = parse_quantity(delay, "s") if delay else None
    except ValueError as error:
        raise spicetem.DesignError(f"--delay: {error}") from None
    listener = listener_for(design, described)
    band, unit = listener.receiver.nominal.bandwidth, listener.unit
    for each in [*listener.diagnostics, *unused_keys(design, "decode", band)]:
        say(each)
    chunks = iter(functools.partial(os.read, sys.stdin.fileno(), 1 << 16), b"")
    stream = decode_stream(
        chunks, listener, probe, say, shorted=shorted, delay=seconds, oversample=oversample
    )
    try:
        print(f"time_s,{unit.naming('value') if unit.name else 'value'}", flush=True)
        for time, value in stream:
            rows = zip(time.tolist(), (unit.size * value).tolist(), strict=True)
            numbers = tuple(number for row in rows for number in row)
            print("%.12g,%.9g\n" * time.size % numbers, end="", flush=True)
    except BrokenPipeError:  # whoever read it has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
