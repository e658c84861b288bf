"""The signal in the files of tests/receiver/faults, and ways to judge what is decoded from them."""

import numpy as np
from support import ROOT

from spicetem import Design
from spicetem.files.captures import Probe
from spicetem.runs.from_files.listening import listener_for
from spicetem.runs.from_files.live import decode_stream

FILES = ROOT / "tests" / "receiver" / "faults"
BENCH = FILES / "bench.toml"
TIMES = np.loadtxt(FILES / "times.csv", skiprows=1)


def two_tones(time):
    return 0.5 * np.sin(2 * np.pi * 11 * time + 0.3) + 0.4 * np.sin(2 * np.pi * 27 * time + 1)


def error_db(true, found):
    return 10 * np.log10(np.sum((found - true) ** 2) / np.sum(true**2))


def live(design, text, size=97, shorted=None, **options):
    """Times, values and warnings, from text that comes in pieces of `size` bytes."""
    design = design if isinstance(design, Design) else Design.load(design)
    data, said = text.encode(), []
    chunks = (data[at : at + size] for at in range(0, len(data), size))
    listener, probe = listener_for(design), Probe(**options)
    parts = list(decode_stream(chunks, listener, probe, said.append, shorted=shorted))
    return *map(np.concatenate, zip(*parts, strict=True)), said
