"""The results of a stratified estimator."""

from __future__ import annotations

import sys
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from stratmodels.errors import (
    StratModelsError,
    check_alpha,
    check_flag,
    check_whole,
    warn,
)
from stratmodels.estimators.model import Fault, Model
from stratmodels.inference import homogeneity
from stratmodels.inference import notes as wording
from stratmodels.methods.counts import Array, Estimate, Statistic, first_reason, quiet
from stratmodels.methods.distributions import normal_test, wald_limits
from stratmodels.methods.zero_cells import Strata
from stratmodels.regression import checks
from stratmodels.report.document import Summary
from stratmodels.report.numbers import estimate_text
from stratmodels.report.summary import MOST_ROWS, summarize
from stratmodels.results.coefficients import Estimates
from stratmodels.results.plotting import Plotting
from stratmodels.results.testing import Testing


class Results(Estimates, Testing, Plotting):
    """What ``fit()`` returns.

    Results pickle so that they can pass between processes, not so that they can be
    stored: keep `summary_frame` or ``model.tables.to_frame()`` instead.

    Attributes
    ----------
    model
        The model, with ``tables``, ``measure``, ``endog_names`` and ``exog_names``.

    Examples
    --------
    >>> import stratmodels as st
    >>> res = st.MantelHaenszel(st.datasets.tables("oc_mi")).fit()
    >>> res
    <Mantel-Haenszel odds ratio: oc 3.99 (95% CI 2.33 to 6.83)>
    """

    # Tests of `test_association` that are this estimator's own, by their titles.
    _own_tests: ClassVar[Mapping[str, str]] = {}
    _homogeneity: ClassVar[str | None] = None
    _peers: ClassVar[tuple[checks.Peer, ...]] = (checks.stratified_table, checks.glm)

    def __init__(
        self,
        model: Model,
        estimate: Estimate,
        options: Mapping[str, Any],
        *,
        details: Mapping[str, str] | None = None,
        strata: Strata | None = None,
        notes: Iterable[str] = (),
        faults: Sequence[Fault] = (),
    ) -> None:
        params = estimate.params
        for failed, _ in faults:
            params = np.where(failed, np.nan, params)
        self._measure, self._counts = model._measure, model._counts
        super().__init__(
            model, model._design, params, estimate.variance, self._measure.is_ratio
        )
        self._estimate, self._strata, self._faults = estimate, strata, list(faults)
        # The arguments of `fit`, and what the summary's header says about them.
        self._options, self._details = dict(options), dict(details or {})
        self._fit_notes = list(notes)

    @property
    def nobs(self) -> int:
        """Subjects in all strata; with person-time, events."""
        return self.model.tables.nobs

    @property
    def notes(self) -> list[str]:
        """Sentences on whatever was dropped, corrected or assumed."""
        return [
            *self.model.tables.notes,
            *wording.on_strata(self),
            *self._fit_notes,
            *wording.by_reason(self._index, self._reasons()),
            *self._cautions(),
        ]

    @cached_property
    def crude(self) -> Results:
        """The results for the collapsed table, which ignores confounding.

        Score and exact estimators use their own method. The others give the plain
        estimate with Wald limits.

        Examples
        --------
        >>> import stratmodels as st
        >>> st.MantelHaenszel(st.datasets.tables("oc_mi")).fit().crude
        <Mantel-Haenszel odds ratio: oc 2.06 (95% CI 1.27 to 3.35)>
        """
        from stratmodels.estimators.mantel_haenszel import MantelHaenszel

        tables = self.model.tables.collapse()
        if self._own_tests and self.model._accepts(tables._record.counts):
            return type(self.model)(tables, self._measure.name).fit(**self._options)
        return MantelHaenszel(tables, self._measure.name).fit()

    def summary(
        self,
        alpha: float = 0.05,
        *,
        method: str | None = None,
        prevented_fraction: bool = False,
        max_rows: int | None = MOST_ROWS,
    ) -> Summary:
        """A report of the fit, to print or to export.

        Parameters
        ----------
        alpha, method
            As in `conf_int`.
        prevented_fraction : bool
            Report a ratio as the prevented fraction (vaccine efficacy) too.
        max_rows : int or None
            A longer table shows half this many rows. None shows all.

        Examples
        --------
        >>> import stratmodels as st
        >>> res = st.MantelHaenszel(st.datasets.tables("oc_mi")).fit()
        >>> "Cochran-Mantel-Haenszel" in res.summary().as_text()
        True
        """
        if check_flag("prevented_fraction", prevented_fraction):
            self._need_ratio("A prevented fraction")
        alpha, method = check_alpha(alpha), self._method(method)
        most = sys.maxsize if max_rows is None else check_whole("max_rows", max_rows, 1)
        return summarize(self, alpha, method, prevented_fraction, most)

    def strata_frame(self, alpha: float = 0.05) -> pd.DataFrame:
        """Each stratum's counts, estimate, Wald limits and weight.

        ``used`` is False for strata that take no part. Where ``corrected`` is True,
        the estimate and its limits had 0.5 added to each cell; the counts never do.

        Examples
        --------
        >>> import stratmodels as st
        >>> res = st.MantelHaenszel(st.datasets.tables("oc_mi")).fit()
        >>> res.strata_frame()[["effect", "weight_percent"]].head(2).round(1)
               effect  weight_percent
        age
        25-29     7.2             8.8
        30-34     8.9            18.5
        """
        return self._strata_frame(check_alpha(alpha))

    def prevented_fraction(
        self, alpha: float = 0.05, method: str | None = None
    ) -> pd.DataFrame:
        """1 - ratio (vaccine efficacy), with ``estimate``, ``lower`` and ``upper``.

        Examples
        --------
        >>> import stratmodels as st
        >>> tables = st.Tables.from_counts(5, 100, 20, 100)
        >>> st.GartNam(tables).fit().prevented_fraction().round(2)
                  estimate  lower  upper
        exposure      0.75    0.4   0.91
        """
        self._need_ratio("A prevented fraction")
        lower, upper = self._limits(alpha, method)
        return self._fractions(self._params, upper, lower)

    def attributable_fraction(
        self, alpha: float = 0.05, method: str | None = None
    ) -> pd.DataFrame:
        """1 - 1/ratio: the share of the exposed group's events due to exposure.

        Examples
        --------
        >>> import stratmodels as st
        >>> res = st.MantelHaenszel(st.datasets.tables("oc_mi")).fit()
        >>> res.attributable_fraction().round(2)
            estimate  lower  upper
        oc      0.75   0.57   0.85
        """
        self._need_ratio("An attributable fraction")
        lower, upper = self._limits(alpha, method)
        protective = (
            "The ratio is under 1, so the attributable fraction is negative and not a "
            "share of events. For a protective exposure, use prevented_fraction()."
        )
        for text in wording.where(self._index, self._params < -1e-9, protective):
            warn(text)
        return self._fractions(-self._params, -lower, -upper)

    def cross_check(self) -> pd.DataFrame:
        """Run statsmodels on the same data, and compare.

        Returns
        -------
        DataFrame
            ``source``, ``quantity``, ``ours``, ``theirs``, ``expected``, ``agrees``
            and ``note``. Expected ``"equal"`` means to six digits. ``"close"`` is for
            another estimator of the same effect: within half our standard error, or
            1%. Where statsmodels has no answer, ``agrees`` is False and the note
            says why.

        Examples
        --------
        >>> import stratmodels as st
        >>> res = st.MantelHaenszel(st.datasets.tables("oc_mi")).fit()
        >>> bool(res.cross_check()["agrees"].all())
        True
        """
        return checks.run(self)

    def fit_glm(self) -> Any:
        """Fit the matching statsmodels GLM, with a term for each stratum.

        Strata that do not inform the effect are left out; the fit's ``notes`` say
        so. A log-binomial model that does not converge inside its parameter space
        gives way to Poisson with robust errors, with a warning. Small strata, which
        bias the GLM, get one too. Separation, another failure to converge, or more
        than 300 strata is an error.

        Examples
        --------
        >>> import stratmodels as st
        >>> res = st.MantelHaenszel(st.datasets.tables("oc_mi")).fit()
        >>> round(float(res.fit_glm().params["oc"]), 2)
        1.39
        """
        return checks.fit_glm(self)

    def __repr__(self) -> str:
        title = f"{self.model._title} {self._measure.title}"
        if len(self._params) > 1:
            return f"<{title}: {len(self._params):,} comparisons; see summary_frame()>"
        limits = self.conf_int(scale="effect").iloc[0]
        text = estimate_text([self.effect.iloc[0], *limits], "95% CI ")
        return f"<{title}: {self.model.exog_names[0]} {text}>"

    def _need_ratio(self, what: str) -> None:
        if not self._measure.is_ratio:
            ratio = "irr" if self._measure.person_time else "rr"
            raise StratModelsError(
                f"{what} needs a ratio, not a {self._measure.title}. Fit with "
                f"measure={ratio!r}."
            )

    @quiet
    def _fractions(self, *logs: Array) -> pd.DataFrame:
        fractions = 0.0 - np.expm1(np.column_stack(logs))
        return pd.DataFrame(fractions, self._index, ["estimate", "lower", "upper"])

    @quiet
    def _strata_frame(self, alpha: float, where: Array | None = None) -> pd.DataFrame:
        measure, estimate = self._measure, self._estimate
        t = self._counts if self._strata is None else self._strata.counts
        effect, variance = measure.effect(t), measure.variance(t)
        se = np.sqrt(np.where((variance > 0) & (variance < np.inf), variance, np.nan))
        limits = wald_limits(measure.link(effect), se, alpha)
        columns = {
            "effect": effect,
            "lower": measure.inverse_link(limits[0]),
            "upper": measure.inverse_link(limits[1]),
            "weight": estimate.weights,
            "weight_percent": 100 * estimate.weights / estimate.weights.sum(1)[:, None],
            "used": estimate.used,
            "corrected": t.a != self._counts.a,
        }
        return self.model.tables._record.frame(columns, where)

    def _further_columns(self) -> dict[str, Array]:
        found = homogeneity.default_statistic(self)
        return {
            "homogeneity_statistic": found.statistic,
            "homogeneity_df": found.df,
            "homogeneity_pvalue": found.pvalue,
        }

    def _reasons(self) -> Array:
        return first_reason(len(self._params), *self._faults, *wording.gaps(self))

    def _cautions(self) -> list[str]:
        """Notes on how far the limits and tests can be trusted."""
        return [] if self._own_tests else wording.on_sparseness(self)

    def _own_test(self, value: float, method: str, alternative: str) -> Statistic:
        return normal_test(self._find_deviates(value, method), alternative)

    @quiet
    def _change(self) -> pd.Series:
        """From the crude to the adjusted effect, in percent of the crude one."""
        crude = self.crude.effect.to_numpy()
        return self._series(100 * (self.effect.to_numpy() - crude) / np.abs(crude))

    def _further_fields(self, size: int) -> Mapping[str, Sequence[Any]]:
        """Other figures for the summary, as text for the first `size` comparisons."""
        return {}

    def _further_effects(self, alpha: float) -> dict[str, Array]:
        """Other rows for the summary: an estimate and two limits per comparison."""
        return {}

    def _group_levels(self, alpha: float) -> dict[str, Array]:
        """Each group's risk or rate, standard error and limits, if it is estimated."""
        return {}
