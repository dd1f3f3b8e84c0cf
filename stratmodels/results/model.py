"""What results need of the model that made them."""

from __future__ import annotations

from collections.abc import Callable
from typing import Protocol, TypeVar

from stratmodels.tables.tables import Tables

_Results = TypeVar("_Results", covariant=True)


class FittedModel(Protocol[_Results]):
    """Estimators stand above results, so results know them only by this shape."""

    def __init__(self, tables: Tables, measure: str | None = None) -> None: ...

    @property
    def tables(self) -> Tables: ...

    @property
    def measure(self) -> str: ...

    @property
    def endog_names(self) -> str: ...

    @property
    def exog_names(self) -> list[str]: ...

    @property
    def fit(self) -> Callable[..., _Results]: ...
