"""Errors for arguments that users give to `fit`, but that belong to the model."""

from __future__ import annotations

import inspect
from collections.abc import Callable
from functools import wraps
from typing import ParamSpec, TypeVar

from stratmodels.reading.keywords import refuse_keywords

_P = ParamSpec("_P")
_T = TypeVar("_T")


def explain_keywords(fit: Callable[_P, _T]) -> Callable[_P, _T]:
    known = inspect.signature(fit).parameters

    @wraps(fit)
    def checked(*args: _P.args, **options: _P.kwargs) -> _T:
        refuse_keywords([name for name in options if name not in known], fit)
        return fit(*args, **options)

    return checked
