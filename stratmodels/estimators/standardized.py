"""Direct standardization."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from stratmodels.errors import StratModelsError, check_alpha, check_flag, check_option
from stratmodels.estimators.mantel_haenszel import MantelHaenszel
from stratmodels.estimators.model import Model
from stratmodels.inference import (
    impact,
    level_covariance,
    notes,
    weighting_cautions,
)
from stratmodels.inference.fit import Fit, Rule
from stratmodels.inference.survey.fit import design_based
from stratmodels.messages import Note, Reason
from stratmodels.methods import adjusted_rates, diagnostics, standardization
from stratmodels.methods.arrays import FloatArray
from stratmodels.methods.counts import PooledEffect, quiet
from stratmodels.reading.design import side_by_side
from stratmodels.regression import checks, survey_checks
from stratmodels.results.stratified import Results
from stratmodels.tables.band_overlap import refuse_overlap
from stratmodels.tables.standard_populations import STANDARDS, published_name
from stratmodels.tables.standard_weights import named_standard
from stratmodels.tables.tables import record_of, tables_of

_STANDARDS = ("exposed", "unexposed", "total")
_FIX = (
    "Leaving it out would change the population: merge it with Tables.merge, or choose "
    "another standard."
)


class Standardized(Model):
    """The effect in a stated population, which needs no common effect.

    Parameters
    ----------
    tables : Tables
    measure : {"rr", "or", "rd", "irr", "ird"}, optional
        ``"or"`` gives Miettinen's odds ratios for case-control studies.

    References
    ----------
    - Miettinen (1972), on standardized ratios.
    - Breslow and Day (1987), Statistical Methods in Cancer Research, volume II.

    Examples
    --------
    >>> import stratmodels as st
    >>> data = st.datasets.load("british_doctors")
    >>> model = st.Standardized.from_formula(
    ...     "deaths ~ smoker | age", data, person_time="person_years"
    ... )
    >>> model.fit()
    <Standardized rate ratio: smoker 1.42 (95% CI 1.15 to 1.75)>
    """

    _title = "Standardized"
    _common_effect = False
    _takes_survey = True
    _measures = ("rr", "or", "rd", "irr", "ird")

    def fit(
        self,
        standard: str | Mapping[Any, float] | pd.Series = "exposed",
        ddof: int = 1,
    ) -> StandardizedResults:
        """Standardize both groups to one population.

        Parameters
        ----------
        standard : {"exposed", "unexposed", "total"} or mapping
            The exposed give the SMR and the unexposed the SRR. The total, of all
            exposure levels, equals inverse probability weighting. A mapping gives an
            outside population by stratum label. Strata that are age bands also take
            the name of a standard population, such as ``"who2000"``, or its Series;
            bands finer than the standard's are then added up. Odds ratios take only
            the first two.
        ddof : {1, 0}
            A risk's variance has the divisor n - ddof. Stata's ``cs`` uses 0. It does
            not affect rates or odds ratios, and the confidence interval of a
            standardized odds ratio differs from that of Stata's ``cc``.

        Examples
        --------
        >>> import stratmodels as st
        >>> tables = st.Tables.from_counts([4, 8], 10, [2, 2], 10, ["a", "b"])
        >>> model = st.Standardized(tables, "rd")
        >>> fit = model.fit({"a": 3000, "b": 1000})
        >>> round(float(fit.effect.iloc[0]), 3)
        0.3
        """
        t, measure, tables = self._counts, self._measure, self._record
        if ddof not in (0, 1):
            raise StratModelsError(f"ddof={ddof!r} must be 1 or 0.")
        group, column = np.nonzero(tables.codes >= 0)
        refuse_overlap(tables.labels, group, tables.codes[group, column])
        standard = published_name(standard) or standard
        name = standard if isinstance(standard, str) else "outside population"
        chosen, said = standard, []
        if name in STANDARDS:
            named = named_standard(name, tables.labels)
            if joining := named.joining:
                codes = joining.codes[tables.codes]
                wider = record_of(self.tables).merged(
                    joining.labels, codes, *joining.notes
                )
                return type(self)(tables_of(wider), measure.name).fit(name, ddof)
            chosen, said = pd.Series(named.weights, tables.labels), list(named.notes)
        given = self._weights("standard", chosen, (*_STANDARDS, *STANDARDS))
        if measure.name == "odds_ratio":
            check_option("standard", name, _STANDARDS[:2], "for an odds ratio")
            own = t if name == "exposed" else t.swapped()
            failures = self._refuse(
                (own.n1 > 0) & (own.d == 0),
                Reason(
                    f"There are {name} subjects in {{strata}}, but no non-events "
                    "(controls) in the other group.",
                    _FIX,
                ),
            )
            estimate = standardization.case_control(t, name == "exposed")
        else:
            population, failures = self._population(given, chosen)
            estimate = standardization.estimate(t, measure, population, ddof)
            if not t.person_time and not tables.survey:
                said += notes.about(
                    tables,
                    estimate.used & ((t.n1 == 1) | (t.n0 == 1)),
                    "A group of one subject adds no variance, so the confidence "
                    "interval may be too narrow: {}.",
                )
            unweighted = t.informative & ~estimate.used
            said += notes.about(tables, unweighted, "Left out for its weight of 0: {}.")
        if name == "exposed" and self._design.n_levels > 1:
            said.append(
                Note(
                    "Each level is standardized to its own population, so the rows are "
                    "not comparable with one another.",
                    "standard='unexposed' or 'total' gives them one standard.",
                )
            )
        stratified = tables.stratified
        if self._design.disjoint_groups and stratified and isinstance(given, str):
            said.append(
                Note(
                    "Each group is standardized to its own population, so groups can "
                    "differ through their mix of strata alone.",
                    "For one standard, pass an outside population.",
                )
            )
        fit = replace(
            self._start(estimate, _wald_rules),
            variant=(name,),
            options={"standard": standard, "ddof": ddof},
            details={"Standard": name},
            notes=said,
            failures=failures,
            covariance=level_covariance.of_standardized,
            population_fraction=impact.standardized_fraction
            if name == "exposed"
            else None,
            cross_checks=[partial(checks.weighted_glm, _ip_weights)],
            glm=partial(checks.fit_weighted_glm, _ip_weights),
            standardized=None if measure.name == "odds_ratio" else _group_levels,
        )
        if tables.survey:
            fit = design_based(fit, [survey_checks.crude_glm, *fit.cross_checks])
        return StandardizedResults(self, fit, MantelHaenszel)

    def _population(
        self, given: str | FloatArray, standard: Any
    ) -> tuple[FloatArray, list[Rule]]:
        t, n_levels = self._counts, self._design.n_levels
        everyone = t.by_level(n_levels)[1].sum(axis=1).repeat(n_levels, axis=0)
        failures = []
        if isinstance(given, str):
            population = {"exposed": t.n1, "unexposed": t.n0, "total": everyone}[given]
        else:
            whole = sum(float(weight) for _, weight in standard.items())
            absent = "A stratum with weight in the standard has no data in this group."
            failures.append((given.sum(axis=-1) < whole * (1 - 1e-12), absent))
            population = given / whole * everyone.sum(axis=-1, keepdims=True)
        return population, failures + self._refuse(
            (population > 0) & ~t.comparable,
            Reason(
                "The standard gives weight to {strata}, where a group is absent.", _FIX
            ),
        )


class StandardizedResults(Results):
    """`Results`, with the standardized risks or rates and the weights behind them.

    Examples
    --------
    >>> import stratmodels as st
    >>> tables = st.Tables.from_counts([4, 8], [10, 30], [2, 2], 10, ["a", "b"])
    >>> model = st.Standardized(tables)
    >>> res = model.fit("total")
    >>> res.ip_weights.round(2)
             exposed  unexposed
    stratum
    a           2.00        2.0
    b           1.33        4.0
    """

    @property
    def ip_weights(self) -> pd.DataFrame:
        """The inverse probability weight of a subject in each stratum and group.

        An outside population is scaled to the size of the study. For an odds ratio,
        the weights balance the controls. A group that has nobody has NaN.
        """
        exposed, unexposed = _ip_weights(self._fit)
        frame = self._fit.tables.frame({"exposed": exposed, "unexposed": unexposed})
        return frame[["exposed", "unexposed"]]

    def standardized_frame(
        self, alpha: float = 0.05, *, method: str = "wald", names: bool = False
    ) -> pd.DataFrame:
        """The standardized risk or rate of each group.

        Parameters
        ----------
        alpha : float
            0.05 gives 95% confidence intervals.
        method : {"wald", "gamma", "tiwari", "dobson", "normal"}
            Wald intervals are on the logit scale for risks, and on the log scale for
            rates. The others are for rates, as in `AdjustedRates`. With few events, use
            ``"gamma"``.
        names : bool
            Label the rows with the exposure's own levels, in place of "exposed" and
            "unexposed".

        Returns
        -------
        DataFrame
            ``estimate``, ``se``, ``lower`` and ``upper``.

        Examples
        --------
        >>> import stratmodels as st
        >>> tables = st.Tables.from_counts([4, 8], [10, 30], [2, 2], 10)
        >>> model = st.Standardized(tables)
        >>> res = model.fit()
        >>> res.standardized_frame().round(2)
                   estimate    se  lower  upper
        group
        exposed         0.3  0.07   0.18   0.46
        unexposed       0.2  0.11   0.06   0.48
        """
        self._warn_of_data()
        fit = self._fit
        if fit.standardized is None:
            raise StratModelsError(
                "A case-control odds ratio has no standardized risks. For cohort data, "
                "fit with measure='rr' or 'rd'."
            )
        levels = fit.standardized(fit, check_alpha(alpha))
        others = adjusted_rates.METHODS if fit.counts.person_time else ()
        at = f"for the groups of a standardized {fit.measure.title}"
        if fit.tables.survey:
            others, at = (), "with a survey design, whose events are not Poisson counts"
        if check_option("method", method, ("wald", *others), at) != "wald":
            _set_rate_limits(levels, fit, alpha, method)
        size, exposure = fit.size, fit.design.exposure
        labels: list[Any] = list(levels) * size
        if check_flag("names", names):
            pairs = [(level, exposure.reference) for level in exposure.levels]
            labels = [x for pair in pairs for x in pair] * fit.design.n_groups
        index = pd.Index(labels, name="group")
        if size > 1:
            index = side_by_side(fit.index.repeat(2), index)
        rows = np.stack(list(levels.values()), axis=1).reshape(2 * size, -1)
        return pd.DataFrame(rows, index, ["estimate", "se", "lower", "upper"])


def _set_rate_limits(
    levels: dict[str, FloatArray], fit: Fit, alpha: float, method: str
) -> None:
    for intervals, t in zip(
        levels.values(), (fit.counts, fit.counts.swapped()), strict=True
    ):
        rates = adjusted_rates.standardize(t.a, t.n1, fit.estimate.weights)
        limits = np.column_stack(adjusted_rates.limits(rates, alpha, method))
        intervals[:, 2:] = np.where(np.isnan(intervals[:, :1]), np.nan, limits)


def _group_levels(fit: Fit, alpha: float) -> dict[str, FloatArray]:
    levels, t = {}, fit.counts
    for group, counts in (("exposed", t), ("unexposed", t.swapped())):
        level, variance = standardization.exposed_level(
            counts, fit.estimate.weights, fit.options["ddof"]
        )
        limits = standardization.level_limits(level, variance, t.person_time, alpha)
        levels[group] = np.column_stack([level, np.sqrt(variance), *limits])
        for failed, _ in fit.failures:
            levels[group][failed] = np.nan
    return levels


@quiet
def _ip_weights(fit: Fit) -> tuple[FloatArray, FloatArray]:
    t, population = fit.counts, fit.estimate.weights
    if fit.measure.name != "odds_ratio":
        exposed, unexposed = population / t.n1, population / t.n0
    elif fit.options["standard"] == "exposed":
        exposed, unexposed = np.ones_like(t.a), np.where(t.c > 0, t.c / t.d, 0.0)
    else:
        exposed, unexposed = np.where(t.d > 0, t.d / t.c, 0.0), np.ones_like(t.a)
    exposed = np.where(t.n1 > 0, exposed, np.nan)
    return exposed, np.where(t.n0 > 0, unexposed, np.nan)


def _wald_rules(fit: Fit, common: PooledEffect) -> list[Rule]:
    t, measure, weights = fit.counts, fit.measure, fit.estimate.weights
    if measure.name == "odds_ratio":
        own = t if fit.options["standard"] == "exposed" else t.swapped()
        return weighting_cautions.thin_strata(
            fit, *diagnostics.case_control_errors(own), hidden=0.0
        )
    step = diagnostics.standardized_step(t, measure, weights)
    hidden = diagnostics.hidden_variance(t, measure, weights, fit.options["ddof"])
    return weighting_cautions.thin_strata(fit, step, 0.0, hidden)
