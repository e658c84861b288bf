"""Compiling with numba, whether or not its cache can be written."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeVar, cast

from numba import njit

Function = TypeVar("Function", bound=Callable[..., Any])


def compiled(**options: Any) -> Callable[[Function], Function]:
    """Compile as `njit` does, with a cache on disk where numba finds a folder to write to."""

    def decorate(function: Function) -> Function:
        try:
            return cast(Function, njit(cache=True, **options)(function))
        except RuntimeError:  # it found none, so each process compiles for itself
            return cast(Function, njit(**options)(function))

    return decorate
