"""Risks standardized with a logistic model, which may have continuous covariates."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from stratmodels.errors import StratModelsError, check_option
from stratmodels.estimators.covariates.fit import (
    MARGINAL_ODDS_RATIO,
    STANDARDS,
    estimate,
)
from stratmodels.estimators.covariates.results import RegressionStandardizedResults
from stratmodels.estimators.covariates.subjects import Subjects, read_subjects
from stratmodels.estimators.fit_keywords import explain_keywords
from stratmodels.estimators.group_model import GroupModel
from stratmodels.methods.measures import ODDS_RATIO, RISK_RATIO, Measure, get_measure
from stratmodels.methods.regression_standardization import POWERS
from stratmodels.reading.keywords import refuse_keywords
from stratmodels.reading.request import Request, caller_environment
from stratmodels.reading.survey import Survey

_NO_TIME = (
    "RegressionStandardized compares risks, and does not take person-time. For rates, "
    "use MantelHaenszel or Standardized with binned confounders, or statsmodels' "
    "Poisson GLM with exposure= and the covariates, which st.compare takes too."
)


class RegressionStandardized(GroupModel):
    """The risk ratio, risk difference or marginal odds ratio, adjusted by a model.

    A logistic model has the exposure, a term for each stratum, and the covariates. It
    predicts every subject's risk at each exposure level, and those risks are averaged
    over a standard population. This is also called g-computation, or marginal
    standardization. Build it with `from_formula`.

    References
    ----------
    - Lane and Nelder (1982), Biometrics 38:613-621.
    - Greenland (2004), Am J Epidemiol 160:301-305.
    - Sjölander (2016), Eur J Epidemiol 31:563-574, doi:10.1007/s10654-016-0157-3
    - MacKinnon and White (1985), J Econometrics 29:305-325,
      doi:10.1016/0304-4076(85)90158-7

    Examples
    --------
    >>> import stratmodels as st
    >>> data = st.datasets.load("wcgs")
    >>> model = st.RegressionStandardized.from_formula(
    ...     "chd ~ type_a", data, covariates="age + sbp"
    ... )
    >>> model.fit()
    <Regression-standardized risk ratio: type_a 1.98 (95% CI 1.53 to 2.55)>
    """

    def __init__(self, subjects: Subjects, measure: str | None = None) -> None:
        if not isinstance(subjects, Subjects):
            raise StratModelsError(
                "RegressionStandardized needs each subject's covariates. Use "
                "RegressionStandardized.from_formula(formula, data, covariates=...), "
                "or Standardized for Tables."
            )
        self._subjects, self._measure = subjects, _choose(measure)

    @classmethod
    def from_formula(
        cls,
        formula: str,
        data: Any,
        subset: Any = None,
        *,
        covariates: str | Sequence[str] | None = None,
        measure: str | None = None,
        freq_weights: Any = None,
        trials: Any = None,
        event: Any = None,
        reference: Any = None,
        by: str | Sequence[str] | None = None,
        survey: Survey | None = None,
        missing: str = "drop",
        eval_env: Any = 0,
        **unknown: Any,
    ) -> RegressionStandardized:
        """Build the model from ``outcome ~ exposure | stratum``, data and covariates.

        Parameters
        ----------
        formula, data, subset
            As in `Tables.from_formula`. The bar and the strata are optional. From an
            engine's frame, at most 5 million distinct rows are read.
        covariates : str or list of str, optional
            The right side of a patsy formula. It may hold splines and products with
            the exposure, as in ``"bs(age, df=4) + smoke:bmi + bmi"``.
        measure : {"rr", "rd", "or"}, optional
            By default the risk ratio. The odds ratio is the marginal one.
        freq_weights, trials, event, reference, by, survey, missing, eval_env
            As in `Tables.from_formula`. Each ``by=`` group has a model of its own,
            with the knots of all groups together.

        Examples
        --------
        >>> import stratmodels as st
        >>> data = st.datasets.load("wcgs")
        >>> st.RegressionStandardized.from_formula(
        ...     "chd ~ type_a", data, covariates="bs(age, df=4)", measure="rd"
        ... )
        <RegressionStandardized risk difference on counts: 1 stratum, 3,154 subjects>
        """
        if unknown.pop("person_time", None) is not None:
            raise StratModelsError(_NO_TIME)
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
            survey=survey,
        )
        return cls(read_subjects(request, data, covariates), measure)

    @property
    def measure(self) -> str:
        """``"risk_ratio"``, ``"risk_difference"`` or ``"marginal_odds_ratio"``."""
        return self._measure.name

    @property
    def endog_names(self) -> str:
        """The outcome's name."""
        return self._subjects.design.outcome

    @property
    def exog_names(self) -> list[str]:
        """The exposure's terms, as a GLM names them."""
        return list(self._subjects.design.exposure.terms)

    @explain_keywords
    def fit(
        self, standard: str = "total", cov_type: str | None = None
    ) -> RegressionStandardizedResults:
        """Fit the model, and standardize its risks.

        Parameters
        ----------
        standard : {"total", "exposed", "unexposed"}
            Whose covariates to average over. With several exposure levels,
            ``"exposed"`` is each compared level in turn.
        cov_type : {"hc2", "hc0", "hc3", "delta"}, optional
            The first three allow for the sampling of the covariates and for a wrong
            model; ``"hc2"``, the default, and ``"hc3"`` correct for leverage.
            ``"delta"`` holds the covariates fixed. A survey has its design's variance.

        Examples
        --------
        >>> import stratmodels as st
        >>> data = st.datasets.load("wcgs")
        >>> model = st.RegressionStandardized.from_formula(
        ...     "chd ~ type_a", data, covariates="age + sbp", measure="rd"
        ... )
        >>> res = model.fit("exposed")
        >>> res.effect.round(3).tolist()
        [0.055]
        """
        at = "for RegressionStandardized"
        check_option("standard", standard, STANDARDS, at)
        if cov_type is not None and self._subjects.tables.survey:
            raise StratModelsError(
                "With survey=, the variance is that of the design. Leave cov_type out."
            )
        given = "hc2" if cov_type is None else cov_type
        cov_type = check_option("cov_type", given, (*POWERS, "delta"), at)
        found = estimate(self._subjects, self._measure, standard, cov_type)
        return RegressionStandardizedResults(self, found)

    def __repr__(self) -> str:
        counts = self._subjects.tables.headline()
        return f"<RegressionStandardized {self._measure.title} on {counts}>"


def _choose(name: str | None) -> Measure:
    if name is None:
        return RISK_RATIO
    if name == MARGINAL_ODDS_RATIO.name or (measure := get_measure(name)) == ODDS_RATIO:
        return MARGINAL_ODDS_RATIO
    if measure.person_time:
        raise StratModelsError(_NO_TIME)
    return measure
