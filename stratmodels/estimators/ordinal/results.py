"""The results of `Ordinal`."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from stratmodels.errors import StratModelsError, check_alpha, check_flag
from stratmodels.estimators.group_model import GroupModel
from stratmodels.estimators.ordinal import association, checks, plots
from stratmodels.estimators.ordinal import fit as ordinal_fit
from stratmodels.estimators.ordinal import overview as ordinal_overview
from stratmodels.estimators.ordinal.comparisons import OrdinalComparisons
from stratmodels.estimators.ordinal.fit import WIN_ODDS, OrdinalFit
from stratmodels.estimators.ordinal.summary import summarize
from stratmodels.estimators.ordinal.tabulation import OrdinalTabulation
from stratmodels.inference.estimates import Estimates
from stratmodels.methods import ordinal
from stratmodels.methods.arrays import TextArray
from stratmodels.report import canvas, styled
from stratmodels.report.document import Summary, titled
from stratmodels.report.numbers import estimate_text
from stratmodels.report.parts import MAX_ROWS
from stratmodels.report.style import Style, checked_style, level_label, name_label
from stratmodels.results.base import BaseResults, check_max_rows
from stratmodels.results.comparisons import Comparisons
from stratmodels.results.hypothesis import HypothesisTest

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_Scores = Sequence[float] | Mapping[Any, float]


class OrdinalResults(BaseResults):
    """Each group against the reference, on an outcome with several levels.

    `params` are logs. An `effect` above 1 means higher outcomes than in the reference
    group. If the outcome has no order, whatever needs an order raises an error.

    Attributes
    ----------
    model : Ordinal

    Examples
    --------
    >>> import stratmodels as st
    >>> data = {"arm": ["placebo", "drug"], "none": [20, 10], "some": [15, 15]}
    >>> data["much"] = [15, 25]
    >>> model = st.Ordinal.from_formula("none + some + much ~ arm", data)
    >>> res = model.fit()
    >>> res.effect.round(2).tolist()
    [2.48]
    """

    def __init__(self, model: GroupModel, fit: OrdinalFit) -> None:
        self.model, self._fit = model, fit

    @cached_property
    def _estimates(self) -> Estimates:  # type: ignore[override]
        # Found on first use, as an outcome without an order has none.
        return self._fit.estimates

    @property
    def nobs(self) -> int:
        """Subjects in all strata."""
        return self._fit.tables.nobs

    @property
    def df_resid(self) -> float:
        """Infinite, as the confidence intervals use the normal distribution."""
        return np.inf

    @property
    def crude(self) -> OrdinalResults:
        """The results with the strata added up, which ignore confounding."""
        return OrdinalResults(self.model, ordinal_overview.crude(self._fit))

    def summary(
        self,
        alpha: float = 0.05,
        *,
        method: str | None = None,
        max_rows: int | None = MAX_ROWS,
        title: str | None = None,
        style: Style | None = None,
    ) -> Summary:
        """A report with each group's distribution, the effect and the tests.

        Parameters
        ----------
        alpha : float
            0.05 gives 95% confidence intervals.
        method : {"wald"}, optional
        max_rows : int or None
            Longer tables are cut short. None shows all rows.
        title : str, optional
            Replaces the default title.
        style : Style, optional
            The labels, digits and notes to use.

        Examples
        --------
        >>> import stratmodels as st
        >>> data = {"arm": ["placebo", "drug"], "none": [20, 10], "some": [15, 15]}
        >>> data["much"] = [15, 25]
        >>> model = st.Ordinal.from_formula("none + some + much ~ arm", data)
        >>> res = model.fit()
        >>> summary = res.summary()
        >>> print(summary.as_text().splitlines()[0].strip())
        Liu-Agresti cumulative odds ratio
        """
        if method is not None:
            self._estimates.choose(method)
        found = ordinal_overview.overview(self._fit, check_alpha(alpha))
        return titled(summarize(found, check_max_rows(max_rows)), title, style)

    def summary_frame(
        self,
        alpha: float = 0.05,
        *,
        method: str | None = None,
        adjust: str | None = None,
    ) -> pd.DataFrame:
        """A tidy row for each comparison, on the effect scale.

        Parameters
        ----------
        alpha, method, adjust
            As in `Results.summary_frame`. The only method is ``"wald"``.

        Returns
        -------
        DataFrame
            ``effect``, ``lower``, ``upper`` and Wald's ``pvalue``; for win odds,
            ``win_probability``; ``reason``, which says why a confidence interval is
            NaN; and ``caution``, which says why it may not have its nominal coverage.

        Examples
        --------
        >>> import stratmodels as st
        >>> data = {"arm": ["placebo", "drug"], "none": [20, 10], "some": [15, 15]}
        >>> data["much"] = [15, 25]
        >>> model = st.Ordinal.from_formula("none + some + much ~ arm", data)
        >>> res = model.fit()
        >>> frame = res.summary_frame()
        >>> frame.iloc[:, :3].round(2)
                     effect  lower  upper
        arm[T.drug]    2.48   1.18   5.21
        """
        columns = self._effect_columns(alpha, method, adjust)
        if self._fit.measure == WIN_ODDS:
            columns["win_probability"] = ordinal.win_probability(self._estimates.params)
        return self._frame(columns, alpha, method)

    def distribution_frame(self, *, shares: bool = False) -> pd.DataFrame:
        """The subjects of each group by outcome, with the strata added up.

        Parameters
        ----------
        shares : bool
            Divide each row by its total.

        Examples
        --------
        >>> import stratmodels as st
        >>> data = {"arm": ["placebo", "drug"], "none": [20, 10], "some": [15, 15]}
        >>> data["much"] = [15, 25]
        >>> model = st.Ordinal.from_formula("none + some + much ~ arm", data)
        >>> res = model.fit()
        >>> frame = res.distribution_frame()
        >>> frame.loc["drug"].tolist()
        [10, 15, 25]
        """
        counts = ordinal_fit.distribution(self._fit.tables)
        if check_flag("shares", shares):
            return counts.div(counts.sum(axis=1), axis=0)
        return counts

    def cuts_frame(self, alpha: float = 0.05) -> pd.DataFrame:
        """The Mantel-Haenszel odds ratio of an outcome above each level.

        The cumulative odds ratio takes these to be equal.

        Examples
        --------
        >>> import stratmodels as st
        >>> data = {"arm": ["placebo", "drug"], "none": [20, 10], "some": [15, 15]}
        >>> data["much"] = [15, 25]
        >>> model = st.Ordinal.from_formula("none + some + much ~ arm", data)
        >>> res = model.fit()
        >>> frame = res.cuts_frame()
        >>> frame["effect"].round(2).tolist()
        [2.67, 2.33]
        """
        self._warn_of_data()
        cuts = ordinal_fit.by_cut(self._fit)
        columns = ["effect", "lower", "upper"]
        return pd.DataFrame(cuts.intervals(alpha), cuts.index, columns)

    def win_probability(self, alpha: float = 0.05) -> pd.DataFrame:
        """The chance that an exposed subject has the higher outcome; ties count half.

        The other subject is an unexposed one of the same stratum.

        Returns
        -------
        DataFrame
            ``estimate``, ``lower``, ``upper`` and ``caution``.

        Examples
        --------
        >>> import stratmodels as st
        >>> data = {"arm": ["placebo", "drug"], "none": [20, 10], "some": [15, 15]}
        >>> data["much"] = [15, 25]
        >>> model = st.Ordinal.from_formula("none + some + much ~ arm", data)
        >>> res = model.fit()
        >>> res.win_probability()["estimate"].round(3).tolist()
        [0.63]
        """
        fit = replace(self._fit, measure=WIN_ODDS)
        intervals = ordinal_fit.win_probability(fit, alpha)
        frame = pd.DataFrame(
            intervals, fit.estimates.index, ["estimate", "lower", "upper"]
        )
        return frame.assign(caution=ordinal_fit.cautions(fit))

    def test_association(
        self,
        method: str | None = None,
        scores: str | _Scores = "table",
        *,
        alternative: str = "two-sided",
        group_scores: _Scores | None = None,
        value: float | None = None,
    ) -> HypothesisTest:
        """A generalized Cochran-Mantel-Haenszel test of all groups at once.

        Parameters
        ----------
        method : {"row-means", "correlation", "general", "wald"}, optional
            Whether the groups' mean scores differ (the default); whether they rise
            or fall over ordered groups; or whether the distributions differ in any
            way (the default if the outcome has no order). ``"wald"`` tests each
            comparison's effect against `value`.
        scores : {"table", "rank", "ridit", "modridit"}, list or mapping
            ``"table"`` is the outcome's own numbers, or else 1, 2, 3. The next three
            are ranks within the stratum; ``"modridit"`` gives van Elteren's test. A
            list or mapping has a number for each outcome.
        alternative : {"two-sided", "greater", "less"}
            ``"greater"`` means higher outcomes in the exposed, or in higher groups.
        group_scores : list or mapping, optional
            For ``"correlation"``, a number for each group. By default they are
            scored as the outcome is.
        value : float, optional
            The null value on the effect scale, such as a non-inferiority margin.

        References
        ----------
        - Landis, Heyman and Koch (1978), Int Stat Rev 46:237-254, doi:10.2307/1402373

        Examples
        --------
        >>> import stratmodels as st
        >>> data = {"arm": ["placebo", "drug"], "none": [20, 10], "some": [15, 15]}
        >>> data["much"] = [15, 25]
        >>> model = st.Ordinal.from_formula("none + some + much ~ arm", data)
        >>> res = model.fit()
        >>> test = res.test_association("row-means", scores="modridit")
        >>> round(test.pvalue, 4)
        0.0171
        """
        options = association.Options(method, scores, alternative, group_scores, value)
        return self._test(association.test(self._fit, options))

    def test_modification(self, method: str | None = None) -> HypothesisTest:
        """Test that the effect is the same in all ``by=`` groups, for each term.

        Parameters
        ----------
        method : {"wald", "score"}, optional
            By default Wald's test, or the score test if a group has a caution or no
            confidence interval.

        References
        ----------
        - Wald (1943), Trans Am Math Soc 54:426-482,
          doi:10.1090/S0002-9947-1943-0012401-3
        - The score test is this package's own.

        Examples
        --------
        >>> import stratmodels as st
        >>> data = {"arm": [0, 1, 0, 1], "sex": list("ffmm"), "none": [20, 10, 15, 14]}
        >>> data |= {"some": [15, 15, 15, 16], "much": [15, 25, 20, 20]}
        >>> model = st.Ordinal.from_formula("none + some + much ~ arm", data, by="sex")
        >>> res = model.fit()
        >>> test = res.test_modification()
        >>> round(test.pvalue, 2)
        0.1
        """
        return self._test(ordinal_fit.across_groups(self._fit, method))

    def cross_check(self) -> pd.DataFrame:
        """Our figures beside those of statsmodels, laid out as `Results.cross_check`.

        It runs ``OrderedModel``, ``Table``'s tests where there is one stratum, and
        ``rank_compare_2ordinal`` for the win odds.

        Examples
        --------
        >>> import stratmodels as st
        >>> data = {"arm": ["placebo", "drug"], "none": [20, 10], "some": [15, 15]}
        >>> data["much"] = [15, 25]
        >>> model = st.Ordinal.from_formula("none + some + much ~ arm", data)
        >>> res = model.fit()
        >>> checks = res.cross_check()
        >>> bool(checks["agrees"].all())
        True
        """
        return checks.run(self._fit)

    def plot_distribution(
        self,
        *,
        strata: bool = False,
        group: Hashable = None,
        ax: Axes | None = None,
        style: Style | None = None,
    ) -> Figure:
        """A stacked bar of the outcomes for each exposure level. It needs matplotlib.

        Parameters
        ----------
        strata : bool
            Draw each stratum's bars, in place of their sum.
        group : label, optional
            Draw this ``by=`` group alone. A plot takes at most 60 bars.
        ax : matplotlib Axes, optional
        style : Style, optional

        Examples
        --------
        >>> import stratmodels as st
        >>> data = {"arm": ["placebo", "drug"], "none": [20, 10], "some": [15, 15]}
        >>> data["much"] = [15, 25]
        >>> model = st.Ordinal.from_formula("none + some + much ~ arm", data)
        >>> res = model.fit()
        >>> figure = res.plot_distribution()
        """
        bars = _bars(
            self._fit.tables, check_flag("strata", strata), group, checked_style(style)
        )
        return plots.stacked(bars, ax)

    def _notes(self) -> list[str]:
        return ordinal_fit.all_notes(self._fit)

    def _adjusted_for(self) -> Sequence[Hashable]:
        tables = self._fit.tables
        return tables.labels.names if tables.stratified else ()

    def _data_notes(self) -> Sequence[str]:
        return self._fit.design.notes

    def _reasons(self) -> TextArray:
        return ordinal_fit.reasons(self._fit)

    def _cautions(self, method: str | None) -> TextArray:
        return ordinal_fit.cautions(self._fit)

    def _comparisons(self) -> Comparisons:
        return OrdinalComparisons.of(self._fit)

    def __repr__(self) -> str:
        fit = self._fit
        if not fit.ordered:
            return f"<{fit.design.outcome} has no order; see test_association()>"
        title = f"{fit.measure.estimator} {fit.measure.title}"
        if (size := len(fit.estimates.params)) > 1:
            return f"<{title}: {size:,} comparisons; see summary_frame()>"
        text = estimate_text(fit.estimates.intervals(0.05)[0], "95% CI ")
        return self._one_line(f"{title}: {fit.design.exposure.terms[0]} {text}")


def _bars(
    tables: OrdinalTabulation, strata: bool, group: Hashable, style: Style
) -> plots.Bars:
    design, exposure, scale = tables.design, tables.design.exposure, tables.scale
    counts, shown = tables.counts, tables.codes >= 0
    if not strata:
        counts, shown = counts.sum(axis=1, keepdims=True), shown[:, :1]
    if group is not None:
        if design.groups is None:
            raise StratModelsError(
                "group= picks a group of by=, and this fit has none."
            )
        chosen = canvas.choose(design.groups, group, "group")
        shown = shown & (np.arange(len(shown)) == chosen)[:, None]
    plots.check_size(shown.sum() * len(exposure.order), len(scale.labels))
    labels = []
    for at, column in np.argwhere(shown):
        place = (
            []
            if design.groups is None
            else [styled.row(design.groups, design.groups[at])]
        )
        if strata and tables.stratified:
            place.append(
                styled.row(tables.labels, tables.labels[tables.codes[at, column]])
            )
        labels += [
            styled.listed([*place, styled.level(exposure.name, level)]).in_style(style)
            for level in exposure.ordered_levels
        ]
    added = ", with the strata added up" if tables.stratified and not strata else ""
    return plots.Bars(
        labels=labels,
        counts=counts[shown][:, exposure.order].reshape(len(labels), -1),
        run=len(exposure.order),
        outcomes=[level_label(style, design.outcome, x) for x in scale.labels],
        outcome_name=name_label(style, design.outcome),
        exposure_name=name_label(style, exposure.name),
        ordered=scale.scores is not None,
        caption=f"Percent of subjects{added}",
    )
