"""The methods of `Results` that test hypotheses."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from stratmodels.errors import check_alpha
from stratmodels.inference import association, homogeneity
from stratmodels.results import scales
from stratmodels.results.hypothesis import HypothesisTest


class Testing:
    def test_association(
        self: Any,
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
            ``"cmh"``, ``"exact"``, ``"mid-p"``, or ``"general"`` for all levels at
            once. Score and exact estimators also take the methods of their limits,
            and default to the first; the others default to ``"cmh"``.
        correction : bool
            Use the continuity correction, with ``"cmh"``.
        alternative : {"two-sided", "greater", "less"}
            Where the effect lies if the null is false.
        value : float, optional
            The null value on the effect scale, such as a non-inferiority margin,
            for score and exact tests.

        Examples
        --------
        >>> import stratmodels as st
        >>> res = st.MantelHaenszel(st.datasets.tables("oc_mi")).fit()
        >>> res.test_association()
        Cochran-Mantel-Haenszel test (H0: odds ratio = 1): chi2(1) = 29.40, p = 5.9e-08
        """
        return association.test(self, method, correction, alternative, value)

    def test_trend(
        self: Any,
        scores: Sequence[float] | Mapping[Any, float] | None = None,
        alternative: str = "two-sided",
    ) -> HypothesisTest:
        """Mantel's test for a trend over the exposure's levels.

        Parameters
        ----------
        scores : list or mapping, optional
            A number for each level, the reference included. By default the levels
            themselves if they are numbers, or else 0, 1, 2 in their order.
        alternative : {"two-sided", "greater", "less"}
            ``"greater"`` means that events rise with the score.

        Examples
        --------
        >>> import stratmodels as st
        >>> data = {"dose": [0, 1, 2], "sick": [5, 9, 12], "n": [100, 80, 50]}
        >>> model = st.MantelHaenszel.from_formula("sick ~ C(dose)", data, trials="n")
        >>> round(model.fit().test_trend().statistic, 2)
        11.43
        """
        return association.trend(self, scores, alternative)

    def test_homogeneity(
        self: Any,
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
            ``"wald"`` or ``"woolf"``; for odds ratios also ``"breslow-day"``,
            ``"tarone"`` or ``"zelen"``; for risk ratios also ``"score"``.
        zero_cells : {"add", "add-all", "drop"}, optional
            For ``"wald"`` and ``"woolf"``. By default the fit's rule, or ``"add"``.
        draws, seed, progress
            For Zelen's test, where it is too large to enumerate and is simulated.
            It takes up to 1,000 informative strata, whose exposed events can have
            up to 1,000,000 totals.

        Examples
        --------
        >>> import stratmodels as st
        >>> res = st.MantelHaenszel(st.datasets.tables("oc_mi")).fit()
        >>> round(res.test_homogeneity("wald").statistic, 2)
        6.1
        """
        return homogeneity.test(self, method, zero_cells, draws, seed, progress)

    def compare_scales(self: Any, alpha: float = 0.05) -> scales.ScaleComparison:
        """The ratio and the difference side by side, with their homogeneity tests.

        Examples
        --------
        >>> import stratmodels as st
        >>> res = st.MantelHaenszel(st.datasets.tables("oc_mi")).fit()
        >>> res.compare_scales().to_frame().columns.tolist()
        ['odds_ratio', 'risk_difference']
        """
        return scales.compare(self, check_alpha(alpha))
