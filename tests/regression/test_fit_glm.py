"""`fit_glm()` against statsmodels' own fit of a row for each subject."""

import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose
from scipy import stats
from statsmodels.iolib.summary2 import summary_col

import stratmodels as st

pytestmark = pytest.mark.filterwarnings(
    "ignore:The (Log|Identity) link",
    "ignore:score test has not",
    "ignore:Perfect sep",
    "ignore:.*hold only one group",
)
MH = st.MantelHaenszel.from_formula
LINKS = sm.families.links
FAMILIES = {
    "or": sm.families.Binomial(),
    "rr": sm.families.Binomial(LINKS.Log()),
    "rd": sm.families.Binomial(LINKS.Identity()),
    "irr": sm.families.Poisson(),
    "modified-poisson": sm.families.Poisson(),
}
FIGURES = ("llf", "llnull", "aic", "bic_llf", "bic_deviance", "df_model")
# MASS::birthwt.
BIRTHS = pd.DataFrame(
    {
        "race": np.repeat(["Black", "Other", "White"], 2),
        "smoke": [1, 0] * 3,
        "low": [6, 5, 5, 20, 19, 4],
        "n": [10, 16, 12, 55, 52, 44],
    }
)


def cells(seed, levels="abc", without_events=False):
    """Strata "two" and "zone" have one level each, and "void" has no events."""
    rng = np.random.default_rng(seed)
    rows = [(s, x) for s in ("p", "q", "r") for x in levels]
    rows += [("two", levels[1]), ("zone", levels[0])]
    data = pd.DataFrame(rows, columns=["s", "x"])
    data["n"] = rng.integers(60, 120, len(data))
    data["y"] = rng.binomial(data["n"], rng.uniform(0.2, 0.4, len(data)))
    if without_events:
        empty = pd.DataFrame({"s": "void", "x": list(levels), "n": 40, "y": 0})
        data = pd.concat([data, empty], ignore_index=True)
    return data


def expanded(data):
    rows = data.loc[data.index.repeat(data["n"])]
    event = rows.groupby(level=0).cumcount() < rows["y"]
    return rows.assign(y=event.astype(int)).reset_index(drop=True)


def both(case, data):
    """Our GLM, statsmodels' own, and the rows that it was fitted to."""
    if case == "irr":
        ours = MH("y ~ x | s", data, person_time="n", reference="a").fit().fit_glm()
        rows, extra = data, {"exposure": data["n"]}
    else:
        measure, kind = (case, None) if len(case) == 2 else ("rr", case)
        model = MH("y ~ x | s", data, trials="n", measure=measure, reference="a")
        ours, rows, extra = model.fit().fit_glm(kind), expanded(data), {}
    cov_type = "HC0" if case == "modified-poisson" else "nonrobust"
    model = smf.glm("y ~ C(s) + x", rows, family=FAMILIES[case], **extra)
    return ours, model.fit(tol=1e-11, maxiter=60, cov_type=cov_type), rows


def assert_same_likelihood(ours, theirs):
    for name in FIGURES:
        assert getattr(ours, name) == pytest.approx(getattr(theirs, name)), name
    for kind in ("cs", "mcf"):
        assert ours.pseudo_rsquared(kind) == pytest.approx(theirs.pseudo_rsquared(kind))
    gain = theirs.null_deviance - theirs.deviance
    assert ours.null_deviance - ours.deviance == pytest.approx(gain)
    count = ours.summary().tables[0].data[0][-1]
    assert int(count) == theirs.nobs


@pytest.mark.parametrize("case", FAMILIES)
@pytest.mark.parametrize(("seed", "levels"), [(0, "ab"), (1, "abc"), (2, "abcd")])
def test_every_figure_is_that_of_the_subjects(case, seed, levels):
    data = cells(seed, levels, without_events=seed > 0 and case != "rd")
    ours, theirs, rows = both(case, data)
    assert "leaves out" in ours.notes[0]
    assert_same_likelihood(ours, theirs)
    terms = ours.params.index
    assert_allclose(ours.params, theirs.params[terms], atol=1e-6)
    assert_allclose(ours.bse, theirs.bse[terms], rtol=1e-5)
    assert_allclose(ours.pvalues, theirs.pvalues[terms], atol=1e-5)
    assert_allclose(ours.predict(rows), theirs.predict(rows), atol=1e-6)
    # Also the levels that a stratum lacks.
    new = pd.DataFrame([(s, x) for s in ("q", "two", "zone") for x in levels])
    new = new.set_axis(["s", "x"], axis=1)
    found, expected = (x.get_prediction(new).summary_frame() for x in (ours, theirs))
    assert_allclose(found, expected, atol=1e-5)
    if case != "irr":
        found, expected = (x.f_test("x[T.b] = 0").pvalue for x in (ours, theirs))
        assert found == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("seed", [0, 1])
def test_a_rate_difference_has_the_likelihood_of_the_counts(seed):
    data = cells(seed)
    model = MH("y ~ x | s", data, person_time="n", measure="ird", reference="a")
    ours = model.fit().fit_glm()
    design = smf.ols("y ~ C(s) + x", data).exog
    family, time = sm.families.Poisson(LINKS.Identity()), data[["n"]].to_numpy()
    theirs = sm.GLM(data["y"], design * time, family).fit(tol=1e-12)
    null = sm.GLM(data["y"], time, family).fit()
    assert_allclose(
        [ours.llf, ours.aic, ours.bic_llf, ours.llnull, ours.bse.iloc[-1]],
        [theirs.llf, theirs.aic, theirs.bic_llf, null.llf, theirs.bse.iloc[-1]],
        rtol=1e-6,
    )
    assert_allclose(ours.predict(data) * data["n"], theirs.fittedvalues, rtol=1e-6)


def test_the_likelihood_ratio_test_of_race_in_birthwt():
    res = MH("low ~ smoke | race", BIRTHS, trials="n").fit()
    adjusted, crude = res.fit_glm(), res.crude.fit_glm()
    assert (round(adjusted.aic, 1), adjusted.nobs) == (228.0, 189)
    assert round(adjusted.pseudo_rsquared(), 3) == 0.075
    df = adjusted.df_model - crude.df_model
    assert round(stats.chi2.sf(2 * (adjusted.llf - crude.llf), df), 4) == 0.0073


def test_the_crude_and_adjusted_likelihoods_of_rates_are_on_the_same_cells():
    data = st.datasets.load("british_doctors")
    res = MH("deaths ~ smoker | age", data, person_time="person_years").fit()
    theirs = smf.glm(
        "deaths ~ smoker", data, family=FAMILIES["irr"], exposure=data["person_years"]
    )
    assert_same_likelihood(res.crude.fit_glm(), theirs.fit())


def test_deviance_residuals_and_influence_are_those_of_the_cells():
    ours = MH("low ~ smoke | race", BIRTHS, trials="n").fit().fit_glm()
    data = BIRTHS.sort_values(["smoke", "race"])
    theirs = smf.glm(
        "low + I(n - low) ~ race + smoke", data, family=sm.families.Binomial()
    )
    theirs = theirs.fit()
    for name in ("deviance", "null_deviance", "pearson_chi2", "df_resid", "null"):
        assert_allclose(getattr(ours, name), getattr(theirs, name), rtol=1e-6)
    assert_allclose(ours.resid_pearson, theirs.resid_pearson, rtol=1e-6)
    assert np.sum(ours.resid_deviance**2) == pytest.approx(theirs.deviance)
    found, expected = (x.get_influence().cooks_distance[0] for x in (ours, theirs))
    assert_allclose(found, expected, rtol=1e-5)
    # The score test of the product terms is Pearson's test of the fit.
    products = ours.model.exog[:, 1:3] * ours.model.exog[:, 3:]
    assert_allclose(ours.score_test(products)[0], theirs.pearson_chi2, rtol=1e-6)


def test_a_refit_and_a_stored_fit_keep_the_subjects():
    ours, theirs, rows = both("or", cells(3))
    assert ours.model.fit().aic == pytest.approx(theirs.aic)
    found, expected = (x.model.fit_constrained("x[T.b] = 0") for x in (ours, theirs))
    assert found.aic == pytest.approx(expected.aic)
    with pytest.raises(st.StratModelsError, match="each cell of the table"):
        ours.model.fit(cov_type="HC0")
    ours.remove_data()
    stored = pickle.loads(pickle.dumps(ours))
    assert stored.aic == pytest.approx(theirs.aic)
    assert stored.model.exog is None and "Deviance" in str(stored.summary())
    assert_allclose(stored.predict(rows), theirs.predict(rows), rtol=1e-6)


@pytest.mark.parametrize("case", ["or", "rr", "modified-poisson"])
def test_the_glm_of_an_interaction(case):
    data = cells(4, "abcd")
    data["a"], data["b"] = (data["x"].isin(list(x)) * 1 for x in ("bd", "cd"))
    measure, kind = (case, None) if len(case) == 2 else ("rr", case)
    joint = st.Interaction.from_formula(
        "y ~ a * b | s", data, trials="n", measure=measure
    )
    ours, rows = joint.fit().fit_glm(kind), expanded(data)
    theirs = smf.glm("y ~ C(s) + a * b", rows, family=FAMILIES[case])
    theirs = theirs.fit(tol=1e-11, cov_type="HC0" if kind else "nonrobust")
    assert_same_likelihood(ours, theirs)
    assert ours.bse["a:b"] == pytest.approx(theirs.bse["a:b"], rel=1e-5)
    assert_allclose(ours.predict(rows), theirs.predict(rows), rtol=1e-5)


@pytest.mark.parametrize("measure", ["rr", "rd", "irr", "ird"])
def test_the_weighted_glm_predicts_standardized_values_without_a_likelihood(measure):
    size = {"person_time" if len(measure) == 3 else "trials": "n"}
    model = st.Standardized.from_formula
    res = model("low ~ smoke | race", BIRTHS, measure=measure, **size).fit()
    fit = res.fit_glm()
    found = np.sort(fit.predict({"smoke": [0, 1]}))
    assert_allclose(found, np.sort(res.standardized_frame().iloc[:, 0]))
    for name in ("llf", "llnull", "aic", "bic", "bic_llf", "bic_deviance"):
        with pytest.raises(st.StratModelsError, match="no likelihood"):
            getattr(fit, name)
    for text in (fit.summary(), fit.summary2()):
        assert "Log-Likelihood" not in str(text) and "to a standard" in str(text)
    assert "smoke" in str(summary_col([res, fit]))


@pytest.mark.parametrize("measure", ["irr", "ird"])
@pytest.mark.parametrize("standard", ["exposed", "total"])
def test_the_errors_of_standardized_rates_allow_for_the_weights(measure, standard):
    data = st.datasets.load("british_doctors")
    res = st.Standardized.from_formula(
        "deaths ~ smoker | age", data, person_time="person_years", measure=measure
    ).fit(standard)
    fit = res.fit_glm()
    deaths, time = (
        data.pivot(index="age", columns="smoker", values=name).to_numpy()
        for name in ("deaths", "person_years")
    )
    shares = time[:, 1] if standard == "exposed" else time.sum(axis=1)
    shares = shares / shares.sum()
    rates, variances = shares @ (deaths / time), shares**2 @ (deaths / time**2)
    on_link_scale = variances / rates**2 if measure == "irr" else variances
    assert_allclose(fit.bse, np.sqrt(np.cumsum(on_link_scale)))
    assert_allclose(fit.conf_int().iloc[1], res.conf_int().iloc[0])
    groups = {"smoker": np.unique(data["smoker"])}
    assert_allclose(fit.get_prediction(groups).se_mean, np.sqrt(variances))
    with pytest.raises(st.StratModelsError, match="weighted person-time"):
        fit.model.fit()


def test_the_levels_and_the_strata_are_tested_together():
    data = cells(0, "abc", without_events=False)
    data = data[data.groupby("s")["x"].transform("nunique") == 3]
    ours, theirs, _ = both("or", data)
    found, expected = (x.wald_test_terms(scalar=True).table for x in (ours, theirs))
    assert_allclose(found.loc[expected.index], expected, rtol=1e-6)
    left_out = both("or", cells(1, "abc", without_events=True))[0]
    assert "C(s)" not in left_out.wald_test_terms(scalar=True).table.index


def all_kinds():
    for measure in ("or", "rr", "rd", "irr", "ird"):
        size = {"person_time" if len(measure) == 3 else "trials": "n"}
        for model in (MH, st.Standardized.from_formula):
            res = model("low ~ smoke | race", BIRTHS, measure=measure, **size).fit()
            yield res.fit_glm()
        yield res.crude.fit_glm()
    yield MH("low ~ smoke | race", BIRTHS, trials="n").fit().fit_glm("modified-poisson")


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_every_public_member_answers_or_says_why_not():
    arguments = dict.fromkeys(["t_test", "f_test", "wald_test"], ["smoke = 0"])
    arguments |= {"info_criteria": ["bic"], "t_test_pairwise": ["smoke"]}
    arguments |= dict.fromkeys(["plot_added_variable", "plot_ceres_residuals"], [1])
    tested_elsewhere = {"initialize", "load", "save", "remove_data", "score_test"}
    for fit in all_kinds():
        names = {x for x in dir(fit) if x[0] != "_"} - tested_elsewhere
        for name in names - {"plot_partial_residuals", "model", "family"}:
            try:
                if callable(value := getattr(fit, name)):
                    value = value(*arguments.get(name, []))
            except st.StratModelsError as error:
                assert "does not apply to this GLM: " in str(error)
            else:
                assert not isinstance(value, float) or np.isfinite(value), name


def test_predict_reads_terms_spellings_and_missing_values():
    rng = np.random.default_rng(5)
    data = pd.DataFrame({"age": rng.uniform(20, 80, 900)})
    data["arm"], data["sex"] = rng.choice(["drug", "placebo"], 900), [0, 1] * 450
    data["y"] = rng.integers(0, 2, 900)
    band, arm = "pd.cut(age, [19, 50, 80])", "C(arm, Treatment('placebo'))"
    fit = MH(f"y ~ {arm} | {band} + sex", data).fit().fit_glm()
    theirs = smf.logit(f"y ~ arm + {band} * sex", data).fit(disp=0)
    assert_allclose(fit.predict(data), theirs.predict(data), rtol=1e-6)
    new = data.iloc[[7, 8, 9]].assign(age=[data["age"][7], np.nan, 30.0])
    new["arm"] = [f" {data['arm'][7].upper()}", "drug", None]
    found = fit.predict(new)
    assert list(found.index) == [7, 8, 9]
    assert_allclose(found, [theirs.predict(data)[7], np.nan, np.nan], rtol=1e-6)
    average = fit.get_prediction(data, average=True).predicted
    assert average == pytest.approx(data["y"].mean())
    for design in (fit.model.exog, fit.model.data.orig_exog):
        assert_allclose(fit.predict(design), fit.fittedvalues)
    with pytest.raises(st.StratModelsError, match="arm.* has the value 'other'"):
        fit.predict(data.assign(arm="other"))
    with pytest.raises(st.StratModelsError, match="no column 'sex'"):
        fit.predict(data.drop(columns="sex"))
    fit = MH("y ~ sex | I(age > age.median())", data).fit().fit_glm()
    with pytest.raises(st.StratModelsError, match="depend on all the rows"):
        fit.predict(data.head())
    named = data.assign(**{"I(age > age.median())": data["age"] > data["age"].median()})
    assert fit.predict(named).mean() == pytest.approx(data["y"].mean())


def test_modified_poisson_is_for_risks():
    rates = st.MantelHaenszel(st.datasets.tables("british_doctors")).fit()
    with pytest.raises(st.StratModelsError, match="person-time"):
        rates.fit_glm("modified-poisson")
    odds = MH("low ~ smoke | race", BIRTHS, trials="n").fit()
    with pytest.raises(st.StratModelsError, match="Use 'modified-poisson'"):
        odds.fit_glm("poisson")
    fit = odds.fit_glm("modified-poisson")
    assert "log risk ratios" in fit.notes[0]
    assert set(st.compare([fit])["measure"]) == {"risk_ratio"}


@pytest.mark.parametrize(
    ("build", "measure"), [(st.Tables.from_counts, "rd"), (st.Tables.from_rates, "ird")]
)
def test_a_standardized_difference_without_any_events_has_no_glm(build, measure):
    tables = build([0, 0], 10, [0, 0], 12)
    with pytest.raises(st.StratModelsError, match="varies in neither group"):
        st.Standardized(tables, measure).fit().fit_glm()
