"""The decoders of a long record against the dense blocks that short records use.

python benchmarks/decoder_speed.py ECG_RECORD [SECONDS]
"""

from __future__ import annotations

import math
import sys
import time
from unittest import mock

import spicetem
from behavioral import Events, decode, encode, nmse_db
from spicetem.runs.inputs import Inputs, prepare


def measure(inputs: Inputs, events: Events, kind: str) -> tuple[float, float]:
    """Processor time and covered NMSE."""
    began = time.process_time()
    estimate = decode(events, inputs.signal.bandwidth, kind=kind, encoder=inputs.encoder)
    return time.process_time() - began, nmse_db(inputs.signal, estimate, events)


if __name__ == "__main__":
    seconds = float(sys.argv[2]) if len(sys.argv) > 2 else 180.0
    changes = {"signal.path": sys.argv[1], "signal.channel": 0, "signal.duration": seconds}
    inputs = prepare(spicetem.Design.load("ecg", changes))
    events = encode(inputs.signal, inputs.encoder)
    # Loads the compiled code.
    decode(events[:2000], inputs.signal.bandwidth, kind="least-squares")
    for kind in ("least-squares", "consistent"):
        spent, error = measure(inputs, events, kind)
        with mock.patch("behavioral.decoding.records._LONG", math.inf):
            dense_spent, dense_error = measure(inputs, events, kind)
        print(
            f"{kind:14} {len(events)} firings: {spent:.2f} s, {dense_spent / spent:.1f} times as "
            f"fast as dense blocks; {error:.1f} dB against {dense_error:.1f} dB",
            flush=True,
        )
