"""Stratified Newcombe limits, as functions of arrays."""

import numpy as np
import pytest
from scipy import stats
from statsmodels.stats.proportion import confint_proportions_2indep

from stratmodels.methods import mantel_haenszel, newcombe
from stratmodels.methods.counts import Counts
from stratmodels.methods.measures import RISK_DIFFERENCE
from tests import reference
from tests.samples import sparse_trials


def fitted(*arrays):
    t = Counts(*(np.atleast_2d(x).astype(float) for x in arrays))
    return t, mantel_haenszel.pooled(t, RISK_DIFFERENCE)


@pytest.mark.parametrize("case", reference.more("newcombe"))
def test_reference_values(case):
    t, estimate = fitted(*np.transpose(reference.DATASETS[case["dataset"]]["rows"]))
    found = np.ravel([estimate, *newcombe.limits(t, estimate, 0.05)])
    assert found == pytest.approx(case["value"], rel=1e-6)


@pytest.mark.parametrize(
    "table", [(56, 70, 48, 80), (5, 56, 0, 29), (0, 10, 0, 20), (10, 10, 0, 20)]
)
def test_one_table_has_newcombes_hybrid_limits(table):
    expected = confint_proportions_2indep(*table, method="newcomb")
    assert np.ravel(newcombe.limits(*fitted(*table), 0.05)) == pytest.approx(expected)


def test_equal_strata_without_events_count_as_one_table():
    t, estimate = fitted([0] * 4, [10] * 4, [0] * 4, [15] * 4)
    expected = confint_proportions_2indep(0, 40, 0, 60, method="newcomb")
    assert np.ravel(newcombe.limits(t, estimate, 0.05)) == pytest.approx(expected)
    assert newcombe.without_spread(t).all()
    assert not newcombe.without_spread(fitted([0, 1], [5, 5], [5, 2], [5, 5])[0]).any()


def test_limits_nest_and_tests_agree_with_them():
    t, estimate = fitted(*sparse_trials(2000, seed=4))
    inner = estimate, estimate
    for alpha in (0.5, 0.05, 1e-4):
        lower, upper = newcombe.limits(t, estimate, alpha)
        assert ((lower >= -1) & (lower <= inner[0])).all()
        assert ((inner[1] <= upper) & (upper <= 1)).all()
        inner, z = (lower, upper), stats.norm.isf(alpha / 2)
        for value in (-0.95, -0.2, 0, 0.4):
            deviate = newcombe.deviate(t, estimate, value)
            np.testing.assert_array_equal(deviate > z, value < lower)
            np.testing.assert_array_equal(deviate < -z, value > upper)


def test_a_stratum_that_lacks_a_group_is_left_out():
    both = newcombe.limits(*fitted([3, 2], [9, 4], [1, 0], [8, 0]), 0.05)
    np.testing.assert_allclose(both, newcombe.limits(*fitted(3, 9, 1, 8), 0.05))
    t, estimate = fitted(2, 4, 0, 0)
    assert np.isnan(newcombe.limits(t, estimate, 0.05)).all()
    assert np.isnan(newcombe.deviate(t, estimate, 0.0)).all()
