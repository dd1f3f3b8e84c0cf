"""Directly standardized rates of populations."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from typing import Any

import pandas as pd

from stratmodels.errors import StratModelsError, check_option
from stratmodels.estimators.fit_keywords import explain_keywords
from stratmodels.estimators.rates.arguments import check_positive
from stratmodels.estimators.rates.direct.fit import fit_rates
from stratmodels.estimators.rates.direct.results import AdjustedRatesResults
from stratmodels.estimators.rates.direct.survey import design_based
from stratmodels.estimators.rates.model import PopulationModel, refuse_unknown
from stratmodels.estimators.rates.populations import read_populations
from stratmodels.reading.request import Request, caller_environment
from stratmodels.reading.survey import Survey
from stratmodels.tables.band_overlap import refuse_overlap
from stratmodels.tables.standard_populations import STANDARDS, published_name
from stratmodels.tables.standard_weights import (
    Standard,
    match_standard,
    named_standard,
)


class AdjustedRates(PopulationModel):
    """The rate that each population would have with a standard age distribution.

    Build it with `from_formula`.

    References
    ----------
    - Fay and Feuer (1997), Stat Med 16:791-801,
      doi:10.1002/(SICI)1097-0258(19970415)16:7<791::AID-SIM500>3.0.CO;2-#
    - Tiwari, Clegg and Zou (2006), Stat Methods Med Res 15:547-569,
      doi:10.1177/0962280206070621
    - Dobson and others (1991), Stat Med 10:457-462, doi:10.1002/sim.4780100317
    - Korn and Graubard (1998), Survey Methodology 24:193-201.

    Examples
    --------
    >>> import stratmodels as st
    >>> data = {"region": ["North", "North", "South", "South"],
    ...         "age": ["0-64", "65+"] * 2,
    ...         "deaths": [12, 90, 27, 48], "pop": [8000, 2000, 9000, 1000]}
    >>> model = st.AdjustedRates.from_formula(
    ...     "deaths ~ region | age", data, person_time="pop"
    ... )
    >>> res = model.fit("segi")
    >>> res
    <Adjusted rate per 100,000 pop: 2 populations; see summary_frame()>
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
        freq_weights: Any = None,
        event: Any = None,
        survey: Survey | None = None,
        missing: str = "drop",
        eval_env: Any = 0,
        **unknown: Any,
    ) -> AdjustedRates:
        """Build the model from ``events ~ populations | strata`` and data.

        Parameters
        ----------
        formula : str
            ``"deaths ~ region | age"`` gives a rate for each region, ``"deaths ~
            region + sex | age"`` for each region and sex, and ``"deaths ~ 1 | age"``
            one rate.
        person_time : str or array_like, optional
            Person-years, or the mid-year population for one year's events.
        trials : str or array_like, optional
            The number of people, where each can have the event once. With neither
            this nor `person_time`, each row is a person.
        survey : Survey, optional
            A sampling design, for a weighted prevalence or rate with design-based
            intervals. ``Survey()`` suits recurrent events, with a row for each person.
        data, subset, freq_weights, event, missing, eval_env
            As in `Tables.from_formula`.

        Examples
        --------
        >>> import stratmodels as st
        >>> data = {"age": ["0-64", "65+"], "deaths": [4, 9], "pop": [900, 100]}
        >>> st.AdjustedRates.from_formula("deaths ~ 1 | age", data, person_time="pop")
        <AdjustedRates on 1 population, 2 strata, 13 events>
        """
        refuse_unknown(unknown, cls.from_formula)
        request = Request(
            formula=formula,
            subset=subset,
            freq_weights=freq_weights,
            trials=trials,
            person_time=person_time,
            event=event,
            reference=None,
            by=None,
            missing=missing,
            environment=caller_environment(eval_env),
            survey=survey,
        )
        return cls(read_populations(request, data))

    @explain_keywords
    def fit(
        self,
        standard: str | Mapping[Hashable, float] | pd.Series | None = None,
        *,
        per: float = 100_000,
    ) -> AdjustedRatesResults:
        """Weight each population's rates by a standard population.

        Parameters
        ----------
        standard : str, mapping or Series
            ``"who2000"``, ``"segi"``, ``"europe1976"``, ``"europe2013"`` or
            ``"us2000"``; ``"total"`` for all the data's populations together; or a
            size for each stratum. A standard by age is added up into the data's
            bands, and finer bands of the data into the standard's. Data that cover
            only some of its ages give a truncated rate.
        per : float
            The amount of time, or the number of people, that the rates refer to.

        Examples
        --------
        >>> import stratmodels as st
        >>> data = {"age": ["0-64", "65+"], "deaths": [4, 9], "pop": [900, 100]}
        >>> model = st.AdjustedRates.from_formula(
        ...     "deaths ~ 1 | age", data, trials="pop")
        >>> model.fit("segi", per=1000)
        <Adjusted rate per 1,000 people: 10.43 (95% CI 5.48 to 18.35)>
        """
        per = check_positive("per", per, "100_000")
        data = self._data
        refuse_overlap(data.strata, data.group, data.stratum)
        matched = self._standard(standard)
        if joining := matched.joining:
            data = data.joined(joining.codes, joining.labels)
        fit = fit_rates(data, matched, per)
        if data.weighted:
            fit = design_based(fit, isinstance(standard, str) and standard == "total")
        return AdjustedRatesResults(self, fit)

    def _standard(self, given: Any) -> Standard:
        data, names = self._data, [*STANDARDS, "total"]
        if isinstance(given, str):
            if check_option("standard", given, names) == "total":
                sizes = data.by_stratum(data.time)
                if data.weighted:
                    sizes = data.weighted.time.sum(axis=0)
                return Standard("All populations together", sizes)
        elif not isinstance(given, (Mapping, pd.Series)):
            raise StratModelsError(
                f"fit() needs a standard: one of {', '.join(map(repr, names))}, or a "
                "mapping or Series with a size for each stratum, such as "
                "table.set_index('age')['population']."
            )
        if not data.stratifiers:
            raise StratModelsError(
                "The formula has no strata to standardize by. Put age after '|', as in "
                "'deaths ~ region | age', or use fit('total') for crude rates."
            )
        if isinstance(given, str):
            return named_standard(given, data.strata)
        if name := published_name(given):
            return named_standard(name, data.strata)
        return match_standard("Given standard", given, data.strata)
