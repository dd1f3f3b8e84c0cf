"""The results of `LogRank`."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import pandas as pd

from stratmodels.errors import check_alpha
from stratmodels.estimators.group_model import GroupModel
from stratmodels.estimators.log_rank import checks, frames, hypotheses, messages
from stratmodels.estimators.log_rank.comparisons import LogRankComparisons
from stratmodels.estimators.log_rank.fit import LogRankFit
from stratmodels.estimators.log_rank.summary import summarize
from stratmodels.inference.named_test import Score
from stratmodels.methods.arrays import TextArray
from stratmodels.report.document import Summary, titled
from stratmodels.report.numbers import estimate_text
from stratmodels.report.parts import MAX_ROWS
from stratmodels.report.style import Style
from stratmodels.results.base import BaseResults, check_max_rows
from stratmodels.results.comparisons import Comparisons
from stratmodels.results.hypothesis import HypothesisTest


class LogRankResults(BaseResults):
    """Each group's hazard against the reference's, and the log-rank test.

    `effect` is the hazard ratio, and `params` its log. Confidence intervals are Wald's,
    or for two groups ``method="score"``.

    Attributes
    ----------
    model : LogRank

    Examples
    --------
    >>> import stratmodels as st
    >>> data = st.datasets.load("veteran")
    >>> formula = "status ~ trt | celltype"
    >>> model = st.LogRank.from_formula(formula, data, time="time")
    >>> res = model.fit()
    >>> res.conf_int(scale="effect", method="score").round(2)
           0     1
    trt  0.8  1.74
    """

    def __init__(self, model: GroupModel, fit: LogRankFit) -> None:
        super().__init__(fit.estimates)
        self.model, self._fit = model, fit

    @property
    def nobs(self) -> int:
        """Subjects in all strata. One with several rows counts once for each."""
        return self._fit.cohort.nobs

    @property
    def crude(self) -> LogRankResults:
        """The results without the strata."""
        return LogRankResults(self.model, self._fit.crude)

    def summary(
        self,
        alpha: float = 0.05,
        *,
        method: str | None = None,
        max_rows: int | None = MAX_ROWS,
        title: str | None = None,
        style: Style | None = None,
    ) -> Summary:
        """A report with each group's events, the hazard ratio and the tests.

        The arguments are those of `BaseResults.summary`.

        Examples
        --------
        >>> import stratmodels as st
        >>> data = st.datasets.load("veteran")
        >>> formula = "status ~ trt | celltype"
        >>> model = st.LogRank.from_formula(formula, data, time="time")
        >>> res = model.fit()
        >>> summary = res.summary()
        >>> print(summary.as_text().splitlines()[0].strip())
        Cox (Efron) hazard ratio
        """
        found = summarize(self._fit, alpha, method, check_max_rows(max_rows))
        return titled(found, title, style)

    def summary_frame(
        self,
        alpha: float = 0.05,
        *,
        method: str | None = None,
        adjust: str | None = None,
    ) -> pd.DataFrame:
        """A tidy row for each hazard ratio.

        Parameters
        ----------
        alpha, method, adjust
            As in `Results.summary_frame`. The methods are ``"wald"`` and ``"score"``.

        Returns
        -------
        DataFrame
            ``effect``, ``lower``, ``upper``, ``pvalue``, ``reason`` and ``caution``.
            The p-value agrees with the interval; `test_association` has the log-rank
            test's.

        Examples
        --------
        >>> import stratmodels as st
        >>> data = st.datasets.load("veteran")
        >>> formula = "status ~ trt | celltype"
        >>> model = st.LogRank.from_formula(formula, data, time="time")
        >>> res = model.fit()
        >>> frame = res.summary_frame()
        >>> frame.iloc[:, :3].round(2)
             effect  lower  upper
        trt    1.18    0.8   1.75
        """
        return self._frame(self._effect_columns(alpha, method, adjust), alpha, method)

    def groups_frame(self) -> pd.DataFrame:
        """Each group's subjects ``n``, ``events``, ``time`` and ``expected`` events.

        The expected events assume that the groups of a stratum have the same hazard.

        Examples
        --------
        >>> import stratmodels as st
        >>> data = st.datasets.load("veteran")
        >>> formula = "status ~ trt | celltype"
        >>> model = st.LogRank.from_formula(formula, data, time="time")
        >>> res = model.fit()
        >>> frame = res.groups_frame()
        >>> frame["expected"].round(1).tolist()
        [68.2, 59.8]
        """
        return frames.groups_frame(self._fit)

    def strata_frame(self, alpha: float = 0.05) -> pd.DataFrame:
        """Each stratum's counts, and its own hazard ratio with a Wald interval.

        ``used`` is False where no event occurs while two groups are at risk.

        Examples
        --------
        >>> import stratmodels as st
        >>> data = st.datasets.load("veteran")
        >>> formula = "status ~ trt | celltype"
        >>> model = st.LogRank.from_formula(formula, data, time="time")
        >>> res = model.fit()
        >>> frame = res.strata_frame()
        >>> frame["effect"].round(2).tolist()
        [1.23, 1.54, 1.65, 0.54]
        """
        self._warn_of_data()
        return frames.strata_frame(self._fit, check_alpha(alpha))

    def test_association(
        self,
        method: str | None = None,
        *,
        alternative: str = "two-sided",
        value: float | None = None,
    ) -> HypothesisTest:
        """The log-rank test of all groups at once. It does not depend on ``ties=``.

        Parameters
        ----------
        method : {"log-rank", "wald", "score"}, optional
            The last two test each hazard ratio against `value`, and agree with the
            intervals of those names. With a `value`, the default is ``"wald"``.
        alternative : {"two-sided", "greater", "less"}
            ``"less"`` means a lower hazard than in the reference group.
        value : float, optional
            The null hazard ratio, such as a non-inferiority margin.

        References
        ----------
        - Mantel (1966), Cancer Chemother Rep 50:163-170.

        Examples
        --------
        >>> import stratmodels as st
        >>> data = st.datasets.load("veteran")
        >>> formula = "status ~ trt | celltype"
        >>> model = st.LogRank.from_formula(formula, data, time="time")
        >>> res = model.fit()
        >>> res.test_association()
        Stratified log-rank test (H0: hazard ratio = 1): chi2(1) = 0.70, p = 0.402
        """
        test = hypotheses.association(self._fit, method, alternative, value)
        return self._test(test)

    def test_trend(
        self,
        scores: Sequence[float] | Mapping[Any, float] | None = None,
        alternative: str = "two-sided",
    ) -> HypothesisTest:
        """The log-rank test for a trend, with the arguments of `Results.test_trend`.

        References
        ----------
        - Tarone (1975), Biometrika 62:679-682, doi:10.1093/biomet/62.3.679

        Examples
        --------
        >>> import stratmodels as st
        >>> data = st.datasets.load("veteran")
        >>> formula = "status ~ trt | celltype"
        >>> model = st.LogRank.from_formula(formula, data, time="time")
        >>> res = model.fit()
        >>> test = res.test_trend()
        >>> round(test.pvalue, 3)
        0.402
        """
        return self._test(hypotheses.of_trend(self._fit, scores, alternative))

    def test_homogeneity(self, method: str | None = None) -> HypothesisTest:
        """Test that each hazard ratio is the same in all strata.

        Parameters
        ----------
        method : {"wald", "score", "likelihood-ratio"}, optional
            By default Wald's test. If a stratum's own estimate is 0 or infinite and the
            strata have enough events, it is the score test, which keeps that stratum.

        References
        ----------
        - Cox (1972), J R Stat Soc B 34:187-220, doi:10.1111/j.2517-6161.1972.tb00899.x

        Examples
        --------
        >>> import stratmodels as st
        >>> data = st.datasets.load("veteran")
        >>> formula = "status ~ trt | celltype"
        >>> model = st.LogRank.from_formula(formula, data, time="time")
        >>> res = model.fit()
        >>> test = res.test_homogeneity("likelihood-ratio")
        >>> test.df
        3.0
        """
        return self._test(hypotheses.across_strata(self._fit, method))

    def test_modification(self, method: str | None = None) -> HypothesisTest:
        """Test that each hazard ratio is the same in all ``by=`` groups.

        The methods are those of `test_homogeneity`.

        References
        ----------
        - Cox (1972), J R Stat Soc B 34:187-220, doi:10.1111/j.2517-6161.1972.tb00899.x

        Examples
        --------
        >>> import stratmodels as st
        >>> data = st.datasets.load("veteran")
        >>> model = st.LogRank.from_formula(
        ...     "status ~ trt", data, time="time", by="celltype"
        ... )
        >>> res = model.fit()
        >>> test = res.test_modification()
        >>> test.df
        3.0
        """
        return self._test(hypotheses.across_groups(self._fit, method))

    def test_proportionality(self) -> HypothesisTest:
        """The score test that the log hazard ratios do not rise or fall with time.

        It is the global test of R's ``cox.zph(transform="identity")``.

        References
        ----------
        - Grambsch and Therneau (1994), Biometrika 81:515-526,
          doi:10.1093/biomet/81.3.515

        Examples
        --------
        >>> import stratmodels as st
        >>> data = st.datasets.load("veteran")
        >>> formula = "status ~ trt | celltype"
        >>> model = st.LogRank.from_formula(formula, data, time="time")
        >>> res = model.fit()
        >>> test = res.test_proportionality()
        >>> test.df
        1.0
        """
        return self._test(hypotheses.proportionality(self._fit))

    def cross_check(self) -> pd.DataFrame:
        """Our figures beside those of statsmodels' ``survdiff`` and ``PHReg``.

        It is laid out as `Results.cross_check`, and takes up to 20,000 subjects.

        Examples
        --------
        >>> import stratmodels as st
        >>> data = st.datasets.load("veteran")
        >>> formula = "status ~ trt | celltype"
        >>> model = st.LogRank.from_formula(formula, data, time="time")
        >>> res = model.fit()
        >>> checks = res.cross_check()
        >>> bool(checks["agrees"].all())
        True
        """
        return checks.run(self._fit)

    def _notes(self) -> list[str]:
        return messages.all_notes(self._fit)

    def _data_notes(self) -> Sequence[str]:
        return self._fit.design.notes

    def _reasons(self) -> TextArray:
        return messages.reasons(self._fit)

    def _cautions(self, method: str | None) -> TextArray:
        return messages.cautions(self._fit, method)

    def _comparisons(self) -> Comparisons:
        return LogRankComparisons.of(self._fit)

    def _score(self) -> Score:
        return hypotheses.score(self._fit)

    def _adjusted_for(self) -> Sequence[Hashable]:
        cohort = self._fit.cohort
        return list(cohort.labels.names) if cohort.stratified else []

    def __repr__(self) -> str:
        title, estimates = f"{self._fit.title} hazard ratio", self._estimates
        if (size := len(estimates.params)) > 1:
            return f"<{title}: {size:,} comparisons; see summary_frame()>"
        text = estimate_text(estimates.intervals(0.05)[0], "95% CI ")
        return self._one_line(f"{title}: {estimates.terms[0]} {text}")
