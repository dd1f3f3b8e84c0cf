"""`compare_scales`: one set of data, as a ratio and as a difference."""

from __future__ import annotations

from typing import Generic, TypeVar

import numpy as np
import pandas as pd

from stratmodels.inference.fit import Fit
from stratmodels.inference.overview import Adjustment, adjustment, change_percent
from stratmodels.messages import Caution
from stratmodels.methods.counts import quiet
from stratmodels.methods.measures import Measure, get_measure
from stratmodels.report.document import Summary
from stratmodels.report.parts import MAX_ROWS
from stratmodels.report.scales import MAX_COMPARISONS, Scale, blocks
from stratmodels.report.style import Style

_Results = TypeVar("_Results")


class ScaleComparison(Summary, Generic[_Results]):
    """A `Summary` of the ratio beside the difference.

    Attributes
    ----------
    ratio, difference : Results
        The two fits, whose ``strata_frame()`` has each stratum's estimate.

    Examples
    --------
    >>> import stratmodels as st
    >>> tables = st.datasets.tables("oc_mi")
    >>> model = st.MantelHaenszel(tables)
    >>> res = model.fit()
    >>> scales = res.compare_scales()
    >>> scales.difference
    <Mantel-Haenszel risk difference: oc 0.110 (95% CI 0.0515 to 0.168)>
    """

    def __init__(
        self,
        ratio: _Results,
        difference: _Results,
        left: Scale,
        right: Scale,
        style: Style | None = None,
    ) -> None:
        self.ratio, self.difference = ratio, difference
        self._found = left.found, right.found
        notes = []
        if left.found.measure.name == "odds_ratio":
            notes.append(
                Caution(
                    "A risk difference needs a cohort or a trial: in a case-control "
                    "study it reflects the sampling and means nothing."
                )
            )
        title = f"The {left.found.measure.title} and the {right.found.measure.title}"
        super().__init__(title, blocks(left, right, notes), style)

    def to_frame(self) -> pd.DataFrame:
        """A column for each scale, and a row for each figure (of each comparison).

        Examples
        --------
        >>> import stratmodels as st
        >>> tables = st.datasets.tables("oc_mi")
        >>> model = st.MantelHaenszel(tables)
        >>> res = model.fit()
        >>> scales = res.compare_scales()
        >>> frame = scales.to_frame()
        >>> frame.loc[["crude", "adjusted"]].round(2)
                  odds_ratio  risk_difference
        crude           2.06             0.07
        adjusted        3.99             0.11
        """
        return pd.DataFrame({x.measure.name: _intervals(x) for x in self._found})


def other_measure(own: Measure) -> Measure:
    if own.person_time:
        return get_measure("ird" if own.is_ratio else "irr")
    return get_measure("rd" if own.is_ratio else "rr")


@quiet
def scale(
    alpha: float, fit: Fit, crude: Fit, neutral: Fit, neutral_crude: Fit
) -> Scale:
    rows = fit.estimates.rows(alpha)
    shift = np.abs(neutral.estimates.params - neutral_crude.estimates.params)
    return Scale(
        found=adjustment(fit, crude, rows, MAX_COMPARISONS, MAX_ROWS),
        neutral_estimator=neutral.estimator.title,
        neutral_change=change_percent(
            neutral.estimates.effect, neutral_crude.estimates.effect
        ),
        neutral_shift=shift / neutral.estimates.bse,
    )


def _intervals(found: Adjustment) -> pd.Series:
    (adjusted, lower, upper), test = found.rows.intervals.T, found.homogeneity.found
    intervals = {
        "crude": found.crude,
        "adjusted": adjusted,
        "lower": lower,
        "upper": upper,
        "change_percent": found.change,
        "homogeneity_statistic": test.statistic,
        "homogeneity_df": test.df,
        "homogeneity_pvalue": test.pvalue,
    }
    frame = pd.DataFrame(intervals, found.rows.index)
    if len(frame) == 1:
        return frame.iloc[0]
    return pd.concat(dict(frame.iterrows()))
