"""What `AdjustedRates` and `SMR` share: the populations that a formula counts."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

from stratmodels.errors import StratModelsError
from stratmodels.estimators.rates.populations import Populations
from stratmodels.reading.keywords import refuse_keywords

_BEFORE_THE_BAR = (
    "Name the populations before '|', as in 'deaths ~ region + sex | age'."
)
_NOT_HERE = {
    "by": _BEFORE_THE_BAR,
    "groups": _BEFORE_THE_BAR,
    "weights": "If a row stands for several like it, pass freq_weights='column'.",
    "reference": "Reference rates go to SMR's fit(), and a reference population to "
    "the ratios() of adjusted rates.",
    "standard": "The standard goes to the fit() of AdjustedRates.",
    "measure": "It estimates rates, or their ratio to reference rates.",
    "survey": "For a survey, use AdjustedRates, which takes it.",
}


class PopulationModel:
    """The base of the estimators that need no exposure."""

    def __init__(self, populations: Populations) -> None:
        if not isinstance(populations, Populations):
            name = type(self).__name__
            raise StratModelsError(
                f"Build {name} from a formula and data, as in {name}.from_formula("
                "'deaths ~ region | age', data, person_time='population')."
            )
        self._data = populations

    @property
    def endog_names(self) -> str:
        """The outcome's name."""
        return self._data.outcome

    @property
    def exog_names(self) -> list[str]:
        """The terms that name the populations."""
        return list(self._data.grouping)

    def __repr__(self) -> str:
        return f"<{type(self).__name__} on {self._data.headline()}>"


def refuse_unknown(unknown: Mapping[str, Any], function: Callable[..., Any]) -> None:
    for name in unknown:
        if name in _NOT_HERE:
            raise StratModelsError(
                f"{function.__name__}() has no argument {name}=. {_NOT_HERE[name]}"
            )
    refuse_keywords(unknown, function)
