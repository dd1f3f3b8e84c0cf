"""The results of `pool`."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import replace

import pandas as pd

from stratmodels.errors import StratModelsError
from stratmodels.estimators.pooled import hypotheses
from stratmodels.estimators.pooled.agreement import checked_fits
from stratmodels.estimators.pooled.comparisons import PooledComparisons
from stratmodels.estimators.pooled.fit import PooledFit
from stratmodels.estimators.pooled.summary import summarize, title_of
from stratmodels.inference.named_test import NamedTest
from stratmodels.inference.notes import by_reason
from stratmodels.messages import joined
from stratmodels.methods.arrays import TextArray
from stratmodels.report.document import Summary, titled
from stratmodels.report.numbers import estimate_text
from stratmodels.report.parts import MAX_ROWS
from stratmodels.report.style import Style
from stratmodels.results.base import BaseResults, check_max_rows
from stratmodels.results.comparisons import Comparisons
from stratmodels.results.hypothesis import HypothesisTest
from stratmodels.wording import label_text


class PooledResults(BaseResults):
    """What `pool` returns. It has the rows of each fit.

    Attributes
    ----------
    fits : tuple
        The results of each imputation.
    model : None
        Each of `fits` has its own.

    Examples
    --------
    >>> import stratmodels as st
    >>> copies = [st.Tables.from_counts(a, 100, 20, 100) for a in (31, 35, 38, 33, 36)]
    >>> res = st.pool(st.MantelHaenszel(copy).fit() for copy in copies)
    >>> len(res.fits), res.nobs
    (5, 200)
    """

    def __init__(self, fit: PooledFit) -> None:
        super().__init__(fit.estimates)
        self.model, self._fit = None, fit
        self.fits = tuple(x.results for x in fit.imputations)

    @property
    def nobs(self) -> int:
        """The subjects of one imputation; with person-time, the mean of the events."""
        return self._fit.nobs

    @property
    def crude(self) -> PooledResults:
        """The fits' crude results, pooled."""
        crude = [getattr(fit, "crude", None) for fit in self.fits]
        if crude[0] is None:
            raise StratModelsError(
                "These fits have no crude results. Fit each imputation without strata, "
                "and pool those."
            )
        return PooledResults(PooledFit(checked_fits(crude), self._fit.copies_differ))

    def summary(
        self,
        alpha: float = 0.05,
        *,
        method: str | None = None,
        max_rows: int | None = MAX_ROWS,
        title: str | None = None,
        style: Style | None = None,
    ) -> Summary:
        """A report with the pooled estimates, their missing information and the test.

        Parameters
        ----------
        alpha, method, max_rows, title, style
            As in `BaseResults.summary`. The only method is ``"wald"``, or
            ``"logit"`` for a survey's prevalence.

        Examples
        --------
        >>> import stratmodels as st
        >>> copies = [st.Tables.from_counts(a, 100, 20, 100) for a in range(31, 36)]
        >>> res = st.pool(st.MantelHaenszel(copy).fit() for copy in copies)
        >>> summary = res.summary()
        >>> print(summary.as_text().splitlines()[0].strip())
        Mantel-Haenszel odds ratio, 5 imputations
        """
        rows = self._estimates.rows(alpha, method)
        summary = summarize(self._fit, rows, check_max_rows(max_rows))
        return titled(summary, title, style)

    def summary_frame(
        self,
        alpha: float = 0.05,
        *,
        method: str | None = None,
        adjust: str | None = None,
    ) -> pd.DataFrame:
        """A tidy row for each estimate, on the effect scale.

        Parameters
        ----------
        alpha, method, adjust
            As in `Results.summary_frame`. The only method is ``"wald"``, or
            ``"logit"`` for a survey's prevalence.

        Returns
        -------
        DataFrame
            ``effect``, ``lower``, ``upper`` and Wald's ``pvalue``; the degrees of
            freedom ``df``; the fraction of missing information ``fmi``; ``reason``
            and ``caution``.

        Examples
        --------
        >>> import stratmodels as st
        >>> copies = [st.Tables.from_counts(a, 100, 20, 100) for a in range(31, 36)]
        >>> res = st.pool(st.MantelHaenszel(copy).fit() for copy in copies)
        >>> frame = res.summary_frame()
        >>> frame[["effect", "fmi"]].round(2)
                  effect   fmi
        exposure    1.97  0.06
        """
        found = self._fit.combined
        columns = self._effect_columns(alpha, method, adjust)
        frame = self._frame(columns | {"df": found.df, "fmi": found.fmi}, alpha, method)
        if self._fit.unit:
            frame.attrs["unit"] = self._fit.unit
        return frame

    def test_association(
        self,
        method: str | None = None,
        *,
        alternative: str = "two-sided",
        value: float | None = None,
    ) -> HypothesisTest:
        """Test each comparison for no effect, over all imputations.

        Parameters
        ----------
        method : {"cmh", "log-rank", "wald"}, optional
            By default the fits' Cochran-Mantel-Haenszel or log-rank test, with Rubin's
            rules applied to the observed minus the expected events. It exists even if
            an estimate is infinite. Other fits, such as a survey's, have Wald's test.
        alternative : {"two-sided", "greater", "less"}
        value : float, optional
            The null value on the effect scale, for Wald's test.

        References
        ----------
        - Rubin (1987), Multiple Imputation for Nonresponse in Surveys.
        - Applying the rules to observed minus expected events is this package's own.

        Examples
        --------
        >>> import stratmodels as st
        >>> copies = [st.Tables.from_counts(a, 100, 20, 100) for a in range(31, 36)]
        >>> res = st.pool(st.MantelHaenszel(copy).fit() for copy in copies)
        >>> test = res.test_association()
        >>> round(test.pvalue, 3)
        0.046
        """
        test = hypotheses.association(self._fit, method, alternative, value)
        return self._test(test)

    def test_modification(self, method: str | None = None) -> HypothesisTest:
        """Test that the effect is the same in all ``by=`` groups, for each term.

        Parameters
        ----------
        method : {"wald"}, optional

        References
        ----------
        - Rubin (1987), Multiple Imputation for Nonresponse in Surveys.

        Examples
        --------
        >>> import stratmodels as st
        >>> data = {"x": [1, 0, 1, 0], "sex": list("ffmm"), "well": [70, 80, 60, 80]}
        >>> fits = [
        ...     st.MantelHaenszel.from_formula(
        ...         "ill + well ~ x", data | {"ill": [a, 20, 70 - a, 20]}, by="sex"
        ...     ).fit()
        ...     for a in range(28, 33)
        ... ]
        >>> test = st.pool(fits).test_modification()
        >>> round(test.pvalue, 2)
        0.35
        """
        return self._test(hypotheses.across_groups(self._fit, method))

    def _notes(self) -> list[str]:
        return self._fit.notes()

    def _adjusted_for(self) -> Sequence[Hashable]:
        return self._fit.first.adjusted_for

    def _plot_notes(self) -> list[str]:
        own = self._fit.first.comparisons
        return [
            f"Pooled over {self._fit.m:,} imputations.",
            *(own.footer() if own else ()),
        ]

    def _test(self, test: NamedTest) -> HypothesisTest:
        """Every test rests on the same variances as the intervals."""
        cautions = by_reason(self._estimates.labels, self._fit.cautions)
        note = joined([test.note, *(x for x in cautions if x not in test.note)])
        return super()._test(replace(test, note=note))

    def _reasons(self) -> TextArray:
        return self._fit.reasons

    def _cautions(self, method: str | None) -> TextArray:
        return self._fit.cautions

    def _comparisons(self) -> Comparisons:
        if self._fit.first.comparisons is None:
            return super()._comparisons()
        return PooledComparisons.of(self._fit)

    def __repr__(self) -> str:
        estimates, title = self._estimates, title_of(self._fit)
        if (size := len(estimates.params)) > 1:
            return f"<{title}: {size:,} estimates; see summary_frame()>"
        text = estimate_text(estimates.intervals(0.05)[0], "95% CI ")
        text = f"{text} {self._fit.unit}".strip()
        return self._one_line(f"{title}: {label_text(estimates.labels[0])} {text}")
