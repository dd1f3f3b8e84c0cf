"""The biases that cautions rest on, against values worked out by hand."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from stratmodels.methods import diagnostics, zero_cells
from stratmodels.methods.counts import Counts, PooledEffect
from stratmodels.methods.measures import ODDS_RATIO, RATE_RATIO, RISK_DIFFERENCE


def counts(rows, person_time=False):
    return Counts(*np.array(rows, dtype=float).T[:, None], person_time)


def test_only_strata_that_a_correction_moves_across_the_mean_pull_it():
    # With 0.5 added, 0 of 1 against 10 of 99 goes from -0.101 to 1/4 - 0.105.
    # The second stratum is corrected too, and stays below the mean.
    t = counts([[0, 1, 10, 99], [0, 99, 10, 99], [10, 99, 10, 99]])
    strata = zero_cells.apply_rule(t, RISK_DIFFERENCE, "add")
    weights = np.array([[1.0, 4.0, 5.0]])
    found = PooledEffect(np.array([0.02]), np.ones(1), weights, strata.used)
    pull = diagnostics.zero_cell_bias(t, RISK_DIFFERENCE, strata, found)
    assert_allclose(pull, 0.1 * (0.145 - 0.02))


def test_a_mean_of_ratios_lies_above_the_mean_of_their_logs():
    # Equal counts leave the logs unbiased. Three strata have a weight of 10 each.
    t = counts([[20, 100, 20, 100]] * 3 + [[0, 0, 0, 0]], person_time=True)
    weights = np.array([[10.0, 10.0, 10.0, 0.0]])
    bias = diagnostics.precision_averaging_bias(t, RATE_RATIO, weights)
    assert_allclose(bias, (3 - 1) / (2 * 30))


@pytest.mark.parametrize("row", [[20, 24, 10, 30], [10, 30, 20, 24]])
def test_one_subject_moves_an_odds_ratio_most_in_the_group_with_the_thin_cell(row):
    step, _ = diagnostics.averaging_errors(counts([row]), ODDS_RATIO, np.ones((1, 1)))
    assert_allclose(step, 1 / 20 + 1 / 4)


def test_a_stratum_with_one_group_does_not_change_mantel_haenszels_step():
    t = counts([[4, 100, 30, 100], [0, 0, 5, 50], [5, 50, 0, 0]], person_time=True)
    assert_allclose(diagnostics.mantel_haenszel_step(t, RATE_RATIO), 1 / 4)
