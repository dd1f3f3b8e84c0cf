"""statsmodels' own fit of the model, and `cross_check`."""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from stratmodels.errors import StratModelsError, muted
from stratmodels.estimators.covariates import matrix
from stratmodels.estimators.covariates.fit import CovariateFit, samples
from stratmodels.estimators.standardized import Standardized
from stratmodels.inference.fit import Check
from stratmodels.methods import regression_standardization as method
from stratmodels.methods.regression_standardization import Fitted
from stratmodels.regression.checks import close, equal, tabulate
from stratmodels.regression.contrasts import of_exposure
from stratmodels.tables.tables import tables_of

_SOURCE = "GLM (logit)"


def fit_glm(fit: CovariateFit) -> Any:
    if fit.design.groups is not None:
        raise StratModelsError(
            "fit_glm() returns one model, but each by= group has its own. Pick one "
            "with subset=, or use cross_check()."
        )
    if fit.subjects.tables.survey:
        raise StratModelsError(
            "The standard errors of fit_glm() would ignore the survey design. "
            "cross_check() compares the risks with those of a weighted GLM."
        )
    sample, names = matrix.build(fit.subjects)
    found = _glm(method.fit_model(sample), names, fit.design.outcome)
    # Its names alone would not tell a table of models the reference level.
    found.exposure_contrasts = of_exposure(fit.design.exposure)
    return found


def _glm(model: Fitted, names: list[str], outcome: str) -> Any:
    """With a row for the events of each cell, and one for its non-events."""
    from statsmodels.genmod.families import Binomial
    from statsmodels.genmod.generalized_linear_model import GLM

    sample, kept = model.sample, model.basis.kept
    counts = np.column_stack([sample.sizes - sample.events, sample.events])
    cell, event = np.nonzero(counts > 0)
    exog = pd.DataFrame(sample.x[cell][:, kept], columns=[names[j] for j in kept])
    endog = pd.Series(event, name=outcome)
    weights = counts[cell, event]
    glm = GLM(endog, exog, Binomial(), freq_weights=weights)
    # Its covariance is that of the step before the last, so it starts again from there.
    return glm.fit(glm.fit(tol=1e-10).params.to_numpy(), tol=1e-10)


def run(fit: CovariateFit) -> pd.DataFrame:
    design = fit.design
    whole, names = matrix.build(fit.subjects)
    parts = [sample for _, sample in samples(fit.subjects, whole)]
    targets = method.pairs(design.n_levels, fit.standard)

    @cache
    def fitted(group: int) -> tuple[Fitted, Any]:
        model = method.fit_model(parts[group])
        return model, _glm(model, [f"x{j}" for j in range(len(names))], "y")

    def checks(row: int) -> Iterator[Check]:
        if np.isnan(fit.estimates.params[row]):
            why = "There is no estimate."
            yield Check(
                _SOURCE, fit.measure.title, math.nan, math.nan, "equal", False, why
            )
            return
        group, level = divmod(row, design.n_levels)
        pair = targets[2 * level : 2 * level + 2]
        yield from _predictions(fit, row, parts[group], *fitted(group), pair)
        if set(fit.subjects.covariates.variables) <= {
            str(x) for columns in fit.subjects.stratifiers.values() for x in columns
        }:
            yield _standardized(fit, row)

    return tabulate(design.comparison_index(), checks)


def _predictions(
    fit: CovariateFit,
    row: int,
    sample: method.Sample,
    model: Fitted,
    theirs: Any,
    pair: list[tuple[int, int | None]],
) -> Iterator[Check]:
    """statsmodels' average prediction, and its error with the covariates held fixed."""
    delta = np.diag(method.standardize(sample, model, pair).delta_covariance)
    risks = []
    for i, group in enumerate(("exposed", "unexposed")):
        level, standard = pair[i]
        x = model.sample.x.copy()
        x[:, sample.exposed_columns] = model.sample.settings[level]
        sizes = method.standard_sizes(sample, standard)
        sizes = sizes / sizes.sum()
        weights = sizes[model.inside] * len(x)
        found = theirs.get_prediction(
            x[:, model.basis.kept], which="mean", average=True, agg_weights=weights
        )
        outside = (sizes * sample.events / sample.sizes)[~model.inside].sum()
        risks.append(np.ravel(found.predicted)[0] + outside)
        name = f"standardized risk, {group}"
        yield equal(_SOURCE, name, fit.risks[2 * row + i], risks[-1])
        if not fit.subjects.tables.survey:
            note = "With the covariates held fixed, as in cov_type='delta'."
            se = np.ravel(found.se)[0]
            yield equal(_SOURCE, "its standard error", delta[i] ** 0.5, se, note)
    effect = fit.measure.inverse_link(method.contrasts(np.array(risks), fit.measure)[0])
    yield equal(_SOURCE, fit.measure.title, fit.estimates.effect[row], effect[0])


def _standardized(fit: CovariateFit, row: int) -> Check:
    source, title, estimates = "Standardized", fit.measure.title, fit.estimates
    try:
        with muted():
            model = Standardized(tables_of(fit.subjects.tables), "rd")
            frame = model.fit(fit.standard).standardized_frame()
    except StratModelsError as error:
        ours = float(estimates.effect[row])
        return Check(source, title, ours, math.nan, "close", False, str(error))
    risks, se = frame[["estimate", "se"]].to_numpy()[2 * row : 2 * row + 2].T
    params, slopes = method.contrasts(risks, fit.measure)
    excess = np.sum((slopes * se) ** 2) - estimates.variance[row]
    note = (
        "Standardized uses no model. The two are equal if the model has all "
        "interactions."
    )
    return close(estimates, row, source, title, params[0], excess, note)
