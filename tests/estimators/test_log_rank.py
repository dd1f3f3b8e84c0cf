"""LogRank's numbers, against R, statsmodels, brute force and the 2x2xK estimators.

References
----------
Therneau, T. M. and Grambsch, P. M. (2000). Modeling Survival Data: Extending the Cox
Model. Its package, survival 3.5-3, made the values of ``tests/peers/log_rank.json``.

Kalbfleisch, J. D. and Prentice, R. L. (1980). The Statistical Analysis of Failure Time
Data. The Veterans' Administration trial, through R's survival.

Gehan, E. A. (1965). Biometrika 52, 203. Freireich's leukaemia trial, through R's MASS.
"""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as some
from numpy.testing import assert_allclose
from scipy import optimize, stats

import stratmodels as st
from stratmodels.errors import muted
from stratmodels.results.base import score_of
from tests.survival_samples import fit, trials

TESTS = Path(__file__).parents[1]
VALUES = json.loads((TESTS / "reference/log_rank_values.json").read_text())
FROM_R = json.loads((TESTS / "peers/log_rank.json").read_text())
GEHAN = pd.read_csv(TESTS / "reference/gehan.csv")
PUBLISHED = {
    "veteran": (st.datasets.load("veteran"), "status ~ trt | celltype"),
    "gehan": (GEHAN, "cens ~ mp"),
    "gehan_pairs": (GEHAN, "cens ~ mp | pair"),
}
TIES = ["efron", "breslow", "mantel-cox"]


@pytest.mark.parametrize("name", PUBLISHED)
def test_published_trials(name):
    expected = {key: x["value"] for key, x in VALUES[name].items()}
    for ties in TIES:
        res = fit(*PUBLISHED[name], ties, event=1)
        assert_allclose([*res.params, *res.bse], expected[ties], rtol=1e-6)
        test, groups = res.test_association(), res.groups_frame()
        found = test.statistic, test.df, test.pvalue
        assert_allclose(found, [expected[x] for x in ("chi2", "df", "p")], rtol=1e-6)
        assert groups["events"].tolist() == expected["observed"]
        assert_allclose(groups["expected"], expected["expected"])
    res = fit(*PUBLISHED[name], event=1)
    limits = res.conf_int(method="score").iloc[0]
    assert_allclose(limits, expected["efron_score_limits"], rtol=1e-6)
    excess = expected["observed"][1] - expected["expected"][1]
    score = score_of(res)
    assert_allclose([*score.excess, *score.variance], [excess, expected["cov"][1][1]])


@pytest.mark.parametrize("case", FROM_R)
def test_random_data_agree_with_r(case):
    data = pd.DataFrame(case["data"])
    for ties in ("efron", "breslow"):
        with muted():
            res = fit(data, ties=ties, entry="entry" if "entry" in data else None)
        theirs = case[ties]
        assert_allclose(res.params, theirs["params"], rtol=1e-6)
        assert_allclose(res.cov_params(), theirs["covariance"], rtol=1e-6)
        assert_allclose(res.test_proportionality().statistic, theirs["zph"], rtol=1e-6)
        for method, value in theirs.get("homogeneity", {}).items():
            assert_allclose(res.test_homogeneity(method).statistic, value, rtol=1e-6)
    assert_allclose(res.test_association().statistic, case["chi2"], rtol=1e-6)
    if "expected" in case:
        groups = res.groups_frame()
        assert_allclose(groups["expected"], case["expected"], rtol=1e-6)
        x = np.arange(len(groups)) ** 2
        u = x @ (groups["events"] - case["expected"])
        trend = u**2 / (x @ np.array(case["covariance"]) @ x)
        assert_allclose(res.test_trend(list(x)).statistic, trend, rtol=1e-6)


ROWS = some.lists(
    some.tuples(
        *(some.integers(0, high) for high in (1, 2, 1, 3, 2)), some.integers(1, 3)
    ),
    min_size=4,
    max_size=14,
)


@settings(max_examples=40, deadline=None, derandomize=True)
@given(ROWS)
def test_it_is_the_2x2xk_analysis_of_risk_sets_made_by_hand(rows):
    rows = [*rows, *((0, x, 1, 0, 1, 1) for x in range(3))]
    data = pd.DataFrame(rows, columns=["s", "x", "y", "entry", "time", "n"])
    data["time"] += data["entry"] + 1
    tables = pd.concat(
        data[(data["entry"] < t) & (data["time"] >= t)].assign(
            t=t, y=lambda d, t=t: d["y"] * (d["time"] == t), one=1.0
        )
        for t in range(1, 7)
    )
    formula, options = "y ~ C(x) | s + t", {"freq_weights": "n"}
    with muted():
        ours = {ties: fit(data, ties=ties, entry="entry", **options) for ties in TIES}
        risks = st.MantelHaenszel.from_formula(formula, tables, **options).fit()
        rates = st.Tables.from_formula(formula, tables, person_time="one", **options)
        peers = {
            "mantel-cox": st.MantelHaenszel(rates).fit(),
            "breslow": st.ConditionalMLE(rates).fit(joint=True),
        }
        repeated = fit(data.loc[data.index.repeat(data["n"])], entry="entry")
    for ties, peer in peers.items():
        assert_allclose(ours[ties].params, peer.params, atol=1e-8)
        assert_allclose(ours[ties].cov_params(), peer.cov_params(), atol=1e-8)
    test, general = ours["efron"].test_association(), risks.test_association("general")
    assert_allclose(test.statistic, general.statistic, atol=1e-9)
    assert_allclose(ours["efron"].params, repeated.params, atol=1e-9)


@pytest.mark.parametrize(
    "events", [(120, 80), (120, 81), (9000, 21_000), (10_000, 30_000)]
)
def test_efrons_sum_over_many_ties_is_the_sum_term_by_term(events):
    (d0, d1), (n0, n1) = events, (10_000, 30_000)
    share = np.arange(d0 + d1) / (d0 + d1)

    def score(param):
        exposed = (n1 - share * d1) * np.exp(param)
        return d1 - (exposed / (exposed + n0 - share * d0)).sum()

    data = {"x": [0, 1, 0, 1], "y": [1, 1, 0, 0], "time": [1] * 4}
    res = fit(data, "y ~ x", freq_weights=[d0, d1, n0 - d0, n1 - d1])
    assert res.params.iloc[0] == pytest.approx(optimize.brentq(score, -5, 5), abs=1e-9)


@pytest.mark.parametrize("ties", TIES)
def test_a_group_or_a_stratum_is_fitted_as_it_is_alone(ties):
    data = trials(3, (20, 15, 15), 0.8, visits=9, copies=2).query("trial + s < 3")
    res = fit(data, ties=ties, by="trial")
    for trial, rows in data.groupby("trial"):
        alone = fit(rows, ties=ties)
        assert_allclose(res.conf_int().loc[trial], alone.conf_int())
        assert_allclose(res.crude.params[trial], fit(rows, "y ~ C(x)", ties).params)
        for name in ("association", "proportionality", "homogeneity"):
            together, own = (getattr(x, f"test_{name}")() for x in (res, alone))
            assert_allclose(together.statistic[trial], own.statistic)
        strata = res.strata_frame().loc[trial].xs(1, level="s")
        last = fit(rows.query("s == 1"), "y ~ C(x)", ties)
        assert_allclose(strata[["lower", "upper"]], last.conf_int(scale="effect"))
        assert strata["n_exposed"].tolist() == [15, 15]


@pytest.mark.parametrize("method", ["wald", "score", "likelihood-ratio"])
def test_modification_by_the_strata_is_homogeneity(method):
    data = trials(3, (30, 20, 20), 0.7, visits=20)
    by_group = fit(data, "y ~ C(x)", by="s").test_modification(method)
    assert_allclose(by_group.pvalue, fit(data).test_homogeneity(method).pvalue)


def test_walds_homogeneity_of_two_strata_is_the_test_of_their_difference():
    data = trials(2, (30, 30))
    a, b = (fit(rows, "y ~ x") for _, rows in data.groupby("s"))
    z2 = (a.params - b.params) ** 2 / (a.bse**2 + b.bse**2)
    assert_allclose(fit(data).test_homogeneity().statistic, z2)


def test_the_default_keeps_a_stratum_whose_estimate_is_zero():
    data = trials(2, (40, 40))
    data.loc[(data["s"] == 1) & (data["x"] == 1), "y"] = 0
    test = fit(data).test_homogeneity()
    assert test.method == "score" and test.pvalue < 0.001
    assert "two strata with a finite" in fit(data).test_homogeneity("wald").reason


@pytest.mark.parametrize("ties", TIES)
@pytest.mark.parametrize("reference", [0, 1])
def test_an_endless_estimate_keeps_its_test_and_one_score_limit(ties, reference):
    data = trials(2, (15, 15), visits=30).assign(y=lambda d: d["y"] * (1 - d["x"]))
    res = fit(data, ties=ties, reference=reference)
    assert res.effect.iloc[0] == (np.inf if reference else 0)
    assert "method='score'" in res.summary_frame()["reason"].iloc[0]
    assert res.test_association().pvalue < 0.01
    row = res.summary_frame(method="score").iloc[0]
    near, far = row[["lower", "upper"] if reference else ["upper", "lower"]]
    assert far == row["effect"] and row["reason"] == ""
    assert res.test_association("score", value=near).pvalue == pytest.approx(0.05)
    assert "does not exist" not in res.summary(method="score").as_text()


def test_a_level_without_events_leaves_the_others_as_they_are_without_it():
    data = trials(2, (20, 20, 20)).assign(y=lambda d: d["y"] * (d["x"] < 2))
    res, others = fit(data), fit(data.query("x < 2"))
    assert_allclose(res.params, [*others.params, -np.inf])
    assert_allclose(res.bse, [*others.bse, np.nan])
    assert res.test_association().df == 2


@pytest.mark.parametrize("ties", TIES)
def test_without_events_all_is_missing_with_a_reason(ties):
    res = fit(trials(2, (5, 5)).assign(y=0), ties=ties)
    for method in ("wald", "score"):
        assert "neither group" in res.summary_frame(method=method)["reason"].iloc[0]
    assert res.test_association().reason and res.test_proportionality().reason
    assert "not available" in res.summary().as_text()


def test_one_event_time_cannot_show_a_change_with_time():
    data = trials(3, (20, 20), visits=1).assign(time=0.1)
    assert "two or more times" in fit(data).test_proportionality().reason


def test_one_sided_tests_and_margins():
    res = fit(trials(2, (50, 50), 0.5))
    both = res.test_association().pvalue
    assert res.test_association(alternative="less").pvalue == pytest.approx(both / 2)
    assert res.test_trend(alternative="greater").pvalue == pytest.approx(1 - both / 2)
    z = (res.params.iloc[0] - np.log(1.3)) / res.bse.iloc[0]
    margin = res.test_association(value=1.3, alternative="less")
    assert margin.pvalue == pytest.approx(stats.norm.cdf(z))
    with pytest.raises(st.StratModelsError, match="hazard ratio of 1"):
        res.test_association("log-rank", value=1.3)
    three = fit(trials(2, (20, 20, 20)))
    with pytest.raises(st.StratModelsError, match="cannot be one-sided"):
        three.test_association(alternative="less")
    with pytest.raises(st.StratModelsError, match="is for two groups"):
        three.conf_int(method="score")


@pytest.mark.parametrize("ties", TIES)
@pytest.mark.parametrize("late", [False, True])
def test_statsmodels_agrees_also_where_entries_tie_with_events(ties, late):
    data = trials(2, (25, 20, 15), visits=12, copies=2)
    entry = data["time"] // 2 * (data.index % 2) if late else None
    checks = fit(data, ties=ties, entry=entry, by="trial").cross_check()
    assert set(checks["source"]) == {"survdiff", "PHReg"} and checks["agrees"].all()
