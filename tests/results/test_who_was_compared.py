"""Groups, matched sets, the order of levels, and signs of a case-control study."""

import re

import numpy as np
import pandas as pd
import pytest
from matplotlib.text import Text
from scipy import stats

import stratmodels as st
from tests.samples import cohort, said

pytestmark = pytest.mark.filterwarnings("ignore:.*hold only one group")
INFERT = st.datasets.load("infert")
DOSES = {"y": [5, 9, 15, 20], "x": ["Placebo", "5 mg", "10 mg", "20 mg"], "n": [50] * 4}


def test_groups_are_the_totals_with_exact_limits():
    data = cohort()
    res = st.MantelHaenszel.from_formula("y ~ C(dose) | s", data, by="g").fit()
    totals = data.groupby(["g", "dose"])["y"].agg(["sum", "size", "mean"])
    frame = res.groups_frame(0.1)
    assert list(frame.index) == list(totals.index)
    np.testing.assert_allclose(frame[["events", "n", "risk"]], totals)
    for row in frame.itertuples():
        limits = stats.binomtest(row.events, row.n).proportion_ci(0.9)
        np.testing.assert_allclose([row.lower, row.upper], limits)


def test_rates_have_poisson_limits_even_without_events():
    res = st.MantelHaenszel(st.Tables.from_rates(7, 100, 0, 50)).fit()
    expected = [
        [0, -np.log(0.025) / 50],
        stats.chi2.ppf([0.025, 0.975], [14, 16]) / 200,
    ]
    np.testing.assert_allclose(res.groups_frame()[["lower", "upper"]], expected)


def test_an_unstratified_summary_shows_the_attack_rates():
    data = st.datasets.load("oswego")
    model = st.MantelHaenszel.from_formula("ill ~ Q('vanilla.ice.cream')", data)
    text = str(model.fit().summary())
    assert re.search(r"\nY +43 +54 +79.6%", text)
    assert re.search(r"\nN \(reference\) +3 +21 +14.3%", text)


def test_matched_sets_are_counted_as_a_crosstab_counts_them():
    data = INFERT.assign(x=INFERT["spontaneous"] > 0)
    res = st.MantelHaenszel.from_formula("case ~ x | stratum", data).fit()
    cases, controls = (data[data["case"] == y].groupby("stratum")["x"] for y in (1, 0))
    expected = pd.crosstab([controls.size(), cases.sum()], controls.sum())
    found = res.matched_frame().droplevel("cases").sort_index().sort_index(axis=1)
    np.testing.assert_array_equal(found, expected)
    text = str(res.summary())
    assert "Matched sets, by pattern" in text and "in each stratum" not in text


def test_pairs_give_mcnemars_table():
    exposed, unexposed = np.repeat(
        [[1, 1, 0, 0], [1, 0, 1, 0]], [7, 30, 10, 53], axis=1
    )
    res = st.MantelHaenszel(st.Tables.from_counts(exposed, 1, unexposed, 1)).fit()
    frame = res.matched_frame()
    assert frame.to_numpy().tolist() == [[7, 30], [10, 53]]
    assert frame.columns.name == "unexposed events"


def test_the_mantel_fleiss_criterion():
    res = st.MantelHaenszel(st.Tables.from_counts([2, 1], 10, [1, 3], 30)).fit()
    assert res.mantel_fleiss.iloc[0] == pytest.approx(3 / 4 + 4 / 4)


def test_doses_go_by_their_numbers():
    res = st.MantelHaenszel.from_formula("y ~ x", DOSES, trials="n").fit()
    assert list(res.groups_frame().index) == DOSES["x"]
    rows = re.findall(r"(?m)^x\[T\.(\d+) mg\] +(\S+)", str(res.summary()))[:3]
    assert [dose for dose, _ in rows] == ["5", "10", "20"]
    for dose, shown in rows:
        assert float(shown) == pytest.approx(res.params[f"x[T.{dose} mg]"], abs=1e-4)
    numeric = {**DOSES, "x": [0, 1, 2, 3]}
    ranks = st.MantelHaenszel.from_formula("y ~ C(x)", numeric, trials="n").fit()
    assert res.test_trend().statistic == pytest.approx(ranks.test_trend().statistic)
    by_label = res.test_trend(dict(zip(DOSES["x"], [0, 5, 10, 20], strict=True)))
    # In the order of the doses, and in the alphabetical one of params.
    for scores in ([0, 5, 10, 20], [10, 20, 5, 0]):
        assert res.test_trend(scores).statistic == pytest.approx(by_label.statistic)


def test_a_long_summary_shows_the_largest_informative_strata():
    events, sizes = np.repeat([0, 4], [30, 12]), np.arange(40, 82)
    tables = st.Tables.from_counts(events, sizes, 2 * events, sizes)
    text = str(st.MantelHaenszel(tables).fit().summary())
    assert re.findall(r"(?m)^(\d+) +4 ", text) == [str(i) for i in range(32, 42)]


@pytest.mark.parametrize("estimator", [st.Standardized, st.WeightedAverage, st.GartNam])
@pytest.mark.parametrize("name", ["infert", "esoph"])
def test_risks_by_default_on_case_control_data(estimator, name):
    tables = st.datasets.tables(name)
    with pytest.warns(st.StratModelsWarning, match="case-control.*measure='or'"):
        estimator(tables)
    assert "case-control study. There" in said(st.MantelHaenszel(tables, "rr").fit())
    assert "case-control study. There" not in said(st.MantelHaenszel(tables).fit())


@pytest.mark.parametrize(("cases", "said_so"), [(2, True), (3, True), (4, False)])
def test_risks_on_sets_with_several_cases(cases, said_so):
    exposed_cases = np.arange(20) % (cases + 1)
    tables = st.Tables.from_counts(
        exposed_cases, exposed_cases + 1, cases - exposed_cases, 6 - exposed_cases
    )
    text = said(st.MantelHaenszel(tables, "rr").fit())
    assert (f"exactly {cases} cases, as in a case-control" in text) == said_so


def test_the_measure_is_not_an_argument_of_fit():
    model = st.MantelHaenszel(st.datasets.tables("oc_mi"))
    with pytest.raises(st.StratModelsError, match=r"\(tables, measure="):
        model.fit(measure="rr")


def test_standardized_rates_have_names_and_gamma_limits():
    res = st.Standardized(st.Tables.from_rates([3], 100, [9], 200)).fit()
    frame = res.standardized_frame(method="gamma")
    expected = stats.chi2.ppf([0.025, 0.975], [6, 8]) / 200
    np.testing.assert_allclose(frame[["lower", "upper"]].iloc[0], expected)
    res = st.Standardized(st.datasets.tables("migraine")).fit()
    named, plain = res.standardized_frame(names=True), res.standardized_frame()
    assert list(named.index) == ["active", "placebo"]
    assert list(plain.index) == ["exposed", "unexposed"]
    # Programs scale the whole frame, so it holds numbers alone.
    np.testing.assert_allclose(named * 100, plain * 100)


def test_a_standard_population_by_name():
    tables = st.datasets.tables("british_doctors")
    # Segi's weights for these bands, in thousands.
    weights = dict(zip(tables.labels, [12, 11, 8, 5, 1.5], strict=True))
    named, given = (st.Standardized(tables).fit(x) for x in ("segi", weights))
    assert named.effect.iloc[0] == pytest.approx(given.effect.iloc[0])
    assert "truncated" in said(named)


def matched_women():
    data = st.datasets.load("infert")
    return data.assign(x=data["spontaneous"] > 0, z=data["induced"] > 0)


def test_groups_that_split_matched_sets_point_to_interaction():
    data = matched_women()
    with pytest.warns(st.StratModelsWarning, match="z varies within.*Interaction"):
        st.MantelHaenszel.from_formula("case ~ x | stratum", data, by="z")
    res = st.MantelHaenszel.from_formula("case ~ x | stratum", data, by="I(age > 30)")
    assert "varies within" not in said(res.fit())


def test_a_plot_of_matched_sets_draws_the_pooled_rows_alone():
    res = st.MantelHaenszel.from_formula("case ~ x | stratum", matched_women()).fit()
    texts = [x.get_text() for x in res.plot_forest().findobj(Text)]
    assert "Adjusted" in texts and not any("no CI" in x for x in texts)
    assert any("83 matched sets" in x for x in texts)


def test_small_strata_that_are_not_matched_keep_their_own_advice():
    data = cohort(200).assign(site=np.arange(200) // 5)
    with pytest.warns(st.StratModelsWarning, match="hold only one group"):
        model = st.MantelHaenszel.from_formula("y ~ a | site", data, by="g")
    assert "matched" not in said(model.fit())
