"""The comparisons with statsmodels agree when they should, and say so when not."""

from dataclasses import replace

import numpy as np
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf

import stratmodels as st
from stratmodels.methods import mantel_haenszel
from tests import reference
from tests.samples import STRATIFIED, doses, from_rows, subjects

pytestmark = pytest.mark.filterwarnings("ignore:The (Log|Identity) link")
FAMILIES = {
    "or": sm.families.Binomial(),
    "rr": sm.families.Binomial(sm.families.links.Log()),
    "rd": sm.families.Binomial(sm.families.links.Identity()),
}


def fits(tables):
    measures = ("irr", "ird") if tables.kind == "rates" else ("or", "rr", "rd")
    return [
        estimator(tables, measure).fit()
        for estimator in STRATIFIED
        for measure in measures
        if measure in estimator._measures
    ]


@pytest.mark.parametrize(
    "name", ["migraine", "gart_1985", "british_doctors", "registry_sized"]
)
def test_whatever_is_expected_equal_is_equal(name):
    for res in fits(reference.tables(name)):
        frame = res.cross_check()
        assert list(frame) == [
            "source",
            "quantity",
            "ours",
            "theirs",
            "expected",
            "agrees",
            "note",
        ]
        ran = frame[~frame["note"].str.contains("too large for statsmodels")]
        equal = ran[ran["expected"] == "equal"]
        assert len(ran) and equal["agrees"].all(), res
        np.testing.assert_allclose(equal["ours"], equal["theirs"], rtol=1e-6)


def test_a_wrong_estimate_would_be_caught(monkeypatch):
    right = mantel_haenszel.estimate

    def wrong(*arguments):
        found = right(*arguments)
        return replace(found, params=found.params + 0.3)

    monkeypatch.setattr(mantel_haenszel, "estimate", wrong)
    frame = st.MantelHaenszel(st.datasets.tables("oc_mi")).fit().cross_check()
    assert not frame[frame["quantity"].str.contains("odds ratio")]["agrees"].any()


def test_degenerate_strata_do_not_reach_statsmodels():
    frame = (
        st.MantelHaenszel(reference.tables("degenerate_strata"), "rr")
        .fit()
        .cross_check()
    )
    assert len(frame) == 7 and frame["agrees"].all()


@pytest.mark.parametrize("measure", FAMILIES)
def test_fit_glm_is_the_glm_of_the_subjects(measure):
    data = subjects("gart_1985")
    ours = st.MantelHaenszel.from_formula(
        "tumor ~ exposed | group", data, measure=measure
    )
    fit = ours.fit().fit_glm()
    theirs = smf.glm("tumor ~ C(group) + exposed", data, family=FAMILIES[measure])
    theirs = theirs.fit(tol=1e-12, tol_criterion="params")
    assert list(fit.params.index) == list(theirs.params.index)
    np.testing.assert_allclose(
        [fit.params, fit.bse], [theirs.params, theirs.bse], rtol=1e-6
    )


def test_fit_glm_with_person_time_and_with_levels():
    data = st.datasets.load("british_doctors")
    offset = np.log(data["person_years"])
    theirs = smf.poisson("deaths ~ smoker + age", data, offset=offset).fit(disp=0)
    fit = st.MantelHaenszel(st.datasets.tables("british_doctors")).fit().fit_glm()
    assert fit.bse["smoker"] == pytest.approx(theirs.bse["smoker"])
    res = st.MantelHaenszel.from_formula("y ~ C(dose) | s", doses(), trials="n").fit()
    theirs = smf.glm("y + I(n - y) ~ s + C(dose)", doses(), family=FAMILIES["or"]).fit()
    terms = res.params.index
    np.testing.assert_allclose(
        res.fit_glm().params[terms], theirs.params[terms], rtol=1e-6
    )


def test_a_boundary_maximum_falls_back_to_robust_poisson():
    res = st.MantelHaenszel(st.datasets.tables("vaccine_8_strata"), "rr").fit()
    assert res.cross_check()["source"].iloc[-1] == "GLM (Poisson, robust errors)"
    with pytest.warns(st.StratModelsWarning, match="Poisson GLM with robust errors"):
        fit = res.fit_glm()
    data = subjects("vaccine_8_strata")
    theirs = smf.poisson("sick ~ vaccinated + C(stratum)", data).fit(
        disp=0, cov_type="HC0"
    )
    for name in ("params", "bse"):
        expected = getattr(theirs, name)["vaccinated"]
        assert getattr(fit, name)["vaccinated"] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("rows", "measure", "words"),
    [
        ([[0, 9, 4, 9], [0, 5, 1, 5]], "or", "separation"),
        ([[0, 9, 4, 9], [2, 5, 5, 5]], "or", "separation"),
        ([[0, 9, 4, 9], [0, 5, 1, 5]], "rr", "separation"),
        ([[0, 9, 4, 9], [0, 5, 0, 5]], "rd", "did not converge"),
        ([[1, 1, 0, 1], [0, 1, 1, 1]] * 200, "or", "too many strata"),
    ],
)
def test_a_glm_that_fails_gives_a_row_that_says_so(rows, measure, words):
    res = st.MantelHaenszel(from_rows(rows), measure).fit()
    row = res.cross_check().iloc[-1]
    assert np.isnan(row["theirs"]) and not row["agrees"] and words in row["note"]
    with pytest.raises(st.StratModelsError, match=words):
        res.fit_glm()


def test_the_biased_glm_of_matched_pairs_is_no_agreement():
    pairs = np.repeat([[1, 1, 0, 1], [0, 1, 1, 1]], [60, 20], axis=0)
    row = st.MantelHaenszel(from_rows(pairs)).fit().cross_check().iloc[-1]
    assert row["theirs"] == pytest.approx(3**2) and not row["agrees"]
    assert st.ConditionalMLE(from_rows(pairs)).fit().cross_check()["agrees"].all()


@pytest.mark.parametrize("method", ["dl", "pm", "reml"])
@pytest.mark.parametrize("name", ["oc_mi", "vaccine_age_groups", "gart_1985"])
def test_random_effects(name, method):
    res = st.RandomEffects(st.datasets.tables(name)).fit(method, hartung_knapp=True)
    assert res.cross_check()["agrees"].all()


def test_a_negative_tau2_in_statsmodels_is_reported_as_the_cause():
    res = st.RandomEffects(st.datasets.tables("trigeminal")).fit()
    row = res.cross_check().set_index("quantity").loc["tau2"]
    assert row["ours"] == 0
    assert "statsmodels lets its tau-squared go negative" in row["note"]
