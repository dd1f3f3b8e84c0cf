"""`SMRResults`: each method checks its arguments, and calls down."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from stratmodels.errors import StratModelsError, check_alpha, check_flag, check_option
from stratmodels.estimators.rates.arguments import (
    check_positive,
    shown,
)
from stratmodels.estimators.rates.indirect import hypotheses, plots
from stratmodels.estimators.rates.indirect.checks import check_smr
from stratmodels.estimators.rates.indirect.fit import SMRFit
from stratmodels.estimators.rates.indirect.funnel import Funnel
from stratmodels.estimators.rates.indirect.summary import all_notes, summarize_smr
from stratmodels.estimators.rates.model import PopulationModel
from stratmodels.messages import Reason
from stratmodels.methods.arrays import TextArray
from stratmodels.methods.counts import first_reason
from stratmodels.reading.design import Extent
from stratmodels.report.document import Summary, titled
from stratmodels.report.numbers import estimate_text
from stratmodels.report.style import Style, checked_style
from stratmodels.results.base import BaseResults
from stratmodels.results.hypothesis import HypothesisTest

_NONE_EXPECTED = Reason("No events are expected, so there is no ratio.")


class SMRResults(BaseResults):
    """What ``SMR.fit()`` returns.

    `effect` holds observed over expected events, and `params` its log. The methods for
    confidence intervals and p-values are ``"exact"`` (the default), ``"mid-p"`` and
    ``"byar"``.

    Examples
    --------
    >>> import stratmodels as st
    >>> data = {"dose": [0, 1, 2, 3], "deaths": [12, 30, 41, 25],
    ...         "due": [15.2, 24.1, 27.5, 11.0]}
    >>> model = st.SMR.from_formula("deaths ~ dose", data, expected="due")
    >>> res = model.fit()
    >>> res.effect.round(2).tolist()
    [0.79, 1.24, 1.49, 2.27]
    """

    def __init__(self, model: PopulationModel, fit: SMRFit) -> None:
        super().__init__(fit.estimates)
        self.model = model
        self._fit = fit

    @property
    def nobs(self) -> int:
        """The events of all populations."""
        return int(self._fit.observed.sum())

    def summary(
        self,
        alpha: float = 0.05,
        *,
        method: str | None = None,
        max_rows: int | None = 100,
        title: str | None = None,
        style: Style | None = None,
    ) -> Summary:
        """A report of the ratios and of their homogeneity, to print or to export.

        Parameters
        ----------
        alpha, method
            As in `conf_int`.
        max_rows : int or None
            A table with more rows than this is cut to half this many. None shows all.
        title : str, optional
            Replaces the default title.
        style : Style, optional
            The labels, digits and notes to use.

        Examples
        --------
        >>> import stratmodels as st
        >>> data = {"dose": [0, 1, 2, 3], "deaths": [12, 30, 41, 25],
        ...         "due": [15.2, 24.1, 27.5, 11.0]}
        >>> model = st.SMR.from_formula("deaths ~ dose", data, expected="due")
        >>> res = model.fit()
        >>> summary = res.summary()
        >>> print(summary.as_text().splitlines()[0].strip())
        Standardized mortality or incidence ratios
        """
        fit, tests = self._fit, []
        if len(fit.observed) > 1:
            tests.append(hypotheses.homogeneity(fit, hypotheses.Options()))
        rows, overall = (x.rows(alpha, method) for x in (fit.estimates, fit.overall))
        size = shown(len(fit.observed), max_rows)
        return titled(summarize_smr(fit, rows, overall, tests, size), title, style)

    def summary_frame(
        self,
        alpha: float = 0.05,
        *,
        method: str | None = None,
        adjust: str | None = None,
    ) -> pd.DataFrame:
        """A row for each population.

        Parameters
        ----------
        alpha, method
            As in `conf_int`.
        adjust : str, optional
            A method of statsmodels' ``multipletests``, such as ``"holm"`` or
            ``"fdr_bh"``. It adds the column ``pvalue_adjusted``.

        Returns
        -------
        DataFrame
            ``observed``, ``expected``, their ratio ``effect`` with its ``lower`` and
            ``upper`` confidence limits, the two-sided ``pvalue`` for a ratio of 1,
            ``reason`` and ``caution``.

        Examples
        --------
        >>> import stratmodels as st
        >>> data = {"dose": [0, 1, 2, 3], "deaths": [12, 30, 41, 25],
        ...         "due": [15.2, 24.1, 27.5, 11.0]}
        >>> model = st.SMR.from_formula("deaths ~ dose", data, expected="due")
        >>> res = model.fit()
        >>> frame = res.summary_frame()
        >>> frame.iloc[:, :6].round(3)
              observed  expected  effect  lower  upper  pvalue
        dose
        0           12      15.2   0.789  0.408  1.379   0.503
        1           30      24.1   1.245  0.840  1.777   0.273
        2           41      27.5   1.491  1.070  2.023   0.019
        3           25      11.0   2.273  1.471  3.355   0.000
        """
        columns = {
            "observed": self._fit.data.as_counts(self._fit.observed),
            "expected": self._fit.expected,
            **self._effect_columns(alpha, method, adjust),
        }
        return self._frame(columns, alpha, method)

    def strata_frame(self) -> pd.DataFrame:
        """Each population's observed and expected events, and its time, by stratum.

        Examples
        --------
        >>> import stratmodels as st
        >>> data = {"dose": [0, 1, 2, 3], "deaths": [12, 30, 41, 25],
        ...         "due": [15.2, 24.1, 27.5, 11.0]}
        >>> model = st.SMR.from_formula("deaths ~ dose", data, expected="due")
        >>> res = model.fit()
        >>> frame = res.strata_frame()
        >>> list(frame)
        ['observed', 'expected']
        """
        return self._fit.strata_frame()

    def indirect_rates(
        self,
        crude_rate: float,
        alpha: float = 0.05,
        *,
        method: str | None = None,
    ) -> pd.DataFrame:
        """Indirectly adjusted rates: each ratio times the reference's crude rate.

        Parameters
        ----------
        crude_rate : float
            The rate of the whole reference population, in the unit that you want,
            such as 950 per 100,000.
        alpha, method
            As in `conf_int`.

        Returns
        -------
        DataFrame
            ``rate``, ``lower`` and ``upper``.

        Examples
        --------
        >>> import stratmodels as st
        >>> data = {"dose": [0, 1, 2, 3], "deaths": [12, 30, 41, 25],
        ...         "due": [15.2, 24.1, 27.5, 11.0]}
        >>> model = st.SMR.from_formula("deaths ~ dose", data, expected="due")
        >>> res = model.fit()
        >>> res.indirect_rates(950).round().head(2)
                rate  lower   upper
        dose
        0      750.0  388.0  1310.0
        1     1183.0  798.0  1688.0
        """
        self._warn_of_data()
        crude_rate = check_positive("crude_rate", crude_rate, "950")
        intervals = self._estimates.intervals(alpha, method) * crude_rate
        return pd.DataFrame(
            intervals, self._estimates.index, ["rate", "lower", "upper"]
        )

    def test_association(
        self,
        method: str | None = None,
        *,
        alternative: str = "two-sided",
        value: float = 1.0,
    ) -> HypothesisTest:
        """Test that each population's ratio is `value`.

        Parameters
        ----------
        method : {"exact", "mid-p", "byar"}, optional
            A two-sided p-value is twice the smaller tail, so it agrees with the
            confidence interval.
        alternative : {"two-sided", "greater", "less"}
            Where the ratio lies if the null is false.
        value : float
            The ratio under the null.

        References
        ----------
        - Breslow and Day (1987), Statistical Methods in Cancer Research, volume II.

        Examples
        --------
        >>> import stratmodels as st
        >>> data = {"dose": [0, 1, 2, 3], "deaths": [12, 30, 41, 25],
        ...         "due": [15.2, 24.1, 27.5, 11.0]}
        >>> model = st.SMR.from_formula("deaths ~ dose", data, expected="due")
        >>> res = model.fit()
        >>> test = res.test_association(alternative="greater")
        >>> test.pvalue.round(3).tolist()
        [0.828, 0.137, 0.01, 0.0]
        """
        value = check_positive("value", value, "1")
        return self._test(hypotheses.association(self._fit, method, alternative, value))

    def test_homogeneity(
        self, method: str = "chi2", *, draws: int = 20_000, seed: int = 0
    ) -> HypothesisTest:
        """Test that all populations have the same ratio, whatever that is.

        Parameters
        ----------
        method : {"chi2", "simulated"}
            ``"simulated"`` allocates the events to the populations at random, and keeps
            its type I error rate however few they are. The note of ``"chi2"`` says when
            it is needed.
        draws, seed
            For ``"simulated"``.

        References
        ----------
        - Breslow and Day (1987), Statistical Methods in Cancer Research, volume II.

        Examples
        --------
        >>> import stratmodels as st
        >>> data = {"dose": [0, 1, 2, 3], "deaths": [12, 30, 41, 25],
        ...         "due": [15.2, 24.1, 27.5, 11.0]}
        >>> model = st.SMR.from_formula("deaths ~ dose", data, expected="due")
        >>> res = model.fit()
        >>> test = res.test_homogeneity()
        >>> round(test.pvalue, 4)
        0.0135
        """
        options = hypotheses.Options(method, draws, seed)
        return self._test(hypotheses.homogeneity(self._fit, options))

    def test_trend(
        self,
        scores: Sequence[float] | Mapping[Any, float] | None = None,
        alternative: str = "two-sided",
        *,
        method: str = "chi2",
        draws: int = 20_000,
        seed: int = 0,
    ) -> HypothesisTest:
        """Test for a trend in the ratios over the populations.

        Parameters
        ----------
        scores : list or mapping, optional
            A number for each population. By default their labels if those are
            numbers, or else 0, 1, 2 in their order.
        alternative : {"two-sided", "greater", "less"}
            ``"greater"`` means that the ratios rise with the score.
        method, draws, seed
            As in `test_homogeneity`.

        References
        ----------
        - Breslow and Day (1987), Statistical Methods in Cancer Research, volume II.

        Examples
        --------
        >>> import stratmodels as st
        >>> data = {"dose": [0, 1, 2, 3], "deaths": [12, 30, 41, 25],
        ...         "due": [15.2, 24.1, 27.5, 11.0]}
        >>> model = st.SMR.from_formula("deaths ~ dose", data, expected="due")
        >>> res = model.fit()
        >>> test = res.test_trend()
        >>> round(test.statistic, 2)
        9.91
        """
        options = hypotheses.Options(method, draws, seed)
        return self._test(hypotheses.trend(self._fit, scores, alternative, options))

    def cross_check(self) -> pd.DataFrame:
        """Recompute the ratios, exact intervals and tests with statsmodels; compare.

        The columns are those of `Results.cross_check`. It takes up to 200 populations.

        Examples
        --------
        >>> import stratmodels as st
        >>> data = {"dose": [0, 1, 2, 3], "deaths": [12, 30, 41, 25],
        ...         "due": [15.2, 24.1, 27.5, 11.0]}
        >>> model = st.SMR.from_formula("deaths ~ dose", data, expected="due")
        >>> res = model.fit()
        >>> checks = res.cross_check()
        >>> bool(checks["agrees"].all())
        True
        """
        return check_smr(self._fit)

    def funnel_frame(
        self,
        alpha: float = 0.002,
        *,
        target: float | str = 1.0,
        overdispersion: bool = False,
    ) -> pd.DataFrame:
        """The numbers of `plot_funnel`, for one level.

        Returns
        -------
        DataFrame
            ``expected``, ``effect``, the funnel's ``lower_curve`` and ``upper_curve``
            there, the ``pvalue`` of the target, and ``flag``, which is
            ``"high"`` or ``"low"`` where that is under `alpha`, and otherwise empty.
            ``attrs["notes"]`` has the notes under the plot.

        References
        ----------
        - Spiegelhalter (2005), Stat Med 24:1185-1202, doi:10.1002/sim.1970

        Examples
        --------
        >>> import stratmodels as st
        >>> data = {"dose": [0, 1, 2, 3], "deaths": [12, 30, 41, 25],
        ...         "due": [15.2, 24.1, 27.5, 11.0]}
        >>> model = st.SMR.from_formula("deaths ~ dose", data, expected="due")
        >>> res = model.fit()
        >>> frame = res.funnel_frame(0.05)
        >>> frame["flag"].tolist()
        ['', '', 'high', 'high']
        """
        return self._funnel(target, overdispersion).frame(check_alpha(alpha))

    def plot_funnel(
        self,
        alpha: float | Sequence[float] = (0.05, 0.002),
        *,
        target: float | str = 1.0,
        overdispersion: bool = False,
        ax: Any = None,
        style: Style | None = None,
    ) -> Any:
        """Draw each ratio against its expected events, with control limits.

        Populations are flagged by their exact p-value. The curves are smoothed, so a
        point just above one may not be flagged. Those beyond the widest funnel are
        named if they are 30 or fewer; `funnel_frame` lists them all.

        Parameters
        ----------
        alpha : float or sequence of float
            A funnel is drawn for each; by default at 95% and 99.8%.
        target : float or "overall"
            The ratio at the funnel's centre. ``"overall"`` is that of all populations.
        overdispersion : bool
            Widen the curves by the spread between the populations, so that only those
            that stand out from the others are flagged.
        ax : matplotlib Axes, optional
        style : Style, optional

        Returns
        -------
        matplotlib Figure

        Examples
        --------
        >>> import stratmodels as st
        >>> data = {"dose": [0, 1, 2, 3], "deaths": [12, 30, 41, 25],
        ...         "due": [15.2, 24.1, 27.5, 11.0]}
        >>> model = st.SMR.from_formula("deaths ~ dose", data, expected="due")
        >>> res = model.fit()
        >>> figure = res.plot_funnel()
        """
        fit, funnel = self._fit, self._funnel(target, overdispersion)
        given: Any = alpha if np.ndim(alpha) == 1 and np.size(alpha) else [alpha]
        expected = fit.expected[fit.used]
        grid = np.geomspace(0.8 * expected.min(), 1.1 * expected.max(), 400)
        curves = [
            plots.Curves(level, grid, *funnel.curves(grid, level))
            for level in sorted(set(map(check_alpha, given)), reverse=True)
        ]
        return plots.funnel(fit, funnel, curves, ax, checked_style(style))

    def _funnel(self, target: float | str, overdispersion: bool) -> Funnel:
        self._warn_of_data()
        widened = check_flag("overdispersion", overdispersion)
        return Funnel.of(self._fit, self._target(target), widened)

    def _target(self, target: float | str) -> float:
        if not isinstance(target, str):
            return check_positive("target", target, "1")
        check_option("target", target, ["overall"])
        if not self.nobs:
            raise StratModelsError(
                "With no events, the overall ratio is 0. Use target=1."
            )
        return float(self._fit.overall.effect[0])

    def _notes(self) -> list[str]:
        return all_notes(self._fit)

    def _adjusted_for(self) -> Sequence[Hashable]:
        return self._fit.data.stratifiers

    def _extent(self) -> Extent | None:
        return self._fit.data.extent

    def _estimand(self) -> dict[str, str]:
        fit = self._fit
        return fit.data.estimand() | {"reference rates": fit.reference.name}

    def _data_notes(self) -> Sequence[str]:
        return self._fit.data.notes

    def _reasons(self) -> TextArray:
        return first_reason(len(self._fit.used), (~self._fit.used, _NONE_EXPECTED))

    def _cautions(self, method: str | None) -> TextArray:
        return self._fit.cautions

    def __repr__(self) -> str:
        fit = self._fit
        if (size := len(fit.observed)) > 1:
            return f"<SMR: {size:,} populations; see summary_frame()>"
        text = estimate_text(fit.estimates.intervals(0.05)[0], "95% CI ")
        return self._one_line(f"SMR: {text}")
