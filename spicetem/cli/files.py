"""Commands that work on files and need no ngspice."""

import contextlib
import sys
from pathlib import Path
from typing import Annotated

import tomli_w
import typer

import spicetem

from .common import Sets, changes_from, show_remarks

app = typer.Typer()

OutFile = Annotated[Path, typer.Option(metavar="FILE.csv", help="The file to write.")]
Bandwidth = Annotated[str | None, typer.Option(metavar="HZ", help="The band limit.")]
Channel = Annotated[str | None, typer.Option(help="A name, or a number counted from 0.")]


def signal_keys(**options: object) -> dict[str, object]:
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
    """Print a design for a recording, headed by its channels, rate, length and bandwidth."""
    from ..design.keys import assign
    from ..files.recordings.recording import choice_of
    from ..runs.inspection import describe, read_any_signal, suggest_design

    options = signal_keys(
        channel=channel,
        sample_rate=sample_rate,
        start=start,
        duration=duration,
        step=step,
        bandwidth=bandwidth,
    )
    design = spicetem.Design().replace(options | changes_from(sets))
    recording = read_any_signal(file, design)
    keys, firings = suggest_design(recording, design.signal.bandwidth)
    # All that goes to standard output is TOML, so that it can be saved as it is.
    for label, text in describe(recording):
        print(f"# {label:20}{' '.join(text.split())}")
    channel = choice_of(recording.channels, recording.channels.index(recording.channel))
    table = {"signal": {"channel": channel} | design.to_dict().get("signal", {})}
    for key, value in (keys | {"signal.path": file.as_posix(), "signal.kind": None}).items():
        assign(table, key, value)
    print(f"\n# A design to start from; its ideal encoder fires {firings} times.")
    print(tomli_w.dumps(table), end="", flush=True)
    with contextlib.redirect_stdout(sys.stderr):
        show_remarks(recording.diagnostics)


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
    from ..files.recordings.reading import main_file
    from ..runs.inputs import ideal_events, prepare
    from ..runs.keys.unused import unused_keys
    from ..runs.results.scoring import sampling_warnings

    changes = signal_keys(bandwidth=bandwidth, channel=channel) | changes_from(sets)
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
