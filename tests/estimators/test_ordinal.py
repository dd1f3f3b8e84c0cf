"""Ordinal: its estimates and tests, its data forms, its reports and its errors."""

import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings, strategies
from scipy import stats

import stratmodels as st
from tests import reference
from tests.benchmarks import ordinal as benchmark
from tests.benchmarks.ordinal import MEASURES, Design
from tests.ordinal_samples import cell_rows, fit_tables
from tests.samples import interval, said

ARTHRITIS = np.array([[[6, 5, 16], [19, 7, 6]], [[7, 2, 5], [10, 0, 1]]])
DOSES = np.array([[[1, 2, 6, 7], [2, 5, 5, 3], [4, 6, 2, 1]]] * 2) + np.eye(
    3, 4, 1, int
)
GRADES = ["none", "some", "marked"]


def subjects(tables=ARTHRITIS):
    cells = cell_rows(tables)
    return cells.loc[cells.index.repeat(cells["n"]), ["s", "arm", "y"]]


def in_words():
    data = subjects()
    return data.assign(y=np.array(GRADES)[data["y"] - 1])


def fit(formula, data, **options):
    return st.Ordinal.from_formula(formula, data, **options).fit()


def flat(summary):
    return " ".join(str(summary).split())


@pytest.mark.parametrize("case", reference.more("ordinal"))
def test_reference_estimates(case):
    found = interval(fit_tables(case["tables"], case["measure"]))
    np.testing.assert_allclose(found, case["value"], rtol=1e-6)


@pytest.mark.parametrize("case", reference.more("generalized_cmh"))
def test_reference_tests(case):
    test = fit_tables(case["tables"]).test_association(case["method"], case["scores"])
    found = test.statistic, test.df, test.pvalue
    np.testing.assert_allclose(found, case["value"], rtol=1e-6)


@pytest.mark.parametrize("name", ["oc_mi", "migraine", "vaccine_8_strata", "esoph"])
def test_two_outcomes_give_mantel_haenszel(name):
    tables = st.datasets.tables(name)
    ours, binary = st.Ordinal(tables).fit(), st.MantelHaenszel(tables).fit()
    np.testing.assert_allclose(ours.conf_int(), binary.conf_int())
    expected = binary.test_association("general").statistic
    for method in ("general", "row-means"):
        assert ours.test_association(method).statistic == pytest.approx(expected)


@pytest.mark.parametrize(
    ("formula", "options"),
    [
        ("sick + well ~ x | s", {}),
        ("sick ~ x | s", {"trials": "n"}),
        ("state ~ x | s", {"freq_weights": "n", "event": "dead"}),
        ("status ~ x | s", {"freq_weights": "n"}),
    ],
)
def test_the_event_is_the_higher_outcome_in_every_binary_form(formula, options):
    data = pd.DataFrame({"x": [0, 0, 1, 1] * 2, "s": np.repeat([0, 1], 4)})
    data["sick"], data["well"] = [3, 1, 9, 4, 2, 6, 8, 8], [9, 7, 3, 9, 5, 9, 2, 1]
    data["n"] = data["sick"] + data["well"]
    data["state"], data["status"] = ["dead", "living"] * 4, ["case", "control"] * 4
    binary = st.MantelHaenszel.from_formula(formula, data, **options).fit()
    np.testing.assert_allclose(
        interval(fit(formula, data, **options)), interval(binary)
    )


@pytest.mark.parametrize("scores", ["rank", "ridit", "modridit"])
def test_one_stratum_gives_kruskal_wallis(scores):
    data = subjects(DOSES[:1])
    expected = stats.kruskal(*(y for _, y in data.groupby("arm")["y"]))
    test = fit("y ~ C(arm)", data).test_association("row-means", scores)
    np.testing.assert_allclose([test.statistic, test.pvalue], expected)


def test_one_stratum_gives_mann_whitney_on_a_continuous_outcome():
    rng = np.random.default_rng(0)
    data = {"arm": np.repeat([1, 0], [40, 60]), "y": rng.normal(size=100)}
    res = fit("y ~ arm", data, measure="win_odds")
    expected = stats.mannwhitneyu(
        data["y"][:40], data["y"][40:], alternative="less", use_continuity=False
    )
    assert res.win_probability().iloc[0, 0] == pytest.approx(expected.statistic / 2400)
    test = res.test_association(scores="rank", alternative="less")
    assert test.pvalue == pytest.approx(expected.pvalue)
    assert "median" in flat(res.summary())


def test_correlation_follows_the_groups_order_whatever_the_reference():
    data = subjects(DOSES[:1])
    data["dose"] = np.array([0, 10, 100])[data["arm"]]
    res = fit("y ~ C(dose)", data, reference=10)
    for options, x in (({}, "dose"), ({"group_scores": {0: 0, 10: 1, 100: 2}}, "arm")):
        z = np.corrcoef(data[x], data["y"])[0, 1] * np.sqrt(len(data) - 1)
        test = res.test_association("correlation", alternative="greater", **options)
        assert test.pvalue == pytest.approx(stats.norm.sf(z))
    rho = stats.spearmanr(data["dose"], data["y"]).statistic
    ranked = res.test_association("correlation", "rank")
    assert ranked.statistic == pytest.approx(rho**2 * (len(data) - 1))


def test_given_scores_can_cut_the_outcome_in_two():
    binary = st.MantelHaenszel.from_formula("I(y > 2) ~ arm | s", subjects()).fit()
    res, expected = fit_tables(ARTHRITIS), binary.test_association().statistic
    for scores in ([0, 0, 1], {3: 5, 1: 2, 2: 2}):
        assert res.test_association(scores=scores).statistic == pytest.approx(expected)
    np.testing.assert_allclose(res.cuts_frame().loc[2], interval(binary))


def test_a_wald_test_at_the_limit_has_the_limits_level():
    res = fit_tables(ARTHRITIS, "win_odds")
    test = res.test_association(value=interval(res)[1], alternative="greater")
    assert test.pvalue == pytest.approx(0.025)


@pytest.mark.parametrize("measure", MEASURES)
def test_every_form_of_data_gives_one_answer(measure):
    import duckdb
    import polars
    import pyarrow

    words, rows = in_words(), subjects()
    ordered = words.assign(y=pd.Categorical(words["y"], ["worse", *GRADES], True))
    enum = polars.col("y").cast(polars.Enum(GRADES))
    wide = pd.crosstab([words["s"], words["arm"]], words["y"]).reset_index()
    forms = [
        ("y ~ arm | s", rows),
        ("y ~ arm | s", rows.astype({"y": str})),
        ("y ~ arm | s", ordered),
        (f"C(y, levels={GRADES}) ~ arm | s", words),
        ("none + some + marked ~ arm | s", wide),
        ("y ~ arm | s", polars.from_pandas(words).with_columns(enum).lazy()),
        ("y ~ arm | s", pyarrow.Table.from_pandas(rows)),
        (f"C(y, levels={GRADES}) ~ arm | s", duckdb.from_arrow(pyarrow.table(words))),
    ]
    expected = fit_tables(ARTHRITIS, measure)
    for formula, data in forms:
        res = fit(formula, data, measure=measure)
        np.testing.assert_allclose(interval(res), interval(expected))
        assert res.test_association().pvalue == pytest.approx(0.0001306808646)


@settings(max_examples=25)
@given(strategies.lists(strategies.integers(0, 6), min_size=16, max_size=16))
def test_reversing_the_outcome_or_the_groups_inverts_the_effect(cells):
    tables = np.reshape(cells, (2, 2, 4)) + np.array([1, 0, 0, 0])
    for measure in MEASURES:
        res = fit_tables(tables, measure)
        for other in (tables[..., ::-1], tables[:, ::-1]):
            inverse = fit_tables(other, measure)
            np.testing.assert_allclose(inverse.params, -res.params, atol=1e-12)
            np.testing.assert_allclose(inverse.bse, res.bse)


@pytest.mark.parametrize("measure", MEASURES)
def test_each_comparison_equals_its_own_fit(measure):
    tables = np.stack([DOSES, DOSES[:, ::-1] * [1, 0, 2, 1]])
    data, options = cell_rows(tables), {"freq_weights": "n", "measure": measure}
    res = fit("y ~ C(arm) | s", data, by="trial", **options)
    for (trial, term), row in res.summary_frame().iterrows():
        part = data[(data["trial"] == trial) & data["arm"].isin([0, int(term[-2])])]
        alone = fit("y ~ C(arm) | s", part, **options)
        np.testing.assert_allclose(row.iloc[:3].astype(float), interval(alone))
    assert res.test_association("general").df.tolist() == [6, 4]
    assert (res.test_modification().pvalue < 0.01).all()


def test_modification_is_a_z_test_and_keeps_a_group_without_overlap():
    with pytest.raises(st.StratModelsError, match="Pass by= to from_formula"):
        fit("y ~ arm | s", subjects()).test_modification()
    res = fit("y ~ arm", subjects(), by="s")
    z = res.params.diff().iloc[1] / np.hypot(*res.bse)
    assert res.test_modification().statistic == pytest.approx(z**2)
    tables = [[[0, 10, 20], [30, 0, 0]], [[10, 10, 10], [10, 10, 10]]]
    for measure in MEASURES:
        res = fit("y ~ arm", subjects(tables), by="s", measure=measure)
        assert "infinite" in res.summary_frame()["reason"].iloc[0]
        assert res.test_modification().pvalue < 0.001


def test_words_without_an_order_allow_general_association_only():
    res = fit("y ~ arm | s", in_words())
    assert res.test_association().statistic == pytest.approx(14.63226531)
    assert "general association" in flat(res.summary())
    assert res.distribution_frame().loc[1, "marked"] == 21
    for call in (
        lambda: res.params,
        res.summary_frame,
        res.cuts_frame,
        res.win_probability,
        res.cross_check,
        lambda: res.test_association("row-means"),
        lambda: res.test_association("correlation", "rank"),
    ):
        with pytest.raises(st.StratModelsError, match=r"C\(y, levels=\[\.\.\.\]\)"):
            call()


def test_strata_that_compare_nothing_are_named_and_change_nothing():
    res = fit_tables([*ARTHRITIS, [[1, 2, 3], [0, 0, 0]], [[0, 2, 0], [0, 3, 0]]])
    np.testing.assert_allclose(interval(res), interval(fit_tables(ARTHRITIS)))
    assert "lack of a group: 1 stratum ('2')" in said(res)
    assert "one outcome only: 1 stratum ('3')" in said(res)


@pytest.mark.parametrize("measure", MEASURES)
def test_one_outcome_has_no_limits_and_says_why(measure):
    res = fit_tables([[[0, 5], [0, 7]]], measure)
    assert res.summary_frame()["reason"].iloc[0]
    assert res.test_association().reason
    assert "not available" in flat(res.summary())


def test_a_code_for_missing_is_pointed_out():
    data = subjects().reset_index(drop=True)
    data.loc[0, "y"] = 99
    with pytest.warns(st.StratModelsWarning, match="y = 99"):
        fit("y ~ arm | s", data)


@pytest.mark.parametrize(
    "design",
    [Design(1, 20, 400, "rare", 1), Design(4, 3, 3, "even", 3), benchmark.AMPLE],
    ids=str,
)
def test_limits_hold_or_come_with_a_caution(design):
    found, _ = benchmark.outcomes(design, 1000)
    for _, silent, warned in found.values():
        assert silent <= benchmark.MOST
        assert warned == 0 or design != benchmark.AMPLE


def test_summary_has_the_distribution_the_effect_and_the_caution():
    text = flat(fit_tables(ARTHRITIS).summary())
    assert "43 29 (67.4%) 7 (16.3%) 7 (16.3%)" in text
    assert "Adjusted 6.04 2.35 15.54" in text
    small = fit_tables(ARTHRITIS[1:], "win_odds")
    assert small.summary_frame()["caution"].iloc[0] in flat(small.summary())


def test_the_bars_are_the_shares():
    res = fit_tables(ARTHRITIS)
    (ax,) = res.plot_distribution().axes
    widths = np.reshape([bar.get_width() for bar in ax.patches], (3, 2)).T
    np.testing.assert_allclose(
        widths, [[2900 / 43, 700 / 43, 700 / 43], [1300 / 41, 700 / 41, 2100 / 41]]
    )
    (ax,) = res.plot_distribution(strata=True).axes
    assert [x.get_text()[-8:] for x in ax.get_yticklabels()][-1] == "(n = 14)"


@pytest.mark.parametrize("measure", MEASURES)
def test_cross_check(measure):
    frame = fit_tables(DOSES[:1] * 1000, measure).cross_check()
    assert {"OrderedModel", "Table"} <= set(frame["source"])
    assert frame.loc[frame["expected"] == "equal", "agrees"].all()
    assert fit_tables(ARTHRITIS, measure).cross_check()["agrees"].all()


def test_results_pickle_and_have_the_statsmodels_names():
    res = pickle.loads(pickle.dumps(fit("y ~ arm | s", subjects())))
    assert (res.nobs, res.model.endog_names, res.model.exog_names) == (84, "y", ["arm"])
    assert res.t_test("arm = 0").pvalue == pytest.approx(res.pvalues["arm"])
    assert res.cov_params().iloc[0, 0] == pytest.approx(res.bse["arm"] ** 2)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"survey": st.Survey(clusters="s")}, "cannot use survey="),
        ({"person_time": "s"}, "does not take person-time"),
        ({"measure": "rr"}, "'win_odds'"),
        ({"event": 3}, "higher of two outcomes"),
        ({"weights": "s"}, "freq_weights"),
    ],
)
def test_bad_arguments(options, message):
    with pytest.raises(st.StratModelsError, match=message):
        fit("y ~ arm", subjects(), **options)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"scores": [1, 2]}, "each of the 4 values"),
        ({"scores": {1: 0, 2: 1}}, "each of the 4 values"),
        ({"scores": "ranks"}, "Did you mean 'rank'"),
        ({"alternative": "greater"}, "no direction"),
        ({"method": "correlation"}, "needs the order of arm"),
        ({"method": "general", "value": 2}, "method='wald'"),
        ({"value": -1}, "above 0"),
        ({"group_scores": [1, 2, 3]}, "applies only to"),
    ],
)
def test_bad_tests(options, message):
    data = subjects(DOSES)
    res = fit("y ~ arm", data.assign(arm=np.array(["placebo", "x", "b"])[data["arm"]]))
    with pytest.raises(st.StratModelsError, match=message):
        res.test_association(**options)


def test_data_past_the_limit_are_refused():
    rows = np.arange(20_000)
    data = {"y": rows % 5000, "arm": rows % 2, "s": rows // 2}
    with pytest.raises(st.StratModelsError, match="Round or bin y"):
        fit("y ~ arm | s", data)


def test_binary_estimators_point_here():
    with pytest.raises(st.StratModelsError, match="Ordinal"):
        st.MantelHaenszel.from_formula("y ~ arm", subjects())
