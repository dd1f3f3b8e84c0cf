"""`Results`: the public methods of a stratified fit. Each checks, and calls down."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from stratmodels.errors import StratModelsError, check_alpha, check_flag
from stratmodels.inference import conditional_regression, impact, notes, overview
from stratmodels.inference.association import cmh_score
from stratmodels.inference.fit import AssociationOptions, Fit, HomogeneityOptions
from stratmodels.inference.group_totals import groups_frame
from stratmodels.inference.matched_sets import matched_frame
from stratmodels.inference.named_test import Score
from stratmodels.inference.pvalue_curve import pvalue_curve
from stratmodels.inference.stratum_effects import strata_frame
from stratmodels.inference.survey.hypotheses import with_cautions
from stratmodels.methods import association
from stratmodels.methods.arrays import FloatArray, TextArray
from stratmodels.methods.measures import Measure
from stratmodels.reading.design import Design
from stratmodels.regression import checks
from stratmodels.report import canvas, parts, plots, styled
from stratmodels.report.document import Summary, titled
from stratmodels.report.numbers import estimate_text
from stratmodels.report.parts import MAX_ROWS
from stratmodels.report.style import Style, checked_style
from stratmodels.report.summary import summarize
from stratmodels.results import forest, scales
from stratmodels.results.base import BaseResults, check_max_rows, plain_texts
from stratmodels.results.comparisons import Comparisons
from stratmodels.results.hypothesis import HypothesisTest
from stratmodels.results.model import FittedModel
from stratmodels.results.scales import ScaleComparison
from stratmodels.results.stratified_comparisons import StratifiedComparisons
from stratmodels.tables.tables import Tables, tables_of
from stratmodels.tables.tabulation import Tabulation


class Results(BaseResults):
    """The results of a stratified analysis, as ``fit()`` returns them.

    Attributes
    ----------
    model
        The model, with ``tables``, ``measure``, ``endog_names`` and ``exog_names``.

    Examples
    --------
    >>> import stratmodels as st
    >>> tables = st.datasets.tables("oc_mi")
    >>> model = st.MantelHaenszel(tables)
    >>> res = model.fit()
    >>> res
    <Mantel-Haenszel odds ratio: oc 3.99 (95% CI 2.33 to 6.83)>
    """

    def __init__(
        self, model: FittedModel[Results], fit: Fit, plain: type[FittedModel[Results]]
    ) -> None:
        super().__init__(fit.estimates)
        self.model = model
        self._fit = fit
        # The estimator for the tables and measures that the model's own does not take.
        self._plain = plain

    @property
    def nobs(self) -> int:
        """The number of subjects in all strata; with person-time, of events."""
        return self._fit.tables.nobs

    @property
    def df_resid(self) -> float | pd.Series:
        """The degrees of freedom of t intervals; infinite for normal ones.

        With a survey design, it is the number of clusters minus the number of design
        strata. With ``by=``, there is a value for each comparison.
        """
        fit = self._fit
        df = np.full(fit.size, np.inf) if fit.df is None else fit.df
        if fit.design.groups is None and (df == df[0]).all():
            return float(df[0])
        return self._series(df)

    @cached_property
    def crude(self) -> Results:
        """The results for the collapsed table, which ignores confounding.

        Score and exact estimators use their own method. The others give the plain
        estimate with a Wald confidence interval.

        Examples
        --------
        >>> import stratmodels as st
        >>> tables = st.datasets.tables("oc_mi")
        >>> model = st.MantelHaenszel(tables)
        >>> res = model.fit()
        >>> res.crude
        <Mantel-Haenszel odds ratio: oc 2.06 (95% CI 1.27 to 3.35)>
        """
        fit, tables = self._fit, self.model.tables.collapse()
        if not fit.own_crude:
            return self._plain(tables, fit.measure.name).fit()
        if not fit.tables.stratified:
            return self
        return type(self.model)(tables, fit.measure.name).fit(**fit.options)

    def summary(
        self,
        alpha: float = 0.05,
        *,
        method: str | None = None,
        prevented_fraction: bool = False,
        max_rows: int | None = MAX_ROWS,
        title: str | None = None,
        style: Style | None = None,
    ) -> Summary:
        """A report of the fit, to print or to export.

        Parameters
        ----------
        alpha, method
            As in `conf_int`.
        prevented_fraction : bool
            Report a ratio as the prevented fraction (vaccine efficacy) too.
        max_rows : int or None
            A table with more rows than this is cut to half this many. None shows all.
        title : str, optional
            Replaces the default title.
        style : Style, optional
            The labels, digits and notes to use.

        Examples
        --------
        >>> import stratmodels as st
        >>> tables = st.datasets.tables("oc_mi")
        >>> model = st.MantelHaenszel(tables)
        >>> res = model.fit()
        >>> summary = res.summary()
        >>> "Cochran-Mantel-Haenszel" in summary.as_text()
        True
        """
        fit, prevented = self._fit, None
        if check_flag("prevented_fraction", prevented_fraction):
            prevented = impact.prevented_fraction(fit, alpha, method)
        most = check_max_rows(max_rows)
        rows = fit.estimates.rows(alpha, method)
        found = overview.overview(fit, fit_of(self.crude), rows, most)
        found = overview.in_level_order(replace(found, prevented=prevented))
        return titled(summarize(found, most), title, style)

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
            As in `conf_int`. The p-value agrees with the confidence interval.
        adjust : str, optional
            A method of statsmodels' ``multipletests``, such as ``"holm"`` or
            ``"fdr_bh"``. Rows without a p-value do not count as tests.

        Returns
        -------
        DataFrame
            ``effect``, ``lower``, ``upper`` and ``pvalue``; ``pvalue_adjusted`` if
            asked for; the default test of homogeneity, where there is one; ``reason``,
            which says why an estimate or its confidence interval is NaN;
            ``homogeneity_method`` and ``homogeneity_caution``, which name that test and
            say where it may fail; and ``caution``, which says why the interval may not
            have its nominal coverage, and what to use instead.

        Examples
        --------
        >>> import stratmodels as st
        >>> tables = st.Tables.from_counts([16, 12], [27, 28], [5, 7], [25, 26])
        >>> model = st.MantelHaenszel(tables)
        >>> res = model.fit()
        >>> frame = res.summary_frame()
        >>> frame.iloc[:, :4].round(3)
                  effect  lower  upper  pvalue
        exposure   3.313  1.446  7.593   0.005
        """
        fit, test = self._fit, self._fit.homogeneity.found
        further = {
            "homogeneity_statistic": test.statistic,
            "homogeneity_df": test.df,
            "homogeneity_pvalue": test.pvalue,
            **{x.column: x.values for x in fit.extra_columns},
        }
        columns = self._effect_columns(alpha, method, adjust) | further
        frame = self._frame(columns, alpha, method)
        # After `reason`, so that the columns before it keep their positions.
        frame.insert(frame.shape[1] - 1, "homogeneity_method", fit.homogeneity.by_row)
        cautions = plain_texts(fit.homogeneity.caution_by_row)
        frame.insert(frame.shape[1] - 1, "homogeneity_caution", cautions)
        return frame

    def strata_frame(
        self, alpha: float = 0.05, *, method: str | None = None
    ) -> pd.DataFrame:
        """Each stratum's counts, estimate, confidence interval and weight.

        ``used`` is False for strata that take no part. Where ``corrected`` is True, the
        estimate and its interval were computed with 0.5 added to each cell; the counts
        are shown as observed.

        ``weight`` is the stratum's part of the denominator for Mantel-Haenszel, its
        size in the standard for `Standardized`, its information for the likelihood
        estimators, and its weight in the mean for the others. Only in that last case
        is the estimate always the weighted mean of the strata's.

        Parameters
        ----------
        alpha : float
            0.05 gives 95% confidence intervals.
        method : {"wald", "score", "exact"}, optional
            By default Wald's. The other two exist with a zero cell, and add nothing to
            the counts. ``"exact"`` is conditional, and is for odds and rate ratios.

        Examples
        --------
        >>> import stratmodels as st
        >>> tables = st.datasets.tables("oc_mi")
        >>> model = st.MantelHaenszel(tables)
        >>> res = model.fit()
        >>> frame = res.strata_frame()
        >>> frame[["effect", "weight_percent"]].head(2).round(1)
               effect  weight_percent
        age
        25-29     7.2             8.8
        30-34     8.9            18.5
        """
        self._warn_of_data()
        return strata_frame(self._fit, check_alpha(alpha), method=method)

    def groups_frame(self, alpha: float = 0.05) -> pd.DataFrame:
        """Each exposure level's events and crude risk or rate, over all strata.

        In a case-control study, the "risk" is only the share of cases in the sample.

        Returns
        -------
        DataFrame
            ``events``, ``n`` or ``time``, ``risk`` or ``rate``, ``lower`` and
            ``upper``. The confidence intervals are exact binomial or Poisson intervals,
            or with a survey design, design-based ones.

        Examples
        --------
        >>> import stratmodels as st
        >>> tables = st.datasets.tables("oc_mi")
        >>> model = st.MantelHaenszel(tables)
        >>> res = model.fit()
        >>> res.groups_frame().round(3)
            events     n   risk  lower  upper
        oc
        0      112  1418  0.079  0.065  0.094
        1       23   153  0.150  0.098  0.217
        """
        self._warn_of_data()
        return groups_frame(self._fit, check_alpha(alpha))

    def matched_frame(self) -> pd.DataFrame:
        """The number of matched sets that have each pattern, as in McNemar's table.

        Sets of cases and controls are counted by how many of each are exposed. Sets of
        exposed and unexposed subjects are counted by how many of each have the event.
        With several levels, each comparison takes the members who have its level or
        the reference. Sets that lack one of the two kinds of member are not counted.

        Examples
        --------
        >>> import stratmodels as st
        >>> data = st.datasets.load("infert")
        >>> formula = "case ~ I(spontaneous > 0) | stratum"
        >>> model = st.MantelHaenszel.from_formula(formula, data)
        >>> res = model.fit()
        >>> res.matched_frame()
        exposed controls               2   1   0
        cases controls exposed cases
        1     1        1               0   1   0
              2        1              11  11  32
                       0               6   6  16
        """
        return matched_frame(self._fit)

    @property
    def mantel_fleiss(self) -> pd.Series:
        """The Mantel-Fleiss criterion. Under 5, the chi-squared test is unreliable."""
        if self._fit.tables.survey:
            raise StratModelsError(
                "The Mantel-Fleiss criterion is for independent subjects. With a "
                "survey design, see the caution column of summary_frame()."
            )
        return self._series(association.mantel_fleiss(self._fit.counts))

    def test_association(
        self,
        method: str | None = None,
        correction: bool = False,
        alternative: str = "two-sided",
        *,
        value: float | None = None,
    ) -> HypothesisTest:
        """Test that there is no effect, or that the effect is `value`.

        Parameters
        ----------
        method : str, optional
            ``"cmh"``, ``"wald"``, ``"exact"``, ``"mid-p"``, ``"minlike"`` (the exact
            p-value of R, SciPy and SAS), or ``"general"`` for all levels at once. Score
            and exact estimators also take the methods of their confidence intervals,
            and default to the first; the others default to ``"cmh"``. A Mantel-Haenszel
            risk difference also takes ``"newcombe"``.
        correction : bool
            Use the continuity correction, with ``"cmh"``.
        alternative : {"two-sided", "greater", "less"}
            Where the effect lies if the null is false.
        value : float, optional
            The null value on the effect scale, such as a non-inferiority margin,
            for Wald, score and exact tests.

        References
        ----------
        - Cochran (1954), Biometrics 10:417-451, doi:10.2307/3001616
        - Mantel and Haenszel (1959), J Natl Cancer Inst 22:719-748,
          doi:10.1093/jnci/22.4.719
        - Landis, Heyman and Koch (1978), Int Stat Rev 46:237-254, doi:10.2307/1402373

        Examples
        --------
        >>> import stratmodels as st
        >>> tables = st.datasets.tables("oc_mi")
        >>> model = st.MantelHaenszel(tables)
        >>> res = model.fit()
        >>> res.test_association()
        Cochran-Mantel-Haenszel test (H0: odds ratio = 1): chi2(1) = 29.40, p = 5.9e-08
        """
        options = AssociationOptions(method, correction, alternative, value)
        test = self._fit.tests.association(self._fit, options)
        return self._test(with_cautions(self._fit, test))

    def test_trend(
        self,
        scores: Sequence[float] | Mapping[Any, float] | None = None,
        alternative: str = "two-sided",
    ) -> HypothesisTest:
        """Mantel's test for a trend over the exposure's levels.

        Parameters
        ----------
        scores : list or mapping, optional
            A number for each level, the reference included. By default the levels
            themselves if they are numbers, or else 0, 1, 2 in the order of
            `groups_frame`. A mapping by level is safest. A list that rises at each step
            is in that order too, and any other in the order of `params`, with the
            reference in its sorted place. The note lists the scores.
        alternative : {"two-sided", "greater", "less"}
            ``"greater"`` means that events rise with the score.

        References
        ----------
        - Mantel (1963), JASA 58:690-700, doi:10.1080/01621459.1963.10500879

        Examples
        --------
        >>> import stratmodels as st
        >>> data = {"dose": [0, 1, 2], "sick": [5, 9, 12], "n": [100, 80, 50]}
        >>> model = st.MantelHaenszel.from_formula("sick ~ C(dose)", data, trials="n")
        >>> res = model.fit()
        >>> test = res.test_trend()
        >>> round(test.statistic, 2)
        11.43
        """
        test = self._fit.tests.trend(self._fit, scores, alternative)
        return self._test(with_cautions(self._fit, test))

    def trend_frame(
        self,
        scores: Sequence[float] | Mapping[Any, float] | None = None,
        alpha: float = 0.05,
    ) -> pd.DataFrame:
        """The odds ratio, or with person-time the rate ratio, per unit of score.

        It is the slope of conditional logit or conditional Poisson regression, whatever
        the estimator, with a Wald confidence interval and p-value. It warns if the fit
        has another measure.

        Parameters
        ----------
        scores : list or mapping, optional
            As in `test_trend`.
        alpha : float
            0.05 gives 95% confidence intervals.

        Returns
        -------
        DataFrame
            ``effect``, ``lower``, ``upper`` and ``pvalue``, in a row for the exposure
            or for each ``by=`` group. Its ``attrs`` have the measure and the scores.

        Examples
        --------
        >>> import stratmodels as st
        >>> data = st.datasets.load("esoph")
        >>> formula = "ncases + ncontrols ~ alcgp | agegp"
        >>> model = st.MantelHaenszel.from_formula(formula, data)
        >>> res = model.fit()
        >>> scores = {"0-39g/day": 0, "40-79": 1, "80-119": 2, "120+": 3}
        >>> res.trend_frame(scores).round(2)
               effect  lower  upper  pvalue
        alcgp    2.96   2.42   3.62     0.0
        """
        self._warn_of_data()
        if self._fit.tables.survey:
            raise StratModelsError(
                "trend_frame() maximizes a likelihood for independent subjects. With a "
                "survey design, use test_trend(), and summary_frame() for each level."
            )
        return conditional_regression.trend_frame(self._fit, scores, alpha)

    def test_homogeneity(
        self,
        method: str | None = None,
        zero_cells: str | None = None,
        *,
        draws: int = 20_000,
        seed: int = 0,
        progress: bool = False,
    ) -> HypothesisTest:
        """Test that the effect is the same in all strata, on the measure's scale.

        Parameters
        ----------
        method : str, optional
            ``"adjusted-score"``, ``"likelihood-ratio"``, ``"wald"`` or ``"woolf"``; for
            odds ratios also ``"breslow-day"``, ``"tarone"`` or ``"zelen"``; for risk
            ratios also ``"score"``. By default each comparison gets the adjusted score
            test, unless the measure is a ratio and a classical test suits every
            stratum as it is. A survey design has ``"wald"``, and
            ``"alexander-govern"`` for strata of a few whole clusters.
        zero_cells : {"add", "add-all", "drop"}, optional
            For ``"wald"`` and ``"woolf"``. By default the fit's rule, or ``"add"``.
            Giving it asks for a classical test.
        draws, seed, progress
            For Zelen's test, where it is too large to enumerate and is simulated.
            It takes up to 1,000 informative strata, whose exposed events can have
            up to 1,000,000 totals.

        References
        ----------
        - Woolf (1955), Ann Hum Genet 19:251-253, doi:10.1111/j.1469-1809.1955.tb01348.x
        - Breslow and Day (1980), Statistical Methods in Cancer Research, volume I.
        - Tarone (1985), Biometrika 72:91-95, doi:10.1093/biomet/72.1.91
        - Gart (1985), Biometrika 72:673-677.
        - Zelen (1971), Biometrika 58:129-137, doi:10.1093/biomet/58.1.129
        - The adjusted score test is this package's own.

        Examples
        --------
        >>> import stratmodels as st
        >>> tables = st.datasets.tables("oc_mi")
        >>> model = st.MantelHaenszel(tables)
        >>> res = model.fit()
        >>> test = res.test_homogeneity("wald")
        >>> round(test.statistic, 2)
        6.1
        """
        options = HomogeneityOptions(method, zero_cells, draws, seed, progress)
        return self._test(self._fit.tests.homogeneity(self._fit, options))

    def test_modification(self, method: str | None = None) -> HypothesisTest:
        """Test that the effect is the same in all ``by=`` groups, for each term.

        The groups must be different subjects.

        Parameters
        ----------
        method : {"wald", "likelihood-ratio", "adjusted-score"}, optional
            By default Wald's test on the link scale, or the adjusted score test where a
            group has few events. After Hartung-Knapp the default is
            ``"alexander-govern"``. A survey design has that test, for groups of a few
            whole clusters, and ``"wald"``. A test that you name has a caution where it
            may not keep its nominal type I error rate.

        References
        ----------
        - Alexander and Govern (1994), J Educ Stat 19:91-101, doi:10.2307/1165140
        - Wald's test is Cochran's Q of the groups' estimates. The adjusted score test
          is this package's own.

        Examples
        --------
        >>> import stratmodels as st
        >>> data = st.datasets.load("migraine")
        >>> model = st.MantelHaenszel.from_formula(
        ...     "better ~ treatment", data, freq_weights="n", by="sex"
        ... )
        >>> res = model.fit()
        >>> test = res.test_modification()
        >>> round(test.pvalue, 3)
        0.224
        """
        return self._test(self._fit.tests.modification(self._fit, method))

    def compare_scales(
        self, alpha: float = 0.05, *, style: Style | None = None
    ) -> ScaleComparison[Results]:
        """The ratio and the difference side by side, with their homogeneity tests.

        `alpha` and `style` are as in `summary`.

        Examples
        --------
        >>> import stratmodels as st
        >>> tables = st.datasets.tables("oc_mi")
        >>> model = st.MantelHaenszel(tables)
        >>> res = model.fit()
        >>> scales = res.compare_scales()
        >>> frame = scales.to_frame()
        >>> frame.columns.tolist()
        ['odds_ratio', 'risk_difference']
        """
        alpha, own = check_alpha(alpha), self._fit.measure
        other = self._with_measure(scales.other_measure(own))
        ratio, difference = (self, other) if own.is_ratio else (other, self)
        shown = (
            _scale(ratio, self._plain, alpha),
            _scale(difference, self._plain, alpha),
        )
        return ScaleComparison(ratio, difference, *shown, style)

    def prevented_fraction(
        self, alpha: float = 0.05, method: str | None = None
    ) -> pd.DataFrame:
        """1 - ratio (vaccine efficacy), with ``estimate``, ``lower`` and ``upper``.

        Examples
        --------
        >>> import stratmodels as st
        >>> tables = st.Tables.from_counts(5, 100, 20, 100)
        >>> model = st.GartNam(tables)
        >>> res = model.fit()
        >>> res.prevented_fraction().round(2)
                  estimate  lower  upper
        exposure      0.75    0.4   0.91
        """
        return self._intervals(impact.prevented_fraction(self._fit, alpha, method))

    def attributable_fraction(
        self, alpha: float = 0.05, method: str | None = None
    ) -> pd.DataFrame:
        """1 - 1/ratio: the share of the exposed group's events due to exposure.

        Examples
        --------
        >>> import stratmodels as st
        >>> tables = st.datasets.tables("oc_mi")
        >>> model = st.MantelHaenszel(tables)
        >>> res = model.fit()
        >>> res.attributable_fraction().round(2)
            estimate  lower  upper
        oc      0.75   0.57   0.85
        """
        return self._intervals(impact.attributable_fraction(self._fit, alpha, method))

    def population_attributable_fraction(self, alpha: float = 0.05) -> pd.DataFrame:
        """The share of all events that would not happen without the exposure.

        That reading assumes that the ratio is causal, and that the cases represent the
        population's. With several levels, each row is one level's share of all events,
        and the rows add up. `Standardized` must have ``standard="exposed"``.

        Returns
        -------
        DataFrame
            ``estimate``, ``lower`` and ``upper``. The confidence interval is a Wald
            interval on the scale of log(1 - fraction).

        References
        ----------
        - Greenland (1987), Stat Med 6:701-708.

        Examples
        --------
        >>> import stratmodels as st
        >>> tables = st.datasets.tables("oc_mi")
        >>> model = st.MantelHaenszel(tables)
        >>> res = model.fit()
        >>> res.population_attributable_fraction().round(3)
            estimate  lower  upper
        oc     0.128  0.057  0.193
        """
        return self._intervals(
            impact.population_fraction(self._fit, check_alpha(alpha))
        )

    def number_needed(
        self, alpha: float = 0.05, method: str | None = None
    ) -> pd.DataFrame:
        """1 / difference: the subjects, or the person-time, exposed per extra event.

        A negative value is the number needed for one event fewer. If the confidence
        interval of the difference includes 0, the interval runs from ``lower`` up
        through infinity to the negative ``upper``, and a warning says so.

        Returns
        -------
        DataFrame
            ``estimate``, ``lower`` and ``upper``.

        References
        ----------
        - Altman (1998), BMJ 317:1309-1312, doi:10.1136/bmj.317.7168.1309

        Examples
        --------
        >>> import stratmodels as st
        >>> tables = st.datasets.tables("respiratory")
        >>> model = st.MiettinenNurminen(tables)
        >>> res = model.fit()
        >>> res.number_needed().round(1).to_numpy().tolist()
        [[3.2, 2.3, 5.8]]
        """
        return self._intervals(impact.number_needed(self._fit, alpha, method))

    def e_value(
        self,
        alpha: float = 0.05,
        method: str | None = None,
        *,
        rare: bool | None = None,
    ) -> pd.DataFrame:
        """How strong an unmeasured confounder must be to explain the ratio away.

        It is the least risk ratio that the confounder would need with both the exposure
        and the outcome.

        Parameters
        ----------
        alpha, method
            As in `conf_int`.
        rare : bool
            Whether under about 15% of the population have the outcome. Odds and rate
            ratios need it.

        Returns
        -------
        DataFrame
            The E-values of the ``estimate`` and of the confidence ``limit`` nearer 1.

        References
        ----------
        - VanderWeele and Ding (2017), Ann Intern Med 167:268-274, doi:10.7326/M16-2607

        Examples
        --------
        >>> import stratmodels as st
        >>> tables = st.datasets.tables("oc_mi")
        >>> model = st.MantelHaenszel(tables)
        >>> res = model.fit()
        >>> res.e_value(rare=True).round(2)
            estimate  limit
        oc      7.44    4.1
        """
        self._warn_of_data()
        values = impact.e_values(self._fit, alpha, method, rare)
        return pd.DataFrame(values, self._fit.index, ["estimate", "limit"])

    def cross_check(self) -> pd.DataFrame:
        """Run statsmodels on the same data, and compare.

        Returns
        -------
        DataFrame
            ``source``, ``quantity``, ``ours``, ``theirs``, ``expected``, ``agrees``
            and ``note``. Expected ``"equal"`` means to six digits. ``"close"`` is for
            another estimator of the same effect: within 3 standard errors of their
            difference, half our standard error, or 1%. Where statsmodels has no
            answer, ``agrees`` is False and the note says why.

        Examples
        --------
        >>> import stratmodels as st
        >>> tables = st.datasets.tables("oc_mi")
        >>> model = st.MantelHaenszel(tables)
        >>> res = model.fit()
        >>> checks = res.cross_check()
        >>> bool(checks["agrees"].all())
        True
        """
        return checks.run(self._fit)

    def fit_glm(self, kind: str | None = None) -> Any:
        """Fit the matching statsmodels GLM, with a term for each stratum.

        Strata with no information on the effect are left out; the fit's ``notes`` say
        so. A log-binomial model that does not converge inside its parameter space is
        replaced by a Poisson model with robust standard errors, with a warning. It also
        warns of small strata, which bias the GLM. Separation, another failure to
        converge, or more than 300 strata is an error.

        Parameters
        ----------
        kind : {"modified-poisson"}, optional
            Risk ratios from a Poisson GLM with robust errors, in place of the GLM
            that matches the measure.

        Returns
        -------
        statsmodels GLMResults
            Its likelihood is that of all the subjects, its deviance and residuals
            are those of the table's cells, and ``predict`` takes your own columns.

        Examples
        --------
        >>> import stratmodels as st
        >>> tables = st.datasets.tables("oc_mi")
        >>> model = st.MantelHaenszel(tables)
        >>> res = model.fit()
        >>> glm = res.fit_glm()
        >>> round(float(glm.params["oc"]), 2)
        1.39
        """
        return self._fit.glm(self._fit, kind)

    def plot_forest(
        self,
        alpha: float = 0.05,
        *,
        method: str | None = None,
        ax: Any = None,
        **options: Any,
    ) -> Any:
        """Draw the strata with their counts, and the adjusted and crude effects.

        With several comparisons, each is a row instead. Beyond 60 rows, the plot has
        the largest strata or the comparisons with the strongest evidence, and says so.

        Parameters
        ----------
        alpha, method
            As in `conf_int`. The strata have Wald intervals, or with a zero cell, exact
            or score intervals.
        ax : matplotlib Axes, optional
            The plot and its text columns stay within these axes.
        **options
            ``sort``, ``max_rows``, ``columns``, ``xlim``, ``xticks``, ``xlabel``,
            ``directions``, ``title``, ``footer``, ``crude`` and ``style``, as in
            `stratmodels.plot_forest`.

        Returns
        -------
        matplotlib Figure

        Examples
        --------
        >>> import stratmodels as st
        >>> tables = st.datasets.tables("oc_mi")
        >>> model = st.MantelHaenszel(tables)
        >>> res = model.fit()
        >>> figure = res.plot_forest(directions=("Lower risk", "Higher risk"))
        """
        crude = fit_of(self.crude)
        return forest.plot(self._fit, crude, check_alpha(alpha), method, ax, options)

    def plot_labbe(
        self, *, comparison: Hashable = None, ax: Any = None, style: Style | None = None
    ) -> Any:
        """Draw each stratum's exposed against its unexposed risk or rate.

        Parameters
        ----------
        comparison : optional
            A label of `params`, if there are several.
        ax : matplotlib Axes, optional
        style : Style, optional

        Returns
        -------
        matplotlib Figure

        Examples
        --------
        >>> import stratmodels as st
        >>> tables = st.datasets.tables("oc_mi")
        >>> model = st.MantelHaenszel(tables)
        >>> res = model.fit()
        >>> figure = res.plot_labbe()
        """
        fit = self._fit
        row = canvas.choose(fit.index, comparison, "comparison")
        return plots.labbe(fit.tables, row, self._effect(row), ax, checked_style(style))

    def plot_pvalue_function(
        self,
        alpha: float = 0.05,
        *,
        method: str | None = None,
        comparison: Hashable = None,
        ax: Any = None,
        style: Style | None = None,
    ) -> Any:
        """Draw the two-sided p-value of every value of the effect.

        Parameters
        ----------
        alpha, method
            As in `conf_int`.
        comparison : optional
            A label of `params`, if there are several.
        ax : matplotlib Axes, optional
        style : Style, optional

        Returns
        -------
        matplotlib Figure

        Examples
        --------
        >>> import stratmodels as st
        >>> tables = st.datasets.tables("oc_mi")
        >>> model = st.MantelHaenszel(tables)
        >>> res = model.fit()
        >>> figure = res.plot_pvalue_function()
        """
        self._warn_of_data()
        fit, alpha = self._fit, check_alpha(alpha)
        row = canvas.choose(fit.index, comparison, "comparison")
        effect, method = self._effect(row), fit.estimates.choose(method)
        lower, upper = fit.estimates.intervals(alpha, method)[row, 1:]
        if pd.isna(lower) or pd.isna(upper):
            reason = self.summary_frame(alpha, method=method)["reason"].iloc[row]
            raise StratModelsError(f"There is no p-value function to draw. {reason}")
        if fit.own_tests and fit.size > 1:
            # These tests are costly, so the other comparisons are left out.
            fit, row = self._alone(row), 0
        values, pvalues = pvalue_curve(fit, row, alpha, method)
        curve = plots.Curve(values, pvalues, alpha, method, lower, upper)
        return plots.pvalue_function(effect, curve, ax, checked_style(style))

    def _notes(self) -> list[str]:
        return notes.on_fit(self._fit)

    def _data_notes(self) -> Sequence[str]:
        return self._fit.design.notes

    def _reasons(self) -> TextArray:
        return notes.reasons(self._fit)

    def _cautions(self, method: str | None) -> TextArray:
        return self._fit.cautions(method)

    def _comparisons(self) -> Comparisons:
        return StratifiedComparisons.of(self._fit, self._crude_fit, self._refit)

    def _score(self) -> Score | None:
        return cmh_score(self._fit)

    def _crude_fit(self) -> Fit:
        return fit_of(self.crude)

    def _refit(self, tables: Tables) -> Fit:
        model = type(self.model)(tables, self.model.measure)
        return fit_of(model.fit(**self._fit.options))

    def __repr__(self) -> str:
        fit = self._fit
        title = f"{fit.estimator.title} {fit.measure.title}"
        if fit.size > 1:
            return f"<{title}: {fit.size:,} comparisons; see summary_frame()>"
        text = estimate_text(fit.estimates.intervals(0.05)[0], "95% CI ")
        return self._one_line(f"{title}: {fit.design.exposure.terms[0]} {text}")

    def _intervals(self, intervals: FloatArray) -> pd.DataFrame:
        self._warn_of_data()
        return pd.DataFrame(intervals, self._fit.index, ["estimate", "lower", "upper"])

    def _effect(self, row: int) -> plots.Effect:
        fit, estimates = self._fit, self._estimates
        return plots.Effect(
            label=styled.row(fit.index, fit.index[row]),
            measure=fit.measure,
            value=estimates.effect[row],
            time_unit=fit.design.time_unit,
            scale=parts.readable_scale(fit.measure, estimates.params, estimates.bse),
        )

    def _alone(self, row: int) -> Fit:
        counts = self._fit.counts.rows([row])
        record = Tabulation.of(counts, pd.RangeIndex(counts.a.shape[1]), Design())
        return fit_of(type(self.model)(tables_of(record), self.model.measure).fit())

    def _with_measure(self, measure: Measure) -> Results:
        """By the same estimator and options if it has the measure."""
        own, tables = type(self.model), self.model.tables
        if measure.short in self._fit.estimator.measures and own is not self._plain:
            return own(tables, measure.name).fit(**self._fit.options)
        return self._plain(tables, measure.name).fit()


def fit_of(results: Results) -> Fit:
    return results._fit  # noqa: SLF001


def _scale(
    results: Results, plain: type[FittedModel[Results]], alpha: float
) -> scales.Scale:
    # Other estimators also move through their weights and corrections.
    model, neutral = results.model, results
    if type(model) is not plain:
        neutral = plain(model.tables, model.measure).fit()
    fits = map(fit_of, (results, results.crude, neutral, neutral.crude))
    return scales.scale(alpha, *fits)
