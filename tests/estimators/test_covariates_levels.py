"""`RegressionStandardized` with three or more exposure levels."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.special import expit

import stratmodels as st
from tests.estimators.test_covariates import BIRTHS, MEN, model


def log_ratios(weights, standard):
    """Of races 2 and 3 against 1, from a model with a slope of weight for each."""
    race, y, lwt, age = BIRTHS[["race", "low", "lwt", "age"]].to_numpy().T

    def columns(level):
        own = np.broadcast_to(level, len(y))[:, None] == [1, 2, 3]
        return np.column_stack([own, own * lwt[:, None], age])

    x, params = columns(race), np.zeros(7)
    for _ in range(7):
        p = expit(x @ params)
        params += np.linalg.solve(
            x.T * weights * p * (1 - p) @ x, weights * (y - p) @ x
        )
    found = []
    for level in (2, 3):
        own = race == {"total": race, "exposed": level, "unexposed": 1}[standard]
        high, low = (weights * own @ expit(columns(a) @ params) for a in (level, 1))
        found.append(np.log(high / low))
    return np.array(found)


@pytest.mark.parametrize("standard", ["total", "exposed", "unexposed"])
def test_the_covariance_is_that_of_derivatives_by_each_subjects_weight(standard):
    n, step = len(BIRTHS), 1e-6
    expected = log_ratios(np.ones(n), standard)
    moved = np.array([log_ratios(1 + step * one, standard) for one in np.eye(n)])
    res = model("low ~ C(race)", "C(race) * lwt + age").fit(standard, "hc0")
    assert_allclose(res.params, expected, 1e-8)
    assert_allclose(res.cov_params(), n * np.cov((moved - expected).T / step), 1e-4)
    assert ("its own population" in " ".join(res.notes)) == (standard == "exposed")


@pytest.mark.parametrize("slope, expected", [(0.5, False), (2.5, True)])
def test_levels_in_the_middle_are_scarce_at_both_ends(slope, expected):
    z, dose = (x.ravel() for x in np.meshgrid(np.linspace(-2, 2, 21), range(4)))
    odds = np.exp(slope * dose * z).reshape(4, -1)
    n = np.round(400 * odds / odds.sum(axis=0)).ravel()
    data = pd.DataFrame({"z": z, "dose": dose, "n": n, "y": n // 3})
    res = model("y ~ C(dose)", "z", data, trials="n", reference=1).fit()
    said = res.summary_frame().loc["C(dose)[T.2]", "caution"]
    assert ("overlap poorly" in said) == expected


def test_the_logistic_model_shares_its_rows_in_a_table():
    res = model("low ~ C(race)", reference=2).fit()
    logistic = res.fit_glm()
    text = st.model_table({"Marginal": res, "Logistic": logistic}).as_markdown()
    (row,) = (x for x in text.splitlines() if "25/67" in x)
    assert f"{np.exp(logistic.params['C(race)[T.3]']):.3f}" in row
    assert text.count("Reference") == 2


def test_the_advice_for_a_level_without_events_works():
    data = BIRTHS[(BIRTHS["race"] != 2) | (BIRTHS["low"] == 0)]
    with pytest.raises(st.StratModelsError, match="race = 2 have no.*subset="):
        model("low ~ C(race)", data=data).fit()
    res = model("low ~ C(race)", data=data, subset=data["race"] != 2).fit()
    assert res.bse.notna().all()


def test_the_cross_check_agrees_for_a_level_with_one_event():
    data = MEN.assign(dose=np.digitize(MEN["cigarettes"], [1, 11, 21]))
    res = model("chd ~ C(dose)", "C(dose) * age", data, by="arcus").fit()
    assert res.cross_check()["agrees"].all()
