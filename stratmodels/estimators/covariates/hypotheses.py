"""Tests of the effect, and of whether it differs between strata or groups."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from stratmodels.errors import StratModelsError, check_option
from stratmodels.estimators.covariates import matrix, replicates
from stratmodels.estimators.covariates.fit import CovariateFit, samples
from stratmodels.estimators.covariates.subjects import Subjects
from stratmodels.inference import contrasts, modification
from stratmodels.inference.named_test import NamedTest
from stratmodels.messages import Caution, Note, joined
from stratmodels.methods import design_tests, logistic
from stratmodels.methods import regression_standardization as standardization
from stratmodels.methods.arrays import FloatArray, IntArray
from stratmodels.methods.counts import Statistic
from stratmodels.methods.distributions import ALTERNATIVES, chi_squared
from stratmodels.methods.regression_standardization import Fitted
from stratmodels.methods.replicates import Deviations
from stratmodels.reading.survey_sample import Sampled

# Expected of either outcome, in a group of a stratum. As in Cochran's rule, a fifth of
# the groups may fall short.
MIN_EXPECTED, MAX_SHARE_SHORT = 5, 0.2
# Equal clusters' worth, in such a group. With fewer, the test rejected up to 12%.
MIN_CLUSTERS_IN_GROUP = 8
_NO_PRODUCTS = "fewer than two strata have both groups and both outcomes"
_SCALE = Note(
    "It tests the products of exposure and stratum on the logit scale. Where the "
    "conditional odds ratio is constant, risk ratios and differences still vary."
)
_SPARSE = Caution(
    "Many strata have few events or non-events in a group, so its p-value is "
    "unreliable."
)
_FEW_CLUSTERS = Caution(
    "In many strata, a group comes from few clusters, so its p-value is unreliable."
)


def association(fit: CovariateFit, alternative: str, value: object) -> NamedTest:
    check_option("alternative", alternative, ALTERNATIVES)
    measure, estimates = fit.measure, fit.estimates
    null = measure.null if value is None else value
    low, high = (0, np.inf) if measure.is_ratio else (-1, 1)
    if not isinstance(null, (int, float, np.number)) or not low < null < high:
        raise StratModelsError(
            f"value={value!r} must be a {measure.title}, between {low} and {high}."
        )
    z = estimates.deviates(None, float(measure.link(np.array(null, dtype=float))))
    sign = {"two-sided": "=", "greater": "<=", "less": ">="}[alternative]
    return NamedTest(
        contrasts.wald(z, alternative, estimates.df),
        estimates.index,
        "wald",
        "Wald test",
        f"{measure.title} {sign} {null:g}",
        joined(dict.fromkeys(fit.cautions)),
    )


def across_groups(fit: CovariateFit, method: str | None) -> NamedTest:
    design, estimates = fit.design, fit.estimates
    modification.groups_of(design)
    if method is not None:
        modification.check_method(method, ("wald",), "for RegressionStandardized")
    said = []
    if (fit.cautions != "").any():
        said.append(
            Caution("Some groups have a caution, so its p-value is unreliable.")
        )
    test = modification.wald(estimates, design, said)
    if (survey := fit.subjects.tables.survey) is None:
        return test
    rows = modification.by_term(np.arange(len(estimates.params)), design)
    used = ~np.isnan(estimates.bse[rows])
    covariance = estimates.covariance_matrix()[rows[:, :, None], rows[:, None]]
    found = design_tests.all_equal(
        np.where(used, estimates.params[rows], 0.0),
        np.nan_to_num(covariance),
        used,
        np.full(len(rows), float(survey.df)),
        "fewer than two groups have a standard error",
    )
    return replace(test, found=found)


def homogeneity(fit: CovariateFit, method: str | None) -> NamedTest:
    """For each group, one test of the products of all exposure levels."""
    subjects, survey = _without_products(fit.subjects), fit.subjects.tables.survey
    allowed = ("score",) if survey else ("score", "likelihood-ratio")
    at = "for the homogeneity of a RegressionStandardized fit"
    method = check_option("method", method or "score", allowed, at)
    whole, _ = matrix.build(subjects)
    size = fit.design.n_groups
    failed = np.isfinite(fit.estimates.params).reshape(size, -1).sum(axis=1) == 0
    statistic, df, sparse = np.full(size, np.nan), np.zeros(size), False
    tests, clustered = [], False
    for group, (cells, sample) in enumerate(samples(subjects, whole)):
        if failed[group]:
            tests.append(design_tests.unavailable(1, "there is no estimate"))
            continue
        model = standardization.fit_model(sample)
        products = _products(model)
        df[group], own = products.shape[1], model.sample
        sparse |= bool(df[group]) and _is_sparse(
            model, subjects.cells.sizes[cells[model.inside]]
        )
        if not df[group]:
            tests.append(design_tests.unavailable(1, _NO_PRODUCTS))
            continue
        score = (own.events - own.sizes * model.logit.risk) @ products
        if survey:
            inside, own_slopes = (
                cells[model.inside],
                (products, -products * model.logit.risk[:, None]),
            )
            clustered |= _has_few_clusters(model, subjects.cells.sampled, inside)
            if survey.replicates:
                again = replicates.replicated_totals(
                    subjects.cells, inside, *own_slopes
                )
                deviations = Deviations.of(score, again, survey.totals.factor)
                covariance = deviations.covariance(len(score))
            else:
                slopes = np.zeros((2, len(whole.sizes), len(score)))
                slopes[:, inside] = own_slopes
                part = slice(group * len(score), (group + 1) * len(score))
                covariance = subjects.survey_covariance(*slopes)[None, part, part]
            used, left = np.ones((1, len(score)), bool), survey.group_df[[group]]
            tests.append(design_tests.all_zero(score[None], covariance, used, left, ""))
        elif method == "score":
            statistic[group] = score @ score
        else:
            statistic[group] = _likelihood_ratio(model, products)
    found = chi_squared(
        statistic, df, (failed, "there is no estimate"), (df == 0, _NO_PRODUCTS)
    )
    if survey:
        parts = pd.DataFrame(vars(test) for test in tests)
        found = Statistic(*(np.concatenate(list(parts[x])) for x in parts))
    return NamedTest(
        found,
        fit.design.groups,
        method,
        f"{method.capitalize()} test of homogeneity",
        "the same conditional odds ratio in each stratum",
        joined([_SCALE, _SPARSE if sparse else _FEW_CLUSTERS if clustered else ""]),
    )


def _without_products(subjects: Subjects) -> Subjects:
    """The model of the null hypothesis has no product of exposure and strata alone."""
    covariates, name = subjects.covariates, subjects.design.exposure.name
    of_strata = {x for columns in subjects.stratifiers.values() for x in columns}
    cells = subjects.cells
    stratum = subjects.tables.codes[cells.group, cells.stratum]
    columns, fixed = dict(covariates.columns), {name}
    for factor, values in covariates.values:
        # Age itself still varies within the strata that are its bands.
        if set(columns[factor]) <= of_strata and (
            pd.DataFrame(values).groupby(stratum).nunique().max(axis=None) == 1
        ):
            fixed.add(factor)
    kept = tuple(x for x in covariates.terms if not (name in x and set(x) <= fixed))
    return replace(subjects, covariates=replace(covariates, terms=kept))


def _products(model: Fitted) -> FloatArray:
    """What the products add to the model, scaled to give scores of variance 1."""
    sample, risk = model.sample, model.logit.risk
    pair = sample.stratum * (sample.level.max() + 1) + sample.level
    pairs = np.unique(pair[sample.level > 0])
    matrix.check_size(model.rotated.shape[1] + len(pairs), len(pair))
    x = np.column_stack([model.rotated, pair[:, None] == pairs])
    weights = sample.sizes * risk * (1 - risk)
    rotation = logistic.basis(x, weights).rotation[:, model.rotated.shape[1] :]
    return x @ rotation / np.sqrt(weights.sum())


def _likelihood_ratio(model: Fitted, products: FloatArray) -> float:
    """With a zero cell, the larger model's likelihood still has its bound."""
    sizes, share = model.sample.sizes, model.sample.events / model.sample.sizes
    x = np.column_stack([model.rotated, products])
    larger = logistic.fit(x @ logistic.basis(x, sizes).rotation, share, sizes)
    high, low = (
        logistic.log_likelihood(found, share, sizes) for found in (larger, model.logit)
    )
    return 2 * (high - low)


def _is_sparse(model: Fitted, observed: FloatArray) -> bool:
    sample, risk = model.sample, model.logit.risk
    pair = sample.stratum * (sample.level.max() + 1) + sample.level
    least = np.minimum(*(np.bincount(pair, observed * x) for x in (risk, 1 - risk)))
    return bool(np.mean(least[least > 0] < MIN_EXPECTED) > MAX_SHARE_SHORT)


def _has_few_clusters(model: Fitted, sampled: Sampled | None, cells: IntArray) -> bool:
    if sampled is None or sampled.sample.terms.clusters is None:
        return False
    sample = model.sample
    keys = [sample.stratum, sample.level, sampled.unit[cells]]
    sizes = pd.Series(sample.sizes).groupby(keys).sum()
    total, squares = (x.groupby(level=[0, 1]).sum() for x in (sizes, sizes**2))
    few = total**2 < MIN_CLUSTERS_IN_GROUP * squares
    return bool(few.mean() > MAX_SHARE_SHORT)
