"""`AdjustedRates` under a survey design."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as some
from numpy.testing import assert_allclose
from scipy import stats

import stratmodels as st
from stratmodels.estimators.rates.direct import survey
from tests.inference.test_replicates import API, JK1, REFERENCE
from tests.reading.test_survey import native

CASES = json.loads((REFERENCE / "survey_cases.json").read_text())
NHANES = st.datasets.load("nhanes")
PLAN = st.Survey("WTMEC2YR", "SDMVPSU", "SDMVSTRA")
AGES = dict(
    zip(sorted(NHANES.agecat.unique()), [55901, 77670, 72816, 45364], strict=True)
)
DISTRICTS, EQUAL = st.Survey("w", "district"), {0: 1, 1: 1, 2: 1}


def fit(
    formula="award ~ 1 | type", data=API, plan=DISTRICTS, standard=EQUAL, **keywords
):
    model = st.AdjustedRates.from_formula(formula, data, survey=plan, **keywords)
    return model.fit(standard, per=1)


def people(n=600, clusters=40, seed=0):
    rng = np.random.default_rng(seed)
    columns = {"award": rng.integers(2, size=n), "type": rng.integers(3, size=n)}
    return pd.DataFrame(columns).assign(w=2.0, district=np.arange(n) % clusters)


def caution(*arguments, **keywords):
    return fit(*arguments, **keywords).summary_frame().caution.item()


@pytest.mark.parametrize(
    ("name", "arguments"),
    [("nhanes_all", ("HI_CHOL ~ 1 | agecat", NHANES, PLAN, AGES)), ("api", ())],
)
def test_reference_values(name, arguments):
    res, case = fit(*arguments), CASES[f"prevalence/{name}"]
    found = [res.effect.item(), (res.bse * res.effect).item(), res.df_resid]
    assert_allclose(found, case["estimate_se_df"]["value"], 1e-9)
    row = res.summary_frame().iloc[0]
    assert row.time == case["n"]["value"]
    assert_allclose([row.lower, row.upper], case["korn_graubard"]["value"], 1e-9)
    logit = np.exp(res.conf_int(method="logit").iloc[0])
    assert_allclose(logit, case["logit"]["value"], 1e-9)
    assert res.cross_check().agrees.all()


def test_reference_value_with_replicates():
    res = fit(plan=JK1)
    expected = CASES["replicates/api_jk1"]["prevalence_estimate"]["value"]
    assert_allclose([res.effect.item(), (res.bse * res.effect).item()], expected, 1e-9)


@settings(max_examples=10, deadline=None, derandomize=True)
@given(
    some.sampled_from([DISTRICTS, JK1, st.Survey("w"), st.Survey()]),
    some.sampled_from(
        [{}, {"person_time": "t"}, {"trials": "n"}, {"freq_weights": "n"}]
    ),
    some.sampled_from([EQUAL, "total"]),
)
def test_two_populations_agree_with_standardized(plan, form, standard):
    res = fit("award ~ g | type", API, plan, standard, **form)
    measure = "irr" if "person_time" in form else "rr"
    other = st.Standardized.from_formula(
        "award ~ g | type", API, survey=plan, measure=measure, **form
    ).fit(standard)
    columns = ["effect", "lower", "upper"]
    assert_allclose(res.ratios(0)[columns], other.summary_frame()[columns])
    assert_allclose(res.crude.ratios(0)[columns], other.crude.summary_frame()[columns])
    assert_allclose(res.bse * res.effect, other.standardized_frame().se[::-1])
    assert_allclose(res.summary_frame().crude, res.crude.effect)


@pytest.mark.parametrize("engine", ["polars", "arrow", "duckdb"])
def test_engines_agree_with_pandas(engine):
    for plan in (DISTRICTS, JK1):
        found, expected = (
            fit("award ~ g | type", data, plan, person_time="t").conf_int()
            for data in (native(engine, API), API)
        )
        assert_allclose(found, expected)


@pytest.mark.parametrize("plan", [DISTRICTS, JK1])
def test_bands_finer_than_the_standard_are_joined(plan):
    fine = np.array(["0-1", "2-4", "5-9", "10+"])[API.index % 4]
    data = API.assign(fine=fine, wide=np.where(API.index % 4 < 2, "0-4", fine))
    found, expected = (
        fit(f"award ~ poor | {x}", data, plan, "segi") for x in ("fine", "wide")
    )
    assert_allclose(found.conf_int(), expected.conf_int())


@pytest.mark.parametrize("plan", [DISTRICTS, JK1])
def test_an_empty_band_gives_a_reason(plan):
    data = API.assign(w=API.w * ((API.g == 0) | (API.type != 2)))
    with pytest.warns(st.DataWarning, match="no rate for 1 population"):
        res = fit("award ~ g | type", data, plan)
    first, second = (row for _, row in res.summary_frame().iterrows())
    assert second[["rate", "lower", "upper"]].isna().all()
    assert "no people in '2'" in second.reason
    assert first.lower == pytest.approx(
        fit(plan=plan, subset=API.g == 0).conf_int(scale="effect").iloc[0, 0]
    )
    assert "no people in '2'" in res.ratios(0).reason.item()


def test_a_band_in_one_cluster_fails_its_replicate():
    data = API[(API.type != 2) | (API.district == API.district[API.type == 2].iloc[0])]
    res = fit(data=data, plan=JK1)
    row = res.summary_frame().iloc[0]
    assert row.rate > 0
    assert np.isnan(row.upper)
    assert "no finite estimate" in row.reason
    assert "no finite estimate" in " ".join(res.notes)
    res.plot_rates()


@pytest.mark.parametrize("outcome", [0, 1])
def test_no_events_or_only_events(outcome):
    data = API.assign(award=API.award.where(API.g == 0, outcome))
    res = fit("award ~ g | type", data)
    n, df = (API.g == 1).sum(), API.district[API.g == 1].nunique() - 1
    size = n * (stats.t.ppf(0.975, n - 1) / stats.t.ppf(0.975, df)) ** 2
    edge = 0.025 ** (1 / size)
    row = res.summary_frame().loc[1]
    assert_allclose([row.lower, row.upper], [edge, 1] if outcome else [0, 1 - edge])
    assert row.reason == ""
    assert "korn-graubard" in res.summary_frame(method="logit").reason[1]
    assert "only events" in res.ratios(0).reason.item()


def test_cautions_on_each_side(monkeypatch):
    assert "fewer than 20 clusters" in caution(data=people(clusters=19))
    assert caution(data=people(clusters=20)) == ""
    data = people()
    for n_clusters, cautioned in ((2, True), (6, False)):
        third = np.where(data.district < n_clusters, 2, data.type % 2)
        assert ("Some strata lie" in caution(data=data.assign(type=third))) == cautioned
    assert "few clusters" in caution(data=data.assign(award=data.district < 6))
    for n_people, cautioned in ((16, True), (40, False)):
        third = np.where(data.index < n_people, 2, data.type % 2)
        said = caution(data=data.assign(type=third), standard={0: 1, 1: 1, 2: 5})
        assert ("come from few clusters" in said) == cautioned
    for n_clusters, cautioned in ((12, True), (14, False)):
        res = fit(data=data.assign(award=data.award * (data.district < n_clusters)))
        assert res.summary_frame().caution.item() == ""
        assert bool(res.summary_frame(method="logit").caution.item()) == cautioned
    assert "Fewer than 10" in caution(data=data.assign(award=data.index < 9))
    assert caution(data=data.assign(award=data.index < 10)) == ""
    monkeypatch.setattr(survey, "MAX_INTERNAL_SLOPES", 3)
    fit(standard="total")
    with pytest.raises(st.StratModelsError, match="too many for the standard"):
        fit("award ~ g | type", standard="total")


@pytest.mark.parametrize(
    ("light", "heavy", "cautioned"),
    [(132, 0, True), (134, 0, False), (105, 3, True), (107, 3, False)],
)
@pytest.mark.parametrize("form", ["events", "non-events", "time", "polars"])
def test_heavy_rows_need_six_expected_events(light, heavy, cautioned, form):
    """sum(w^2)^2 / sum(w^4) is 49.2 rows, so 133 of the weight of 1,090 give 6."""
    row = np.arange(1010)
    events = (row < light) | (row >= 1010 - heavy)
    data = pd.DataFrame({"award": events, "w": np.where(row < 1000, 1, 9)})
    data = data.assign(type=0, t=2.0, district=row % 50)
    if form == "non-events":
        data["award"] = ~data["award"]
    keywords = {"person_time": "t"} if form in ("time", "polars") else {}
    data = native(form, data) if form == "polars" else data
    said = caution(data=data, standard={0: 1}, **keywords)
    assert ("much of the weight" in said) == cautioned


def test_nhanes_has_no_heavy_rows():
    frame = fit("HI_CHOL ~ race | agecat", NHANES, PLAN, AGES).summary_frame()
    assert frame.caution.tolist() == [""] * 4


def test_results_print_pickle_and_refuse_poisson_limits():
    res = fit("HI_CHOL ~ race | agecat", NHANES, PLAN, AGES)
    text = str(res.summary())
    assert "korn-graubard" in text
    assert "31 (SDMVPSU)" in text
    assert "Poisson" not in text
    assert str(pickle.loads(pickle.dumps(res)).summary()) == text
    bands = res.strata_frame()
    assert_allclose(bands.rate, bands.weighted_events / bands.weighted_time)
    assert_allclose(
        bands.eval("rate * weight_percent / 100").groupby("race").sum(), res.effect
    )
    with pytest.raises(st.StratModelsError, match="'korn-graubard', 'logit'"):
        res.conf_int(method="gamma")
    with pytest.raises(st.StratModelsError, match="use AdjustedRates"):
        st.SMR.from_formula("award ~ 1 | type", API, survey=DISTRICTS)
