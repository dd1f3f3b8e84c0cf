"""The results of `RegressionStandardized`."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import pandas as pd

from stratmodels.errors import check_alpha, check_flag
from stratmodels.estimators.covariates import checks, hypotheses
from stratmodels.estimators.covariates.comparisons import CovariateComparisons
from stratmodels.estimators.covariates.fit import TITLE, CovariateFit
from stratmodels.estimators.covariates.summary import summarize
from stratmodels.estimators.group_model import GroupModel
from stratmodels.methods.arrays import TextArray
from stratmodels.reading.design import side_by_side
from stratmodels.report.document import Summary, titled
from stratmodels.report.numbers import estimate_text
from stratmodels.report.parts import MAX_ROWS
from stratmodels.report.style import Style
from stratmodels.results.base import BaseResults, check_max_rows
from stratmodels.results.comparisons import Comparisons
from stratmodels.results.hypothesis import HypothesisTest
from stratmodels.results.stratified import Results


class RegressionStandardizedResults(BaseResults):
    """Each exposure level against the reference, in one standard population.

    Attributes
    ----------
    model : RegressionStandardized

    Examples
    --------
    >>> import stratmodels as st
    >>> data = st.datasets.load("wcgs")
    >>> model = st.RegressionStandardized.from_formula(
    ...     "chd ~ type_a | I(cigarettes > 0)", data, covariates="age + sbp"
    ... )
    >>> res = model.fit()
    >>> res.effect.round(2).tolist()
    [1.9]
    """

    def __init__(self, model: GroupModel, fit: CovariateFit) -> None:
        super().__init__(fit.estimates)
        self.model, self._fit = model, fit

    @property
    def nobs(self) -> int:
        """Subjects in all strata."""
        return self._fit.subjects.tables.nobs

    @property
    def crude(self) -> Results:
        """The results of the same subjects, without strata or covariates."""
        return self._fit.crude

    def summary(
        self,
        alpha: float = 0.05,
        *,
        method: str | None = None,
        max_rows: int | None = MAX_ROWS,
        title: str | None = None,
        style: Style | None = None,
    ) -> Summary:
        """A report with the covariates, the effect and the standardized risks.

        The arguments are those of `BaseResults.summary`.

        Examples
        --------
        >>> import stratmodels as st
        >>> data = st.datasets.load("wcgs")
        >>> model = st.RegressionStandardized.from_formula(
        ...     "chd ~ type_a | I(cigarettes > 0)", data, covariates="age + sbp"
        ... )
        >>> res = model.fit()
        >>> summary = res.summary()
        >>> print(summary.as_text().splitlines()[0].strip())
        Regression-standardized risk ratio
        """
        self._estimates.choose(method)
        found = summarize(self._fit, check_alpha(alpha), check_max_rows(max_rows))
        return titled(found, title, style)

    def summary_frame(
        self,
        alpha: float = 0.05,
        *,
        method: str | None = None,
        adjust: str | None = None,
    ) -> pd.DataFrame:
        """A tidy row for each comparison, on the effect scale.

        The arguments are those of `Results.summary_frame`. The only method is
        ``"wald"``.

        Examples
        --------
        >>> import stratmodels as st
        >>> data = st.datasets.load("wcgs")
        >>> model = st.RegressionStandardized.from_formula(
        ...     "chd ~ type_a | I(cigarettes > 0)", data, covariates="age + sbp"
        ... )
        >>> res = model.fit()
        >>> frame = res.summary_frame()
        >>> list(frame)
        ['effect', 'lower', 'upper', 'pvalue', 'reason', 'caution']
        """
        return self._frame(self._effect_columns(alpha, method, adjust), alpha, method)

    def standardized_frame(
        self, alpha: float = 0.05, *, names: bool = False
    ) -> pd.DataFrame:
        """The standardized risk of each group, with a logit-scale Wald interval.

        Parameters
        ----------
        alpha : float
            0.05 gives 95% confidence intervals.
        names : bool
            Label the rows with the exposure's own levels, in place of "exposed" and
            "unexposed".

        Returns
        -------
        DataFrame
            ``estimate``, ``se``, ``lower`` and ``upper``.

        Examples
        --------
        >>> import stratmodels as st
        >>> data = st.datasets.load("wcgs")
        >>> model = st.RegressionStandardized.from_formula(
        ...     "chd ~ type_a | I(cigarettes > 0)", data, covariates="age + sbp"
        ... )
        >>> res = model.fit()
        >>> frame = res.standardized_frame()
        >>> frame["estimate"].round(3).tolist()
        [0.104, 0.055]
        """
        self._warn_of_data()
        design, comparisons = self._fit.design, self._estimates.index
        labels: list[Any] = ["exposed", "unexposed"] * len(comparisons)
        if check_flag("names", names):
            levels, reference = design.exposure.levels, design.exposure.reference
            labels = [x for own in levels for x in (own, reference)] * design.n_groups
        index = pd.Index(labels, name="group")
        if len(comparisons) > 1:
            index = side_by_side(comparisons.repeat(2), index)
        intervals = self._fit.risk_intervals(check_alpha(alpha))
        return pd.DataFrame(intervals, index, ["estimate", "se", "lower", "upper"])

    def test_association(
        self, *, alternative: str = "two-sided", value: float | None = None
    ) -> HypothesisTest:
        """Wald's test that there is no effect, or that the effect is `value`.

        Parameters
        ----------
        alternative : {"two-sided", "greater", "less"}
        value : float, optional
            The null value on the effect scale, such as a non-inferiority margin.

        References
        ----------
        - Wald (1943), Trans Am Math Soc 54:426-482,
          doi:10.1090/S0002-9947-1943-0012401-3

        Examples
        --------
        >>> import stratmodels as st
        >>> data = st.datasets.load("wcgs")
        >>> model = st.RegressionStandardized.from_formula(
        ...     "chd ~ type_a | I(cigarettes > 0)", data, covariates="age + sbp"
        ... )
        >>> res = model.fit()
        >>> test = res.test_association(alternative="greater", value=1.2)
        >>> test.pvalue < 0.01
        True
        """
        return self._test(hypotheses.association(self._fit, alternative, value))

    def test_homogeneity(self, method: str | None = None) -> HypothesisTest:
        """Test the products of exposure and stratum, on the logit scale.

        Parameters
        ----------
        method : {"score", "likelihood-ratio"}, optional
            By default the score test, which alone allows for a survey design.

        References
        ----------
        - Rao (1948), Proc Camb Philos Soc 44:50-57, doi:10.1017/S0305004100023987

        Examples
        --------
        >>> import stratmodels as st
        >>> data = st.datasets.load("wcgs")
        >>> model = st.RegressionStandardized.from_formula(
        ...     "chd ~ type_a | I(cigarettes > 0)", data, covariates="age + sbp"
        ... )
        >>> res = model.fit()
        >>> test = res.test_homogeneity()
        >>> test.df
        1.0
        """
        return self._test(hypotheses.homogeneity(self._fit, method))

    def test_modification(self, method: str | None = None) -> HypothesisTest:
        """Wald's test that the effect is the same in all ``by=`` groups.

        References
        ----------
        - Wald (1943), Trans Am Math Soc 54:426-482,
          doi:10.1090/S0002-9947-1943-0012401-3

        Examples
        --------
        >>> import stratmodels as st
        >>> data = st.datasets.load("wcgs")
        >>> model = st.RegressionStandardized.from_formula(
        ...     "chd ~ type_a", data, covariates="age", by="I(cigarettes > 0)"
        ... )
        >>> res = model.fit()
        >>> test = res.test_modification()
        >>> test.df
        1.0
        """
        return self._test(hypotheses.across_groups(self._fit, method))

    def fit_glm(self) -> Any:
        """The logistic model, as statsmodels' ``GLMResults``.

        Its odds ratios are conditional on the covariates. It lacks the strata in
        which all subjects have the same outcome.

        Examples
        --------
        >>> import stratmodels as st
        >>> data = st.datasets.load("wcgs")
        >>> model = st.RegressionStandardized.from_formula(
        ...     "chd ~ type_a | I(cigarettes > 0)", data, covariates="age + sbp"
        ... )
        >>> res = model.fit()
        >>> glm = res.fit_glm()
        >>> round(float(glm.params["type_a"]), 2)
        0.72
        """
        return checks.fit_glm(self._fit)

    def cross_check(self) -> pd.DataFrame:
        """Our figures beside statsmodels', laid out as `Results.cross_check`.

        Without covariates, it compares with `Standardized` too.

        Examples
        --------
        >>> import stratmodels as st
        >>> data = st.datasets.load("wcgs")
        >>> model = st.RegressionStandardized.from_formula(
        ...     "chd ~ type_a | I(cigarettes > 0)", data, covariates="age + sbp"
        ... )
        >>> res = model.fit()
        >>> checks = res.cross_check()
        >>> bool(checks["agrees"].all())
        True
        """
        return checks.run(self._fit)

    def _estimand(self) -> dict[str, str]:
        return {"standard": self._fit.standard}

    def _notes(self) -> list[str]:
        return self._fit.notes()

    def _data_notes(self) -> Sequence[str]:
        return self._fit.design.notes

    def _reasons(self) -> TextArray:
        return self._fit.reasons

    def _cautions(self, method: str | None) -> TextArray:
        return self._fit.cautions

    def _comparisons(self) -> Comparisons:
        return CovariateComparisons.of(self._fit)

    def __repr__(self) -> str:
        title = f"{TITLE} {self._fit.measure.title}"
        if (size := len(self._estimates.params)) > 1:
            return f"<{title}: {size:,} comparisons; see summary_frame()>"
        text = estimate_text(self._estimates.intervals(0.05)[0], "95% CI ")
        return self._one_line(f"{title}: {self._fit.design.exposure.terms[0]} {text}")
