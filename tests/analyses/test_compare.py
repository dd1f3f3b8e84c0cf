"""`compare` must set like beside like, and say so where it cannot."""

import pickle
import warnings

import numpy as np
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from statsmodels.discrete.conditional_models import ConditionalLogit, ConditionalPoisson
from statsmodels.iolib.summary2 import summary_col

import stratmodels as st
from tests.samples import cohort

DATA = cohort(900).assign(
    yes_no=lambda x: 2 - x["a"],
    signed=lambda x: 2.0 * x["a"] - 1,
    mg=lambda x: 50 * x["a"],
    arm=lambda x: np.where(x["a"], "drug", "placebo"),
    flag=lambda x: x["a"] == 1,
    count=lambda x: (x["age"].astype(int) // 20) ** 2 + x["a"] + x["y"] * 5,
)
FIGURES = ["effect", "lower", "upper", "pvalue"]


def ours(term, data=DATA, **options):
    return st.MantelHaenszel.from_formula(f"y ~ {term} | s", data, **options).fit()


def logit(terms, data=DATA):
    return smf.logit(f"y ~ {terms} + C(s)", data).fit(disp=0)


def quietly(call):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return call()


def other_subjects():
    return pytest.warns(st.DataWarning, match="not use the same subjects")


def figures(fit, term):
    return [*np.exp([fit.params[term], *fit.conf_int().loc[term]]), fit.pvalues[term]]


@pytest.mark.parametrize(
    ("term", "reference", "theirs"),
    [
        ("yes_no", 2, "yes_no"),
        ("yes_no", 2, "C(yes_no)"),
        ("signed", -1, "signed"),
        ("mg", 0, "mg"),
        ("arm", "placebo", "arm"),
    ],
)
def test_another_coding_is_converted(term, reference, theirs, formula_engine):
    res = ours(term, reference=reference)
    with pytest.warns(st.StratModelsWarning, match="its row was converted"):
        frame = st.compare([res, logit(theirs)])
    assert frame["term"].nunique() == 1
    np.testing.assert_allclose(frame[FIGURES].iloc[1], figures(logit("a"), "a"))


@pytest.mark.parametrize(
    ("term", "theirs"),
    [
        ("yes_no", "C(yes_no)"),
        ("yes_no", "yes_no"),
        ("C(yes_no)", "yes_no"),
        ("signed", "C(signed)"),
        ("flag", "flag"),
        ("a", "C(Q('a'))"),
        ("arm", "C(arm, Treatment('placebo'))"),
        ('I(arm=="drug")', 'I(arm == "drug")'),
        ("I(arm=='drug')", 'I(arm == "drug")'),
    ],
)
def test_the_same_contrast_under_another_name(term, theirs, formula_engine):
    fit = logit(theirs)
    (name,) = (x for x in fit.params.index if x != "Intercept" and "C(s)" not in x)
    frame = st.compare([ours(term), fit])
    assert list(frame) == ["term", "measure", *FIGURES, "nobs"]
    assert frame["term"].iloc[1] == name
    np.testing.assert_allclose(frame[FIGURES].iloc[1], figures(fit, name))
    assert frame["effect"].iloc[1] == pytest.approx(frame["effect"].iloc[0], rel=0.05)


@pytest.mark.parametrize(
    ("term", "reference"), [("a", 1), ("yes_no", 1), ("yes_no", 2), ("signed", -1)]
)
def test_our_own_glm_is_never_converted(term, reference):
    res = ours(term, reference=reference)
    theirs = pickle.loads(pickle.dumps(res.fit_glm()))
    effects = st.compare([res, theirs])["effect"]
    assert effects.iloc[1] == pytest.approx(effects.iloc[0], rel=0.05)


def test_two_of_three_levels_against_a_model_of_all():
    res = ours("dose", DATA[DATA["dose"] > 0])
    with other_subjects(), pytest.warns(match="converted to 2 against 1"):
        frame = st.compare([res, logit("C(dose)")])
    expected = figures(logit("C(dose, Treatment(1))"), "C(dose, Treatment(1))[T.2]")
    np.testing.assert_allclose(frame[FIGURES].iloc[1], expected)


def test_a_converted_row_keeps_students_t():
    res = ours("signed", measure="rd")
    with other_subjects(), pytest.warns(st.StratModelsWarning, match="converted"):
        frame = st.compare([res, smf.ols("y ~ signed", DATA.head(25)).fit()], 0.1)
    plain = st.compare([smf.ols("y ~ a", DATA.head(25)).fit()], 0.1)
    np.testing.assert_allclose(frame[FIGURES].iloc[1:], plain[FIGURES])
    assert frame.attrs["alpha"] == 0.1


def test_rows_that_cannot_be_lined_up_get_a_warning():
    turned = st.Interaction.from_formula("y ~ yes_no * b", DATA).fit(recode=True)
    for fits, words in [
        ([ours("yes_no"), ours("yes_no", reference=2)], "may not share a reference"),
        ([turned, logit("yes_no * b")], "may not share a reference"),
        ([ours("yes_no"), logit("yes_no", DATA.assign(yes_no=DATA["a"]))], "reference"),
        ([ours("C(dose)"), logit("dose")], "effect of one unit"),
        ([ours("a", event=0), logit("a")], "takes the opposite"),
    ]:
        with pytest.warns(st.StratModelsWarning, match=words):
            st.compare(fits)


def test_terms_take_a_variable_with_all_its_levels():
    frame = st.compare([logit("C(dose) + age")], terms="dose")
    assert frame["term"].tolist() == ["C(dose)[T.1]", "C(dose)[T.2]"]
    with pytest.raises(st.StratModelsError, match="terms=1 must be"):
        st.compare([logit("a")], terms=1)


def test_cautions_are_shown_where_there_are_any():
    sparse = st.MantelHaenszel(st.Tables.from_counts(1, 5, 2, 5)).fit()
    with other_subjects():
        cautions = st.compare([sparse, ours("a")])["caution"].tolist()
    assert cautions[0] and cautions == [sparse.summary_frame()["caution"].iloc[0], ""]


def without_a_record(kind, **options):
    rows = DATA.head(240)
    exog, sets = rows[["a", "b"]].assign(ab=rows["a"] * rows["b"]), rows.index // 6
    if kind is sm.PHReg:
        return quietly(lambda: kind(rows["t"], exog, rows["y"]).fit(**options))
    return quietly(lambda: kind(rows["y"], exog, groups=sets.to_numpy()).fit(**options))


@pytest.mark.parametrize("kind", [ConditionalLogit, ConditionalPoisson, sm.PHReg])
def test_convergence_is_checked_where_statsmodels_keeps_no_record(kind):
    early = without_a_record(kind, maxiter=1, method="bfgs")
    with pytest.raises(st.StratModelsError, match="did not converge"):
        st.Interaction.from_results(early, "a", "b")
    with pytest.warns(st.StratModelsWarning, match="did not converge"):
        assert st.compare([early])["caution"].str.contains("converge").all()
    fit = without_a_record(kind)
    assert st.Interaction.from_results(fit, "a", "b").params.iloc[0] == pytest.approx(
        np.asarray(fit.params)[0]
    )


@pytest.mark.parametrize(
    "build",
    [smf.logit, smf.poisson, lambda *x: smf.glm(*x, family=sm.families.Binomial())],
)
def test_a_constrained_fit_is_judged_by_its_own_convergence(build):
    model = build("y ~ a * b + age", DATA)
    fit = quietly(lambda: model.fit_constrained("age = 0", disp=0))
    found, expected = (
        st.Interaction.from_results(x, "a", "b")
        for x in (fit, build("y ~ a * b", DATA).fit(disp=0))
    )
    np.testing.assert_allclose(found.conf_int(), expected.conf_int(), rtol=1e-4)


@pytest.mark.parametrize(
    ("kind", "options", "measure"),
    [
        (sm.NegativeBinomialP, {}, "rate_ratio"),
        (sm.GeneralizedPoisson, {}, "rate_ratio"),
        (type("Mine", (sm.Poisson,), {}), {}, "rate_ratio"),
        (sm.MixedLM, {"groups": "dose"}, "mean_difference"),
    ],
)
def test_further_models_that_can_be_read(kind, options, measure):
    fit = quietly(lambda: kind.from_formula("count ~ a", DATA, **options).fit(disp=0))
    row = quietly(lambda: st.compare([fit])).iloc[-1]
    link = np.log(row["effect"]) if measure == "rate_ratio" else row["effect"]
    assert (row["term"], row["measure"]) == ("a", measure)
    assert link == pytest.approx(fit.params["a"])


def stripped():
    fit = logit("a * b")
    fit.remove_data()
    return fit


def bayes():
    model = sm.BinomialBayesMixedGLM.from_formula("y ~ a", {"s": "0 + C(s)"}, DATA[:60])
    return model.fit_vb()


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (stripped, r"remove_data\(\)"),
        (bayes, "posterior means"),
        (lambda: logit("a").get_margeff(), "marginal effects"),
        (lambda: logit("a").model.fit_regularized(alpha=1, disp=0), "regularized"),
        (lambda: smf.ols("y ~ a", DATA).fit_regularized(), "regularized"),
        (lambda: smf.mnlogit("dose ~ a", DATA).fit(disp=0), "several levels"),
        (
            lambda: sm.ZeroInflatedPoisson.from_formula("count ~ a", DATA).fit(disp=0),
            "zero counts apart",
        ),
        (lambda: logit("a").model, r"Call \.fit\(\) first"),
        (lambda: ours("a").model, r"Call \.fit\(\) first"),
        (lambda: logit("a").params, "not Series. Pass the result"),
    ],
)
def test_what_cannot_be_read_is_refused_with_its_reason(make, words):
    fit = quietly(make)
    with pytest.raises(st.StratModelsError, match=words):
        st.compare([fit])
    with pytest.raises(st.StratModelsError, match=words):
        st.Interaction.from_results(fit, "a", "b")


@pytest.mark.parametrize(
    ("estimator", "formula"),
    [
        (st.MantelHaenszel, "y ~ a | s"),
        (st.Standardized, "y ~ a | s"),
        (st.Interaction, "y ~ a * b | s"),
    ],
)
def test_summary_col_counts_subjects(estimator, formula):
    res = estimator.from_formula(formula, DATA).fit()
    table = summary_col(
        [ours("a"), res.fit_glm()], info_dict={"N": lambda x: f"{x.nobs:.0f}"}
    )
    assert table.tables[0].loc["N"].tolist() == ["900", "900"]
