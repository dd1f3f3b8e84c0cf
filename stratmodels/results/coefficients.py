"""The statsmodels surface of every result: coefficients, limits and p-values."""

from __future__ import annotations

from typing import Any, ClassVar

import numpy as np
import pandas as pd

from stratmodels.errors import StratModelsError, check_alpha, check_option
from stratmodels.methods import homogeneity
from stratmodels.methods.counts import Array, quiet
from stratmodels.methods.distributions import tail_area, wald_limits
from stratmodels.reading.design import Design
from stratmodels.results.hypothesis import HypothesisTest, make_test
from stratmodels.wording import listing

MOST_COVARIED = 5_000


class Estimates:
    """Rows run group by group and, within a group, term by term."""

    # The first is the default.
    _methods: ClassVar[tuple[str, ...]] = ("wald",)
    # Degrees of freedom, where Student's t replaces the normal distribution.
    _df: Array | None = None

    def __init__(
        self,
        model: Any,
        design: Design,
        params: Array,
        variance: Array,
        logged: Array | bool,
    ) -> None:
        self.model = model
        self._design, self._params, self._logged = design, params, logged
        usable = np.isfinite(params) & np.isfinite(variance) & (variance > 0)
        self._variance = np.where(usable, variance, np.nan)
        self._known_limits: dict[tuple[float, str], tuple[Array, Array]] = {}
        self._known_deviates: dict[str, Array] = {}

    @property
    def params(self) -> pd.Series:
        """The estimates on the link scale: logs of ratios, or differences."""
        return self._series(self._params)

    @property
    def effect(self) -> pd.Series:
        """The estimates on their own scale."""
        return self._series(self._unlink(self._params))

    @property
    def bse(self) -> pd.Series:
        """Large-sample standard errors of `params`; NaN where there is none."""
        return self._series(np.sqrt(self._variance))

    @property
    def tvalues(self) -> pd.Series:
        """The signed statistic of the test that the default interval inverts.

        For exact methods, it is the normal deviate that has the same p-value.
        """
        return self._series(self._deviates(self._methods[0]))

    @property
    def pvalues(self) -> pd.Series:
        """Two-sided p-values for no effect, which agree with the default interval."""
        return self._series(self._pvalues(self._methods[0]))

    def cov_params(self) -> pd.DataFrame:
        """The covariance of `params`.

        It is 0 between ``by=`` groups, and NaN where it is not estimated, as between
        the levels of an exposure.

        Examples
        --------
        >>> import stratmodels as st
        >>> res = st.MantelHaenszel(st.Tables.from_counts(10, 20, 10, 20)).fit()
        >>> res.cov_params()
                  exposure
        exposure       0.4
        """
        size, width = len(self._params), self._design.n_levels
        if size > MOST_COVARIED:
            raise StratModelsError(
                f"cov_params() takes at most {MOST_COVARIED:,} rows, not {size:,}. "
                "Its diagonal is bse ** 2."
            )
        matrix = np.full((size, size), 0.0 if self._design.disjoint_groups else np.nan)
        for group, start in enumerate(range(0, size, width)):
            rows = slice(start, start + width)
            matrix[rows, rows] = self._covariance_within(group)
        np.fill_diagonal(matrix, self._variance)
        return pd.DataFrame(matrix, self._index, self._index)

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
        return self._limits_frame(self._limits(alpha, method), scale)

    def summary_frame(
        self,
        alpha: float = 0.05,
        *,
        method: str | None = None,
        adjust: str | None = None,
    ) -> pd.DataFrame:
        """A tidy row for each term, on the effect scale.

        Parameters
        ----------
        alpha, method
            As in `conf_int`. The p-value agrees with the limits.
        adjust : str, optional
            A method of statsmodels' ``multipletests``, such as ``"holm"`` or
            ``"fdr_bh"``. Rows without a p-value do not count as tests.

        Returns
        -------
        DataFrame
            ``effect``, ``lower``, ``upper`` and ``pvalue``; ``pvalue_adjusted`` if
            asked for; the default test of homogeneity, where there is one; and
            ``reason``, which says why an estimate or its limits are NaN.

        Examples
        --------
        >>> import stratmodels as st
        >>> tables = st.Tables.from_counts([16, 12], [27, 28], [5, 7], [25, 26])
        >>> st.MantelHaenszel(tables).fit().summary_frame().iloc[:, :4].round(3)
                  effect  lower  upper  pvalue
        exposure   3.313  1.446  7.593   0.005
        """
        method = self._method(method)
        lower, upper = map(self._unlink, self._limits(alpha, method))
        effect, pvalues = self._unlink(self._params), self._pvalues(method)
        columns = {"effect": effect, "lower": lower, "upper": upper, "pvalue": pvalues}
        if adjust is not None:
            columns["pvalue_adjusted"] = _adjusted(pvalues, adjust)
        columns |= self._further_columns()
        columns["reason"] = np.where(np.isnan(lower), self._reasons(), "")
        return pd.DataFrame(columns, self._index)

    def test_modification(self) -> HypothesisTest:
        """Wald's test that the effect is the same in all ``by=`` groups.

        The test is on the link scale, and there is one for each term.

        Examples
        --------
        >>> import stratmodels as st
        >>> data = st.datasets.load("migraine")
        >>> model = st.MantelHaenszel.from_formula(
        ...     "better ~ treatment", data, freq_weights="n", by="sex"
        ... )
        >>> round(model.fit().test_modification().pvalue, 3)
        0.224
        """
        design, groups = self._design, self._design.groups
        if groups is None:
            raise StratModelsError(
                "test_modification() compares the groups of by=, and this fit has "
                "none. Pass by= to from_formula; to compare strata, use "
                "test_homogeneity()."
            )
        shape = len(groups), design.n_levels
        variance = self._variance.reshape(shape)
        found = homogeneity.across_groups(self._params.reshape(shape).T, variance.T)
        notes = []
        if (lost := np.isnan(variance).any(axis=1)).any():
            names = listing(groups[lost], lost.sum())
            notes.append(f"Left out where there is no standard error: {names}.")
        if not design.disjoint_groups:
            notes.append("The rows of the arrays are taken to be independent.")
        null = f"the same effect in each group of {', '.join(map(str, groups.names))}"
        terms, title = pd.Index(design.exposure.terms), "Wald test of modification"
        return make_test(found, terms, "wald", title, null, " ".join(notes))

    @property
    def _index(self) -> pd.Index:
        return self._design.comparison_index()

    def _series(self, values: Array) -> pd.Series:
        return pd.Series(values, self._index, copy=True)

    @quiet
    def _unlink(self, values: Array) -> Array:
        return np.where(self._logged, np.exp(values), values)

    def _limits_frame(self, limits: tuple[Array, Array], scale: str) -> pd.DataFrame:
        columns = limits if scale == "link" else [self._unlink(x) for x in limits]
        return pd.DataFrame(np.column_stack(columns), self._index)

    def _method(self, method: str | None) -> str:
        if method is None:
            return self._methods[0]
        at = f"for the limits of {type(self.model).__name__}"
        return check_option("method", method, self._methods, at)

    def _limits(self, alpha: float, method: str | None) -> tuple[Array, Array]:
        key = check_alpha(alpha), self._method(method)
        if key not in self._known_limits:
            self._known_limits[key] = self._find_limits(*key)
        return self._known_limits[key]

    def _deviates(self, method: str) -> Array:
        if method not in self._known_deviates:
            self._known_deviates[method] = self._find_deviates(0.0, method)
        return self._known_deviates[method]

    def _pvalues(self, method: str) -> Array:
        return tail_area(self._deviates(method), df=self._df)

    def _find_limits(self, alpha: float, method: str) -> tuple[Array, Array]:
        return wald_limits(self._params, np.sqrt(self._variance), alpha, self._df)

    def _find_deviates(self, value: float, method: str) -> Array:
        """The signed statistic of the test that `params` is `value`."""
        return (self._params - value) / np.sqrt(self._variance)

    def _covariance_within(self, group: int) -> Array | float:
        return np.nan

    def _further_columns(self) -> dict[str, Array]:
        return {}

    def _reasons(self) -> Array:
        """For each row, why it may lack an estimate or limits."""
        raise NotImplementedError


def _adjusted(pvalues: Array, method: str) -> Array:
    from statsmodels.stats.multitest import multipletests, multitest_alias

    if not isinstance(method, str) or method.lower() not in multitest_alias:
        check_option("adjust", method, ("bonferroni", "holm", "fdr_bh", "fdr_by"))
    adjusted, known = pvalues.copy(), ~np.isnan(pvalues)
    if known.any():
        adjusted[known] = quiet(multipletests)(pvalues[known], method=method)[1]
    return adjusted
