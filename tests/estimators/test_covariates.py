"""`RegressionStandardized` against outside values, identities and statsmodels."""

import json
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from hypothesis import given, settings
from hypothesis import strategies as some
from numpy.testing import assert_allclose

import stratmodels as st

FOLDER = Path(__file__).parents[1] / "reference"
CASES = json.loads((FOLDER / "covariate_cases.json").read_text("utf-8"))
BIRTHS = pd.read_csv(FOLDER / "birthwt.csv")
MEN = st.datasets.load("wcgs").dropna()
MEN = MEN.assign(smoking=np.digitize(MEN["cigarettes"], [1, 21]))
MODELS = {
    "birthwt": ("low ~ smoke | race", "age + lwt + ht + ui"),
    "birthwt_product": ("low ~ smoke", "smoke * (age + lwt)"),
}
OURS = {"estimator": st.RegressionStandardized, "covariates": "age + sbp"}


def model(formula="low ~ smoke | race", covariates="age + lwt", data=BIRTHS, **more):
    return st.RegressionStandardized.from_formula(
        formula, data, covariates=covariates, **more
    )


def glm(formula, data):
    return smf.glm(formula, data, family=sm.families.Binomial()).fit(tol=1e-12)


def numbers(res):
    return np.r_[res.params, res.bse]


@pytest.mark.parametrize("cov_type", ["hc0", "hc2", "hc3", "delta"])
@pytest.mark.parametrize("name", MODELS)
def test_reference_values(name, cov_type):
    case, key = CASES[name], cov_type.replace("hc0", "sandwich")
    for measure in ("rd", "rr", "or"):
        res = model(*MODELS[name], measure=measure).fit(cov_type=cov_type)
        assert_allclose(numbers(res), case[f"{measure}_{key}"]["value"], 1e-6)
    for standard, end in (("total", ""), ("exposed", "_exposed")):
        if f"cov_{key}{end}" in case:
            res = model(*MODELS[name], measure="rd").fit(standard, cov_type)
            frame = res.standardized_frame().loc[["unexposed", "exposed"]]
            covariance = np.array(case[f"cov_{key}{end}"]["value"])
            assert_allclose(frame["estimate"], case[f"risks{end}"]["value"], 1e-6)
            assert_allclose(frame["se"] ** 2, np.diag(covariance), 1e-6)
            assert_allclose(res.bse**2, [-1, 1] @ covariance @ [-1, 1], 1e-6)


@pytest.mark.parametrize("measure", ["rr", "rd", "or"])
def test_reference_values_of_a_survey(measure):
    schools, case = pd.read_csv(FOLDER / "api_jk1.csv"), CASES["api_clusters"]
    more = {"survey": st.Survey("w", "district"), "measure": measure}
    res = model("award ~ poor | type", None, schools, **more).fit()
    assert_allclose(numbers(res), case[f"{measure}_sandwich"]["value"], 1e-6)
    variances = np.diag(case["cov_sandwich"]["value"])[::-1]
    assert_allclose(res.standardized_frame()["se"] ** 2, variances, 1e-6)


@pytest.mark.parametrize("measure", ["rr", "rd"])
@pytest.mark.parametrize("standard", ["total", "exposed", "unexposed"])
def test_a_saturated_model_is_standardized(standard, measure):
    formula = "chd ~ C(smoking) | arcus"
    ours = model(formula, "C(smoking):C(arcus)", MEN, measure=measure)
    ours = ours.fit(standard, "delta")
    theirs = st.Standardized.from_formula(formula, MEN, measure=measure)
    theirs = theirs.fit(standard, ddof=0)
    pd.testing.assert_series_equal(ours.params, theirs.params)
    pd.testing.assert_frame_equal(ours.cov_params(), theirs.cov_params())
    pd.testing.assert_frame_equal(
        ours.standardized_frame(names=True), theirs.standardized_frame(names=True)
    )
    checks = ours.cross_check()
    assert checks["agrees"].all() and "Standardized" in set(checks["source"])


def test_a_saturated_model_of_a_survey_is_standardized():
    data = st.datasets.load("nhanes").query("agecat != '(0,19]'")
    plan = st.Survey("WTMEC2YR", "SDMVPSU", "SDMVSTRA")
    formula, more = "HI_CHOL ~ C(race) | agecat", {"survey": plan, "by": "RIAGENDR"}
    data = data[data["race"] < 4]
    ours = model(formula, "race:agecat", data, **more).fit("exposed")
    theirs = st.Standardized.from_formula(formula, data, **more).fit("exposed")
    assert_allclose(ours.conf_int(), theirs.conf_int(), 1e-6)
    assert_allclose(ours.cov_params(), theirs.cov_params(), 1e-6)
    assert_allclose(
        ours.test_modification().pvalue, theirs.test_modification("wald").pvalue
    )
    assert ours.cross_check()["agrees"].all()


@settings(max_examples=8, deadline=None, derandomize=True)
@given(some.integers(-12, 12), some.floats(-1e4, 1e4))
def test_the_units_of_a_covariate_do_not_matter(power, shift):
    data = BIRTHS.assign(lwt=(BIRTHS["lwt"] + shift) * 10.0**power)
    fits = [model(covariates="age + smoke * lwt", data=x).fit() for x in (data, BIRTHS)]
    assert_allclose(*map(numbers, fits), 1e-7)


@pytest.mark.parametrize(
    "covariates",
    ["bs(age, df=4) + np.log(lwt)", "smoke:center(lwt) + I(age > 25)", "cr(lwt, df=3)"],
)
@pytest.mark.filterwarnings("ignore:.*rank")
def test_terms_mean_what_they_do_in_statsmodels(covariates):
    theirs = glm(f"low ~ smoke + C(race) + {covariates}", BIRTHS)
    risks = [theirs.predict(BIRTHS.assign(smoke=x)).mean() for x in (1, 0)]
    res = model(covariates=covariates).fit()
    assert_allclose(res.standardized_frame()["estimate"], risks, 1e-6)
    assert res.cross_check()["agrees"].all()


def test_fit_glm_is_the_model_behind_it():
    ours = model().fit().fit_glm()
    theirs = glm("low ~ smoke + C(race) + age + lwt", BIRTHS)
    assert_allclose(ours.params[theirs.params.index], theirs.params, 1e-6)
    assert_allclose(ours.bse[theirs.params.index], theirs.bse, 1e-4)


@pytest.mark.parametrize("cov_type", ["hc2", "hc3"])
def test_counts_stand_for_their_subjects(cov_type):
    def fit(data, **more):
        found = model("chd ~ type_a | arcus", "bs(age, df=5)", data, **more)
        return numbers(found.fit(cov_type=cov_type))

    keys = ["type_a", "arcus", "age"]
    lines = MEN.groupby([*keys, "chd"], as_index=False).size()
    totals = MEN.groupby(keys)["chd"].agg(chd="sum", n="size").reset_index()
    assert_allclose(fit(lines, freq_weights="size"), fit(MEN))
    assert_allclose(fit(totals, trials="n"), fit(MEN))


def test_each_group_has_its_own_model_or_its_reason():
    data = MEN[(MEN["smoking"] < 2) | (MEN["chd"] == 0)]
    res = model("chd ~ type_a | arcus", "age", data, by="smoking").fit()
    alone = model(
        "chd ~ type_a | arcus", "age", data, subset=data["smoking"] == 1
    ).fit()
    assert_allclose(numbers(res)[[1, 4]], numbers(alone))
    assert res.test_homogeneity().pvalue[1] == pytest.approx(
        alone.test_homogeneity().pvalue
    )
    assert "both events and non-events" in res.summary_frame()["reason"][2]
    z = np.diff(res.params[:2]) / np.hypot(*res.bse[:2])
    assert res.test_modification().statistic == pytest.approx(z[0] ** 2)
    assert "both events" in " ".join(res.summary().as_text().split())


def test_a_group_that_lacks_a_level_keeps_the_others():
    data = MEN[(MEN["smoking"] != 1) | (MEN["arcus"] == 0)]
    for standard in ("total", "exposed"):
        res = model("chd ~ C(smoking)", "age", data, by="arcus").fit(standard)
        alone = model("chd ~ C(smoking)", "age", data[data["arcus"] == 1]).fit(standard)
        assert_allclose(numbers(res)[[3, 7]], numbers(alone))
        assert res.summary_frame()["reason"].iloc[2] == "No subject has smoking = 1."


def test_a_stratum_without_events_stays_in_the_standard():
    more = BIRTHS.head(21).assign(race=0, low=0)
    res = model(data=pd.concat([BIRTHS, more])).fit()
    risks = model().fit().standardized_frame()["estimate"]
    assert_allclose(res.standardized_frame()["estimate"], risks * 189 / 210)
    assert "1 stratum ('0'), all subjects have the same" in " ".join(res.notes)
    assert res.cross_check()["agrees"].all()


def test_a_stratum_that_lacks_a_group_is_filled_in():
    data = BIRTHS[(BIRTHS["race"] != 2) | (BIRTHS["smoke"] == 0)]
    assert "comes from the model alone" in " ".join(model(data=data).fit().notes)
    saturated = model(covariates="smoke:C(race)", data=data)
    with pytest.raises(st.StratModelsError, match="determine who has smoke = 1"):
        saturated.fit()
    theirs = st.Standardized.from_formula("low ~ smoke | race", data).fit("exposed")
    assert_allclose(saturated.fit("exposed").params, theirs.params)


def test_homogeneity_is_that_of_the_products():
    small = glm("low ~ smoke + C(race) + age + lwt", BIRTHS)
    large = glm("low ~ smoke * C(race) + age + lwt", BIRTHS)
    products = large.model.exog[:, [":" in x for x in large.model.exog_names]]
    score = np.ravel(small.score_test(exog_extra=products)[0])[0]
    for covariates in ("age + lwt", "age + lwt + smoke:C(race)"):
        res = model(covariates=covariates).fit()
        test = res.test_homogeneity()
        assert (test.statistic, test.df) == (pytest.approx(score), 2)
        assert "logit scale" in test.note
        ratio = res.test_homogeneity("likelihood-ratio").statistic
        assert ratio == pytest.approx(2 * (large.llf - small.llf))
    assert "two strata" in model("low ~ smoke").fit().test_homogeneity().reason


def test_a_margin_is_tested_as_the_interval_has_it():
    res = model(measure="rd").fit()
    test = res.test_association(alternative="greater", value=res.conf_int().iloc[0, 0])
    assert test.pvalue == pytest.approx(0.025)


def test_missing_covariates_follow_the_usual_rules():
    data = BIRTHS.assign(lwt=BIRTHS["lwt"].mask(BIRTHS.index % 30 == 0))
    before = data.copy()
    res = model(covariates="age + I(lwt > 120)", data=data).fit()
    complete = model(covariates="age + I(lwt > 120)", data=data.dropna()).fit()
    assert_allclose(numbers(res), numbers(complete))
    assert res.crude.nobs == 182 and "lwt is missing in 7 rows" in res.notes[0]
    assert model(covariates="lwt.fillna(120)", data=data).fit().nobs == 189
    with pytest.raises(st.StratModelsError, match="lwt is missing"):
        model(data=data, missing="raise")
    pd.testing.assert_frame_equal(data, before)


def test_words_are_read_as_everywhere_else():
    data = BIRTHS.assign(
        low=BIRTHS["low"].map({0: "no", 1: "yes"}),
        smoke=BIRTHS["smoke"].map({0: "No", 1: "Yes"}),
        race=BIRTHS["race"].map({1: "white", 2: "black", 3: "other"}),
        lwt=BIRTHS["lwt"].astype("Int64"),
    )
    res = model("low ~ smoke", ["race", "age", "lwt"], data).fit()
    assert_allclose(numbers(res), numbers(model().fit()))
    assert pickle.loads(pickle.dumps(res)).fit_glm().params.index[1] == "smoke[T.Yes]"


def test_an_engine_gives_the_same_within_its_limit(monkeypatch):
    data = pytest.importorskip("polars").DataFrame(BIRTHS.to_dict("list"))
    terms = "bs(age, df=4) + np.log(lwt)"
    limit = "stratmodels.reading.sources.engine_frames.MAX_ROWS_WITH_COVARIATES"
    size = len(BIRTHS.drop_duplicates(["low", "smoke", "race", "age", "lwt"]))
    monkeypatch.setattr(limit, size)
    fits = [model(covariates=terms, data=x).fit() for x in (data.lazy(), BIRTHS)]
    assert_allclose(*map(numbers, fits))
    monkeypatch.setattr(limit, size - 1)
    with pytest.raises(st.StratModelsError, match=f"at most {size - 1} "):
        model(data=data)


def test_a_screen_of_exposures_leaves_each_out_of_its_own_covariates():
    options = OURS | {"covariates": "age + arcus"}
    table = st.screen("chd ~ {}", MEN, ["type_a", "arcus"], **options)
    own = model("chd ~ arcus", "age", MEN).fit()
    assert table.to_frame().loc["arcus", "effect"] == pytest.approx(own.effect.iloc[0])
    assert_allclose(table.crude.to_frame()["effect"], table.to_frame()["crude"])
    assert "age, arcus; each but in its own rows" in " ".join(
        table.summary().as_text().split()
    )


def test_a_screen_of_confounders_measures_the_change_beside_the_covariates():
    for strata, without in (("arcus + {}", "| arcus"), ("{}", "")):
        row = st.screen(f"chd ~ type_a | {strata}", MEN, ["smoking"], **OURS).to_frame()
        own = model(f"chd ~ type_a {without}", "age + sbp", MEN).fit()
        assert_allclose(row["without"], own.effect)


def test_subgroups_may_be_of_a_covariate():
    options = OURS | {"covariates": "age + arcus"}
    table = st.subgroups("chd ~ type_a", MEN, ["arcus"], **options)
    own = model("chd ~ type_a", "age", MEN, by="arcus").fit()
    rows = table.summary_frame().loc["arcus"]
    assert_allclose(rows[["lower", "upper"]], own.conf_int(scale="effect"))
    assert_allclose(rows["interaction_pvalue"], own.test_modification().pvalue)
    assert table.plot_forest().axes


def test_tables_of_models_tell_the_two_odds_ratios_apart():
    res = model(measure="or").fit()
    fits = {"Marginal": res, "Logistic": res.fit_glm()}
    frame = st.compare(fits)
    assert frame["measure"].tolist() == ["marginal_odds_ratio", "odds_ratio"]
    style = st.Style({"lwt": "Weight", "smoke": "Smoking"}, digits=3)
    text = " ".join(st.model_table(fits, style=style).as_markdown().split())
    assert f"{res.effect.iloc[0]:.3f}" in text and "Marginal odds ratio" in text
    assert "adjusted for race, age and Weight" in text and "lwt" not in text
    assert "age, Weight" in res.summary(style=style).as_text()
