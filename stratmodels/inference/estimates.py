"""Estimates with their ways to find limits: what every kind of result stands on.

Nothing here knows of exposures or strata, so a population's rate fits as well as an
odds ratio.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TypeAlias

import numpy as np
import pandas as pd

from stratmodels.errors import StratModelsError, check_alpha, check_option
from stratmodels.methods.arrays import Array, BoolArray, FloatArray, TextArray
from stratmodels.methods.counts import quiet
from stratmodels.methods.distributions import tail_area, wald_limits

MAX_COVARIED = 5_000

Limits: TypeAlias = tuple[Array, Array]


@dataclass(frozen=True, eq=False)
class LimitMethod:
    """A kind of limits, and the test that they invert, on the link scale.

    Bind further arguments with `functools.partial`, so that results still pickle.
    """

    # From alpha.
    limits: Callable[[Estimates, float], Limits]
    # The signed statistic of the test that the parameter has the given value.
    deviates: Callable[[Estimates, float], Array]
    # Why these limits can be missing where others exist.
    reason: str = ""
    # With a title, `test_association` offers the test under the method's name.
    test_title: str = ""


def _wald_limits(estimates: Estimates, alpha: float) -> Limits:
    return wald_limits(estimates.params, estimates.bse, alpha, estimates.df)


def _wald_deviates(estimates: Estimates, value: float) -> FloatArray:
    return (estimates.params - value) / estimates.bse


WALD = LimitMethod(_wald_limits, _wald_deviates)


@dataclass(frozen=True, eq=False)
class Rows:
    """The numbers of a table of estimates, for one alpha and one method."""

    index: pd.Index
    alpha: float
    method: str
    # On the link scale, in columns: the estimate, and its lower and upper limit.
    link: FloatArray
    # The same on the effect scale.
    intervals: FloatArray
    bse: FloatArray
    deviates: FloatArray
    pvalues: FloatArray
    # Whether `deviates` follow Student's t.
    student: bool = False


@dataclass(frozen=True, eq=False)
class Estimates:
    """A row for each estimate, on the link scale."""

    # The estimator's class name, for errors.
    estimator: str
    labels: pd.Index
    params: FloatArray
    variance: FloatArray
    # Whether `params` are logs, for all rows or for each.
    logged: BoolArray | bool
    # The first is the default.
    methods: Mapping[str, LimitMethod]
    # Degrees of freedom, where Student's t replaces the normal distribution.
    df: FloatArray | None = None
    # Makes the covariance, whose diagonal is not read. None for independent rows.
    covariance: Callable[[], Array] | None = None
    # From contrasts' weights and standard errors, why they may not mean what they seem.
    contrast_cautions: Callable[[Array, Array], list[str]] | None = None
    # From contrasts' weights, their degrees of freedom, if not their terms' fewest.
    contrast_df: Callable[[Array], Array] | None = None
    # If the effects are proportions, what stands for all: 100 for percentages.
    ceiling: float | None = None
    # What `compare` shows: the fit's name, its measure or each row's, and its terms.
    name: str = ""
    measure: str | Sequence[str] = ""
    terms: Sequence[str] = ()
    _limits: dict[tuple[float, str], Limits] = field(default_factory=dict, init=False)
    _deviates: dict[str, Array] = field(default_factory=dict, init=False)

    @property
    def index(self) -> pd.Index:
        """A copy of `labels`, which users may rename."""
        return self.labels.copy()

    @cached_property
    def bse(self) -> FloatArray:
        """NaN unless the estimate is finite, and its variance finite and above 0."""
        variance = self.variance
        usable = np.isfinite(self.params) & np.isfinite(variance) & (variance > 0)
        return np.sqrt(np.where(usable, variance, np.nan))

    @property
    def effect(self) -> FloatArray:
        return self.unlink(self.params)

    @quiet
    def unlink(self, values: FloatArray) -> FloatArray:
        return np.where(self.logged, np.exp(values), values)

    def choose(self, method: str | None) -> str:
        if method is None:
            return next(iter(self.methods))
        at = f"for the confidence interval of {self.estimator}"
        return check_option("method", method, self.methods, at)

    def limits(self, alpha: float, method: str | None = None) -> Limits:
        key = alpha, method = check_alpha(alpha), self.choose(method)
        if key not in self._limits:
            self._limits[key] = self.methods[method].limits(self, alpha)
        return self._limits[key]

    def deviates(self, method: str | None = None, value: float = 0.0) -> FloatArray:
        method = self.choose(method)
        if value != 0:
            return self.methods[method].deviates(self, value)
        if method not in self._deviates:
            self._deviates[method] = self.methods[method].deviates(self, 0.0)
        return self._deviates[method]

    def pvalues(self, method: str | None = None, value: float = 0.0) -> FloatArray:
        return tail_area(self.deviates(method, value), df=self.df)

    def tail_method(self, method: str | None) -> str:
        """The method whose p-values to adjust, which must hold far into the tail."""
        skew = (
            method is None and self.choose(None) == "score" and "skew" in self.methods
        )
        return "skew" if skew else self.choose(method)

    def intervals(self, alpha: float, method: str | None = None) -> FloatArray:
        """The estimate and its two limits in columns, on the effect scale."""
        columns = self.params, *self.limits(alpha, method)
        return np.column_stack([self.unlink(column) for column in columns])

    def reasons_shown(
        self, reasons: TextArray, alpha: float, method: str | None
    ) -> TextArray:
        """A reason shows only where the interval is missing; the method may give it."""
        missing = np.isnan(self.limits(alpha, method)[0])
        shown = np.where(missing, reasons, "")
        shown[missing & (reasons == "")] = self.methods[self.choose(method)].reason
        return shown

    def rows(self, alpha: float, method: str | None = None) -> Rows:
        return Rows(
            index=self.index,
            alpha=check_alpha(alpha),
            method=self.choose(method),
            link=np.column_stack([self.params, *self.limits(alpha, method)]),
            intervals=self.intervals(alpha, method),
            bse=self.bse,
            deviates=self.deviates(method),
            pvalues=self.pvalues(method),
            student=self.df is not None,
        )

    def covariance_matrix(self) -> FloatArray:
        if (size := len(self.params)) > MAX_COVARIED:
            raise StratModelsError(
                f"cov_params() takes at most {MAX_COVARIED:,} rows, not {size:,}. "
                "Its diagonal is bse ** 2."
            )
        matrix = self.covariance() if self.covariance else np.zeros((size, size))
        np.fill_diagonal(matrix, np.where(np.isnan(self.bse), np.nan, self.variance))
        return matrix


def by_group(blocks: FloatArray, disjoint: bool) -> FloatArray:
    """The whole covariance from that of each group, of shape (groups, terms, terms)."""
    n_groups, width, _ = blocks.shape
    matrix = np.full((n_groups, width, n_groups, width), 0.0 if disjoint else np.nan)
    group = np.arange(n_groups)
    matrix[group, :, group, :] = blocks
    return matrix.reshape(n_groups * width, -1)


def adjusted(pvalues: FloatArray, method: str) -> Array:
    """Adjust for multiplicity. A missing p-value does not count as a test."""
    from statsmodels.stats.multitest import multipletests, multitest_alias

    if not isinstance(method, str) or method.lower() not in multitest_alias:
        check_option("adjust", method, ("bonferroni", "holm", "fdr_bh", "fdr_by"))
    found, known = pvalues.copy(), ~np.isnan(pvalues)
    if known.any():
        found[known] = quiet(multipletests)(pvalues[known], method=method)[1]
    return found
