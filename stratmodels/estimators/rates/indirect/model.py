"""Standardized mortality and incidence ratios: observed over expected events."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from typing import Any

import pandas as pd

from stratmodels.errors import StratModelsError
from stratmodels.estimators.fit_keywords import explain_keywords
from stratmodels.estimators.rates.arguments import check_positive
from stratmodels.estimators.rates.indirect.fit import Reference, fit_smr, own_rates
from stratmodels.estimators.rates.indirect.reference_rates import reference_rates
from stratmodels.estimators.rates.indirect.results import SMRResults
from stratmodels.estimators.rates.model import PopulationModel, refuse_unknown
from stratmodels.estimators.rates.populations import read_populations
from stratmodels.reading.coding.amounts import as_number
from stratmodels.reading.request import Request, caller_environment
from stratmodels.tables.band_overlap import refuse_overlap


class SMR(PopulationModel):
    """The ratio of each population's events to those expected at reference rates.

    This is indirect standardization. Build it with `from_formula`.

    References
    ----------
    - Breslow and Day (1987), Statistical Methods in Cancer Research, volume II.

    Examples
    --------
    >>> import stratmodels as st
    >>> data = {"age": ["40-59", "60-79"], "deaths": [9, 21], "years": [2000, 800]}
    >>> model = st.SMR.from_formula("deaths ~ 1 | age", data, person_time="years")
    >>> model.fit({"40-59": 300, "60-79": 1500}, per=100_000)
    <SMR: 1.67 (95% CI 1.12 to 2.38)>
    """

    @classmethod
    def from_formula(
        cls,
        formula: str,
        data: Any,
        subset: Any = None,
        *,
        person_time: Any = None,
        trials: Any = None,
        expected: Any = None,
        freq_weights: Any = None,
        event: Any = None,
        missing: str = "drop",
        eval_env: Any = 0,
        **unknown: Any,
    ) -> SMR:
        """Build the model from ``events ~ populations | strata`` and data.

        Parameters
        ----------
        expected : str or array_like, optional
            Each row's expected events, in place of a denominator and reference rates.
        formula, data, subset, person_time, trials, freq_weights, event, missing
            As in `AdjustedRates.from_formula`; so is `eval_env`.

        Examples
        --------
        >>> import stratmodels as st
        >>> data = {"deaths": [4], "due": [3.3]}
        >>> model = st.SMR.from_formula("deaths ~ 1", data, expected="due")
        >>> model.fit()
        <SMR: 1.21 (95% CI 0.330 to 3.10)>
        """
        refuse_unknown(unknown, cls.from_formula)
        if expected is not None and person_time is not None:
            raise StratModelsError(
                "expected= takes the place of person_time= and reference rates. Give "
                "only one of the two."
            )
        request = Request(
            formula=formula,
            subset=subset,
            freq_weights=freq_weights,
            trials=trials,
            person_time=person_time if expected is None else expected,
            event=event,
            reference=None,
            by=None,
            missing=missing,
            environment=caller_environment(eval_env),
            time_argument="person_time" if expected is None else "expected",
        )
        return cls(read_populations(request, data))

    @explain_keywords
    def fit(
        self,
        rates: str | float | Mapping[Hashable, float] | pd.Series | None = None,
        *,
        per: float = 1,
    ) -> SMRResults:
        """Find the expected events, and compare the observed with them.

        Parameters
        ----------
        rates : Series, mapping, float or "total"
            The reference rate of each stratum, or one rate if there are no strata.
            ``"total"`` uses the rates of all the data's populations together. Leave
            it out if the model has ``expected=``.

            The levels of a Series' index are matched to the formula's terms by name,
            ignoring letter case, and otherwise by their values; if that is ambiguous,
            name the levels. A level may be a term before ``|``, such as sex. Bands are
            matched by the years that they cover: ``[40, 45)`` takes the rate of
            ``"40-44"``, of ``"40-49"``, or of the number 40.
        per : float
            The amount of time that the rates refer to, such as 100,000 person-years.

        Examples
        --------
        >>> import stratmodels as st
        >>> data = {"ward": ["a", "b"], "falls": [9, 21], "days": [2000, 3000]}
        >>> model = st.SMR.from_formula("falls ~ ward", data, person_time="days")
        >>> res = model.fit("total")
        >>> res.effect.round(2).tolist()
        [0.75, 1.17]
        """
        refuse_overlap(self._data.strata, self._data.group, self._data.stratum)
        reference = self._reference(rates, check_positive("per", per, "100_000"))
        return SMRResults(self, fit_smr(self._data, reference))

    def _reference(self, rates: Any, per: float) -> Reference:
        data = self._data
        if data.denominator == "expected":
            if rates is not None or per != 1:
                raise StratModelsError(
                    "The model has expected=, so it needs no rates. Call fit() alone."
                )
            return Reference(f"expected events in {data.unit}", data.time)
        if isinstance(rates, str) and rates == "total":
            if per != 1:
                raise StratModelsError(
                    "per= is the unit of given rates. Leave it out with 'total'."
                )
            return own_rates(data)
        if isinstance(rates, (Mapping, pd.Series)):
            notes: list[str] = []
            expected = reference_rates(rates, data, notes) / per * data.time
            return Reference("given rates", expected, notes=tuple(notes), per=per)
        if as_number(rates) is not None and not data.stratifiers:
            rate = check_positive("rates", rates, "0.002")
            return Reference("a given rate", rate / per * data.time, per=per)
        raise StratModelsError(
            "fit() needs reference rates: a Series or mapping by stratum, such as "
            "table.set_index(['age', 'period'])['rate'], or 'total' for the data's "
            "own. If a column holds the expected events, pass expected= to "
            "from_formula. To weight by a standard population, use AdjustedRates."
        )
