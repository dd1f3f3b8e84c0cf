"""The plotting methods of `Results`. matplotlib is imported only when one is called."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd

from stratmodels.errors import check_alpha
from stratmodels.methods.counts import Array
from stratmodels.methods.distributions import tail_area
from stratmodels.reading.design import Design
from stratmodels.tables.tables import tables_of
from stratmodels.tables.tabulation import Tabulation


class Plotting:
    def plot_forest(
        self, alpha: float = 0.05, *, method: str | None = None, ax: Any = None
    ) -> Any:
        """Draw the strata with their counts, and the adjusted and crude effects.

        With several comparisons, each is a row instead. Beyond 60 rows, the 60 with
        the most weight are drawn and the plot says so.

        Parameters
        ----------
        alpha, method
            As in `conf_int`. The strata have Wald limits.
        ax : matplotlib Axes, optional
            The plot and its text columns stay within these axes.

        Returns
        -------
        matplotlib Figure

        Examples
        --------
        >>> import stratmodels as st
        >>> res = st.MantelHaenszel(st.datasets.tables("oc_mi")).fit()
        >>> figure = res.plot_forest()
        """
        from stratmodels.report.forest import forest

        return forest(self, check_alpha(alpha), method, ax)

    def plot_labbe(self, *, comparison: Hashable = None, ax: Any = None) -> Any:
        """Draw each stratum's exposed against its unexposed risk or rate.

        Parameters
        ----------
        comparison : optional
            A label of `params`, if there are several.
        ax : matplotlib Axes, optional

        Returns
        -------
        matplotlib Figure

        Examples
        --------
        >>> import stratmodels as st
        >>> res = st.MantelHaenszel(st.datasets.tables("oc_mi")).fit()
        >>> figure = res.plot_labbe()
        """
        from stratmodels.report.plots import labbe

        return labbe(self, comparison, ax)

    def plot_pvalue_function(
        self,
        alpha: float = 0.05,
        *,
        method: str | None = None,
        comparison: Hashable = None,
        ax: Any = None,
    ) -> Any:
        """Draw the two-sided p-value of every value of the effect.

        Parameters
        ----------
        alpha, method
            As in `conf_int`.
        comparison : optional
            A label of `params`, if there are several.
        ax : matplotlib Axes, optional

        Returns
        -------
        matplotlib Figure

        Examples
        --------
        >>> import stratmodels as st
        >>> res = st.MantelHaenszel(st.datasets.tables("oc_mi")).fit()
        >>> figure = res.plot_pvalue_function()
        """
        from stratmodels.report.plots import pvalue_function

        return pvalue_function(self, check_alpha(alpha), method, comparison, ax)

    def _pvalue_function(
        self: Any, row: int, alpha: float, method: str
    ) -> tuple[Array, Array]:
        """Link-scale values that span the null and the limits, and their p-values."""
        res, estimate = self, self._params[row]
        if self._own_tests and len(self._params) > 1:
            # These tests are costly, so the other comparisons are left out.
            t, labels = self._counts.rows([row]), pd.RangeIndex(self._counts.a.shape[1])
            tables = tables_of(Tabulation.of(t, labels, Design()))
            res, row = type(self.model)(tables, self.model.measure).fit(), 0
        lower, upper = (limit[row] for limit in res._limits(alpha, method))
        marks = np.array([x for x in (lower, estimate, upper, 0.0) if np.isfinite(x)])
        margin = np.array([0.4 * np.ptp(marks) or 1.0] * 2)
        margin[np.isinf([lower, upper])] = 4.0
        low, high = marks.min() - margin[0], marks.max() + margin[1]
        if self._own_tests and not self._measure.is_ratio:
            low, high = max(low, -1.0), min(high, 1.0)
        reach = 0.4 * (upper - lower)
        near = np.linspace(max(lower - reach, low), min(upper + reach, high), 80)
        values = np.unique(np.concatenate([marks, near, np.linspace(low, high, 20)]))
        deviates = np.array([res._find_deviates(x, method)[row] for x in values])
        return values, tail_area(deviates, df=None if res._df is None else res._df[row])
