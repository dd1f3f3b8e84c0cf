"""The statsmodels surface of every result: coefficients, limits and p-values."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from stratmodels.errors import check_option
from stratmodels.inference import contrasts
from stratmodels.inference.estimates import Estimates, Limits, adjusted
from stratmodels.methods.arrays import Array
from stratmodels.results.hypothesis import HypothesisTest, hypothesis_test


class Coefficients:
    """The base of the result classes."""

    def __init__(self, estimates: Estimates) -> None:
        self._estimates = estimates

    @property
    def params(self) -> pd.Series:
        """The estimates on the link scale: logs of ratios, or differences."""
        return self._series(self._estimates.params)

    @property
    def effect(self) -> pd.Series:
        """The estimates on their own scale."""
        return self._series(self._estimates.effect)

    @property
    def bse(self) -> pd.Series:
        """Large-sample standard errors of `params`; NaN where there is none."""
        return self._series(self._estimates.bse)

    @property
    def tvalues(self) -> pd.Series:
        """The signed statistic of the test that the default interval inverts.

        For exact methods, it is the normal deviate that has the same p-value.
        """
        return self._series(self._estimates.deviates())

    @property
    def pvalues(self) -> pd.Series:
        """Two-sided p-values for no effect, which agree with the default interval."""
        return self._series(self._estimates.pvalues())

    def cov_params(self) -> pd.DataFrame:
        """The covariance of `params`.

        It is 0 between ``by=`` groups, unless they share a survey's clusters. Between
        the levels of an exposure, `MantelHaenszel` and `Standardized` estimate it, and
        an estimator that does not gives NaN.

        Examples
        --------
        >>> import stratmodels as st
        >>> res = st.MantelHaenszel(st.Tables.from_counts(10, 20, 10, 20)).fit()
        >>> res.cov_params()
                  exposure
        exposure       0.4
        """
        estimates = self._estimates
        matrix = estimates.covariance_matrix()
        return pd.DataFrame(matrix, estimates.index, estimates.index)

    def conf_int(
        self, alpha: float = 0.05, *, scale: str = "link", method: str | None = None
    ) -> pd.DataFrame:
        """Confidence limits, in columns 0 and 1.

        Parameters
        ----------
        alpha : float
            0.05 gives 95% limits.
        scale : {"link", "effect"}
            The scale of `params`, or that of `effect`.
        method : str, optional
            One of the estimator's methods; by default its first.

        Examples
        --------
        >>> import stratmodels as st
        >>> tables = st.Tables.from_counts([16, 12], [27, 28], [5, 7], [25, 26])
        >>> st.MantelHaenszel(tables, "rr").fit().conf_int(scale="effect").round(2)
                     0     1
        exposure  1.23  3.79
        """
        check_option("scale", scale, ("link", "effect"))
        return self._limits_frame(self._estimates.limits(alpha, method), scale)

    def t_test(self, text: Any) -> HypothesisTest:
        """A Wald test of each contrast of `params`.

        The statistic is the square of z, or of t. The note has the contrast's limits.

        Parameters
        ----------
        text : str
            As in statsmodels: equations in the labels of `params`, with commas
            between them. Write a ``by=`` group as ``sex[female]``, and a term within
            it as ``sex[female]:C(dose)[T.2]``. A matrix of weights works too.

        Examples
        --------
        >>> import stratmodels as st
        >>> res = st.MantelHaenszel(st.datasets.tables("esoph")).fit()
        >>> round(res.t_test("alcgp[T.120+] = alcgp[T.40-79]").statistic)
        29
        """
        return hypothesis_test(contrasts.t_test(self._estimates, text))

    def wald_test(self, text: Any) -> HypothesisTest:
        """One Wald test of several contrasts of `params`, written as in `t_test`.

        Examples
        --------
        >>> import stratmodels as st
        >>> res = st.MantelHaenszel(st.datasets.tables("esoph")).fit()
        >>> res.wald_test("alcgp[T.40-79] = alcgp[T.80-119] = alcgp[T.120+]").df
        2.0
        """
        return hypothesis_test(contrasts.wald_test(self._estimates, text))

    def _series(self, values: Array) -> pd.Series:
        return pd.Series(values, self._estimates.index, copy=True)

    def _limits_frame(self, limits: Limits, scale: str) -> pd.DataFrame:
        columns = limits if scale == "link" else map(self._estimates.unlink, limits)
        return pd.DataFrame(np.column_stack(list(columns)), self._estimates.index)


def estimates_of(results: Coefficients) -> Estimates:
    return results._estimates  # noqa: SLF001


def effect_frame(
    estimates: Estimates,
    alpha: float,
    method: str | None,
    adjust: str | None,
    further: Mapping[str, Array],
    reasons: Array,
    cautions: Array,
) -> pd.DataFrame:
    """The columns of `summary_frame`. A reason shows only where limits are missing."""
    effect, lower, upper = estimates.intervals(alpha, method).T
    pvalues = estimates.pvalues(method)
    columns = {"effect": effect, "lower": lower, "upper": upper, "pvalue": pvalues}
    if adjust is not None:
        columns["pvalue_adjusted"] = adjusted(pvalues, adjust)
    of_method = estimates.methods[estimates.choose(method)].reason
    why = np.where(np.isnan(lower), np.where(reasons == "", of_method, reasons), "")
    columns |= {**further, "reason": why, "caution": cautions}
    return pd.DataFrame(columns, estimates.index)
