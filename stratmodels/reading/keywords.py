"""Errors for keywords that statsmodels takes, which name the way to say it here."""

from __future__ import annotations

import difflib
import inspect
from collections.abc import Callable, Iterable
from typing import Any

from stratmodels.errors import StratModelsError

_WEIGHTS = (
    "If a row stands for several identical subjects, pass freq_weights='column'. For "
    "sampling weights, pass survey=st.Survey(weights='column') to MantelHaenszel or "
    "Standardized."
)
_CLUSTERS = (
    "For clustered subjects, pass survey=st.Survey(clusters='column') to "
    "MantelHaenszel or Standardized."
)
_STRATA = "Strata and matched sets go after '|' in the formula: 'y ~ x | column'."
_OUR_WAY = {
    "weights": _WEIGHTS,
    "var_weights": f"For events out of a total, pass trials='column'. {_WEIGHTS}",
    "exposure": "Pass the time at risk as person_time='column'.",
    "offset": (
        "For an offset of log(time), pass the time itself, not its logarithm, as "
        "person_time='column'."
    ),
    "groups": f"{_STRATA} For an analysis of each group, pass by=. {_CLUSTERS}",
    "strata": _STRATA,
    "cov_type": _CLUSTERS,
    "covariates": (
        "For a binary outcome, pass it to RegressionStandardized.from_formula. "
        "Categorical confounders can go after '|' in the formula."
    ),
    "time": (
        "For the time to an event or censoring, pass it to LogRank.from_formula, or "
        "to screen or subgroups with estimator=st.LogRank. For rates, pass "
        "person_time='column'."
    ),
    "family": (
        "An estimator's measure= chooses the effect: 'or', 'rr' or 'rd', or with "
        "person_time=, 'irr' or 'ird'."
    ),
    "measure": (
        "Pass it when you build the model: to from_formula, or beside the tables as "
        "in st.MantelHaenszel(tables, measure=...)."
    ),
    "adjust": "Pass it to the result's summary(), or to the call that makes its frame.",
}


class _UnknownKeyword(StratModelsError, TypeError):
    """Also a TypeError, which is what Python raises for an unknown keyword."""


def refuse_keywords(unknown: Iterable[str], function: Callable[..., Any]) -> None:
    """Raise for the first of the keywords that `function` caught with ``**``."""
    for name in unknown:
        parameters = inspect.signature(function).parameters.values()
        known = [p.name for p in parameters if p.kind is not p.VAR_KEYWORD]
        known = [x for x in known if x != "self"]
        if name == "weights" and "standard" in known:
            fix = "The weights of the strata go in standard=."
        elif name == "by" and "tables" in known:
            fix = "It names a column, so pass it to from_formula with a data frame."
        elif name in _OUR_WAY:
            fix = _OUR_WAY[name]
        elif nearest := difflib.get_close_matches(name, known, n=1):
            fix = f"Did you mean {nearest[0]}=?"
        else:
            fix = f"It takes {', '.join(known)}."
        called = f"{function.__name__}()".replace("__init__()", "The model")
        raise _UnknownKeyword(f"{called} has no argument {name}=. {fix}")
