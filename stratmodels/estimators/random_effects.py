"""The random-effects estimator."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from stratmodels.errors import check_alpha, check_flag, check_option
from stratmodels.estimators.model import Model
from stratmodels.inference import notes
from stratmodels.methods import inverse_variance, random_effects
from stratmodels.methods import zero_cells as rules
from stratmodels.methods.counts import Array
from stratmodels.methods.distributions import wald_limits
from stratmodels.regression import checks
from stratmodels.report import numbers
from stratmodels.results.hypothesis import labelled
from stratmodels.results.stratified import Results

_TITLES = {"dl": "DerSimonian-Laird", "pm": "Paule-Mandel", "reml": "REML"}


class RandomEffects(Model):
    """The mean of effects that vary from stratum to stratum.

    Parameters
    ----------
    tables : Tables
    measure : {"or", "rr", "rd", "irr", "ird"}, optional

    Examples
    --------
    >>> import stratmodels as st
    >>> data = st.datasets.load("oc_mi")
    >>> st.RandomEffects.from_formula("mi ~ oc | age", data, freq_weights="n").fit()
    <Random-effects odds ratio: oc 4.27 (95% CI 1.88 to 9.70)>
    """

    _title = "Random-effects"
    _common_effect = False

    def fit(
        self, method: str = "dl", hartung_knapp: bool = False, zero_cells: str = "add"
    ) -> RandomEffectsResults:
        """Estimate the mean effect and the variance between strata.

        Parameters
        ----------
        method : {"dl", "pm", "reml"}
            DerSimonian-Laird, Paule-Mandel, or restricted maximum likelihood.
        hartung_knapp : bool
            Use Hartung and Knapp's variance, with Student's t on K - 1 df.
        zero_cells : {"add", "add-all", "drop"}
            As in `InverseVariance.fit`.

        Examples
        --------
        >>> import stratmodels as st
        >>> model = st.RandomEffects(st.datasets.tables("oc_mi"))
        >>> round(model.fit(method="reml").tau2, 2)
        0.35
        """
        check_option("method", method, _TITLES, "for the variance between strata")
        check_option("zero_cells", zero_cells, rules.RULES)
        hartung_knapp = check_flag("hartung_knapp", hartung_knapp)
        strata = rules.apply_rule(self._counts, self._measure, zero_cells)
        tau2 = random_effects.between_variance(strata, method)
        estimate = inverse_variance.estimate(strata, tau2)
        details = {"Method": _TITLES[method], "Zero cells": zero_cells}
        usual = estimate.variance
        if hartung_knapp:
            variance = random_effects.hartung_knapp_variance(strata, estimate)
            estimate = replace(estimate, variance=variance)
            details["Variance"] = "Hartung-Knapp"
        options = {
            "method": method,
            "hartung_knapp": hartung_knapp,
            "zero_cells": zero_cells,
        }
        res = RandomEffectsResults(
            self, estimate, options, details=details, strata=strata
        )
        res._tau2 = np.where(np.isnan(estimate.params), np.nan, tau2)
        res._i2 = random_effects.inconsistency(strata)
        if hartung_knapp:
            res._df = strata.used.sum(axis=-1) - 1.0
            _, own = wald_limits(0 * usual, np.sqrt(res._variance), 0.05, res._df)
            _, plain = wald_limits(0 * usual, np.sqrt(usual), 0.05)
            res._fit_notes += notes.where(
                res._index,
                own < plain,
                "The strata agree so closely that Hartung-Knapp makes the 95% limits "
                "narrower. The limits without it are safer here.",
            )
        return res


class RandomEffectsResults(Results):
    """`Results`, with the variation between strata.

    Examples
    --------
    >>> import stratmodels as st
    >>> round(st.RandomEffects(st.datasets.tables("oc_mi")).fit().i2, 2)
    0.5
    """

    _homogeneity = "woolf"
    _peers = (checks.fixed_effect, checks.random_effects)
    _tau2: Array
    _i2: Array

    @property
    def tau2(self) -> Any:
        """The variance between strata on the link scale: a float, or a Series."""
        return labelled(self._tau2, self._index, "tau2")

    @property
    def i2(self) -> Any:
        """The share, from 0 to 1, of the strata's variation that exceeds chance."""
        return labelled(self._i2, self._index, "i2")

    def prediction_interval(
        self, alpha: float = 0.05, *, scale: str = "link"
    ) -> pd.DataFrame:
        """Limits for the effect in a new stratum, laid out as in `conf_int`.

        They use Student's t on K - 2 df, and so are NaN with fewer than 3 strata.

        Examples
        --------
        >>> import stratmodels as st
        >>> fit = st.RandomEffects(st.datasets.tables("oc_mi")).fit()
        >>> fit.prediction_interval(scale="effect").round(1)
              0     1
        oc  0.2  94.9
        """
        check_option("scale", scale, ("link", "effect"))
        df = self._estimate.used.sum(axis=-1) - 2.0
        spread, df = np.sqrt(self._variance + self._tau2), np.where(df > 0, df, np.nan)
        limits = wald_limits(self._params, spread, check_alpha(alpha), df)
        return self._limits_frame(limits, scale)

    def _further_columns(self) -> dict[str, Array]:
        return {**super()._further_columns(), "tau2": self._tau2, "i2": self._i2}

    def _further_fields(self, size: int) -> dict[str, list[numbers.Number]]:
        return {
            "tau2": [numbers.coefficient(x) for x in self._tau2[:size]],
            "I2": [numbers.percent(100 * x) for x in self._i2[:size]],
        }

    def _further_effects(self, alpha: float) -> dict[str, Array]:
        limits = self.prediction_interval(alpha, scale="effect")
        return {"Prediction interval": np.column_stack([self.effect, limits])}

    def _cautions(self) -> list[str]:
        strata = self._estimate.used.sum(axis=-1)
        alone = (
            "One stratum cannot show variation between strata: tau2 is taken as 0, "
            "and there is no I2, Hartung-Knapp variance or prediction interval."
        )
        two = "A prediction interval needs three or more strata."
        return [
            *notes.where(self._index, strata == 1, alone),
            *notes.where(self._index, strata == 2, two),
            *super()._cautions(),
        ]
