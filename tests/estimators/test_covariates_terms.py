"""Covariates that would not mean what they seem to."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import stratmodels as st
from tests.estimators.test_covariates import BIRTHS, MEN, glm, model

DATA = MEN.assign(
    plain=MEN["type_a"] * MEN["age"],
    centred=MEN["type_a"] * (MEN["age"] - 46),
    from_one=(MEN["type_a"] + 1) * (MEN["age"] - 46),
    both=MEN["type_a"] * (MEN["smoking"] == 2),
    heavy=(MEN["smoking"] == 2) * (MEN["age"] - 46),
    copy=MEN["type_a"].map({0: "B", 1: "A"}),
    only=(MEN["type_a"] == 1) & (MEN["sbp"] > 160),
)


@pytest.mark.parametrize(
    "formula, covariates, named",
    [
        ("chd ~ type_a", "age + plain", "plain"),
        ("chd ~ type_a", "centred + cr(sbp, df=4) + age", "centred"),
        ("chd ~ type_a", "age + from_one", "from_one"),
        ("chd ~ type_a", "age + copy:center(age)", "copy"),
        ("chd ~ type_a | smoking", "age + both", "both"),
        ("chd ~ C(smoking)", "age + heavy", "heavy"),
    ],
)
def test_a_product_made_as_a_column_is_refused(formula, covariates, named):
    with pytest.raises(st.StratModelsError, match=rf"determine .*'{named}.* \* cov"):
        model(formula, covariates, DATA).fit()


def test_a_category_of_one_group_is_no_product():
    assert model("chd ~ type_a", "age + only", DATA).fit("unexposed").notes == []


@pytest.mark.parametrize("covariates", ["C(type_a):age", "type_a:age", "type_a * age"])
def test_a_product_is_coded_as_in_statsmodels(covariates):
    theirs = glm(f"chd ~ {covariates} + {covariates.split(':')[0]}", MEN)
    risks = [theirs.predict(MEN.assign(type_a=x)).mean() for x in (1, 0)]
    res = model("chd ~ type_a", covariates, MEN).fit()
    assert_allclose(res.standardized_frame()["estimate"], risks, 1e-8)


@pytest.mark.parametrize(
    "square", ["I(age^2)", "age^2", "I(age^2 / 100)", "age**2", "np.log(age) ** 2"]
)
def test_a_power_that_is_none_is_refused(square):
    with pytest.raises(st.StratModelsError, match=r"I\(.*\*\*2\)"):
        model(covariates=f"age + {square}")


def test_powers_of_sums_and_exclusive_or_are_kept():
    res = model(covariates="(age + lwt)**2 + I(age**2) + I(ht ^ ui)").fit()
    assert len(res.fit_glm().params) == 9


def test_a_first_stratum_without_events_makes_no_other_collinear():
    data = BIRTHS.assign(low=np.where(BIRTHS["race"] == 1, 0, BIRTHS["low"]))
    (note,) = model(data=data).fit().notes
    assert "same outcome" in note


@pytest.mark.parametrize("covariates", ["smoke:lwt", "age + smoke:C(race):lwt"])
@pytest.mark.parametrize("code", [1, 10])
def test_the_reference_does_not_change_the_model(code, covariates):
    data = BIRTHS.assign(smoke=BIRTHS["smoke"] * code)
    theirs = glm(f"low ~ smoke + {covariates}", data)
    risks = [theirs.predict(data.assign(smoke=x)).mean() for x in (0, code)]
    res = model("low ~ smoke", covariates, data, reference=code).fit()
    assert_allclose(res.standardized_frame()["estimate"], risks, 1e-8)
    own = res.fit_glm().params["smoke[T.0]"]
    assert own == pytest.approx(-code * theirs.params["smoke"])


@pytest.mark.parametrize("term", ["bs(lwt / 2.2, df=4)", "center(-lwt)"])
def test_a_transform_may_hold_arithmetic(term):
    theirs = glm(f"low ~ smoke + {term}", BIRTHS)
    ours = model("low ~ smoke", term).fit().fit_glm()
    assert_allclose(ours.params, theirs.params, 1e-6)
