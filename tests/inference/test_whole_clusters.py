"""Homogeneity and modification where each stratum or group holds a few clusters."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import stratmodels as st
from stratmodels.inference.survey import whole_clusters
from stratmodels.results.stratified import fit_of
from tests.benchmarks import homogeneity as benchmark
from tests.benchmarks.homogeneity_designs import ClusterTrial

ON_T = "alexander-govern"


def districts(strata, clusters):
    """Clusters of 100. The arms of a district vary alike, as the test's df assume."""
    district, x, place = np.indices((strata, 2, clusters)).reshape(3, -1)
    y = 30 + 4 * x * district + (district + 1) * ((place + x) % clusters % 5)
    return pd.DataFrame({"district": district, "x": x, "y": y, "n": 100})


def fit(data, formula="y ~ x | district", by=None, **design):
    return st.MantelHaenszel.from_formula(
        formula, data, trials="n", by=by, measure="rd", survey=st.Survey(**design)
    ).fit()


@pytest.mark.parametrize("strata", [None, "district", "cell"])
def test_it_combines_the_districts_t_tests_whatever_the_design_strata(strata):
    data = districts(4, 8).eval("cell = 2 * district + x")
    risks = data["y"].to_numpy().reshape(4, 2, 8) / 100
    gaps = risks[:, 1].mean(axis=1) - risks[:, 0].mean(axis=1)
    common = np.average(gaps, weights=1 / risks.var(axis=2).sum(axis=1))
    each = stats.ttest_ind(risks[:, 1] - common, risks[:, 0], axis=1).pvalue
    expected = stats.chi2.sf(stats.chi2.isf(each, 1).sum(), 3)
    test = fit(data, strata=strata).test_homogeneity()
    assert (test.method, test.df, test.df_denom) == (ON_T, 3, np.inf)
    assert test.pvalue == pytest.approx(expected, rel=1e-8)
    assert test.pvalue == pytest.approx(stats.chi2.sf(3 * test.statistic, 3))


@pytest.mark.parametrize(("clusters", "strata"), [(8, 10), (4, 5)])
def test_it_holds_its_level_where_walds_does_not(clusters, strata):
    sizes, risks = np.full((strata, 2), clusters), np.full(strata, 0.3)
    design = ClusterTrial("rd", sizes, risks, 100, 0.3, 0.02, stratified=False)
    default, wald = benchmark.cluster_levels(design, np.random.default_rng(3), 1000)
    assert 2.5 < default <= benchmark.MOST < wald


def test_walds_test_by_name_has_a_caution():
    res = fit(districts(4, 8))
    wald = res.test_homogeneity("wald")
    assert (wald.method, wald.df_denom) == ("wald", 61)
    assert "can reject too often" in wald.note and ON_T in wald.note
    assert "Alexander-Govern" in str(res.summary())
    assert res.summary_frame()["homogeneity_method"].item() == ON_T
    assert res.summary_frame()["homogeneity_caution"].item() == ""


@pytest.mark.parametrize(("clusters", "method"), [(21, ON_T), (22, "wald")])
def test_the_excess_that_walds_test_may_have(clusters, method):
    # With two strata, it is 0.1 standard deviations between these.
    test = fit(districts(2, clusters)).test_homogeneity()
    assert test.method == method
    assert ("too few clusters" in test.note) == (method == ON_T)


def test_a_cluster_in_two_strata_leaves_walds_test_with_a_caution():
    data = districts(4, 8).assign(village=np.r_[63, 1:64])
    res = fit(data, clusters="village")
    test = res.test_homogeneity()
    assert test.method == "wald" and "can reject too often" in test.note
    assert "can reject too often" in res.summary_frame()["homogeneity_caution"].item()
    with pytest.raises(st.StratModelsError, match="more than one stratum"):
        res.test_homogeneity(ON_T)


def test_groups_of_whole_clusters_are_tested_as_strata_are():
    data = districts(4, 12)
    groups = fit(data, "y ~ x", by="district").test_modification()
    assert groups.method == ON_T
    assert groups.pvalue == pytest.approx(fit(data).test_homogeneity().pvalue)


@pytest.mark.filterwarnings("ignore:Within strata, the groups lie in so few clusters")
@pytest.mark.parametrize(("largest", "held"), [(3800, False), (4400, True)])
def test_a_variance_is_raised_at_most_tenfold(largest, held):
    data = districts(2, 3)
    data.loc[[0, 3], "n"] = largest
    one = np.ones((1, 2))
    missed = whole_clusters.of_strata(fit_of(fit(data)), one, one).errors.missed[0, 0]
    assert 0.89 < missed <= 0.9
    assert (missed == 0.9) == held
