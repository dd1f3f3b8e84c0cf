"""`RegressionStandardized` with replicate weights, against refits by statsmodels."""

import numpy as np
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose

import stratmodels as st
from tests.inference.test_replicates import (
    API,
    COLUMNS,
    ENGINES,
    JK1,
    jackknifed,
    within,
)


def fit(
    data=API, survey=JK1, formula="award ~ poor | type", covariates="t", **keywords
):
    return st.RegressionStandardized.from_formula(
        formula, data, covariates=covariates, survey=survey, **keywords
    ).fit()


def risks(weight):
    data = API[API[weight] > 0]
    glm = smf.glm(
        "award ~ poor + C(type) + t",
        data,
        family=sm.families.Binomial(),
        var_weights=data[weight],
    ).fit(tol=1e-12)
    predicted = [glm.predict(data.assign(poor=x)) for x in (1, 0)]
    return np.average(predicted, axis=1, weights=data[weight])


@pytest.fixture(scope="module")
def refits():
    return np.array([risks(name) for name in ["w", *COLUMNS]])


def jackknife_error(values):
    return np.sqrt(14 / 15 * ((values[1:] - values[0]) ** 2).sum(axis=0))


@pytest.mark.parametrize("engine", ENGINES[:2])
def test_the_model_is_fitted_again_with_each_replicate(refits, engine):
    res, logs = fit(within(engine, API)), np.log(refits[:, 0] / refits[:, 1])
    assert_allclose(res.params, logs[0], rtol=1e-7)
    assert_allclose(res.bse, jackknife_error(logs), rtol=1e-6)
    assert_allclose(res.standardized_frame().se, jackknife_error(refits), rtol=1e-6)
    assert res.df_resid == 14
    assert "15 (jk1)" in str(res.summary())


def test_a_saturated_model_agrees_with_standardized_in_each_group():
    keywords = {"by": "g", "freq_weights": "n", "measure": "rd"}
    res = fit(formula="award ~ poor", covariates="poor * I(t > 3)", **keywords)
    other = st.Standardized.from_formula(
        "award ~ poor | I(t > 3)", API, survey=JK1, **keywords
    ).fit("total")
    assert_allclose(res.cov_params(), other.cov_params(), rtol=1e-6)


def test_the_score_test_agrees_with_that_of_the_clusters():
    # For totals, the jackknife's variance is the linearized one.
    found = fit(*jackknifed(API, API.district)).test_homogeneity()
    expected = fit(survey=st.Survey("w", "district")).test_homogeneity()
    assert_allclose(found.statistic, expected.statistic, rtol=1e-6)


def test_separation_in_a_replicate_gives_a_reason():
    one = API.district[(API.award == 1) & (API.poor == 1)].iloc[0]
    data = API.assign(award=API.award * ((API.poor == 0) | (API.district == one)))
    row = fit(data).summary_frame().iloc[0]
    assert row.effect > 0
    assert np.isnan(row.lower)
    assert "no finite estimate" in row.reason
