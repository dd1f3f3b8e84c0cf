"""Under a survey design, each method of a result follows the design or refuses."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import stratmodels as st
from tests.benchmarks import survey_coverage as simulated
from tests.reading.test_survey import DATA, PLAN


def fitted(formula="y ~ x | s", data=DATA, survey=PLAN, **keywords):
    model = st.MantelHaenszel.from_formula(formula, data, survey=survey, **keywords)
    return model.fit()


def test_limits_and_pvalues_use_t_on_the_design_df():
    res = fitted()
    assert (res.df_resid, res.nobs) == (28, 600)
    param, se = res.params.iloc[0], res.bse.iloc[0]
    assert_allclose(res.conf_int(0.1).iloc[0], stats.t.interval(0.9, 28, param, se))
    assert_allclose(res.test_association().pvalue, 2 * stats.t.sf(abs(param / se), 28))
    test = res.test_association(alternative="less", value=2)
    assert_allclose(test.pvalue, stats.t.cdf((param - np.log(2)) / se, 28))
    assert fitted(survey=None).df_resid == np.inf


def test_equal_clusters_within_arms_give_the_t_test_of_their_risks():
    sick = np.array([3, 9, 4, 7, 12, 15, 8, 19, 11, 10])
    data = pd.DataFrame({"sick": sick, "n": 30, "x": np.repeat([1, 0], 5)})
    res = fitted("sick ~ x", data, st.Survey(strata="x"), trials="n", measure="rd")
    expected = stats.ttest_ind(sick[:5] / 30, sick[5:] / 30)
    assert_allclose([*res.tvalues, *res.pvalues], expected[:2])


def everything(data, survey, measure, standard):
    rates = measure in ("irr", "ird")
    tables = st.Tables.from_formula(
        "y ~ C(n) | s", data, survey=survey, by="g", person_time="t" if rates else None
    )
    if standard:
        res = st.Standardized(tables, measure).fit(standard)
    else:
        res = st.MantelHaenszel(tables, measure).fit()
    found = [
        res.summary_frame().drop(columns="design_effect").select_dtypes("number"),
        res.crude.conf_int(),
        res.cov_params(),
        res.groups_frame().iloc[:, 2:],
        res.wald_test(np.eye(6)[:2] - np.eye(6)[3:5]).pvalue,
        res.strata_frame()[["effect", "lower", "upper", "weight_percent"]],
        res.compare_scales().to_frame(),
        res.test_association("general").pvalue,
        res.test_trend().pvalue,
        res.test_modification().pvalue,
    ]
    if measure in ("or", "irr"):
        found += [res.population_attributable_fraction(), res.e_value(rare=True)]
    if measure == "rd":
        found.append(res.number_needed())
    if standard:
        found.append(res.standardized_frame())
    return np.concatenate([np.ravel(x).astype(float) for x in found])


@pytest.mark.filterwarnings("ignore::stratmodels.StratModelsWarning")
@pytest.mark.parametrize(
    ("measure", "standard"),
    [("or", None), ("rd", None), ("irr", None), ("rr", "total"), ("ird", "exposed")],
)
def test_copies_within_a_cluster_and_the_unit_of_weight_change_nothing(
    measure, standard
):
    """Anything that took subjects to be independent would see more of them."""
    expected = everything(DATA, PLAN, measure, standard)
    assert np.isfinite(expected).mean() > 0.95
    for data in (pd.concat([DATA] * 3), DATA.assign(w=DATA.w / 1e6)):
        found = everything(data, PLAN, measure, standard)
        assert_allclose(found, expected, rtol=1e-7, atol=1e-12)


@pytest.mark.parametrize("measure", ["or", "rr", "rd"])
@pytest.mark.parametrize("estimator", [st.MantelHaenszel, st.Standardized])
def test_the_design_effect_counts_copies(estimator, measure):
    data = pd.concat([DATA] * 3).assign(w=1e-4).reset_index(names="subject")
    survey = st.Survey("w", "subject")
    res = estimator.from_formula(
        "y ~ x | s", data, survey=survey, measure=measure
    ).fit()
    assert_allclose(res.summary_frame().design_effect, 3, rtol=0.02)


def test_contrasts_of_groups_agree_with_the_test_of_modification():
    res = fitted(by="g")
    expected = res.test_modification().pvalue
    assert_allclose(res.t_test("g[0] = g[1]").pvalue, expected)
    assert_allclose(res.wald_test("g[0] = g[1]").pvalue, expected)


def test_rows_of_screen_and_subgroups_equal_their_single_fits():
    columns = ["effect", "lower", "upper", "pvalue"]
    screened = st.screen("y ~ {} | s", DATA, ["x", "g"], survey=PLAN).to_frame()
    assert_allclose(screened.loc[["x"], columns], fitted().summary_frame()[columns])
    exposed = DATA[DATA.x == 1]
    assert screened.n_exposed["x"] == len(exposed)
    assert_allclose(screened.risk_exposed["x"], np.average(exposed.y, None, exposed.w))
    data = DATA.assign(part=(DATA.c > 3).astype(int))
    groups = st.subgroups("y ~ x | s", data, ["part"], survey=PLAN).to_frame()
    alone = fitted(subset=data.part == 1).summary_frame()
    assert_allclose(groups[columns].iloc[[-1]], alone[columns])
    test = fitted(data=data, by="part").test_modification()
    assert_allclose(groups.interaction_pvalue.iloc[-1], test.pvalue)


def test_standardized_rates_take_no_poisson_limits():
    tables = st.Tables.from_formula("falls ~ x | s", DATA, person_time="t", survey=PLAN)
    with pytest.raises(st.StratModelsError, match="survey design.*Use 'wald'"):
        st.Standardized(tables).fit().standardized_frame(method="gamma")


def test_the_summary_shows_the_design_and_survives_pickling():
    res = pickle.loads(pickle.dumps(fitted()))
    text = " ".join(res.summary().as_text().split())
    for part in (
        "Clusters: 30 (c)",
        "Design strata: 2 (h)",
        "Design df: 28",
        "Design effect:",
        "weighted percent",
        "Design-based Wald test of homogeneity",
        "their estimation is ignored",
    ):
        assert part in text
    assert "Cochran" not in text and "Breslow" not in text


@pytest.mark.parametrize(
    "name",
    [
        "InverseVariance",
        "RandomEffects",
        "WeightedAverage",
        "GartNam",
        "MiettinenNurminen",
        "ConditionalMLE",
        "ExactUnconditional",
    ],
)
def test_other_estimators_refuse(name):
    with pytest.raises(st.StratModelsError, match="Use MantelHaenszel or Standardized"):
        getattr(st, name).from_formula("y ~ x", DATA, survey=PLAN)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda res: res.test_association("cmh"), "survey design.*'wald'"),
        (lambda res: res.test_association("exact"), "survey design.*'wald'"),
        (lambda res: res.test_association(correction=True), "leave it out"),
        (lambda res: res.test_association("general", value=2), "applies only to"),
        (lambda res: res.test_homogeneity("breslow-day"), "survey design.*'wald'"),
        (lambda res: res.test_homogeneity(zero_cells="add"), "merge_sparse"),
        (lambda res: res.conf_int(method="test-based"), "Use 'wald'"),
        (lambda res: res.model.fit("rgb"), "comes from the design"),
        (lambda res: res.matched_frame(), "without survey="),
        (lambda res: res.mantel_fleiss, "caution column"),
        (lambda res: res.trend_frame(), "use test_trend"),
        (lambda res: res.fit_glm(), "cross_check"),
        (lambda res: res.model.tables.to_statsmodels(), "ignore the survey design"),
        (
            lambda res: st.Interaction.from_formula("y ~ x * g", DATA, survey=PLAN),
            "pass it as by=",
        ),
    ],
)
def test_methods_for_independent_subjects_refuse(call, message):
    with pytest.raises(st.StratModelsError, match=message):
        call(fitted())


@pytest.mark.parametrize("survey", [PLAN, st.Survey("w", "c"), st.Survey()], ids=repr)
@pytest.mark.parametrize("measure", ["or", "rr", "rd", "irr", "ird"])
def test_cross_check_agrees(survey, measure):
    time = "t" if measure.startswith("i") else None
    tables = st.Tables.from_formula(
        "y ~ C(n) | s", DATA, DATA.c > 0, survey=survey, person_time=time
    )
    for estimator, rows in ((st.MantelHaenszel, 12), (st.Standardized, 9)):
        checks = estimator(tables, measure).fit().cross_check()
        assert len(checks) == rows and checks.agrees.all()


def test_cross_check_shows_the_error_of_a_glm_on_the_rows():
    import statsmodels.formula.api as smf

    res = fitted(survey=st.Survey("w", "c"), measure="rd")
    theirs = smf.wls("y ~ C(s) + x", DATA, weights=DATA.w).fit(
        cov_type="cluster", cov_kwds={"groups": DATA.c, "use_correction": False}
    )
    last = res.cross_check().iloc[-1]
    expected = theirs.bse["x"] * np.sqrt(15 / 14)
    assert_allclose([last.ours, last.theirs, res.bse.iloc[0]], expected)


def test_a_variance_that_is_only_rounding_gives_no_limits():
    res = fitted(survey=st.Survey("w", "x"), formula="y ~ x")
    row = res.summary_frame().iloc[0]
    assert np.isnan(row.lower) and np.isnan(row.pvalue) and row.reason
    assert any("these data show none" in note for note in res.notes)


def test_homogeneity_needs_more_clusters_than_strata():
    data = DATA.assign(s=DATA.index % 6, c=DATA.c % 4)
    test = fitted(data=data, survey=st.Survey("w", "c")).test_homogeneity()
    assert np.isnan(test.pvalue) and "too few clusters" in test.reason


def test_homogeneity_says_what_it_leaves_out():
    data = DATA.assign(y=DATA.y.mask((DATA.s == 1) & (DATA.x == 1), 0))
    test = fitted(data=data).test_homogeneity()
    expected = fitted(data=data, subset=data.s != 1).test_homogeneity()
    assert "1 stratum ('1')" in test.note
    assert_allclose([test.pvalue, test.df], [expected.pvalue, 1])


def test_cautions():
    assert fitted().summary_frame().caution.iloc[0] == ""
    few = fitted(survey=st.Survey("w", "c"))
    assert "fewer than 20 clusters" in few.summary_frame().caution.iloc[0]
    assert "so few clusters" in few.test_homogeneity().note
    heavy = fitted(data=DATA.assign(w=DATA.w.mask(DATA.index == 0, 200)))
    assert "a few large weights" in heavy.summary_frame().caution.iloc[0]


@pytest.mark.parametrize(
    "survey", [st.Survey(), st.Survey(clusters="row", strata="pair")], ids=repr
)
def test_matched_sets_must_lie_within_clusters(survey):
    data = DATA.assign(row=DATA.index, pair=DATA.index // 2, x=DATA.index % 2)
    if survey.strata:
        res = fitted("y ~ x | pair", data, survey)
        assert np.isnan(res.bse.iloc[0])
    else:
        with pytest.warns(st.StratModelsWarning, match="must lie within clusters"):
            res = fitted("y ~ x | pair", data, survey)
        assert "too narrow" in res.summary_frame().caution.iloc[0]
    right = fitted("y ~ x | pair", data, st.Survey(clusters="pair"))
    assert right.summary_frame().caution.iloc[0] == ""
    assert_allclose(right.bse, fitted("y ~ x | pair", data, None).bse, rtol=0.002)


def test_a_group_in_one_cluster_gets_a_warning():
    with pytest.warns(st.StratModelsWarning, match="variance cannot be estimated"):
        fitted("y ~ x", DATA.assign(x=DATA.c == 0), st.Survey(clusters="c"))


@pytest.mark.parametrize(
    "draw",
    [
        lambda rng: simulated.arms_as_strata(simulated.cluster_trial(rng, 2000, 10)),
        lambda rng: simulated.cluster_trial(rng, 2000, 40),
        lambda rng: simulated.recurrent_events(rng, 2000),
        lambda rng: simulated.informative_weights(rng, 2000),
        lambda rng: simulated.unequal_effects(rng, 2000),
    ],
    ids=["10 clusters", "40 clusters", "recurrent", "weights", "average effect"],
)
def test_coverage(draw):
    study = draw(np.random.default_rng(1))
    assert 0.93 <= simulated.coverage(study)[0] <= 0.965
    assert simulated.coverage(study, design=False)[0] < 0.87
