"""Fits that `compare` must caution on, beside near relatives that it must not."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from statsmodels.miscmodels.ordinal_model import OrderedModel

import stratmodels as st
from stratmodels.regression.foreign_rows import MIN_ROWS_PER_TERM
from tests.samples import cohort

DATA = cohort()
MH = st.MantelHaenszel.from_formula
Binomial, Poisson = sm.families.Binomial, sm.families.Poisson


def cautioned(fits, words, **options):
    with pytest.warns(st.InferenceWarning, match=words):
        return st.compare(fits, **options)["caution"].str.contains(words).tolist()


def test_our_glm_has_the_event_of_its_own_fit():
    ones, zeros = (MH("y ~ a | s", DATA, event=event).fit() for event in (1, 0))
    assert "caution" not in st.compare([zeros, zeros.fit_glm()])
    for first, second in [
        (ones, zeros.fit_glm()),
        (ones.fit_glm(), zeros),
        (ones.fit_glm(), zeros.fit_glm()),
    ]:
        assert cautioned([first, second], "opposite", terms="a") == [False, True]


def test_our_glm_can_be_compared_after_a_refit():
    glm = MH("y ~ a | s", DATA).fit().fit_glm()
    fits = [glm, glm.model.fit(), glm.model.fit_constrained("Intercept = -1")]
    frame = st.compare(fits, terms="a")
    assert frame.index.tolist() == [f"GLM (logit) #{i}" for i in (1, 2, 3)]
    assert frame["effect"].iloc[1] == pytest.approx(frame["effect"].iloc[0])


def test_outcomes_in_another_order():
    grades = ["mild", "moderate", "severe"]
    codes = DATA["y"] + DATA["b"]
    up = DATA.assign(grade=pd.Categorical.from_codes(codes, grades, ordered=True))
    down = up.assign(grade=up["grade"].cat.reorder_categories(grades[::-1]))
    ours = [st.Ordinal.from_formula("grade ~ a", x).fit() for x in (up, down)]
    theirs = [
        OrderedModel.from_formula("grade ~ a", x, distr="logit").fit(
            method="bfgs", disp=0
        )
        for x in (up, down)
    ]
    assert "caution" not in st.compare([ours[1], theirs[1]])
    for fits in (ours, theirs, [ours[0], theirs[1]], [theirs[0], ours[1]]):
        assert cautioned(fits, "severe < moderate < mild") == [False, True]


@pytest.mark.filterwarnings("ignore:.*(rank|singular|converge)")
def test_an_exposure_that_the_strata_determine():
    data = DATA.assign(clinic=2 * DATA["a"] + DATA["b"])
    fit = smf.ols("y ~ a + C(clinic) + age", data).fit()
    assert cautioned([fit], "collinear", terms=["a", "age"]) == [True, False]
    # Columns of very different sizes, and nearly collinear, are still estimable.
    years = DATA.assign(year=2000 + DATA["age"] / 10)
    assert "caution" not in st.compare([smf.ols("y ~ year + I(year**2)", years).fit()])


def totals(rows):
    clinic = np.arange(len(DATA)) % rows
    found = DATA.groupby(clinic)["y"].agg(y="sum", n="size")
    return found.assign(a=found.index % 2)


@pytest.mark.parametrize("form", ["columns", "trials", "frequencies", "rates"])
def test_robust_errors_on_few_rows_of_counts(form):
    def fit(rows, cov_type="HC0"):
        data = totals(rows)
        outcome, options = {
            "columns": ("y + I(n - y)", {"family": Binomial()}),
            "trials": ("I(y / n)", {"family": Binomial(), "var_weights": data["n"]}),
            "frequencies": (
                "I(y / n)",
                {"family": Binomial(), "freq_weights": data["n"]},
            ),
            "rates": ("y", {"family": Poisson(), "exposure": data["n"]}),
        }[form]
        return smf.glm(f"{outcome} ~ a", data, **options).fit(cov_type=cov_type)

    enough = 2 * MIN_ROWS_PER_TERM
    assert cautioned([fit(enough - 1)], "19 rows of counts") == [True]
    assert "caution" not in st.compare([fit(enough), fit(4, "nonrobust")])


def test_the_advice_on_a_poisson_risk_ratio_holds_for_weighted_rows():
    data = DATA.groupby(["a", "y"]).size().rename("n").reset_index()
    naive = smf.glm("y ~ a", data, family=Poisson(), var_weights=data["n"]).fit()
    assert cautioned([naive], "give them as freq_weights") == [True]
    advised = smf.glm("y ~ a", data, family=Poisson(), freq_weights=data["n"])
    fits = [MH("y ~ a", DATA, measure="rr").fit(), advised.fit(cov_type="HC0")]
    frame = st.compare(fits)
    assert "caution" not in frame
    assert frame["lower"].iloc[1] == pytest.approx(frame["lower"].iloc[0])
