"""Saying so when there is nowhere to put temporary files."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

from .errors import SetupError


@contextmanager
def needing_scratch() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise SetupError(
            f"cannot write temporary files: {error.strerror}. Set TMPDIR to a folder that can be "
            "written."
        ) from error
