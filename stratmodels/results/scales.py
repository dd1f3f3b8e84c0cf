"""`compare_scales`: one set of data, as a ratio and as a difference."""

from __future__ import annotations

from typing import TYPE_CHECKING

import pandas as pd

from stratmodels.methods.counts import quiet
from stratmodels.methods.measures import Measure, get_measure
from stratmodels.report.document import Summary
from stratmodels.report.scales import blocks

if TYPE_CHECKING:
    from stratmodels.results.stratified import Results


class ScaleComparison(Summary):
    """A `Summary` of the ratio beside the difference.

    Attributes
    ----------
    ratio, difference : Results
        The two fits, whose ``strata_frame()`` has each stratum's estimate.

    Examples
    --------
    >>> import stratmodels as st
    >>> res = st.MantelHaenszel(st.datasets.tables("oc_mi")).fit()
    >>> res.compare_scales().difference
    <Mantel-Haenszel risk difference: oc 0.110 (95% CI 0.0515 to 0.168)>
    """

    def __init__(
        self, ratio: Results, difference: Results, alpha: float, notes: list[str]
    ) -> None:
        from stratmodels.estimators.mantel_haenszel import MantelHaenszel

        self.ratio, self.difference, self._alpha = ratio, difference, alpha
        fits = [ratio, difference]
        # Other estimators also move through their weights and corrections.
        neutral = [MantelHaenszel(x.model.tables, x.model.measure).fit() for x in fits]
        title = f"The {ratio._measure.title} and the {difference._measure.title}"
        super().__init__(title, blocks(fits, neutral, alpha, notes))

    def to_frame(self) -> pd.DataFrame:
        """A column for each scale, and a row for each figure (of each comparison).

        Examples
        --------
        >>> import stratmodels as st
        >>> res = st.MantelHaenszel(st.datasets.tables("oc_mi")).fit()
        >>> res.compare_scales().to_frame().loc[["crude", "adjusted"]].round(2)
                  odds_ratio  risk_difference
        crude           2.06             0.07
        adjusted        3.99             0.11
        """
        return pd.DataFrame(
            {
                res.model.measure: self._figures(res)
                for res in (self.ratio, self.difference)
            }
        )

    @quiet
    def _figures(self, res: Results) -> pd.Series:
        limits, test = res.conf_int(self._alpha, scale="effect"), res.test_homogeneity()
        figures = {
            "crude": res.crude.effect,
            "adjusted": res.effect,
            "lower": limits[0],
            "upper": limits[1],
            "change_percent": res._change(),
            "homogeneity_statistic": test.statistic,
            "homogeneity_df": test.df,
            "homogeneity_pvalue": test.pvalue,
        }
        frame = pd.DataFrame(figures)
        if len(frame) == 1:
            return frame.iloc[0]
        return pd.concat(dict(frame.iterrows()))


def compare(res: Results, alpha: float) -> ScaleComparison:
    own, notes = res._measure, []
    if own.person_time:
        other = get_measure("ird" if own.is_ratio else "irr")
    else:
        other = get_measure("rd" if own.is_ratio else "rr")
    if own.name == "odds_ratio":
        notes.append(
            "A risk difference needs a cohort or a trial: in a case-control study it "
            "reflects the sampling and means nothing."
        )
    pair = res, _refit(res, other)
    ratio, difference = pair if own.is_ratio else pair[::-1]
    return ScaleComparison(ratio, difference, alpha, notes)


def _refit(res: Results, measure: Measure) -> Results:
    """The same estimator and options if it has the measure, else Mantel-Haenszel."""
    from stratmodels.estimators.mantel_haenszel import MantelHaenszel

    model = res.model
    if measure.short in model._measures and not isinstance(model, MantelHaenszel):
        return type(model)(model.tables, measure.name).fit(**res._options)
    return MantelHaenszel(model.tables, measure.name).fit()
