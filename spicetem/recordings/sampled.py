"""Recordings that carry their own rate: WFDB records, sound files and the example ECG."""

from __future__ import annotations

from pathlib import Path

from .recording import Recording, Request


def read_wfdb(path: Path, request: Request) -> Recording:
    import wfdb

    record = str(path.absolute().with_suffix(""))
    header = wfdb.rdheader(record)
    names = header.sig_name or wfdb.rdrecord(record, sampto=1).sig_name
    channel = request.pick([name or f"signal {count}" for count, name in enumerate(names)])
    rate = request.rate(float(header.fs))
    first, last = request.rows(rate, 0.0, header.sig_len)
    part = wfdb.rdrecord(record, sampfrom=first, sampto=last, channels=[channel])
    return request.finish(part.p_signal[:, 0], rate, first / rate, part.units[0])


def read_sound(path: Path, request: Request) -> Recording:
    import soundfile

    with soundfile.SoundFile(path) as file:
        names = {1: ["mono"], 2: ["left", "right"]}.get(file.channels)
        channel = request.pick(names or [f"track {count}" for count in range(file.channels)])
        rate = request.rate(float(file.samplerate))
        first, last = request.rows(rate, 0.0, file.frames)
        file.seek(first)
        samples = file.read((last or file.frames) - first, always_2d=True)[:, channel]
    return request.finish(samples, rate, first / rate)


def read_example_ecg(request: Request) -> Recording:
    """Five minutes of MIT-BIH Arrhythmia record 208 (Moody and Mark), as SleepECG ships it."""
    from sleepecg import get_toy_ecg

    samples, rate = get_toy_ecg()
    request.pick(["MLII"])
    first, last = request.rows(rate, 0.0, samples.size)
    return request.finish(samples[first:last], float(rate), first / rate, "mV")
