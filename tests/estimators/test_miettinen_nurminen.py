"""Score limits for rates, and the skewness correction of all four measures."""

import numpy as np
import pytest
from scipy import stats

import stratmodels as st
from tests import reference
from tests.samples import interval, sparse_trials

Z = stats.norm.isf(0.025)


@pytest.mark.parametrize("case", reference.more("score_limits"))
def test_reference_values(case):
    res = st.MiettinenNurminen(reference.tables(case["dataset"]), case["measure"]).fit()
    found = interval(res, method=case["method"])[1:]
    assert found == pytest.approx(case["value"], rel=1e-6)


def test_one_rate_ratio_has_wilsons_limits_for_the_exposed_share():
    res = st.MiettinenNurminen(st.Tables.from_rates(7, 120, 3, 200), "irr").fit()
    share = np.array(stats.binomtest(7, 10).proportion_ci(method="wilson"))
    assert interval(res)[1:] == pytest.approx(share / (1 - share) * 200 / 120)


def test_no_events_still_bound_a_rate_difference():
    res = st.MiettinenNurminen(st.Tables.from_rates(0, 50, 0, 200)).fit()
    assert interval(res) == pytest.approx([0, -(Z**2) / 200, Z**2 / 50])
    # With mean m, the corrected equation is sqrt(m) + (z**2 - 1) / (6 sqrt(m)) = z.
    mean = np.roots([1, -Z, (Z**2 - 1) / 6]).max() ** 2
    assert interval(res, method="skew") == pytest.approx([0, -mean / 200, mean / 50])
    assert res.pvalues.iloc[0] == 1


def test_the_peak_at_a_difference_of_zero_is_not_stepped_over():
    tables = st.Tables.from_counts([4, 4, 1], [4, 4, 1], [5, 0, 6], [5, 1, 6])
    res = st.MiettinenNurminen(tables).fit()
    pvalue = res.test_association("cmh").pvalue
    assert res.pvalues.iloc[0] == pytest.approx(pvalue)
    assert interval(res, pvalue * 1.0001)[1] > 0 > interval(res, pvalue * 0.9999)[1]


@pytest.mark.parametrize("method", ["score", "skew"])
@pytest.mark.parametrize("unit", [1e-9, 1e12])
def test_a_rate_difference_follows_the_unit_of_time(unit, method):
    def limits(unit):
        t1, t0 = unit * np.array([[30, 8, 50], [20, 90, 5]])
        res = st.MiettinenNurminen(st.Tables.from_rates([4, 0, 9], t1, [1, 3, 0], t0))
        return interval(res.fit(), method=method) * unit

    assert limits(unit) == pytest.approx(limits(1), rel=1e-10)


@pytest.mark.parametrize(
    ("measure", "method"),
    [("rr", "skew"), ("rd", "skew")]
    + [(measure, method) for measure in ("irr", "ird") for method in ("score", "skew")],
)
def test_sparse_trials_get_limits_that_the_tests_agree_with(measure, method):
    a, _, b, _ = trials = sparse_trials(1000, seed=5)
    build = st.Tables.from_rates if measure.startswith("i") else st.Tables.from_counts
    res = st.MiettinenNurminen(build(*trials), measure).fit()
    defined = ((a + b).sum(axis=1) > 0) | measure.endswith("d")
    lower, upper = res.conf_int(scale="effect", method=method).to_numpy()[defined].T
    estimate = res.effect.to_numpy()[defined]
    assert ((lower <= estimate) & (estimate <= upper) & (lower < upper)).all()
    for value in (-0.3, 0) if measure.endswith("d") else (0.4, 1):
        for side, outside in (("greater", value < lower), ("less", value > upper)):
            test = res.test_association(method, alternative=side, value=value)
            np.testing.assert_array_equal(test.pvalue[defined] < 0.025, outside)
