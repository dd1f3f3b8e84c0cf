"""`AdjustedRatesResults`: each method checks its arguments, and calls down."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from functools import cached_property
from typing import Any

import pandas as pd

from stratmodels.errors import StratModelsError
from stratmodels.estimators.rates.arguments import shown
from stratmodels.estimators.rates.direct import plots, time_plot
from stratmodels.estimators.rates.direct.checks import check_rates
from stratmodels.estimators.rates.direct.fit import RatesFit
from stratmodels.estimators.rates.direct.summary import rates_title, summarize_rates
from stratmodels.estimators.rates.model import PopulationModel
from stratmodels.methods.arrays import TextArray
from stratmodels.reading.design import Extent
from stratmodels.report.document import Summary, titled
from stratmodels.report.numbers import estimate_text
from stratmodels.report.style import Style, checked_style
from stratmodels.results.base import BaseResults


class AdjustedRatesResults(BaseResults):
    """What ``AdjustedRates.fit()`` returns.

    `effect` holds the adjusted rates and `params` their logs. A rate has no null
    value, so `tvalues` and `pvalues` are NaN; `ratios` compares populations.

    The methods for confidence intervals are ``"gamma"`` (the default), ``"tiwari"``,
    ``"dobson"`` and ``"normal"``. With a survey design, a prevalence has
    ``"korn-graubard"`` (the default) and ``"logit"``, and a rate in person-time has
    ``"log"``.

    Examples
    --------
    >>> import stratmodels as st
    >>> data = {"region": ["North", "North", "South", "South"],
    ...         "age": ["0-64", "65+"] * 2,
    ...         "deaths": [12, 90, 27, 48], "pop": [8000, 2000, 9000, 1000]}
    >>> model = st.AdjustedRates.from_formula(
    ...     "deaths ~ region | age", data, person_time="pop"
    ... )
    >>> res = model.fit("segi")
    >>> res.effect.round(1).tolist()
    [454.5, 615.0]
    """

    def __init__(self, model: PopulationModel, fit: RatesFit) -> None:
        super().__init__(fit.estimates)
        self.model = model
        self._fit = fit

    @property
    def nobs(self) -> int:
        """The events of all populations."""
        return int(self._fit.events.sum())

    @cached_property
    def crude(self) -> AdjustedRatesResults:
        """The results without strata, whose gamma intervals are exact Poisson ones.

        Examples
        --------
        >>> import stratmodels as st
        >>> data = {"region": ["North", "North", "South", "South"],
        ...         "age": ["0-64", "65+"] * 2,
        ...         "deaths": [12, 90, 27, 48], "pop": [8000, 2000, 9000, 1000]}
        >>> model = st.AdjustedRates.from_formula(
        ...     "deaths ~ region | age", data, person_time="pop"
        ... )
        >>> res = model.fit("segi")
        >>> res.crude.effect.round(1).tolist()
        [1020.0, 750.0]
        """
        return AdjustedRatesResults(self.model, self._fit.collapsed())

    def conf_int(
        self, alpha: float = 0.05, *, scale: str = "link", method: str | None = None
    ) -> pd.DataFrame:
        """Confidence intervals: the lower limit in column 0, and the upper in 1.

        Parameters
        ----------
        alpha : float
            0.05 gives 95% confidence intervals.
        scale : {"link", "effect"}
            The log of the rate, or the rate. A confidence limit of 0 or below is -inf
            on the log scale.
        method : {"gamma", "tiwari", "dobson", "normal"}, optional
            With a survey design, ``"korn-graubard"`` or ``"logit"``, or ``"log"``.

        Examples
        --------
        >>> import stratmodels as st
        >>> data = {"region": ["North", "North", "South", "South"],
        ...         "age": ["0-64", "65+"] * 2,
        ...         "deaths": [12, 90, 27, 48], "pop": [8000, 2000, 9000, 1000]}
        >>> model = st.AdjustedRates.from_formula(
        ...     "deaths ~ region | age", data, person_time="pop"
        ... )
        >>> res = model.fit("segi")
        >>> res.conf_int(scale="effect").shape
        (2, 2)
        """
        if scale != "effect":
            return super().conf_int(alpha, scale=scale, method=method)
        limits = self._fit.rows(alpha, method).intervals[:, 1:]
        return pd.DataFrame(limits, self._estimates.index)

    def summary(
        self,
        alpha: float = 0.05,
        *,
        method: str | None = None,
        max_rows: int | None = 100,
        title: str | None = None,
        style: Style | None = None,
    ) -> Summary:
        """A report of the rates, to print or to export.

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
        >>> data = {"region": ["North", "North", "South", "South"],
        ...         "age": ["0-64", "65+"] * 2,
        ...         "deaths": [12, 90, 27, 48], "pop": [8000, 2000, 9000, 1000]}
        >>> model = st.AdjustedRates.from_formula(
        ...     "deaths ~ region | age", data, person_time="pop"
        ... )
        >>> res = model.fit("segi")
        >>> summary = res.summary()
        >>> print(summary.as_text().splitlines()[0].strip())
        Directly standardized rates
        """
        fit = self._fit
        size = shown(len(fit.events), max_rows)
        return titled(summarize_rates(fit, fit.rows(alpha, method), size), title, style)

    def summary_frame(
        self, alpha: float = 0.05, *, method: str | None = None
    ) -> pd.DataFrame:
        """A row for each population.

        Returns
        -------
        DataFrame
            ``events``, ``time`` (or people), the ``crude`` rate, the adjusted ``rate``
            with its ``lower`` and ``upper`` confidence limits; ``caution``, which says
            why a rate is unstable or its interval too narrow; and ``reason``, why it is
            missing. In a survey, the counts are as observed, and the rates are
            weighted.

        Examples
        --------
        >>> import stratmodels as st
        >>> data = {"region": ["North", "North", "South", "South"],
        ...         "age": ["0-64", "65+"] * 2,
        ...         "deaths": [12, 90, 27, 48], "pop": [8000, 2000, 9000, 1000]}
        >>> model = st.AdjustedRates.from_formula(
        ...     "deaths ~ region | age", data, person_time="pop"
        ... )
        >>> res = model.fit("segi")
        >>> frame = res.summary_frame()
        >>> frame.iloc[:, :6].round(1)
                events     time   crude   rate  lower  upper
        region
        North      102  10000.0  1020.0  454.5  358.0  576.6
        South       75  10000.0   750.0  615.0  481.4  776.5
        """
        fit, rows = self._fit, self._fit.rows(alpha, method)
        rate, lower, upper = rows.intervals.T
        columns = {
            "events": fit.data.as_counts(fit.events),
            "time": fit.time,
            "crude": fit.crude,
            "rate": rate,
            "lower": lower,
            "upper": upper,
            "caution": rows.cautions,
        }
        frame = self._frame(columns, alpha, method)
        frame.attrs["unit"] = fit.unit
        return frame

    def strata_frame(self) -> pd.DataFrame:
        """Each population's events, time and rate by stratum, and the standard's share.

        Examples
        --------
        >>> import stratmodels as st
        >>> data = {"region": ["North", "North", "South", "South"],
        ...         "age": ["0-64", "65+"] * 2,
        ...         "deaths": [12, 90, 27, 48], "pop": [8000, 2000, 9000, 1000]}
        >>> model = st.AdjustedRates.from_formula(
        ...     "deaths ~ region | age", data, person_time="pop"
        ... )
        >>> res = model.fit("segi")
        >>> frame = res.strata_frame()
        >>> frame.loc["North"]
              events    time    rate  weight_percent
        age
        0-64      12  8000.0   150.0            93.0
        65+       90  2000.0  4500.0             7.0
        """
        return self._fit.strata_frame()

    def ratios(self, reference: Hashable, alpha: float = 0.05) -> pd.DataFrame:
        """The ratio of each other population's adjusted rate to that of `reference`.

        Returns
        -------
        DataFrame
            ``effect``, with Fay's F confidence interval in ``lower`` and ``upper``.
            With a survey design, the intervals allow for the covariance of the two
            rates, and come with a ``reason`` and a ``caution``.

        References
        ----------
        - Fay (1999), Commun Stat Theory Methods 28:2141-2160.

        Examples
        --------
        >>> import stratmodels as st
        >>> data = {"region": ["North", "North", "South", "South"],
        ...         "age": ["0-64", "65+"] * 2,
        ...         "deaths": [12, 90, 27, 48], "pop": [8000, 2000, 9000, 1000]}
        >>> model = st.AdjustedRates.from_formula(
        ...     "deaths ~ region | age", data, person_time="pop"
        ... )
        >>> res = model.fit("segi")
        >>> res.ratios("North").round(2)
                effect  lower  upper
        region
        South     1.35   0.95    1.9
        """
        self._warn_of_data()
        return self._fit.ratios(reference, alpha)

    def cross_check(self) -> pd.DataFrame:
        """Recompute each rate and its gamma interval with statsmodels, and compare.

        The columns are those of `Results.cross_check`. It takes up to 200 populations.

        Examples
        --------
        >>> import stratmodels as st
        >>> data = {"region": ["North", "North", "South", "South"],
        ...         "age": ["0-64", "65+"] * 2,
        ...         "deaths": [12, 90, 27, 48], "pop": [8000, 2000, 9000, 1000]}
        >>> model = st.AdjustedRates.from_formula(
        ...     "deaths ~ region | age", data, person_time="pop"
        ... )
        >>> res = model.fit("segi")
        >>> checks = res.cross_check()
        >>> bool(checks["agrees"].all())
        True
        """
        return check_rates(self._fit)

    def plot_rates(
        self,
        alpha: float = 0.05,
        *,
        method: str | None = None,
        over_time: bool | None = None,
        ax: Any = None,
        style: Style | None = None,
    ) -> Any:
        """Draw the rates with their intervals, in time or from highest to lowest.

        Rates with a caution are hollow. Beyond 80 populations, the axis shows ranks
        in place of names.

        Parameters
        ----------
        alpha, method
            As in `conf_int`.
        over_time : bool, optional
            Whether to draw lines in time. By default it does so if one term holds
            dates, calendar years or spans of them, with a line for each of up to 8
            groups of the other terms.
        ax : matplotlib Axes, optional
        style : Style, optional

        Returns
        -------
        matplotlib Figure

        Examples
        --------
        >>> import stratmodels as st
        >>> data = {"region": ["North", "North", "South", "South"],
        ...         "age": ["0-64", "65+"] * 2,
        ...         "deaths": [12, 90, 27, 48], "pop": [8000, 2000, 9000, 1000]}
        >>> model = st.AdjustedRates.from_formula(
        ...     "deaths ~ region | age", data, person_time="pop"
        ... )
        >>> res = model.fit("segi")
        >>> figure = res.plot_rates()
        """
        self._warn_of_data()
        fit = self._fit
        if all(fit.why_no_rate):
            raise StratModelsError(f"There is no rate to draw. {fit.reasons[0]}")
        rows, style = fit.rows(alpha, method), checked_style(style)
        if calendar := time_plot.calendar_of(fit.data.groups, over_time):
            return time_plot.rates_in_time(fit, rows, calendar, ax, style)
        return plots.ranked_rates(fit, rows, ax, style)

    def _notes(self) -> list[str]:
        return self._fit.notes()

    def _adjusted_for(self) -> Sequence[Hashable]:
        return self._fit.data.stratifiers

    def _extent(self) -> Extent | None:
        return self._fit.data.extent

    def _estimand(self) -> dict[str, str]:
        fit = self._fit
        standard = f"{fit.standard.name} {fit.standard.truncated_to}".strip()
        return fit.data.estimand() | {"standard": standard, "unit": fit.unit}

    def _data_notes(self) -> Sequence[str]:
        return self._fit.data.notes

    def _reasons(self) -> TextArray:
        return self._fit.reasons

    def _cautions(self, method: str | None) -> TextArray:
        return self._fit.cautions(self._estimates.choose(method))

    def __repr__(self) -> str:
        fit = self._fit
        if (size := len(fit.events)) > 1:
            return f"<{rates_title(fit)}: {size:,} populations; see summary_frame()>"
        text = estimate_text(fit.rows(0.05, None).intervals[0], "95% CI ")
        return self._one_line(f"{rates_title(fit)}: {text}")
