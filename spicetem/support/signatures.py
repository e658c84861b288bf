"""Options that several functions share, written once."""

from __future__ import annotations

import functools
import inspect
from collections.abc import Callable
from typing import Any, TypeVar

T = TypeVar("T")


def sharing(**makers: Callable[..., Any]) -> Callable[[Callable[..., T]], Callable[..., T]]:
    """Replace each named parameter by the options of the function that makes its value.

    A parameter of the function's own that has a keyword's name gets that keyword too.
    """

    def decorate(function: Callable[..., T]) -> Callable[..., T]:
        own = inspect.signature(function)
        shared = {name: inspect.signature(make).parameters for name, make in makers.items()}
        merged: dict[str, inspect.Parameter] = {}
        for name, parameter in own.parameters.items():
            group = shared.get(name, {name: parameter})
            merged |= {key: each.replace(kind=parameter.kind) for key, each in group.items()}
        whole = own.replace(parameters=list(merged.values()))

        @functools.wraps(function)
        def with_shared(*arguments: Any, **keywords: Any) -> T:
            (bound := whole.bind(*arguments, **keywords)).apply_defaults()
            given = bound.arguments
            made = {
                name: makers[name](**{k: given[k] for k in keys}) for name, keys in shared.items()
            }
            return function(**{name: (given | made)[name] for name in own.parameters})

        vars(with_shared)["__signature__"] = whole
        with_shared.__annotations__ = {name: each.annotation for name, each in merged.items()}
        return with_shared

    return decorate
