"""Conditional regression on the levels, against statsmodels and identities."""

import numpy as np
import pytest
import statsmodels.api as sm
from statsmodels.discrete.conditional_models import ConditionalLogit

from stratmodels.methods.conditional_logit import joint, slope

SCORES = np.array([0.0, 1.0, 3.5])


def sample(seed):
    rng = np.random.default_rng(seed)
    sizes = rng.integers(0, 5, (3, 12))
    return rng.binomial(sizes, [[0.3], [0.4], [0.6]]).astype(float), sizes.astype(float)


def peer(events, sizes, design, person_time):
    level, stratum = np.nonzero(sizes)
    events, sizes = events[level, stratum], sizes[level, stratum]
    if person_time:
        exog = np.column_stack([design[level], stratum[:, None] == np.unique(stratum)])
        fit = sm.GLM(events, exog, sm.families.Poisson(), exposure=sizes).fit(tol=1e-12)
    else:
        cell = np.arange(len(sizes)).repeat(sizes.astype(int))
        outcome = np.concatenate(
            [np.arange(n) < x for x, n in zip(events, sizes, strict=True)]
        )
        model = ConditionalLogit(outcome * 1, design[level[cell]], groups=stratum[cell])
        fit = model.fit(method="newton")
    width = design.shape[1]
    return fit.params[:width], fit.cov_params()[:width, :width]


@pytest.mark.filterwarnings("ignore:Dropped")
@pytest.mark.parametrize("person_time", [False, True])
@pytest.mark.parametrize("seed", range(3))
def test_against_statsmodels(seed, person_time):
    events, sizes = sample(seed)
    for ours, design in [
        (joint(events, sizes, person_time), np.eye(3)[:, 1:]),
        (slope(events, sizes, SCORES, person_time), SCORES[:, None]),
    ]:
        params, covariance = peer(events, sizes, design, person_time)
        np.testing.assert_allclose(ours[0], params, rtol=1e-6)
        np.testing.assert_allclose(ours[1], covariance, rtol=1e-5)


@pytest.mark.parametrize("unit", [1e-9, -1.0, 1e9])
def test_the_slope_follows_the_unit_of_the_scores(unit):
    plain, variance = slope(*sample(0), SCORES, False)
    found = slope(*sample(0), (SCORES + 1000) * unit, False)
    np.testing.assert_allclose(found, [plain / unit, variance / unit**2], rtol=1e-9)


@pytest.mark.parametrize(("share", "expected"), [(0, -np.inf), (1, np.inf)])
def test_a_separated_level_leaves_the_others_as_they_are_without_it(share, expected):
    events, sizes = sample(0)
    events[1] = share * sizes[1]
    params, covariance, _ = joint(events, sizes, False)
    alone, variance, _ = joint(events[[0, 2]], sizes[[0, 2]], False)
    np.testing.assert_allclose(params, [expected, alone[0]])
    np.testing.assert_allclose(covariance, [[np.nan] * 2, [np.nan, variance[0, 0]]])


def test_a_level_is_linked_to_the_reference_through_another():
    sizes = np.array([[100.0, 0, 0], [100, 100, 0], [0, 100, 0], [0, 0, 100]])
    events = np.array([[10.0, 0, 0], [20, 5, 0], [0, 15, 0], [0, 0, 7]])
    np.testing.assert_allclose(np.exp(joint(events, sizes, True)[0]), [2, 6, np.nan])


def test_slopes_that_are_not_finite():
    sizes = np.full((3, 1), 5.0)
    for events, expected in [
        ([0, 2, 5], np.inf),
        ([3, 0, 0], -np.inf),
        ([0, 0, 0], np.nan),
    ]:
        found = slope(np.array(events, dtype=float)[:, None], sizes, SCORES, False)
        np.testing.assert_array_equal(found, [expected, np.nan])


def test_a_huge_table_has_woolfs_variance():
    events, sizes = np.array([[1e7], [3e7], [2e3]]), np.array([[9e7], [5e7], [1e8]])
    params, covariance, _ = joint(events, sizes, False)
    logits, v = np.log(events / (sizes - events)), 1 / events + 1 / (sizes - events)
    np.testing.assert_allclose(params, logits[1:, 0] - logits[0], rtol=1e-6)
    np.testing.assert_allclose(covariance, v[0] + np.diag(v[1:, 0]), rtol=1e-4)
