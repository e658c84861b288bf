"""Commands that work on files and need no ngspice."""

import functools
import os
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import tomli_w
import typer

import spicetem

from ..support.diagnostics import Diagnostic, of_severity
from ..support.signatures import sharing
from .captures import capture_options
from .common import Sets, changes_from, show_remarks

if TYPE_CHECKING:
    from ..design import Design

app = typer.Typer()

OutFile = Annotated[Path, typer.Option(metavar="FILE.csv", help="The file to write.")]
Bandwidth = Annotated[str | None, typer.Option(metavar="HZ", help="The band limit.")]
Channel = Annotated[str | None, typer.Option(help="A name, or a number counted from 0.")]


def _given(**options: object) -> dict[str, object]:
    return {f"signal.{name}": value for name, value in options.items() if value is not None}


@app.command()
def inspect(
    file: Annotated[Path, typer.Argument(help="A recording.")],
    channel: Channel = None,
    sample_rate: Annotated[str | None, typer.Option(help="For a file with no time base.")] = None,
    start: Annotated[
        str | None, typer.Option(help="Where to begin, on the file's time axis.")
    ] = None,
    duration: Annotated[str | None, typer.Option(help="How much to read.")] = None,
    step: Annotated[int | None, typer.Option(help="Which run of a stepped file, from 0.")] = None,
    bandwidth: Bandwidth = None,
    sets: Sets = None,
) -> None:
    """Show a recording's channels, rate, length and bandwidth, and suggest an encoder."""
    from ..design.keys import assign
    from ..recordings.reading import load_file
    from ..runs.inspection import describe, suggest_design
    from ..runs.keys.unused import unused_keys

    options = _given(
        channel=channel,
        sample_rate=sample_rate,
        start=start,
        duration=duration,
        step=step,
        bandwidth=bandwidth,
    )
    design = spicetem.Design().replace(options | changes_from(sets))
    recording = load_file(file, design)
    for label, text in describe(recording):
        print(f"{label:20}{text}")
    unused = unused_keys(design.replace({"signal": None}), "inspect", recording.sample_rate / 2)
    show_remarks(unused, *recording.notes)
    keys, firings = suggest_design(recording, design.signal.bandwidth)
    table = {"signal": {"path": file.as_posix()} | design.to_dict().get("signal", {})}
    for key, value in (keys | {"signal.channel": recording.channel}).items():
        assign(table, key, value)
    print(
        f"\n# A design to start from; its ideal encoder fires {firings} "
        f"times.\n{tomli_w.dumps(table)}",
        end="",
    )
    doubts = of_severity(recording.diagnostics)
    show_remarks([each for each in doubts if each.code != "file-channel-chosen"])


@app.command()
def encode(
    design: Annotated[
        str, typer.Argument(metavar="DESIGN", help="A preset's name, a TOML file or a recording.")
    ],
    out: OutFile,
    bandwidth: Bandwidth = None,
    channel: Channel = None,
    sets: Sets = None,
) -> None:
    """Write the ideal encoder's events."""
    from ..recordings.reading import main_file
    from ..runs.inputs import ideal_events, prepare
    from ..runs.keys.unused import unused_keys
    from ..runs.results.scoring import sampling_warnings

    changes = _given(bandwidth=bandwidth, channel=channel) | changes_from(sets)
    if Path(design).suffix.lower() != ".toml" and main_file(Path(design)).is_file():
        chosen = spicetem.Design().replace({"signal.path": design} | changes)
    else:
        chosen = spicetem.Design.load(design, changes)
    inputs = prepare(chosen)
    unused = unused_keys(chosen, "encode", inputs.signal.bandwidth, circuit=False)
    events = ideal_events(inputs)
    spicetem.write_events(events, out)
    show_remarks([*inputs.diagnostics, *unused, *sampling_warnings(inputs, events, "The encoder")])
    print(f"Wrote {len(events)} events of {inputs.encoder} to {out}")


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
        _given(bandwidth=bandwidth)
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
