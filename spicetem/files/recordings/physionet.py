"""WFDB records, in which each signal may have several samples in a frame."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from .recording import Recording, Request

# The bytes of one sample, in the formats that are not compressed.
_BYTES = {"8": 1, "80": 1, "16": 2, "61": 2, "160": 2, "24": 3, "32": 4, "212": 1.5}
_BYTES |= {"310": 4 / 3, "311": 4 / 3}
# Old records are padded to a whole block of tape.
_PADDING = 1024


def read_wfdb(path: Path, request: Request) -> Recording:
    import wfdb

    record = str(path.absolute().with_suffix(""))
    header = signals = wfdb.rdheader(record)
    if is_segmented := isinstance(header, wfdb.MultiRecord):
        # The first segment that is not a pause lists every signal.
        signals = wfdb.rdheader(
            str(path.absolute().parent / next(n for n in header.seg_name if n != "~"))
        )
    names = signals.sig_name or []
    channel = request.pick([name or f"signal {count}" for count, name in enumerate(names)])
    each = signals.samps_per_frame[channel] or 1
    rate = request.rate(float(header.fs) * each)
    frames = header.sig_len if is_segmented else _frames(request, path.parent, header, channel)
    first, last = request.rows(rate, 0.0, frames and frames * each)
    # Where the header gives no length, wfdb can only read to the end.
    end = -(-last // each) if last and header.sig_len else None
    # Format 8 holds differences, which wfdb adds up only from where it begins to read.
    begin = 0 if signals.fmt[channel] == "8" else first // each
    part = wfdb.rdrecord(
        record, sampfrom=begin, sampto=end, channels=[channel], smooth_frames=False
    )
    samples = part.e_p_signal[0][first - begin * each :]
    unit = part.units[0] if part.units else ""
    return request.finish(samples[: last and last - first], rate, first / rate, unit or "")


def _frames(request: Request, folder: Path, header: Any, channel: int) -> int | None:
    """Count the frames that can be read: those that the header states and the data file holds."""
    name, width = header.file_name[channel], _BYTES.get(header.fmt[channel])
    if not (folder / name).is_file():
        raise request.error(f"its data file, {name}, is not beside it.")
    if width is None:
        return header.sig_len or None
    shared = [
        n or 1 for n, f in zip(header.samps_per_frame, header.file_name, strict=True) if f == name
    ]
    frame = width * sum(shared)
    held = int(((folder / name).stat().st_size - (header.byte_offset[channel] or 0)) / frame + 1e-6)
    if not header.sig_len:
        return held
    if held < header.sig_len:
        request.wrong_size(header.sig_len, held, "frames")
        return held - max(skew or 0 for skew in header.skew)
    if (held - header.sig_len - max(skew or 0 for skew in header.skew)) * frame > _PADDING:
        request.diagnostics.warn(
            "file-longer-than-stated",
            f"{request.name} states {header.sig_len} frames, but {name} holds {held}. Only those "
            "stated were read; correct the header's first line to read the rest.",
        )
    return int(header.sig_len)
