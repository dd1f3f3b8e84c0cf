"""The random-effects estimator."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Any, Literal

import numpy as np
import pandas as pd

from stratmodels.errors import StratModelsError, check_alpha, check_flag, check_option
from stratmodels.estimators.mantel_haenszel import MantelHaenszel
from stratmodels.estimators.model import Model
from stratmodels.estimators.random_effects_cautions import MIN_STRATA, wald_rules
from stratmodels.inference import modification, notes
from stratmodels.inference.estimates import Limits
from stratmodels.inference.fit import ExtraColumn, Fit
from stratmodels.inference.modification import ON_T
from stratmodels.inference.named_test import NamedTest
from stratmodels.messages import Caution
from stratmodels.methods import homogeneity, inverse_variance, random_effects
from stratmodels.methods import zero_cells as rules
from stratmodels.methods.arrays import FloatArray
from stratmodels.methods.counts import quiet
from stratmodels.methods.distributions import wald_limits
from stratmodels.methods.zero_cells import Strata
from stratmodels.regression import checks
from stratmodels.results.hypothesis import labelled
from stratmodels.results.stratified import Results

_TITLES = {"dl": "DerSimonian-Laird", "pm": "Paule-Mandel", "reml": "REML"}


class RandomEffects(Model):
    """The mean of effects that vary from stratum to stratum.

    A stratum's ``weight`` is 1 over the sum of its link-scale variance and ``tau2``.
    Like `InverseVariance`, it needs large strata.

    Parameters
    ----------
    tables : Tables
    measure : {"or", "rr", "rd", "irr", "ird"}, optional

    References
    ----------
    - DerSimonian and Laird (1986), Control Clin Trials 7:177-188,
      doi:10.1016/0197-2456(86)90046-2
    - Paule and Mandel (1982), J Res Natl Bur Stand 87:377-385, doi:10.6028/jres.087.022
    - Viechtbauer (2005), J Educ Behav Stat 30:261-293, doi:10.3102/10769986030003261
    - Knapp and Hartung (2003), Stat Med 22:2693-2710, doi:10.1002/sim.1482
    - Higgins and Thompson (2002), Stat Med 21:1539-1558, doi:10.1002/sim.1186

    Examples
    --------
    >>> import stratmodels as st
    >>> data = st.datasets.load("oc_mi")
    >>> model = st.RandomEffects.from_formula(
    ...     "mi ~ oc | age", data, freq_weights="n"
    ... )
    >>> model.fit()
    <Random-effects odds ratio: oc 4.27 (95% CI 1.88 to 9.70);
    has a caution, see summary()>
    """

    _title = "Random-effects"
    _common_effect = False

    def fit(
        self,
        method: str = "dl",
        hartung_knapp: bool | Literal["modified"] = False,
        zero_cells: str = "add",
    ) -> RandomEffectsResults:
        """Estimate the mean effect and the variance between strata.

        Parameters
        ----------
        method : {"dl", "pm", "reml"}
            DerSimonian-Laird, Paule-Mandel, or restricted maximum likelihood.
        hartung_knapp : bool or "modified"
            Use Hartung and Knapp's variance, with Student's t on K - 1 df.
            ``"modified"`` never lets that variance fall below the usual one.
        zero_cells : {"add", "add-all", "drop"}
            As in `InverseVariance.fit`.

        Examples
        --------
        >>> import stratmodels as st
        >>> tables = st.datasets.tables("oc_mi")
        >>> model = st.RandomEffects(tables)
        >>> res = model.fit(method="reml")
        >>> round(res.tau2, 2)
        0.35
        """
        check_option("method", method, _TITLES, "for the variance between strata")
        check_option("zero_cells", zero_cells, rules.RULES)
        modified = isinstance(hartung_knapp, str)
        if not modified:
            hartung_knapp = check_flag("hartung_knapp", hartung_knapp)
        elif hartung_knapp != "modified":
            raise StratModelsError(
                f"hartung_knapp={hartung_knapp!r} must be True or False, or 'modified'."
            )
        strata = rules.apply_rule(self._counts, self._measure, zero_cells)
        tau2 = random_effects.between_variance(strata, method)
        estimate = inverse_variance.estimate(strata, tau2)
        tau2 = np.where(np.isnan(estimate.params), np.nan, tau2)
        start = self._start(estimate)
        across_groups = partial(_test_modification, tau2, bool(hartung_knapp))
        fit = replace(
            start,
            tests=start.tests._replace(modification=across_groups),
            caution_rules={"wald": wald_rules},
            variant=(_TITLES[method],),
            options={
                "method": method,
                "hartung_knapp": hartung_knapp,
                "zero_cells": zero_cells,
            },
            details={"Method": _TITLES[method], "Zero cells": zero_cells},
            strata=strata,
            own_homogeneity="woolf",
            cross_checks=[
                partial(checks.fixed_effect, strata),
                partial(checks.random_effects, strata, tau2),
            ],
            deferred_notes=_deferred_notes,
            extra_columns=[
                ExtraColumn("tau2", "tau2", tau2),
                ExtraColumn(
                    "i2", "I2", random_effects.inconsistency(strata), is_share=True
                ),
            ],
            effects={"Prediction interval": _prediction_intervals},
        )
        if hartung_knapp:
            fit = _with_hartung_knapp(fit, strata, modified)
        return RandomEffectsResults(self, fit, MantelHaenszel)


class RandomEffectsResults(Results):
    """`Results`, with the variation between strata.

    Examples
    --------
    >>> import stratmodels as st
    >>> tables = st.datasets.tables("oc_mi")
    >>> model = st.RandomEffects(tables)
    >>> res = model.fit()
    >>> round(res.i2, 2)
    0.5
    """

    @property
    def tau2(self) -> Any:
        """The variance between strata on the link scale: a float, or a Series."""
        return labelled(_extra_column(self._fit, "tau2"), self._fit.index, "tau2")

    @property
    def i2(self) -> Any:
        """The share, from 0 to 1, of the strata's variation that exceeds chance."""
        return labelled(_extra_column(self._fit, "i2"), self._fit.index, "i2")

    def prediction_interval(
        self, alpha: float = 0.05, *, scale: str = "link"
    ) -> pd.DataFrame:
        """The interval for the effect in a new stratum, laid out as in `conf_int`.

        It uses Student's t on K - 2 df, and so is NaN with fewer than 3 strata.

        References
        ----------
        - Riley, Higgins and Deeks (2011), BMJ 342:d549, doi:10.1136/bmj.d549

        Examples
        --------
        >>> import stratmodels as st
        >>> tables = st.datasets.tables("oc_mi")
        >>> model = st.RandomEffects(tables)
        >>> fit = model.fit()
        >>> fit.prediction_interval(scale="effect").round(1)
              0     1
        oc  0.2  94.9
        """
        self._warn_of_data()
        check_option("scale", scale, ("link", "effect"))
        limits = _prediction_limits(self._fit, check_alpha(alpha))
        return self._limits_frame(limits, scale)


def _with_hartung_knapp(usual: Fit, strata: Strata, modified: bool) -> Fit:
    variance = random_effects.hartung_knapp_variance(strata, usual.estimate)
    df, title = strata.used.sum(axis=-1) - 1.0, "Hartung-Knapp"
    if modified:
        variance = np.where(df > 0, np.maximum(variance, usual.estimate.variance), 0.0)
        title = "modified Hartung-Knapp"
    return replace(
        usual,
        estimate=replace(usual.estimate, variance=variance),
        df=df,
        details={**usual.details, "Variance": title},
        variant=(*usual.variant, title),
    )


def _extra_column(fit: Fit, column: str) -> FloatArray:
    return next(x.values for x in fit.extra_columns if x.column == column)


def _prediction_limits(fit: Fit, alpha: float) -> Limits:
    df = fit.estimate.used.sum(axis=-1) - 2.0
    spread = np.sqrt(fit.estimates.bse**2 + _extra_column(fit, "tau2"))
    return wald_limits(
        fit.estimates.params, spread, alpha, np.where(df > 0, df, np.nan)
    )


def _prediction_intervals(fit: Fit, alpha: float) -> FloatArray:
    columns = fit.estimates.params, *_prediction_limits(fit, alpha)
    return fit.measure.inverse_link(np.column_stack(columns))


def _deferred_notes(fit: Fit) -> list[str]:
    strata = fit.estimate.used.sum(axis=-1)
    alone = (
        "One stratum cannot show variation between strata: tau2 is taken as 0, "
        "and there is no I2, Hartung-Knapp variance or prediction interval."
    )
    two = "A prediction interval needs three or more strata."
    return [
        *notes.where(fit.index, strata == 1, alone),
        *notes.where(fit.index, strata == 2, two),
    ]


def _test_modification(
    tau2: FloatArray, hartung_knapp: bool, fit: Fit, method: str | None = None
) -> NamedTest:
    if hartung_knapp:
        modification.groups_of(fit.design)
        allowed = *modification.METHODS, ON_T
        if method is None or modification.check_method(method, allowed) == ON_T:
            return _test_after_hartung_knapp(fit)
    strata, said = fit.estimate.used.sum(axis=-1), []
    if method not in (None, "wald") and (tau2 > 0).any():
        said.append(
            Caution(
                "This test ignores the variation between a group's strata, and so "
                "rejects too often."
            )
        )
    elif ((strata > 1) & (strata < MIN_STRATA)).any():
        said.append(
            Caution(
                "With so few strata in a group, this test rejects too often if their "
                "effects vary.",
                "The default test after fit(hartung_knapp=True) allows for that.",
            )
        )
    # A score test knows nothing of variation between a group's strata.
    return modification.test(fit, method, wald_only=tau2 > 0, said=said)


@quiet
def _test_after_hartung_knapp(fit: Fit) -> NamedTest:
    """Each group's variance rests on its few strata, and is never under the usual."""
    estimate, design = fit.estimate, fit.design
    weight, strata = estimate.weights.sum(axis=-1), estimate.used.sum(axis=-1)
    alone = strata < 2
    variance = np.where(alone, np.nan, np.fmax(estimate.variance, 1 / weight))
    # Strata of unequal weight say as much as fewer equal ones. Going halfway to
    # that number holds the level in simulation; going all the way costs much power.
    effective = weight**2 / (estimate.weights**2).sum(axis=-1)
    df = np.maximum((strata + effective) / 2 - 1, 1)
    found = homogeneity.across_groups_on_t(
        *(modification.by_term(x, design) for x in (estimate.params, variance, df))
    )
    why = "there are fewer than two informative strata"
    said = modification.left_out(design, modification.by_term(alone, design), why)
    return modification.named(found, design, ON_T, said)
