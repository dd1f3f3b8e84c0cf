"""An outcome with several levels, compared between groups within strata."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from stratmodels.errors import StratModelsError, check_option
from stratmodels.estimators.fit_keywords import explain_keywords
from stratmodels.estimators.group_model import GroupModel
from stratmodels.estimators.ordinal.fit import (
    CUMULATIVE,
    MEASURES,
    OrdinalFit,
    OrdinalMeasure,
)
from stratmodels.estimators.ordinal.from_formula import read_ordinal
from stratmodels.estimators.ordinal.results import OrdinalResults
from stratmodels.estimators.ordinal.tabulation import OrdinalTabulation
from stratmodels.reading.keywords import refuse_keywords
from stratmodels.reading.request import Request, caller_environment
from stratmodels.tables.tables import Tables, record_of

_NO_SURVEY = (
    "Ordinal takes the subjects to be independent and unweighted, so it cannot use "
    "survey=. Cut the outcome in two, and use MantelHaenszel with survey=, as in "
    "'I(grade > 2) ~ arm | site'."
)
_NO_TIME = (
    "Ordinal compares subjects' outcomes, and does not take person-time. For events in "
    "person-time, use MantelHaenszel."
)


class Ordinal(GroupModel):
    """The cumulative odds ratio or the win odds, and the generalized CMH tests.

    Parameters
    ----------
    tables : Tables
        Counts of two outcomes, of which the event is the higher. For more outcomes,
        use `from_formula`.
    measure : {"cumulative_odds_ratio", "win_odds"}, optional
        Above 1, either means higher outcomes in the exposed.

    References
    ----------
    - Liu and Agresti (1996), Biometrics 52:1223-1234.
    - Kawaguchi, Koch and Wang (2011), Stat Biopharm Res 3:217-231.

    Examples
    --------
    >>> import stratmodels as st
    >>> data = {"arm": ["placebo", "drug"], "none": [20, 10], "some": [15, 15]}
    >>> data["much"] = [15, 25]
    >>> st.Ordinal.from_formula("none + some + much ~ arm", data)
    <Ordinal cumulative odds ratio: 3 outcomes, 1 stratum, 100 subjects>
    """

    def __init__(
        self, tables: Tables | OrdinalTabulation, measure: str | None = None
    ) -> None:
        self._measure = _choose(measure)
        self._tables = _record(tables)

    @classmethod
    def from_formula(
        cls,
        formula: str,
        data: Any,
        subset: Any = None,
        *,
        measure: str | None = None,
        freq_weights: Any = None,
        trials: Any = None,
        event: Any = None,
        reference: Any = None,
        by: str | Sequence[str] | None = None,
        missing: str = "drop",
        eval_env: Any = 0,
        **unknown: Any,
    ) -> Ordinal:
        """Build the model from ``outcome ~ group | stratum`` and data.

        The outcome's order comes from numbers, an ordered categorical, or
        ``C(outcome, levels=[...])``. Three or more columns of counts, as in
        ``none + some + much ~ arm``, run from the lowest outcome to the highest.
        With two outcomes, the forms of `Tables.from_formula` hold, and the event is
        the higher. The other arguments are as there, without `person_time` and
        `survey`.

        Examples
        --------
        >>> import stratmodels as st
        >>> data = {"arm": [0, 0, 0, 1, 1, 1], "grade": [1, 2, 3] * 2}
        >>> data["n"] = [20, 15, 15, 10, 15, 25]
        >>> model = st.Ordinal.from_formula("grade ~ arm", data, freq_weights="n")
        >>> model.endog_names
        'grade'
        """
        for name, why in (("survey", _NO_SURVEY), ("person_time", _NO_TIME)):
            if unknown.pop(name, None) is not None:
                raise StratModelsError(why)
        refuse_keywords(unknown, cls.from_formula)
        _choose(measure)
        request = Request(
            formula=formula,
            subset=subset,
            freq_weights=freq_weights,
            trials=trials,
            person_time=None,
            event=event,
            reference=reference,
            by=by,
            missing=missing,
            environment=caller_environment(eval_env),
        )
        return cls(read_ordinal(request, data), measure)

    @property
    def measure(self) -> str:
        """``"cumulative_odds_ratio"`` or ``"win_odds"``."""
        return self._measure.name

    @property
    def endog_names(self) -> str:
        """The outcome's name."""
        return self._tables.design.outcome

    @property
    def exog_names(self) -> list[str]:
        """The exposure's terms, as a GLM names them."""
        return list(self._tables.design.exposure.terms)

    @explain_keywords
    def fit(self) -> OrdinalResults:
        """Compare each group with the reference.

        Examples
        --------
        >>> import stratmodels as st
        >>> data = {"arm": ["placebo", "drug"], "none": [20, 10], "some": [15, 15]}
        >>> data["much"] = [15, 25]
        >>> model = st.Ordinal.from_formula("none + some + much ~ arm", data)
        >>> res = model.fit()
        >>> res
        <Liu-Agresti cumulative odds ratio: arm[T.drug] 2.48 (95% CI 1.18 to 5.21)>
        """
        return OrdinalResults(self, OrdinalFit(self._tables, self._measure))

    def __repr__(self) -> str:
        return f"<Ordinal {self._measure.title}: {self._tables.headline()}>"


def _choose(measure: str | None) -> OrdinalMeasure:
    if measure is None:
        return CUMULATIVE
    return MEASURES[check_option("measure", measure, MEASURES, "for Ordinal")]


def _record(tables: object) -> OrdinalTabulation:
    if isinstance(tables, OrdinalTabulation):
        return tables
    if not isinstance(tables, Tables):
        raise StratModelsError(
            f"Ordinal() takes Tables, not {type(tables).__name__}. Use "
            "Ordinal.from_formula(formula, data)."
        )
    record = record_of(tables)
    if record.survey is not None:
        raise StratModelsError(_NO_SURVEY)
    if record.counts.person_time:
        raise StratModelsError(_NO_TIME)
    return OrdinalTabulation.from_binary(record)
