"""Interaction of two exposures."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from scipy.stats.contingency import odds_ratio
from statsmodels.discrete.conditional_models import ConditionalLogit

import stratmodels as st
from tests.reference import more
from tests.samples import cohort, said, subjects

DATA = cohort()
FIGURES = ["effect", "lower", "upper", "pvalue"]
pytestmark = pytest.mark.filterwarnings("ignore:The Log link")


def oral_cancer():
    data = subjects("oral_cancer")
    return st.Interaction.from_formula(
        "cancer ~ alcohol * smoking", data, measure="or"
    ).fit()


def same(one, other, rtol=1e-6):
    frames = (res.summary_frame()[FIGURES] for res in (one, other))
    np.testing.assert_allclose(*frames, rtol=rtol, atol=1e-9)


@pytest.mark.parametrize("case", more("interaction"))
def test_reference_values(case):
    found = oral_cancer().summary_frame(method="delta").loc[case["name"], FIGURES[:3]]
    assert found.tolist() == pytest.approx(case["value"], rel=1e-6)


def test_oral_cancer():
    res = oral_cancer()
    np.testing.assert_allclose(
        res.conf_int().loc["RERI"], [-11.429767, 21.872215], atol=1e-4
    )
    assert res.effect["multiplicative"] == pytest.approx(0.914910, abs=1e-6)
    assert res.effect["alcohol | smoking"] == pytest.approx(225 * 18 / (166 * 8))
    assert res.effect["smoking | alcohol"] == pytest.approx(225 * 12 / (166 * 6))
    assert all(
        x in str(res.summary()) for x in ("225 of 391", "2.64 to 30.91", "-11.43")
    )


def test_asbestos():
    risks = st.datasets.load("asbestos").set_index(["asbestos", "smoking"])["risk"]
    found = st.interaction_from_risks(
        risks[0, 0], risks[1, 0], risks[0, 1], risks[1, 1]
    )
    assert found.iloc[:4].round(2).tolist() == [6.09, 8.64, 40.91, 27.18]
    assert found["expected_additive"] == pytest.approx(0.0151)
    assert found["interaction_contrast"] == pytest.approx(0.0299)
    assert found["S"] == pytest.approx(4.39 / 1.40)
    with pytest.raises(st.StratModelsError, match="r00=0 must be"):
        st.interaction_from_risks(0, 1, 2, 3)


@pytest.mark.parametrize("method", ["mover", "delta"])
def test_each_pvalue_is_the_level_at_which_a_limit_touches_the_null(method):
    res = oral_cancer()
    for name, pvalue in res.summary_frame(method=method)["pvalue"].items():
        limits = res.conf_int(pvalue, method=method).loc[name]
        assert limits.abs().min() == pytest.approx(0, abs=1e-8)


def test_from_results_agrees_with_from_formula():
    formula, log = "y ~ a * b + C(s)", sm.families.Binomial(sm.families.links.Log())
    fits = {
        "or": smf.logit(formula, DATA).fit(disp=0),
        "rr": smf.glm(formula, DATA, family=log).fit(tol=1e-13),
        "irr": smf.glm(
            formula, DATA, family=sm.families.Poisson(), exposure=DATA["t"]
        ).fit(tol=1e-13),
    }
    for measure, fit in fits.items():
        time = "t" if measure == "irr" else None
        ours = st.Interaction.from_formula(
            "y ~ a * b | s", DATA, measure=measure, person_time=time
        ).fit()
        theirs = st.Interaction.from_results(fit, "a", "b")
        same(ours, theirs, rtol=1e-5)
        same(ours, st.Interaction.from_results(ours.fit_glm(), "a", "b"))
        assert f"({ours.model.measure.replace('_', ' ')})" in repr(theirs)


def test_terms_are_matched_exactly():
    data = DATA.assign(
        E=DATA["a"], EE=DATA["s"], AGE=DATA["age"], B=np.where(DATA["b"], "yes", "no")
    )
    fit = smf.logit("y ~ AGE + EE + B * E", data).fit(disp=0)
    res = st.Interaction.from_results(fit, "E", "B")
    assert res.params["E"] == fit.params["E"]
    assert res.params["multiplicative"] == pytest.approx(fit.params["B[T.yes]:E"])
    assert res.bse["multiplicative"] == pytest.approx(fit.bse["B[T.yes]:E"])


def test_a_cox_model_and_a_robust_covariance():
    cox = smf.phreg("t ~ C(a) * C(b)", DATA, status=DATA["y"].to_numpy()).fit()
    res = st.Interaction.from_results(cox, "a", "b")
    assert res.params.iloc[2] == pytest.approx(cox.params.sum())
    assert "hazard ratio" in str(res.summary())
    robust = smf.poisson("y ~ a * b", DATA).fit(disp=0, cov_type="HC0")
    res = st.Interaction.from_results(robust, "a", "b")
    same(res, st.Interaction.from_formula("y ~ a * b", DATA).fit(), rtol=1e-5)
    assert "risk ratio" in repr(res)


@pytest.mark.parametrize(
    ("model", "formula", "names", "words"),
    [
        (smf.ols, "y ~ a * b", "ab", "identity link"),
        (smf.probit, "y ~ a * b", "ab", "neither log ratios"),
        (smf.logit, "y ~ a + b", "ab", "product of 'a' and 'b'"),
        (smf.logit, "y ~ a * b", ("a", "ag"), "no term for 'ag'"),
        (smf.logit, "y ~ a * b + a:age", "ab", "also involves an exposure"),
        (smf.logit, "y ~ a * b + I(b * age)", "ab", "also involves an exposure"),
        (smf.logit, "y ~ a * age", ("a", "age"), "coded 0 and 1"),
        (smf.logit, "y ~ a * C(dose)", ("a", "dose"), "more than two levels"),
        (smf.logit, "y ~ C(a, Sum) * b", "ab", "treatment coding"),
        (smf.logit, "y ~ a * b", "aa", "are one term"),
    ],
)
def test_models_that_would_mislead_are_refused(model, formula, names, words):
    fit = model(formula, DATA).fit(disp=0)
    with pytest.raises(st.StratModelsError, match=words):
        st.Interaction.from_results(fit, *names)


def test_a_protective_exposure_and_recoding():
    data = DATA.assign(a=1 - DATA["a"])
    model = st.Interaction.from_formula("y ~ a * b | s", data)
    assert "protective" in said(model.fit())
    recoded, plain = (
        model.fit(recode=True),
        st.Interaction.from_formula("y ~ a * b | s", DATA).fit(),
    )
    same(recoded, plain)
    same(recoded.crude, plain.crude)
    assert "reference is a = 1 and b = 0" in said(recoded)
    assert recoded.cross_check()["agrees"].all()
    counts = [
        [x for x in str(r.summary()).splitlines() if "events" in x]
        for r in (recoded, plain)
    ]
    assert counts[0] == counts[1]
    chosen = st.Interaction.from_formula("y ~ a * b | s", data, reference={"a": 1})
    same(chosen.fit(), plain)


def four_cells(events):
    data = {"a": [0, 1, 0, 1], "b": [0, 0, 1, 1], "y": events, "n": [100] * 4}
    return st.Interaction.from_formula("y ~ a * b", data, trials="n")


def test_where_s_does_not_exist():
    res = four_cells([20, 10, 25, 30]).fit()
    assert res.summary_frame().loc["S", FIGURES].isna().all()
    assert "S is undefined" in res.summary_frame().loc["S", "reason"]
    assert "S is undefined" in said(res)


def test_a_cell_without_events_is_named():
    with pytest.raises(st.StratModelsError, match="separation.*a alone 0 of 100"):
        four_cells([20, 0, 25, 30]).fit()


def test_many_small_strata_get_the_conditional_likelihood():
    data = DATA.head(600).assign(set=np.arange(600) // 4)
    res = st.Interaction.from_formula("y ~ a * b | set", data, measure="or").fit()
    assert "conditional logit" in str(res.summary())
    exog = data[["a", "b"]].assign(ab=data["a"] * data["b"])
    with pytest.warns(UserWarning, match="Dropped"):
        theirs = ConditionalLogit(data["y"], exog, groups=data["set"])
    fit = theirs.fit(method="newton", disp=0)
    same(res, st.Interaction.from_results(fit, "a", "b"), rtol=1e-4)


def test_conditional_poisson_equals_the_glm():
    data = DATA.assign(set=np.arange(len(DATA)) // 20)
    rates = st.Interaction.from_formula("y ~ a * b | set", data, person_time="t")
    same(rates.fit(method="conditional"), rates.fit(method="glm"))
    res = st.Interaction.from_formula("y ~ a * b | set", data).fit()
    data = data[data.groupby("set")["y"].transform("any")]
    options = {"groups": data["set"], "use_correction": False}
    glm = smf.glm("y ~ a * b + C(set)", data, family=sm.families.Poisson())
    theirs = glm.fit(cov_type="cluster", cov_kwds=options)
    sets = data["set"].nunique()
    assert res.params["a"] == pytest.approx(theirs.params["a"])
    assert res.bse["a"] == pytest.approx(theirs.bse["a"] * np.sqrt(sets / (sets - 1)))


def test_each_group_equals_a_separate_fit():
    broken = DATA.head(40).assign(g="west", y=0)
    res = st.Interaction.from_formula(
        "y ~ a * b | s", pd.concat([DATA, broken]), by="g"
    ).fit()
    alone = st.Interaction.from_formula(
        "y ~ a * b | s", DATA, DATA["g"] == "south"
    ).fit()
    frame = res.summary_frame()
    np.testing.assert_allclose(
        frame.loc["south", FIGURES], alone.summary_frame()[FIGURES]
    )
    assert frame.loc["west", "reason"].str.contains("cannot be estimated").all()
    assert res.test_modification().df["RERI"] == 1


def matched_pairs(size, seed):
    """Case-control pairs in which a doubles the odds, and b triples them."""
    rng = np.random.default_rng(seed)
    a, b = rng.binomial(1, 0.5, (2, size, 2))
    odds = 2.0**a * 3.0**b
    first = rng.random(size) < odds[:, 0] / odds.sum(axis=1)
    columns = {"a": a, "b": b, "y": np.column_stack([first, ~first]).astype(int)}
    data = pd.DataFrame({name: x.ravel() for name, x in columns.items()})
    return data.assign(s=np.arange(size).repeat(2), n=1)


@pytest.mark.filterwarnings("ignore:.*hold only one group")
def test_one_large_stratum_does_not_hide_the_small_ones():
    # It is large, but all unexposed save one, so the pairs hold the information.
    large = pd.DataFrame({"a": [0, 0, 1], "b": 0, "y": [0, 1, 0], "n": [30_000, 1, 1]})
    pairs = matched_pairs(400, 0)
    models = [
        st.Interaction.from_formula("y ~ a * b | s", x, freq_weights="n", measure="or")
        for x in (pd.concat([pairs, large.assign(s=-1)]), pairs)
    ]
    same(models[0].fit(), models[1].fit(), rtol=5e-3)
    forced = models[1].fit(method="glm")
    assert forced.params["a"] == pytest.approx(2 * models[1].fit().params["a"])
    assert "strata have under 30 subjects" in said(forced)


@pytest.mark.parametrize("size", [1, 7, 300, 1_000_000])
def test_conditional_logit_is_exact_in_strata_of_any_size(size):
    # Where each stratum has the reference and one level, SciPy has the distribution.
    data = pd.DataFrame(
        {
            "s": [0, 0, 1, 1, 2, 2],
            "a": [0, 1, 0, 0, 0, 1],
            "b": [0, 0, 0, 1, 0, 1],
            "y": np.array([1, 2, 1, 3, 2, 4]) * size,
            "n": np.array([9, 4, 3, 5, 7, 5]) * size,
        }
    )
    model = st.Interaction.from_formula("y ~ a * b | s", data, trials="n", measure="or")
    ours = model.fit(method="conditional").effect.iloc[:3]
    cells = np.column_stack([data["y"], data["n"] - data["y"]]).reshape(3, 2, 2)
    kind, rtol = ("sample", 1e-5) if size > 300 else ("conditional", 1e-7)
    theirs = [odds_ratio(table[::-1], kind=kind).statistic for table in cells]
    np.testing.assert_allclose(ours, theirs, rtol=rtol)


def test_robust_errors_match_the_spread_with_pairs_beside_a_large_stratum():
    rng = np.random.default_rng(1)
    pairs = matched_pairs(100, 1)
    large = pd.DataFrame({"a": [0, 1, 0, 1], "b": [0, 0, 1, 1], "s": -1, "n": 1000})
    data = pd.concat([pairs, large])
    risks = 0.2 * 1.5 ** data["a"] * 2.0 ** data["b"]
    fits = [
        st.Interaction.from_formula(
            "y ~ a * b | s", data.assign(y=rng.binomial(data["n"], risks)), trials="n"
        ).fit()
        for _ in range(200)
    ]
    spread = np.std([res.params.iloc[:3] for res in fits], axis=0)
    errors = np.mean([res.bse.iloc[:3] for res in fits], axis=0)
    np.testing.assert_allclose(errors, spread, rtol=0.15)


def test_conditional_risk_ratios_in_large_strata_equal_robust_poisson():
    data = DATA.assign(set=np.arange(len(DATA)) // 250)
    ours = st.Interaction.from_formula("y ~ a * b | set", data).fit(
        method="conditional"
    )
    fit = smf.poisson("y ~ a * b + C(set)", data).fit(disp=0, cov_type="HC0")
    same(ours, st.Interaction.from_results(fit, "a", "b"), rtol=1e-5)
