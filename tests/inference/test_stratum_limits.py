"""Score and exact limits of single strata."""

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.stats import norm
from scipy.stats.contingency import odds_ratio

import stratmodels as st

COUNTS = [(0, 22, 1, 21), (9, 135, 23, 135), (5, 5, 2, 9), (3, 8, 0, 12)]
TABLES = st.Tables.from_counts(*np.array([*COUNTS, (0, 7, 0, 6), (0, 0, 2, 6)]).T)


def limits(measure, method, estimator=st.MantelHaenszel):
    frame = estimator(TABLES, measure).fit().strata_frame(0.1, method=method)
    assert not frame["corrected"].any()
    return frame[["lower", "upper"]].to_numpy()


@pytest.mark.parametrize("estimator", [st.MantelHaenszel, st.InverseVariance])
def test_exact_limits_are_scipys_whatever_the_fit_added(estimator):
    found = limits("or", "exact", estimator)
    for own, (a, n1, b, n0) in zip(found, COUNTS, strict=False):
        expected = odds_ratio([[a, n1 - a], [b, n0 - b]]).confidence_interval(0.9)
        np.testing.assert_allclose(own, expected, 1e-7)
    assert np.isnan(found[-2:]).all()


@pytest.mark.parametrize("measure", ["rr", "rd"])
def test_score_limits_are_those_of_the_stratum_alone(measure):
    found = limits(measure, "score")
    for own, counts in zip(found, COUNTS, strict=False):
        alone = st.MiettinenNurminen(st.Tables.from_counts(*counts), measure).fit()
        np.testing.assert_allclose(own, alone.conf_int(0.1, scale="effect").iloc[0])
    assert np.isnan(found[-1]).all()


def score(ratio, a, n1, b, n0):
    def exposed(p0):
        return ratio * p0 / (1 - p0 + ratio * p0)

    p0 = brentq(lambda p: n1 * exposed(p) + n0 * p - a - b, 0, 1, xtol=1e-15)
    p1, n = exposed(p0), n1 + n0
    precision = 1 / (n1 * p1 * (1 - p1)) + 1 / (n0 * p0 * (1 - p0))
    return (a - n1 * p1) * np.sqrt(precision * (n - 1) / n)


def test_score_limits_of_an_odds_ratio_invert_the_score_test():
    found, z = limits("or", "score"), norm.isf(0.05)
    assert (found[0, 0], found[2, 1], found[3, 1]) == (0, np.inf, np.inf)
    for own, counts in zip(found, COUNTS, strict=False):
        for limit, expected in zip(own, (z, -z), strict=True):
            if 0 < limit < np.inf:
                assert score(limit, *counts) == pytest.approx(expected)


def test_a_method_that_the_measure_lacks_is_refused():
    with pytest.raises(st.StratModelsError, match=r"risk ratio.*'score'"):
        limits("rr", "exact")
