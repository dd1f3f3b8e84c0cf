"""`pool`, against R's mice and against identities."""

import json
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as some
from scipy import special, stats

import stratmodels as st
from stratmodels.estimators.pooled import fit as thresholds
from stratmodels.methods import rubin
from tests.results.test_contract import subjects, texts

TESTS = Path(__file__).parents[1]
MICE = json.loads((TESTS / "peers/pooled.json").read_text("utf-8"))["designs"]
# The estimate, its standard error, df and fmi, from metafor's rma.mh and pool.scalar.
LUNG = {
    "or": [0.5182830600452394, 0.34067001939200353, 143.47817684163013, 0.260688437928],
    "rr": [0.3299598299796113, 0.21507106973465331, 157.67113214074766, 0.248389771528],
    "rd": [0.1098904614763632, 0.07308797719698118, 130.09324736064292, 0.274097686174],
}
DATA = subjects(900).assign(cluster=np.arange(900) % 20)


def copies(m=5):
    rng = np.random.default_rng(3)
    lost = DATA.index % 6 == 0
    return [
        DATA.assign(
            x=DATA["x"].mask(lost, rng.integers(0, 2, 900)),
            y=DATA["y"].mask(np.roll(lost, 1), rng.binomial(1, 0.2, 900)),
        )
        for _ in range(m)
    ]


COPIES = copies()


def fit(data, formula="y ~ x | age", estimator=st.MantelHaenszel, **keywords):
    return estimator.from_formula(formula, data, **keywords).fit()


def pooled(*arguments, **keywords):
    return st.pool(fit(copy, *arguments, **keywords) for copy in COPIES)


def of_counts(events, others=20, size=100):
    tables = (st.Tables.from_counts(a, size, others, size) for a in events)
    return st.pool(st.MantelHaenszel(x).fit() for x in tables)


def figures(res, row=0):
    frame = res.summary_frame()
    return [x.iloc[row] for x in (res.params, res.bse, frame["df"], frame["fmi"])]


def lung(measure):
    counts = pd.read_csv(TESTS / "reference/lung_imputed.csv").groupby("imputation")
    tables = (st.Tables.from_counts(x.a, x.n1, x.b, x.n0) for _, x in counts)
    return st.pool(st.MantelHaenszel(x, measure).fit() for x in tables)


def imputed_by_mice(design):
    complete = pd.DataFrame(design["complete"]).eval("layer = psu % 3")
    return [
        complete.assign(x=list(map(int, x)), y=list(map(int, y)))
        for x, y in zip(design["x"], design["y"], strict=True)
    ]


@pytest.mark.parametrize("measure", LUNG)
def test_the_lung_data(measure):
    res, (estimate, se, df, _) = lung(measure), LUNG[measure]
    np.testing.assert_allclose(figures(res), LUNG[measure], rtol=1e-9)
    limits = stats.t.interval(0.9, df, estimate, se)
    np.testing.assert_allclose(res.conf_int(0.1).iloc[0], limits)
    assert res.pvalues.iloc[0] == pytest.approx(2 * stats.t.sf(estimate / se, df))
    test = res.test_association()
    assert test.statistic == pytest.approx((5.9702798481946955 / 3.95975449283407) ** 2)
    assert test.df_denom == pytest.approx(128.46398112438473)
    assert test.pvalue == pytest.approx(0.13407642900661665)
    greater = res.test_association(alternative="greater")
    assert greater.pvalue == pytest.approx(test.pvalue / 2)


@pytest.mark.parametrize("design", MICE)
def test_random_designs_agree_with_mice(design):
    data = imputed_by_mice(design)
    for measure in LUNG:
        res = st.pool(fit(x, "y ~ x | s", measure=measure) for x in data)
        np.testing.assert_allclose(figures(res), design[measure], rtol=1e-9)


@pytest.mark.parametrize("design", MICE)
def test_surveys_and_their_subpopulations_agree_with_mice(design):
    data = imputed_by_mice(design)
    plan = st.Survey(weights="w", clusters="psu", strata="layer")
    whole = st.pool(fit(x, "y ~ x", survey=plan) for x in data)
    np.testing.assert_allclose(figures(whole), design["survey"], rtol=1e-6)
    part = st.pool(fit(x, "y ~ x", survey=plan, subset=x.part == 1) for x in data)
    np.testing.assert_allclose(figures(part), design["subpopulation"], rtol=1e-6)
    assert whole.test_association().pvalue == pytest.approx(whole.pvalues.iloc[0])
    with pytest.raises(st.StratModelsError, match="'cmh' is not available"):
        whole.test_association("cmh")


@pytest.mark.parametrize("design", MICE)
def test_hazard_ratios_agree_with_mice_and_coxph(design):
    data = imputed_by_mice(design)
    res = st.pool(fit(x, "y ~ x | s", st.LogRank, time="t") for x in data)
    np.testing.assert_allclose(figures(res), design["cox"], rtol=1e-6)
    groups = [x.groups_frame().iloc[1] for x in res.fits]
    excess = np.array([x["events"] - x["expected"] for x in groups])
    within = np.mean(excess**2 / [x.test_association().statistic for x in res.fits])
    total = within + (1 + 1 / len(data)) * excess.var(ddof=1)
    test = res.test_association("log-rank")
    assert test.statistic == pytest.approx(excess.mean() ** 2 / total)
    assert test.pvalue == res.test_association().pvalue


JACKKNIFE = (1 - pd.get_dummies(DATA["cluster"], "w")).mul(DATA["years"] * 20 / 19, 0)
REPLICATES = st.Survey("years", replicates=list(JACKKNIFE), method="jk1")
FAMILIES = {
    "conditional": lambda d: fit(d, estimator=st.ConditionalMLE),
    "inverse variance": lambda d: fit(d, estimator=st.InverseVariance, by="sex"),
    "random effects": lambda d: fit(d, estimator=st.RandomEffects),
    "standardized": lambda d: fit(d, estimator=st.Standardized, measure="rd"),
    "person-time": lambda d: fit(d, person_time="years"),
    "levels": lambda d: fit(d, "y ~ age | x"),
    "survey": lambda d: fit(d, survey=st.Survey(clusters="cluster"), by="sex"),
    "replicates": lambda d: fit(d.join(JACKKNIFE), survey=REPLICATES),
    "interaction": lambda d: fit(d, "y ~ x * z | age", st.Interaction),
    "ordinal": lambda d: fit(d, "grade ~ x | age", st.Ordinal),
    "covariates": lambda d: fit(
        d, estimator=st.RegressionStandardized, covariates="years + z"
    ),
    "log-rank": lambda d: fit(d, "y ~ age | x", st.LogRank, time="years", by="sex"),
    "rates": lambda d: st.AdjustedRates.from_formula(
        "y ~ sex | age", d, person_time="years"
    ).fit("segi"),
    "smr": lambda d: st.SMR.from_formula("y ~ sex | age", d, person_time="years").fit(
        "total"
    ),
}


@pytest.mark.parametrize("family", FAMILIES)
def test_every_family_pools_and_is_shown(family):
    fits = [FAMILIES[family](copy) for copy in COPIES]
    res = pickle.loads(pickle.dumps(st.pool(pickle.loads(pickle.dumps(fits)))))
    params = pd.DataFrame([x.params for x in fits])
    within = np.mean([x.bse**2 for x in fits], axis=0)
    np.testing.assert_allclose(res.params, params.mean())
    np.testing.assert_allclose(res.bse**2, within + 1.2 * params.var())
    assert res.params.index.equals(fits[0].params.index)
    assert res.pvalues.isna().all() == (family == "rates")
    np.testing.assert_allclose(st.compare([res])["effect"], res.effect)
    for summary in (res.summary(), st.model_table([res])):
        assert "Pooled over 5 imputations" in summary.as_text()


def prevalence(data):
    plan = st.Survey(clusters="cluster")
    model = st.AdjustedRates.from_formula("y ~ 1 | age", data, survey=plan)
    return model.fit("segi", per=100)


def test_a_surveys_prevalence_has_logit_limits_and_counts_its_subjects():
    res = st.pool(map(prevalence, COPIES))
    p, df = res.effect.iloc[0] / 100, res.df_resid
    logits = stats.t.interval(0.95, df, special.logit(p), res.bse.iloc[0] / (1 - p))
    limits = res.conf_int(scale="effect").iloc[0]
    np.testing.assert_allclose(limits, 100 * special.expit(logits))
    assert df < 19 and caution(res) == "" and "logit" in res.summary().as_text()
    nearly_all = (DATA.assign(y=DATA.index >= n) for n in (1, 2, 3, 4, 2))
    res = st.pool(map(prevalence, nearly_all))
    assert res.conf_int(scale="effect").iloc[0, 1] < 100 and caution(res)
    with pytest.raises(st.StratModelsError, match="number of subjects: 900 .* 899"):
        st.pool([prevalence(DATA), prevalence(DATA[1:])])


def test_contrasts_are_pooled_as_estimates_are():
    res, weights = pooled("y ~ age | x"), np.array([[1, -1]])
    params = np.array([weights @ x.params for x in res.fits])
    within = np.mean([weights @ x.cov_params() @ weights.T for x in res.fits])
    total = within + 1.2 * params.var(ddof=1)
    test = res.t_test(weights)
    assert test.statistic == pytest.approx(params.mean() ** 2 / total)
    assert test.df_denom == pytest.approx(4 / (1 - within / total) ** 2)
    res = pooled(by="sex")
    assert res.test_modification().pvalue == pytest.approx(res.t_test("f = m").pvalue)


@settings(max_examples=40, deadline=None, derandomize=True)
@given(some.integers(2, 30), some.floats(1, 500), some.integers(0, 99))
def test_missing_data_only_cost_information(m, df, seed):
    rng = np.random.default_rng(seed)
    estimates, variances = rng.normal(size=(m, 1)), rng.uniform(0.1, 3, (m, 1))
    found = rubin.combine(estimates, variances, df)
    assert found.variance > variances.mean() and 0 < found.df < df and 0 < found.fmi < 1
    moved = rubin.combine(3 - 2 * estimates[::-1], 4 * variances, df)
    np.testing.assert_allclose([moved.df, moved.fmi], [found.df, found.fmi])


def test_with_nothing_missing_it_is_the_ordinary_analysis_and_says_so():
    one = fit(DATA)
    res = st.pool([one] * 5)
    np.testing.assert_allclose(res.conf_int(), one.conf_int())
    assert res.test_association().pvalue == pytest.approx(one.test_association().pvalue)
    assert figures(res)[2:] == [np.inf, 0] and res.df_resid == np.inf
    assert "same estimate" in res.summary_frame()["caution"].iloc[0]


def test_the_crude_fit_may_be_the_same_where_only_a_stratifier_was_imputed():
    res = st.pool(
        fit(DATA.assign(z=copy["x"] | DATA["z"]), "y ~ x | z") for copy in COPIES
    )
    np.testing.assert_allclose(res.crude.conf_int(), fit(DATA, "y ~ x").conf_int())
    assert caution(res.crude) == ""


def test_an_infinite_estimate_is_never_dropped():
    res = of_counts([0, 2, 1, 3, 2])
    row = res.summary_frame().iloc[0]
    assert row[["effect", "lower", "df", "fmi"]].isna().all()
    assert "in 1 of 5 imputations" in row["reason"]
    assert res.test_association().pvalue < 0.001
    assert "in 1 of 5" in " ".join(res.summary().as_text().split())


@pytest.mark.parametrize(
    ("other", "message"),
    [
        (lambda: fit(DATA, event=0), "event: y = 1 in the first, but y = 0 in fit 2"),
        (lambda: fit(DATA, reference=1), "reference: 0 in the first, but 1"),
        (lambda: fit(DATA, measure="rr"), "measure: odds ratio .* risk ratio"),
        (lambda: fit(DATA[1:]), "number of subjects: 900 .* 899"),
        (lambda: fit(DATA, "y ~ z | age"), "exposure: x .* z"),
        (lambda: fit(DATA, "y ~ x"), "adjustment: age .* none"),
        (lambda: fit(DATA, estimator=st.InverseVariance), "estimator"),
        (lambda: fit(DATA, survey=st.Survey()), "estimator"),
        (lambda: fit(DATA, by="sex"), "only one of them has 'x', 'f' and 'm'"),
        (lambda: fit(DATA).model, "not MantelHaenszel. Call fit"),
        (pooled, "pooled already"),
    ],
)
def test_fits_of_different_analyses_are_refused(other, message):
    with pytest.raises(st.StratModelsError, match=message):
        st.pool([fit(DATA), other()])


def test_other_families_are_held_to_their_event_reference_and_unit():
    joint = [DATA, "y ~ x * z | age", st.Interaction]
    model = st.AdjustedRates.from_formula("y ~ sex | age", DATA, person_time="years")
    regression = st.RegressionStandardized.from_formula("y ~ x", DATA, covariates="z")
    for what, fits in {
        "event": [fit(*joint), fit(*joint, event=0)],
        "reference": [fit(*joint), fit(*joint, reference={"x": 1})],
        "standard": [regression.fit("total"), regression.fit("exposed")],
        "design": [
            regression.fit(),
            fit(DATA, "y ~ x", type(regression), covariates="z", survey=st.Survey()),
        ],
        "unit": [model.fit("segi"), model.fit("segi", per=1000)],
        "standard: Segi": [model.fit("segi"), model.fit("total")],
    }.items():
        with pytest.raises(st.StratModelsError, match=f"differ in their {what}"):
            st.pool(fits)


@pytest.mark.parametrize(
    "analyse",
    [
        lambda d: fit(d, person_time="years"),
        lambda d: fit(d, "y ~ x * z | age", st.Interaction, person_time="years"),
        FAMILIES["rates"],
        FAMILIES["smr"],
    ],
)
def test_person_time_must_be_that_of_the_same_subjects(analyse):
    fewer = DATA[1:]
    with pytest.raises(st.StratModelsError, match=r"900 rows .* but 899 in fit 2"):
        st.pool([analyse(DATA), analyse(fewer)])
    totals = DATA.groupby(["x", "z", "sex", "age"], observed=True)[["y", "years"]].sum()
    padded = pd.concat([fewer, DATA[:1].assign(y=0, years=0.0)])
    for other in (DATA.assign(years=DATA.years * 1.1), padded):
        assert len(st.pool([analyse(DATA), analyse(other)]).fits) == 2
    cells = totals.reset_index()
    halves = [cells.assign(y=y, years=cells.years / 2) for y in (cells.y, 0)]
    assert len(st.pool([analyse(cells), analyse(pd.concat(halves))]).fits) == 2


def test_too_few_fits_and_fits_without_wald_intervals_are_refused():
    for fits in ([], [fit(DATA)], fit(DATA)):
        with pytest.raises(st.StratModelsError, match="at least two fits"):
            st.pool(fits)
    with pytest.raises(st.StratModelsError, match="no Wald interval"):
        pooled(estimator=st.MiettinenNurminen)
    with pytest.raises(st.StratModelsError, match="'newcombe' is not available"):
        pooled(measure="rd").conf_int(method="newcombe")


def test_a_margin_has_walds_test():
    res = pooled(measure="rr")
    lower = res.conf_int(scale="effect").iloc[0, 0]
    assert res.test_association(value=lower).pvalue == pytest.approx(0.05)
    with pytest.raises(st.StratModelsError, match="needs method='wald'"):
        res.test_association("cmh", value=2)


def caution(res):
    return res.summary_frame()["caution"].iloc[0]


def test_few_imputations_have_a_caution():
    events = range(30, 30 + thresholds.MIN_IMPUTATIONS)
    assert caution(of_counts(events)) == ""
    few = of_counts(events[1:])
    assert "fewer than 5" in caution(few) and "fewer" in few.test_association().note


def test_a_caution_of_half_the_fits_is_kept_without_its_advice():
    assert caution(of_counts([2, 2, 12, 12, 13, 14])) == ""
    res = of_counts([2, 2, 2, 12, 13, 14])
    assert (
        caution(res)
        == "Too few events or non-events for a reliable confidence interval."
    )
    assert caution(res.fits[0]).startswith(caution(res) + " ")


@pytest.mark.parametrize(("events", "doubtful"), [(7, True), (9, False)])
def test_a_rate_needs_ten_events(events, doubtful):
    data = [{"town": ["a"], "y": [events + i], "e": [8.0]} for i in range(5)]
    fits = (st.SMR.from_formula("y ~ town", x, expected="e").fit() for x in data)
    assert bool(caution(st.pool(fits))) == doubtful


def test_more_imputations_are_advised_where_they_would_matter():
    assert "about 30 would make them stable" in " ".join(lung("or").notes)
    assert "make them stable" not in " ".join(of_counts([30, 30, 31, 31, 32]).notes)


def test_a_note_of_some_imputations_says_how_many():
    tables = [
        st.Tables.from_counts([30, a], [100, 9], [20, 0], [100, 9]) for a in (0, 1, 0)
    ]
    res = st.pool(st.MantelHaenszel(x).fit() for x in tables)
    assert any(x.startswith("In 2 of 3 imputations: Left out") for x in res.notes)


def test_it_goes_into_a_papers_table_in_its_style():
    res = pooled(measure="rr")
    style = st.Style({"x": "Smoking", ("x", 1): "Yes", "age": "Age"}, digits=3)
    table = st.model_table({"Crude": res.crude, "Adjusted": res}, style=style)
    text = " ".join(table.as_text().split())
    effect, lower, upper = res.summary_frame().iloc[0, :3]
    events, size = np.mean(
        [x.query("x == 1").y.agg(["sum", "size"]) for x in COPIES], 0
    )
    assert f"Yes {events:g}/{size:g} " in text and "Smoking" in text
    assert f"{effect:.3f} ({lower:.3f} to {upper:.3f})" in text
    assert "5 imputations, adjusted for Age" in text
    assert "Pooled over 5 imputations." in " ".join(texts(res.plot_forest()))
    crude = pooled("y ~ x", measure="rr")
    np.testing.assert_allclose(res.crude.conf_int(), crude.conf_int())
    frame = st.compare([res, res.fits[0]])
    assert frame.index[0] == "Mantel-Haenszel, 5 imputations"
    assert frame.iloc[0][["lower", "upper", "nobs"]].tolist() == [lower, upper, 900]


@pytest.mark.parametrize(("m", "times"), [(4, 1), (5, 0)])
def test_every_test_says_if_the_imputations_are_too_few(m, times):
    copies = [st.Tables.from_counts(31 + k, 100, 20, 100) for k in range(m)]
    res = st.pool(st.MantelHaenszel(copy).fit() for copy in copies)
    for test in (res.test_association(), res.t_test([[1]]), res.wald_test([[1]])):
        assert test.note.count("fewer than 5 imputations") == times
