"""The package's error and warning, and checks of the options that users pass."""

from __future__ import annotations

import difflib
import importlib
import inspect
import numbers
import os
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

import numpy as np

_PACKAGE_DIR = os.path.dirname(__file__) + os.sep
_HELD: ContextVar[list[str] | None] = ContextVar("held", default=None)


class StratModelsError(ValueError):
    """Input or an option that cannot be analysed. The message names the fix.

    Examples
    --------
    >>> import stratmodels as st
    >>> try:
    ...     st.Tables.from_counts(-1, 10, 2, 10)
    ... except st.StratModelsError:
    ...     print("refused")
    refused
    """


class StratModelsWarning(UserWarning):
    """The base of `DataWarning` and `InferenceWarning`: a result may mislead.

    Examples
    --------
    >>> import warnings
    >>> import stratmodels as st
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("error", st.StratModelsWarning)
    """


class DataWarning(StratModelsWarning):
    """Something about the input, such as many dropped rows or a doubtful coding.

    Examples
    --------
    >>> import warnings
    >>> import stratmodels as st
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("error", st.DataWarning)
    """


class InferenceWarning(StratModelsWarning):
    """A method that may not suit the data, such as a risk ratio of matched cases.

    Examples
    --------
    >>> import warnings
    >>> import stratmodels as st
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("error", st.InferenceWarning)
    """


class _MissingDependency(StratModelsError, ImportError):
    pass


def warn_about_data(message: str) -> None:
    _warn(message, DataWarning)


def warn_about_inference(message: str) -> None:
    _warn(message, InferenceWarning)


@contextmanager
def muted() -> Iterator[list[str]]:
    """Hold back our warnings in a list, on this thread alone: all share the filters."""
    held: list[str] = []
    token = _HELD.set(held)
    try:
        yield held
    finally:
        _HELD.reset(token)


def _warn(message: str, category: type[StratModelsWarning]) -> None:
    """Point at the caller's own line."""
    if (held := _HELD.get()) is not None:
        held.append(message)
        return
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE_DIR):
        frame, level = frame.f_back, level + 1
    warnings.warn(str(message), category, stacklevel=level)


def note_and_warn(notes: list[str], message: str) -> None:
    """Warn about the data, and keep the message in the notes."""
    notes.append(message)
    warn_about_data(message)


def require(module: str, extra: str, purpose: str) -> Any:
    """Import an optional dependency, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        package = module.partition(".")[0]
        package = {"docx": "python-docx"}.get(package, package)
        raise _MissingDependency(
            f"{purpose} need {package}. Install it with `pip install {package}`, or "
            f'with `pip install ".[{extra}]"` in the stratmodels clone.'
        ) from error


def check_option(name: str, value: object, allowed: Iterable[str], at: str = "") -> str:
    """Return `value` if it is allowed; `at` is context, such as "for a risk ratio"."""
    options = list(allowed)
    if isinstance(value, str) and value in options:
        return value
    nearest = difflib.get_close_matches(str(value).lower(), options, n=1, cutoff=0.8)
    raise StratModelsError(
        f"{name}={value!r} is not available{' ' + at if at else ''}. Use "
        + ("one of " if len(options) > 1 else "")
        + f"{', '.join(map(repr, options))}."
        + (f" Did you mean {nearest[0]!r}?" if nearest else "")
    )


def check_alpha(alpha: object) -> float:
    if not isinstance(alpha, numbers.Real) or not 0 < float(alpha) < 1:
        raise StratModelsError(
            f"alpha={alpha!r} must be a number between 0 and 1, exclusive. Use "
            "alpha=0.05 for a 95% confidence interval."
        )
    return float(alpha)


def check_whole(name: str, value: object, least: int) -> int:
    if not isinstance(value, numbers.Integral) or int(value) < least:
        raise StratModelsError(
            f"{name}={value!r} must be a whole number, {least:,} or more."
        )
    return int(value)


def check_flag(name: str, value: object) -> bool:
    """Refuse stand-ins such as "no", which Python would read as true."""
    if not isinstance(value, (int, np.integer, np.bool_)) or value not in (0, 1):
        raise StratModelsError(f"{name}={value!r} must be True or False.")
    return bool(value)
