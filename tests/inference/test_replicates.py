"""Replicate weights: published values, identities, the engines and bad input."""

import json
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as some
from numpy.testing import assert_allclose

import stratmodels as st
from stratmodels.tables import replicate_counts
from tests.reading.test_survey import native

REFERENCE = Path(__file__).parents[1] / "reference"
CASE = json.loads((REFERENCE / "survey_cases.json").read_text())["replicates/api_jk1"]
API = pd.read_csv(REFERENCE / "api_jk1.csv")
API = API.assign(n=1 + API.index % 3, t=0.5 + API.index % 7, g=API.index % 2)
COLUMNS = [f"rw{i}" for i in range(1, 16)]
JK1 = st.Survey("w", replicates=COLUMNS, method="jk1")
FORMULA = "award ~ poor | type"
ENGINES = ["pandas", "polars", "arrow", "duckdb"]


def fit(data=API, survey=JK1, formula=FORMULA, **keywords):
    return st.MantelHaenszel.from_formula(
        formula, data, survey=survey, **keywords
    ).fit()


def figures(*arguments, **keywords):
    res = fit(*arguments, **keywords)
    return np.hstack([res.params, res.bse, res.df_resid, res.crude.bse, res.nobs])


def within(engine, data):
    return data if engine == "pandas" else native(engine, data)


def jackknifed(data, clusters):
    labels, cluster = np.unique(clusters, return_inverse=True)
    m = len(labels)
    factors = (cluster[:, None] != np.arange(m)) * m / (m - 1)
    columns = pd.DataFrame(factors * data[["w"]].to_numpy()).add_prefix("r")
    return data.join(columns), st.Survey("w", replicates=columns.columns, method="jk1")


@pytest.mark.parametrize("name", ["log_or", "log_rr", "rd"])
def test_reference_values(name):
    res = fit(measure=name[-2:])
    assert_allclose(
        [res.params.item(), res.bse.item()], CASE[f"{name}_estimate"]["value"], 1e-9
    )
    assert res.df_resid == CASE["df_rank"]["value"]


@settings(max_examples=8, deadline=None, derandomize=True)
@given(some.sampled_from(["or", "rr", "rd"]), some.permutations(range(3)))
def test_merged_strata_and_crude_tables_keep_their_replicates(measure, order):
    data = API.assign(type=np.take(order, API.type))
    tables = st.Tables.from_formula(FORMULA, data, survey=JK1, by="g")
    res = st.MantelHaenszel(tables.merge({"a": [0, 1], "b": [2]}), measure).fit()
    keywords = {"by": "g", "measure": measure}
    assert_allclose(res.bse, fit(data.assign(type=data.type == 2), **keywords).bse)
    assert_allclose(res.crude.bse, fit(formula="award ~ poor", **keywords).bse)


def test_frequency_weights_and_trials_are_repeated_rows():
    expected = figures(API.loc[API.index.repeat(API.n)])
    assert_allclose(figures(freq_weights="n"), expected)
    assert_allclose(figures(API.assign(award=API.award * API.n), trials="n"), expected)


def test_a_subset_is_a_weight_of_0_outside_it():
    inside, keywords = API.district > 200, {"person_time": "t", "freq_weights": "n"}
    found = figures(subset=inside, **keywords)
    assert_allclose(found, figures(API.assign(w=API.w * inside), **keywords))
    assert found[2] == np.linalg.matrix_rank(API.loc[inside, COLUMNS], 1e-3) - 1


@pytest.mark.parametrize("engine", ENGINES[1:])
def test_engines_agree_with_pandas(engine):
    data = API.assign(award=API.award.mask(API.index % 29 == 0))
    data.loc[::31, "w"], data.loc[::31, "rw2"] = 0, np.nan
    data["text"] = data.w.astype(str)
    by_text = st.Survey("text", replicates=COLUMNS, method="jk1", df=9)
    both = {"person_time": "t", "freq_weights": "n"}
    for survey, keywords in [(JK1, {"by": "g"}), (JK1, both), (by_text, both)]:
        found = figures(native(engine, data), survey, **keywords)
        assert_allclose(found, figures(data, survey, **keywords))


@pytest.mark.parametrize("engine", ["polars", "arrow"])
def test_tables_in_memory_have_the_exact_degrees_of_freedom(engine):
    """A jackknife of n single rows has n - 1, which sums of rows can understate."""
    factors = pd.DataFrame((1 - np.eye(len(API))) * API[["w"]].to_numpy())
    data = API.join(factors.add_prefix("r"))
    plan = st.Survey("w", replicates=[f"r{i}" for i in factors], method="jk1")
    table = native(engine, data)
    table = table.collect() if engine == "polars" else table
    assert fit(table, plan).df_resid == len(API) - 1
    assert_allclose(figures(table, plan, by="g"), figures(data, plan, by="g"))


@pytest.mark.parametrize("engine", ["polars", "duckdb"])
def test_lazy_engines_say_where_their_degrees_of_freedom_may_differ(engine):
    def says(data, plan):
        return "from sums of rows" in " ".join(fit(data, plan).notes)

    data, plan = jackknifed(API, API.index)
    assert fit(native(engine, data), plan).df_resid < len(API) - 1
    assert says(native(engine, data), plan)
    assert not says(data, plan)
    given = st.Survey("w", replicates=plan.replicates, method="jk1", df=len(API) - 1)
    assert not says(native(engine, data), given)
    assert not says(native(engine, API), JK1)


@pytest.mark.parametrize("engine", ["polars", "duckdb"])
def test_weights_held_as_text_keep_their_degrees_of_freedom(engine):
    data, plan = jackknifed(API.assign(w=3.0), API.district)
    assert fit(native(engine, data.assign(w="3")), plan).df_resid == 14


def test_blocks_of_rows_add_up():
    many = pd.concat([API] * 120)
    assert_allclose(figures(many)[:-1], figures()[:-1])


@pytest.mark.parametrize(
    "design", [{"clusters": "district"}, {}, {"replicates": COLUMNS, "method": "jk1"}]
)
def test_given_degrees_of_freedom_change_the_limits_alone(design):
    usual, res = (fit(survey=st.Survey("w", df=df, **design)) for df in (None, 5))
    assert res.df_resid == 5
    assert_allclose(res.bse, usual.bse)
    assert_allclose(res.conf_int()[1] - res.params, 2.5705818 * usual.bse)
    assert "F(1, 5)" in str(res.test_association())
    assert "5 (given)" in str(res.summary())


def test_a_replicate_without_an_estimate_gives_a_reason():
    one = API.district[(API.award == 1) & (API.poor == 1)].iloc[0]
    data = API.assign(award=API.award * ((API.poor == 0) | (API.district == one)))
    res = fit(data)
    row = res.summary_frame().iloc[0]
    assert row.effect > 0
    assert np.isnan(row.lower)
    assert "replicate weights gives no finite estimate" in row.reason
    assert "replicate weights gives no finite estimate" in " ".join(res.notes)
    assert np.isfinite(fit(data, measure="rd").bse).all()


@pytest.mark.parametrize(("m", "cautioned"), [(19, True), (20, False)])
def test_few_replicates_get_a_caution(m, cautioned):
    rng = np.random.default_rng(0)
    data = pd.DataFrame(rng.integers(2, size=(4000, 2)), columns=["y", "x"]).assign(
        w=2.0
    )
    res = fit(*jackknifed(data, data.index % m), "y ~ x")
    assert ("so few degrees" in res.summary_frame().caution.item()) == cautioned


def test_results_print_pickle_and_cross_check():
    res = pickle.loads(pickle.dumps(fit(measure="rd")))
    assert "15 (jk1)" in str(res.summary())
    assert "Clusters" not in str(res.summary())
    assert "15 replicates" in repr(res.model.tables)
    checks = res.cross_check()
    assert len(checks) == 4
    assert checks.agrees.all()


def test_tables_of_analyses_take_replicates():
    expected = fit(measure="rr").summary_frame().upper.item()
    keywords = {"survey": JK1, "measure": "rr"}
    screened = st.screen("award ~ {} | type", API, ["poor", "g"], **keywords)
    parts = st.subgroups(FORMULA, API, ["g"], **keywords)
    subjects = API.assign(id=API.index)
    events = subjects.loc[API.award == 1, ["id"]].assign(term="award")
    names = {"id": "id", "arm": "poor", "term": "term", "strata": "type"}
    adverse = st.adverse_events(
        subjects, events, **names, **keywords, estimator=st.MantelHaenszel
    )
    for table in (screened, parts, adverse):
        assert_allclose(table.summary_frame().upper.iloc[0], expected)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"clusters": "district"}, "replicates= and clusters= cannot"),
        ({"strata": "type"}, "replicates= and strata= cannot"),
        ({"population": "n"}, "replicates= and population= cannot"),
        ({"lonely": "adjust"}, "leave it out"),
        ({"weights": None}, "needs the full weights"),
        ({"method": None}, "need either method="),
        ({"scale": 1}, "but not both"),
        ({"method": "JK1"}, "Did you mean 'jk1'"),
        ({"method": "fay"}, "needs fay="),
        ({"method": "fay", "fay": 1}, "needs fay="),
        ({"fay": 0.5}, "goes with method='fay'"),
        ({"method": None, "scale": [1, 1]}, "each of the 15"),
        ({"method": None, "scale": 0}, "above 0"),
        ({"replicates": "rw"}, "list of two or more"),
        ({"replicates": API[COLUMNS]}, "list of two or more"),
        ({"replicates": ["w", *COLUMNS]}, "includes the full weight"),
        ({"replicates": [*COLUMNS, "rw1"]}, "'rw1' twice"),
        ({"replicates": [*COLUMNS, "rw16"]}, "rw16"),
        ({"replicates": None}, "method= describes replicate"),
        ({"df": 0}, "1 or more"),
        ({"df": np.inf}, "finite"),
    ],
)
def test_bad_designs(keywords, message):
    usual = {"weights": "w", "replicates": COLUMNS, "method": "jk1"}
    with pytest.raises(st.StratModelsError, match=message):
        fit(survey=st.Survey(**usual | keywords))


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize(
    ("value", "fault"), [(-1, "negative"), (np.nan, "missing"), (np.inf, "infinite")]
)
def test_bad_values(engine, value, fault):
    data = API.assign(rw3=API.rw3.mask(API.index == 7, value))
    with pytest.raises(st.StratModelsError, match=f"'rw3', is {fault} in"):
        fit(within(engine, data))


@pytest.mark.parametrize("engine", ENGINES[:2])
@pytest.mark.parametrize("unit", [1, API.w.mean()])
def test_factors_are_refused_even_if_the_weights_average_1(engine, unit):
    data = API.assign(w=API.w / unit, **API[COLUMNS].div(API.w, axis=0))
    with pytest.raises(st.StratModelsError, match="look like factors"):
        fit(within(engine, data))
    data[COLUMNS] = data[COLUMNS].mul(data["w"], axis=0)
    assert_allclose(figures(within(engine, data)), figures())


@pytest.mark.filterwarnings("ignore:A group lies in so few")
def test_replicates_of_another_weight_are_refused():
    for times in (1.9, 1 / 1.9):
        assert_allclose(figures(API.assign(w=API.w * times))[:2], figures()[:2])
    for times in (2.1, 1 / 2.1):
        with pytest.raises(st.StratModelsError, match="do not go with w"):
            fit(API.assign(w=API.w * times))


def test_too_many_cells(monkeypatch):
    monkeypatch.setattr(replicate_counts, "MAX_REPLICATED_CELLS", 90)
    fit()
    with pytest.raises(st.StratModelsError, match="15 replicates of 12 cells"):
        fit(by="g")
