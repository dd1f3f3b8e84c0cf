"""What `RegressionStandardized` refuses, and the messages that point to it."""

import re

import numpy as np
import pytest

import stratmodels as st
from tests.estimators.test_covariates import BIRTHS, MEN, model

DATA = BIRTHS.assign(
    twice=2 * BIRTHS["smoke"],
    packs=BIRTHS["smoke"] * BIRTHS["age"],
    grams=BIRTHS["lwt"] - 500 * BIRTHS["low"],
    rare=(BIRTHS["low"] == 0) & (BIRTHS["age"] > 30),
    text=BIRTHS["lwt"].astype(str).replace("182", "?"),
    endless=BIRTHS["lwt"].replace(182, np.inf),
    day=np.datetime64("2020-01-01") + BIRTHS["age"].to_numpy(),
    status=BIRTHS["low"].map({0: "control", 1: "case"}),
)


@pytest.mark.parametrize(
    "covariates, message",
    [
        ("twice", "determine who has smoke = 1"),
        ("packs", "determine who has smoke = 1"),
        ("age + grams", "'grams'.*separation"),
        ("age + rare", r"by 'rare\[T.True\]' \(separation\).*after '\|'"),
        ("I(smoke * age)", "'smoke . covariate'"),
        ("low", "both sides.*a covariate"),
        ("agee", "Did you mean 'age'"),
        ("text", r"text is text.*'\?'"),
        ("endless", "infinite"),
        ("day", "dates"),
        ("bs(C(race), df=4)", "needs numbers"),
        ("age - 1", "intercept"),
        ("age +", "cannot be read"),
        (3, "must be text"),
    ],
)
def test_covariates_that_cannot_be_used(covariates, message):
    with pytest.raises(st.StratModelsError, match=message):
        model("low ~ smoke", covariates, DATA).fit()


def test_the_advice_for_a_category_without_events_works():
    assert model("low ~ smoke | rare", "age", DATA).fit().bse.notna().all()


def test_other_studies_are_sent_elsewhere():
    with pytest.raises(st.StratModelsError, match="person-time.*Poisson"):
        model("chd ~ type_a", "age", MEN, person_time="days")
    with pytest.raises(st.StratModelsError, match="case-control.*logit"):
        model("status ~ smoke", "age", DATA, event="case")
    sets = BIRTHS.sort_values("low").tail(118).assign(pair=[*range(59)] * 2)
    with pytest.raises(st.StratModelsError, match="matched.*ConditionalLogit.*compare"):
        model("low ~ smoke | pair", "age", sets)
    with pytest.raises(st.StratModelsError, match="smoke = 1 have no events"):
        model(data=BIRTHS[BIRTHS["low"] * BIRTHS["smoke"] == 0]).fit()


def test_options_that_do_not_apply():
    with pytest.raises(st.StratModelsError, match="standard='us2000'"):
        model().fit("us2000")
    with pytest.raises(st.StratModelsError, match="Leave cov_type out"):
        model(survey=st.Survey()).fit(cov_type="hc3")
    with pytest.raises(st.StratModelsError, match="ignore the survey"):
        model(survey=st.Survey()).fit().fit_glm()
    with pytest.raises(st.StratModelsError, match="from_formula"):
        st.RegressionStandardized(st.datasets.tables("oc_mi"))


def followed(message):
    call = re.search(r"st\.RegressionStandardized.*?covariates='.*?'\)", message)[0]
    return eval(call, {"st": st, "data": BIRTHS}).fit().effect


def test_messages_give_a_call_that_works():
    expected = model().fit().effect
    with pytest.warns(st.DataWarning, match="ConditionalLogit") as caught:
        st.MantelHaenszel.from_formula("low ~ smoke | race + age + lwt", BIRTHS)
    np.testing.assert_allclose(followed(str(caught[0].message)), expected)
    with pytest.raises(st.StratModelsError, match="ConditionalLogit") as error:
        st.MantelHaenszel.from_formula("low ~ smoke + age + lwt | race", BIRTHS)
    np.testing.assert_allclose(followed(str(error.value)), expected)


def test_risks_are_not_advised_for_every_design():
    with pytest.warns(st.DataWarning, match="in a cohort or trial"):
        st.MantelHaenszel.from_formula("low ~ smoke | age + lwt", BIRTHS)
    with pytest.raises(st.StratModelsError, match="in a cohort or trial"):
        st.MantelHaenszel.from_formula("low ~ smoke + age", BIRTHS)


def test_a_survey_is_sent_only_to_estimators_that_take_one():
    plan, events = st.Survey("lwt"), (BIRTHS["low"] * BIRTHS["smoke"]).cumsum()
    none, few = (BIRTHS[(BIRTHS["smoke"] == 0) | (events <= x)] for x in (0, 3))
    with pytest.raises(st.StratModelsError, match="no events.*Use Standardized, with"):
        model(data=none, survey=plan).fit()
    other = st.Standardized.from_formula("low ~ smoke | race", none, survey=plan)
    assert other.fit().effect.iloc[0] == 0
    said = model(data=few, survey=plan).fit().summary_frame()["caution"].iloc[0]
    assert "fewer than 5 events" in said and "Miettinen" not in said
