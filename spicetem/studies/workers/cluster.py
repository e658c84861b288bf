"""A Dask scheduler as an executor."""

from __future__ import annotations

import contextlib
import sys
import threading
from collections.abc import Iterator
from concurrent.futures import Executor
from typing import Any

from ...support.errors import SetupError, import_extra

_LOOK_EVERY = 2.0


@contextlib.contextmanager
def dask_executor(address: str) -> Iterator[Executor]:
    distributed = import_extra("distributed", "A study on a Dask scheduler")
    try:
        client = distributed.Client(address, timeout=15, set_as_default=False)
    except (OSError, ValueError) as error:
        raise SetupError(f"no Dask scheduler answers at {address}. Check that address.") from error
    done = threading.Event()
    with client:
        threading.Thread(target=_watch, args=(client, address, done), daemon=True).start()
        try:
            yield client.get_executor(pure=False)
        finally:
            done.set()


def _watch(client: Any, address: str, done: threading.Event) -> None:
    """Warn if no worker comes. It is no error, since workers may wait for hours in a queue."""
    had_workers = True
    # A lost connection is reported by the points themselves.
    with contextlib.suppress(Exception):
        while not done.is_set():
            has_workers = bool(client.nthreads())
            if had_workers and not has_workers:
                print(
                    f"The Dask scheduler at {address} has no workers, so the study waits for one. "
                    f"Start one with: dask worker {address}",
                    file=sys.stderr,
                    flush=True,
                )
            had_workers = has_workers
            done.wait(_LOOK_EVERY)
