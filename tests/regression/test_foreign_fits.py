"""Users' own statsmodels fits whose figures could be taken for what they are not."""

import numpy as np
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf

import stratmodels as st
from tests.samples import cohort, said

DATA = cohort()
OURS = st.MantelHaenszel.from_formula("y ~ a | s", DATA).fit()


def logit(formula, data=DATA, **options):
    return smf.glm(formula, data, family=sm.families.Binomial()).fit(**options)


@pytest.mark.parametrize("labels", [("no", "yes"), (False, True), ("alive", "dead")])
def test_a_glm_that_models_the_first_level_says_so(labels):
    fit = logit("out ~ a * b", DATA.assign(out=np.array(labels)[DATA["y"]]))
    words = f"takes out = {labels[0]} as the event"
    with pytest.warns(st.StratModelsWarning, match=words):
        res = st.Interaction.from_results(fit, "a", "b")
    assert words in said(res)
    assert f"Event:   out = {labels[0]}" in str(res.summary())
    with pytest.warns(st.StratModelsWarning, match=words):
        st.compare([fit])


def test_events_and_non_events_as_two_columns_need_no_warning():
    fit = logit("y + well ~ a * b", DATA.assign(well=1 - DATA["y"]))
    assert "y, as modelled" in str(st.Interaction.from_results(fit, "a", "b").summary())


def test_a_model_needs_an_intercept_or_terms_that_add_up_to_one():
    fit = logit("y ~ 0 + a * b")
    with pytest.raises(st.StratModelsError, match="no intercept"):
        st.Interaction.from_results(fit, "a", "b")
    with pytest.raises(st.StratModelsError, match="no intercept"):
        st.compare([fit])
    one, other = (
        st.Interaction.from_results(logit(f"y ~ {x}C(s) + a * b"), "a", "b")
        for x in ("0 + ", "")
    )
    np.testing.assert_allclose(one.params, other.params)


@pytest.mark.parametrize("family", [sm.families.Poisson, sm.families.Binomial])
@pytest.mark.parametrize("cov_type", ["HC0", "nonrobust"])
def test_separation_is_found_whatever_the_errors(family, cov_type):
    data = DATA.assign(y=DATA["y"] * (1 - DATA["a"] * (1 - DATA["b"])))
    fit = smf.glm("y ~ a * b", data, family=family()).fit(cov_type=cov_type)
    with pytest.raises(st.StratModelsError, match="separation"):
        st.Interaction.from_results(fit, "a", "b")
    fit = smf.glm("y ~ a", data[data["b"] == 0], family=family()).fit(cov_type=cov_type)
    with pytest.warns(st.StratModelsWarning):
        assert "'a' has separation" in st.compare([fit])["caution"].iloc[0]


def test_one_name_with_two_references():
    first, second = (
        st.MantelHaenszel.from_formula("y ~ C(dose)", DATA, reference=level).fit()
        for level in (0, 1)
    )
    assert len(st.compare([first, logit("y ~ C(dose)")])) == 4
    for other in (first, logit("y ~ C(dose)")):
        with pytest.warns(st.StratModelsWarning, match="may not share a reference"):
            st.compare([second, other])


def test_terms_that_are_not_an_overall_effect():
    with pytest.warns(st.StratModelsWarning, match="also in the product 'a:age'"):
        st.compare([OURS, logit("y ~ a * age")])
    with pytest.warns(st.StratModelsWarning, match="lacks treatment coding"):
        st.compare([logit("y ~ C(a, Sum)")])
    joint = st.Interaction.from_formula("y ~ a * b", DATA).fit()
    assert len(st.compare([joint, joint.fit_glm()])) == 11


def test_a_measured_outcome_has_means():
    gamma = sm.families.Gamma(sm.families.links.Log())
    fits = [smf.ols("age ~ a", DATA).fit(), smf.glm("t ~ a", DATA, family=gamma).fit()]
    assert st.compare(fits)["measure"].tolist() == ["mean_difference", "mean_ratio"]
    fit = smf.glm("t ~ a * b", DATA, family=gamma).fit()
    with pytest.raises(st.StratModelsError, match="ratios of means"):
        st.Interaction.from_results(fit, "a", "b")
    rates = st.Standardized(st.datasets.tables("british_doctors"), "ird").fit()
    assert set(st.compare([rates, rates.fit_glm()])["measure"]) == {"rate_difference"}


def test_a_fit_without_standard_errors():
    fit = logit("y ~ a * b")
    fit._results.normalized_cov_params = np.full((4, 4), np.nan)
    with pytest.raises(st.StratModelsError, match="covariance of this GLM.*is NaN"):
        st.Interaction.from_results(fit, "a", "b")


@pytest.mark.parametrize("outcome", ["I(two - 1)", "I(1 - y)"])
def test_the_opposite_event_is_noticed_under_another_name(outcome):
    data = cohort(500).assign(two=lambda x: 2 - x["y"])
    ours = st.MantelHaenszel.from_formula("two ~ a", data, event=1).fit()
    theirs = smf.logit(f"{outcome} ~ a", data).fit(disp=0)
    with pytest.warns(st.StratModelsWarning, match="takes the opposite"):
        st.compare([ours, theirs])
    same = st.compare([ours, smf.logit("y ~ a", data).fit(disp=0)])
    assert same["effect"].iloc[0] == pytest.approx(same["effect"].iloc[1])


def test_shares_of_events_are_compared_though_rows_are_dropped():
    theirs = smf.logit("I(1 - y) ~ a", DATA[20:]).fit(disp=0)
    with pytest.warns(st.DataWarning), pytest.warns(match="takes the opposite"):
        st.compare([OURS, theirs])
    even = DATA.groupby("y").head(100)
    ours = st.MantelHaenszel.from_formula("y ~ a", even.sort_values("y")[:-1]).fit()
    with pytest.warns(st.DataWarning, match="199 subjects"):
        frame = st.compare([ours, smf.logit("y ~ a", even).fit(disp=0)])
    assert "caution" not in frame
