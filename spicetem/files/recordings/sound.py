"""Reading sound files, with a check of their length, which libsndfile does not make."""

from __future__ import annotations

import io
import re
from pathlib import Path
from typing import Any, NamedTuple

from .recording import Recording, Request

_UNKNOWN = 0xFFFFFFFF


class SoundComment(NamedTuple):
    """What a sound file cannot state, and so the comment of one that we write does."""

    start: float = 0.0
    unit: str = ""

    def __str__(self) -> str:
        return f"spicetem: start_s={self.start!r}; unit={self.unit}"

    @classmethod
    def from_comment(cls, comment: str) -> SoundComment:
        found = re.fullmatch(r"spicetem: start_s=(-?[\d.]+(?:e[+-]\d+)?); unit=(.*)", comment)
        return cls(float(found[1]), found[2]) if found else cls()


class _Corrected(io.FileIO):
    """A file that is read with other sizes in its header."""

    def __init__(self, path: Path, sizes: dict[int, int]) -> None:
        super().__init__(path)
        self._bytes = {
            place + count: byte
            for place, size in sizes.items()
            for count, byte in enumerate(min(size, _UNKNOWN).to_bytes(4, "little"))
        }

    def readinto(self, buffer: Any) -> int:
        begins, count = self.tell(), super().readinto(buffer) or 0
        for place, byte in self._bytes.items():
            if begins <= place < begins + count:
                memoryview(buffer)[place - begins] = byte
        return count


def read_sound(path: Path, request: Request) -> Recording:
    import soundfile

    with (
        _Corrected(path, _true_sizes(path, request)) as stream,
        soundfile.SoundFile(stream) as file,
    ):
        names = {1: ["mono"], 2: ["left", "right"]}.get(file.channels)
        channel = request.pick(names or [f"track {count}" for count in range(file.channels)])
        rate = request.rate(float(file.samplerate))
        if re.search("lacks an end-of-stream|ended unexpectedly", file.extra_info):
            request.cut("its stream has no end")
        if not 0 < file.frames < 1 << 62:
            raise request.error("it is empty or cut short, and has no length. Copy it again.")
        label = SoundComment.from_comment(file.comment)
        first, last = request.rows(rate, label.start, file.frames)
        wanted = (last or file.frames) - first
        file.seek(first)
        samples = file.read(wanted, always_2d=True)[:, channel]
        if samples.size < wanted:
            request.wrong_size(file.frames, first + samples.size, "samples")
    return request.finish(samples, rate, label.start + first / rate, label.unit)


def _true_sizes(path: Path, request: Request) -> dict[int, int]:
    """Warn of a wrong size, and give the corrections that the header needs, by their places."""
    length = path.stat().st_size
    with path.open("rb") as file:
        start = file.read(28)
        if start.startswith((b"FORM", b"RF64")):
            size = start[4:8][::-1] if start.startswith(b"FORM") else start[20:28]
            if (stated := int.from_bytes(size, "little") + 8) > length + 8:
                request.wrong_size(stated, length, "bytes")
        if not start.startswith(b"RIFF"):
            return {}
        file.seek(12)
        while len(chunk := file.read(8)) == 8 and not chunk.startswith(b"data"):
            size_of_chunk = int.from_bytes(chunk[4:], "little")
            file.seek(size_of_chunk + size_of_chunk % 2, io.SEEK_CUR)
        if len(chunk) < 8:
            return {}
        begins, stated = file.tell(), int.from_bytes(chunk[4:], "little")
        file.seek(begins + stated)
        after = file.read(9)
    held = length - begins
    if stated <= held and _ends_sound(after, held - stated):
        return {}
    if stated != _UNKNOWN:  # as written to a pipe
        request.wrong_size(stated, held, "bytes of sound")
    return {4: length - 8, begins - 4: held}


def _ends_sound(after: bytes, left: int) -> bool:
    """Whether what follows is nothing, a tag or a chunk, perhaps after a byte of padding."""
    return left < 9 or any(
        rest.startswith((b"ID3", b"TAG"))
        or (re.match(rb"[\w ]{4}", rest) and int.from_bytes(rest[4:8], "little") <= left)
        for rest in (after, after[1:])
    )
